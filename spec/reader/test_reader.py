"""Hold the reader, and so the specification, against what bddarc writes.

From the repository's root: BDDARC=target/release/bddarc python -m unittest discover -s spec/reader
"""

import gzip
import json
import os
import random
import re
import subprocess
import sys
import tempfile
import unittest
from hashlib import sha256
from pathlib import Path
from typing import Any
from zlib import crc32

from jsonschema import Draft202012Validator

from archive import Archive
from frame import CODECS, decompress
from records import FRONT_SIZE, HEADER_SIZE, SLOT_SIZE
from wire import Damaged, little

READER = Path(__file__).resolve().parent
FIXTURES = READER.parents[1] / "fixtures"
SAMPLES, GOLDEN = FIXTURES / "samples", FIXTURES / "golden" / "v1"
MORE, SECOND = FIXTURES / "more", FIXTURES / "golden" / "v2"
SCHEMA = json.loads((READER.parent / "manifest.schema.json").read_bytes())

BUDDY = (SAMPLES / "buddy/reordered.bdd").read_bytes()
DDDMP = (SAMPLES / "dddmp/varinfo-3.dddmp").read_bytes()
DDDMP_BINARY = (SAMPLES / "dddmp-binary/queens-6.dddmp").read_bytes()


def bddarc(*arguments: str | Path, stdin: bytes = b"") -> bytes:
    if "BDDARC" not in os.environ:
        raise RuntimeError("set BDDARC to the path of the bddarc binary")
    command = [os.environ["BDDARC"], "--quiet", *arguments]
    result = subprocess.run(command, input=stdin, capture_output=True, check=False)
    if result.returncode:
        raise RuntimeError(f"{command} failed: {result.stderr.decode(errors='replace')}")
    return result.stdout


def files_in(directory: Path) -> dict[str, bytes]:
    paths = (path for path in directory.rglob("*") if path.is_file())
    return {path.relative_to(directory).as_posix(): path.read_bytes() for path in paths}


def digests(files: dict[str, bytes]) -> dict[str, str]:
    return {name: sha256(data).hexdigest() for name, data in files.items()}


def flipped(data: bytes, offset: int) -> bytes:
    return data[:offset] + bytes([data[offset] ^ 1 << offset % 8]) + data[offset + 1 :]


def odd_texts(text: bytes) -> dict[str, bytes]:
    lines = text.splitlines(keepends=True)
    before, line, after = b"".join(lines[:-5]), lines[-5], b"".join(lines[-4:])
    marked = "\ufeff" + text.decode()
    return {
        "crlf": text.replace(b"\n", b"\r\n"),
        "bom": marked.encode(),
        "utf-16-le": marked.encode("utf-16-le"),
        "utf-16-be": marked.encode("utf-16-be"),
        "utf-16-odd-length": marked.encode("utf-16-le") + b"x",
        "preamble": b"# 2 roots, written by a script\n\n" + text,
        "tabs": text.replace(b" ", b"\t"),
        "trailing-bytes": text + b"\x00\x01\xff done\n",
        "no-last-line-end": text[:-1],
        "one-odd-line": before + b" " + line.replace(b" ", b"  ") + after,
        "leading-zero": before + b"0" + line + after,
    }


class ReaderTest(unittest.TestCase):
    def setUp(self) -> None:
        self.scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.archive = self.scratch / "test.bdda"

    def new_directory(self) -> Path:
        return Path(tempfile.mkdtemp(dir=self.scratch))

    def add(self, files: dict[str, bytes], *options: str) -> None:
        source = self.new_directory()
        for name, data in files.items():
            (source / name).write_bytes(data)
        bddarc("add", self.archive, "-C", source, *files, *options)

    def reader(self, *arguments: str | Path, status: int = 0, complaint: str = "^$") -> bytes:
        command = [sys.executable, READER, *arguments]
        result = subprocess.run(command, capture_output=True, check=False)
        self.assertRegex(result.stderr.decode(), complaint)
        self.assertNotIn(b"Traceback", result.stderr)
        self.assertEqual(result.returncode, status)
        return result.stdout

    def extracted(self, archive: Path, *options: str) -> dict[str, bytes]:
        target = self.new_directory()
        self.reader("extract", archive, target, *options)
        return files_in(target)

    def listed(self, archive: Path) -> list[list[str]]:
        return [line.split("\t") for line in self.reader("list", archive).decode().splitlines()]

    def formats(self) -> dict[str, str]:
        return {name: file_format for _, _, file_format, _, _, name in self.listed(self.archive)}

    def assert_restores(self, files: dict[str, bytes], *options: str) -> None:
        self.assertEqual(digests(self.extracted(self.archive, *options)), digests(files))

    def assert_described(self, archive: Path, expected: list[dict[str, Any]] | None = None) -> None:
        """The reader lists what bddarc does, and the manifests follow the schema."""
        if expected is None:
            expected = json.loads(bddarc("list", "--json", "--all-versions", archive))
        for entry in expected:
            if "name_hex" in entry:
                entry["name"] = bytes.fromhex(entry["name_hex"]).decode(errors="backslashreplace")
        columns = ["sha256", "size", "format", "codec", "version", "name"]
        rows = [[str(entry[column]) for column in columns] for entry in expected]
        self.assertCountEqual(self.listed(archive), rows)
        for manifest in Archive(archive.read_bytes()).manifests:
            Draft202012Validator(SCHEMA).validate(manifest.document)

    def assert_checks(self, archive: Path, entries: int) -> None:
        summary = self.reader("check", archive).decode()
        self.assertEqual(summary, f"entries: {entries} passed, 0 skipped, 0 failed\n")


class Codecs(ReaderTest):
    def test_samples(self) -> None:
        samples = files_in(SAMPLES) | files_in(MORE)
        for codec in CODECS:
            with self.subTest(codec):
                self.archive = self.scratch / f"{codec}.bdda"
                for folder in (SAMPLES, MORE):
                    bddarc("add", self.archive, "-C", folder, *files_in(folder), "--codec", codec)
                self.assert_restores(samples)
                self.assert_described(self.archive)
                # A sample stored as plain bytes would prove nothing about its format.
                self.assertEqual(self.formats(), {name: name.split("/")[0] for name in samples})
                self.assertEqual({row[3] for row in self.listed(self.archive)}, {codec})

    def test_odd_text(self) -> None:
        files = {f"buddy.{name}": data for name, data in odd_texts(BUDDY).items()}
        files |= {f"dddmp.{name}": data for name, data in odd_texts(DDDMP).items()}
        for sample in ("graphillion/paths.zdd", "sapporo/marks.zdd", "ddueruem/marks.bdd"):
            odd = odd_texts((MORE / sample).read_bytes())
            del odd["leading-zero"], odd["one-odd-line"]
            files |= {f"{sample.split('/')[0]}.{name}": data for name, data in odd.items()}
        files["dddmp-binary.trailing-bytes"] = DDDMP_BINARY + b"\x00\xff"
        for codec in CODECS:
            with self.subTest(codec):
                self.archive = self.scratch / f"{codec}.bdda"
                self.add(files, "--codec", codec)
                self.assert_restores(files)
                self.assertEqual(self.formats(), {name: name.split(".")[0] for name in files})

    def test_canonical(self) -> None:
        files = {"buddy": BUDDY, "dddmp": DDDMP, "dddmp-binary": DDDMP_BINARY}
        for codec in CODECS:
            with self.subTest(codec):
                self.archive = self.scratch / f"{codec}.bdda"
                self.add(files, "--codec", codec, "--canonical")
                expected = {name: bddarc("cat", self.archive, name) for name in files}
                self.assertNotEqual(expected["buddy"], BUDDY)
                self.assert_restores(expected)
                self.assert_described(self.archive)
                source = Archive(self.archive.read_bytes()).content[0].record.source
                self.assertEqual(source, (len(BUDDY), sha256(BUDDY).digest()))

    def test_stated_kind_and_wrapper(self) -> None:
        self.add({"a.gz": gzip.compress(BUDDY)}, "--unwrap", "--kind", "zdd")
        self.assert_restores({"a": BUDDY})
        self.assert_described(self.archive)
        self.assertEqual(Archive(self.archive.read_bytes()).content[0].record.remarks, 0b100110)

    def test_windows(self) -> None:
        files = {
            name.replace("/", "."): data
            for name, data in (files_in(SAMPLES) | files_in(MORE)).items()
        }
        files |= {
            name: b"".join(decompress(frame)) for name, frame in files_in(GOLDEN / "fast").items()
        }
        files = {name: data for name, data in files.items() if len(data) < 20_000}
        for codec in ("fast", "best"):
            with self.subTest(codec):
                self.archive = self.scratch / f"{codec}.bdda"
                self.add(files, "--codec", codec, "--memory", "4KiB")
                self.assert_restores(files)
                data = self.archive.read_bytes()
                entries = Archive(data).content
                windowed = {it.facts.format for it in entries if data[it.record.frame[5]] & 64}
                self.assertEqual(len(windowed), 12, windowed)

    def test_series(self) -> None:
        rng, files = random.Random(1), {}
        lines = (MORE / "ddueruem/plain.bdd").read_bytes().splitlines(keepends=True)
        shuffled = (SAMPLES / "dddmp/shuffled.dddmp").read_bytes()
        for night in range(3):
            files[f"log-{night}"] = random.Random(2).randbytes(900 + night)
            files[f"same-{night}"] = shuffled + b"# %d\n" % night
            files[f"moved-{night}"] = b"".join(lines)
            lines.append(b"%d 10 %d 1\n" % (9000 + night, rng.randrange(2)))
        self.add(files)
        self.assert_restores(files)
        self.assert_described(self.archive)
        listing = json.loads(bddarc("list", "--json", self.archive))
        self.assertEqual(sum(entry["base"] is not None for entry in listing), 6)

    def test_opaque(self) -> None:
        noise = random.Random(1).randbytes(5000)
        files = {
            "empty": b"",
            "prose": b"This is no diagram, and neither is this.\n" * 9,
            "noise": noise,
            "half-a-diagram": DDDMP[:-100],
            "two-blocks": noise * (2**24 // len(noise) + 9),
        }
        for codec in CODECS:
            with self.subTest(codec):
                self.archive = self.scratch / f"{codec}.bdda"
                self.add(files, "--codec", codec)
                self.assert_restores(files)
                self.assert_described(self.archive)
                self.assertEqual(set(self.formats().values()), {"opaque"})

    def test_frames_in_a_row(self) -> None:
        files, path = [BUDDY, b"plain", DDDMP], self.scratch / "row.bddz"
        frames = [bddarc("compress", "--codec", c, stdin=data) for c, data in zip(CODECS, files)]
        path.write_bytes(b"".join(frames))
        self.assertEqual(self.reader("decompress", path), b"".join(files))


class History(ReaderTest):
    def test_versions_removal_and_compaction(self) -> None:
        self.add({"a": BUDDY, "b": DDDMP}, "--tag", "run=première")
        self.add({"a": DDDMP_BINARY, "c": b"note"}, "--codec", "fast")
        self.add({"a": b"third"}, "--codec", "paper")
        bddarc("remove", self.archive, "b", "c")
        self.add({"c": b"back again"})
        latest = {"a": b"third", "c": b"back again"}
        self.assert_checks(self.archive, 6)
        self.assert_described(self.archive)
        self.assert_restores(latest)
        self.assert_restores({"a": BUDDY}, "--version", "1")

        bddarc("compact", self.archive, "--keep", "2", "--codec", "paper")
        self.assert_checks(self.archive, 3)
        self.assert_described(self.archive)
        self.assert_restores(latest)
        self.assert_restores({"a": DDDMP_BINARY}, "a", "--version", "2")

    def test_compacted_to_nothing(self) -> None:
        self.add({"a": BUDDY})
        bddarc("remove", self.archive, "a")
        self.assertEqual(self.listed(self.archive), [])
        bddarc("compact", self.archive)
        self.assert_checks(self.archive, 0)

    def test_one_version_is_removed_and_its_number_stays_taken(self) -> None:
        for text in [b"one", b"two", b"three", b"four"]:
            self.add({"a": text})
        for version in ["2", "4"]:
            bddarc("remove", self.archive, "a", "--version", version)
        self.assert_restores({"a": b"three"})
        bddarc("compact", self.archive)
        self.add({"a": b"five"})
        self.assertEqual([row[4] for row in self.listed(self.archive)], ["1", "3", "5"])
        self.assert_described(self.archive)

    def test_directories_and_links(self) -> None:
        source = self.new_directory()
        (source / "run").mkdir()
        (source / "run").chmod(0o2750)
        (source / "latest").symlink_to("run")
        for name in ["run", "latest"]:
            os.utime(source / name, (7, 7), follow_symlinks=False)
        self.add({"run": b"a file at first"})
        bddarc("add", self.archive, "-C", source, ".")
        self.assertEqual(
            self.reader("specials", self.archive).decode().splitlines(),
            [f"777\t7\t{b'run'.hex()}\t1\tlatest", "2750\t7\tdirectory\t2\trun"],
        )
        self.assert_described(self.archive)

    def test_shared_frame_outlives_its_first_name(self) -> None:
        self.add({"a": BUDDY, "b": BUDDY})
        self.add({"c": BUDDY})
        content = Archive(self.archive.read_bytes()).content
        self.assertEqual(len({entry.record.frame for entry in content}), 1)
        bddarc("remove", self.archive, "a")
        self.assert_restores({"b": BUDDY, "c": BUDDY})
        bddarc("compact", self.archive)
        self.assert_restores({"b": BUDDY, "c": BUDDY})

    def test_a_new_tag_replaces_an_entry_and_a_new_value_does_not(self) -> None:
        for tag in ["verdict=open", "tool=cudd", "verdict=safe"]:
            self.add({"a": BUDDY}, "--tag", tag)
        content = Archive(self.archive.read_bytes()).content
        self.assertEqual(
            [(entry.record.version.number, entry.record.tags) for entry in content],
            [(1, {"verdict": "open", "tool": "cudd"}), (2, {"verdict": "safe"})],
        )

    def test_many_manifests_pages_and_runs(self) -> None:
        files: dict[str, bytes] = {}
        for size in [300, 40, 1, 1, 1, 1, 1]:
            batch = {f"file-{n}": b"text %d" % n for n in range(len(files), len(files) + size)}
            self.add(batch, "--codec", "fast")
            files |= batch
        self.assert_restores(files)
        self.assert_described(self.archive)
        bddarc("compact", self.archive)
        self.assert_checks(self.archive, len(files))

    def test_name_time_and_mode(self) -> None:
        name, mtime = os.fsdecode(b"caf\xe9"), -1_234_567_890_123
        source, target = self.new_directory(), self.new_directory()
        (source / name).write_bytes(BUDDY)
        (source / name).chmod(0o640)
        os.utime(source / name, ns=(mtime, mtime))
        bddarc("add", self.archive, "-C", source, name)
        self.reader("extract", self.archive, target)
        status = (target / name).stat()
        self.assertEqual((status.st_mtime_ns, status.st_mode & 0o777), (mtime, 0o640))
        self.assert_described(self.archive)

    def test_extract_refuses_to_overwrite_or_to_guess(self) -> None:
        self.add({"a": BUDDY})
        target = self.new_directory()
        (target / "a").write_bytes(b"mine")
        self.reader("extract", self.archive, target, status=1, complaint="exists")
        self.reader("extract", self.archive, target, "b", status=1, complaint="no such entry: b")
        self.assertEqual(files_in(target), {"a": b"mine"})


class Damage(ReaderTest):
    def setUp(self) -> None:
        super().setUp()
        self.add({"a": BUDDY, "b": b"note"}, "--codec", "fast", "--parity", "0")
        bddarc("remove", self.archive, "b")
        self.add({"c": DDDMP}, "--codec", "fast")
        self.data = self.archive.read_bytes()

    def assert_check_fails(self, data: bytes, complaint: str, status: int = 1) -> None:
        self.archive.write_bytes(data)
        self.reader("check", self.archive, status=status, complaint=complaint)

    def test_every_byte_is_checked(self) -> None:
        def is_sound(data: bytes) -> bool:
            try:
                archive = Archive(data)
                for manifest in archive.manifests:
                    for entry in manifest.entries:
                        archive.restore(entry)
            except Damaged:
                return False
            return not archive.damage

        self.assertTrue(is_sound(self.data))
        offsets = range(len(self.data))
        self.assertEqual([at for at in offsets if is_sound(flipped(self.data, at))], [])
        self.assertEqual([at for at in offsets if is_sound(self.data[:at])], [])

    def test_check_names_the_damage(self) -> None:
        self.assert_check_fails(flipped(self.data, 0), "magic is missing")
        self.assert_check_fails(flipped(self.data, 20), "header has the wrong CRC")
        self.assert_check_fails(flipped(self.data, FRONT_SIZE + 20), "at 124 has the wrong CRC")
        self.assert_check_fails(self.data[:-1], "cut short")

    def test_damaged_frame_spares_the_other_entries(self) -> None:
        frame, target = Archive(self.data).content[0].record.frame, self.new_directory()
        complaint = "a, version 1: damaged: the frame has a broken seal"
        self.assert_check_fails(flipped(self.data, frame[-40]), complaint)
        self.reader("extract", self.archive, target, status=1, complaint=complaint)
        self.assertEqual(files_in(target), {"c": DDDMP})

    def test_damaged_slot_loses_no_commit(self) -> None:
        for slot in (0, 1):
            with self.subTest(slot=slot):
                data = flipped(self.data, HEADER_SIZE + slot * SLOT_SIZE + 20)
                self.assert_check_fails(data, f"slot {slot} is damaged")
                self.assertEqual(Archive(data).content, Archive(self.data).content)

    def test_unfinished_work_is_ignored(self) -> None:
        self.add({"d": b"never acknowledged"})
        self.archive.write_bytes(self.data + self.archive.read_bytes()[len(self.data) :])
        self.assert_restores({"a": BUDDY, "c": DDDMP})

    def test_later_release_is_told_from_damage(self) -> None:
        header = self.data[:12] + little(1 << 5, 4) + self.data[16:32]
        data = header + little(crc32(header), 4) + self.data[HEADER_SIZE:]
        self.assert_check_fails(data, "required feature 5 is unknown", status=3)

    def test_frame_with_a_wrong_digest_or_bytes_after_it(self) -> None:
        frame, path = bddarc("compress", stdin=BUDDY), self.scratch / "a.bddz"
        unsealed = flipped(frame, len(frame) - 5)[:-4]
        path.write_bytes(unsealed + little(crc32(unsealed), 4))
        self.assertEqual(self.reader("decompress", path, status=1, complaint="wrong SHA-256"), b"")
        path.write_bytes(frame + b"junk")
        self.reader("decompress", path, status=1, complaint="magic is missing")


class Parity(ReaderTest):
    def test_open_and_sealed_groups_are_as_specified(self) -> None:
        noise = random.Random(1).randbytes
        for number, length in enumerate([100, 3000, 70_000, 10]):
            self.add({f"{number}": noise(length)}, "--parity", "10" if number < 3 else "20")
            self.reader("check", self.archive)

    def test_wrong_parity_is_found(self) -> None:
        self.add({"a": BUDDY})
        data = self.archive.read_bytes()
        self.archive.write_bytes(flipped(data, len(data) - 100))
        self.reader("check", self.archive, status=1, complaint="parity at \\d+ is wrong")


class Golden(ReaderTest):
    def setUp(self) -> None:
        super().setUp()
        lines = re.findall(
            r"^(\w{64}) [ *](.+)$", (GOLDEN / "SHA256SUMS").read_text(), re.MULTILINE
        )
        self.sums = {name: digest for digest, name in lines}
        self.assertTrue(self.sums)

    def test_archives(self) -> None:
        for codec in CODECS:
            with self.subTest(codec):
                self.assertEqual(digests(self.extracted(GOLDEN / f"{codec}.bdda")), self.sums)
                self.assert_described(GOLDEN / f"{codec}.bdda")

    def test_frames(self) -> None:
        for codec in CODECS:
            with self.subTest(codec):
                restored = {
                    name.removesuffix(".bddz"): b"".join(decompress(frame))
                    for name, frame in files_in(GOLDEN / codec).items()
                }
                self.assertEqual(digests(restored), self.sums)

    def test_history(self) -> None:
        archive = GOLDEN / "history.bdda"
        self.assert_described(archive, json.loads((GOLDEN / "history.json").read_bytes()))
        self.assertRegex(self.reader("check", archive), rb"[1-9]\d* passed, 0 skipped, 0 failed")

    def test_frames_of_the_second_release(self) -> None:
        lines = (SECOND / "SHA256SUMS").read_text().splitlines()
        frames = files_in(SECOND / "frames").items()
        restored = {name.removesuffix(".bddz"): b"".join(decompress(it)) for name, it in frames}
        self.assertEqual(digests(restored), {line[66:]: line[:64] for line in lines})

    def test_archives_and_buckets_of_the_second_release(self) -> None:
        for name in ("history.bdda", "series.bdda", "bucket", "bucket-with-lists"):
            with self.subTest(name):
                report = self.reader("check", SECOND / name)
                self.assertRegex(report, rb"[1-9]\d* passed, 0 skipped, 0 failed")
