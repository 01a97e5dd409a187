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
from dataclasses import replace
from hashlib import sha256
from pathlib import Path
from typing import Any
from zlib import crc32

from jsonschema import Draft202012Validator

from archive import Archive
from fast_codec import BY_LEVEL, HAS_ANALOGS, Section
from frame import CODECS, Diagram, Frame, Method, decompress, read_frame, read_window
from graph import Counts
from habits import FORMATS
from layout import LAYERED_IDS, LISTED_IDS, ORDER, Coding, TextSection
from random_frames import Fields, FrameParts, random_frame, stored
from records import FRONT_SIZE, HEADER_SIZE, SLOT_SIZE
from wire import Damaged, Stream, Unsupported, little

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


def golden_file(name: str) -> bytes:
    return b"".join(decompress((GOLDEN / "fast" / f"{name}.bddz").read_bytes()))


def as_ddueruem(buddy: bytes) -> bytes:
    counts, order, *lines = buddy.splitlines()
    nodes = [tuple(map(int, line.split())) for line in lines]
    variables = b"".join(b"%d," % (int(variable) + 1) for variable in order.split())
    head = b"n_nodes:%s\norder:%s\nroots:%d\n----\n" % (counts.split()[0], variables, nodes[-1][0])
    return head + b"".join(b"%d %d %d %d\n" % (n, v + 1, low, high) for n, v, low, high in nodes)


def as_sapporo(graphillion: bytes) -> bytes:
    nodes = [line.split() for line in graphillion.splitlines()[:-1]]
    levels = max(int(node[1]) for node in nodes)
    ids = {b"B": b"F", b"T": b"T"} | {it[0]: b"%d" % (2 * n + 2) for n, it in enumerate(nodes)}
    lines = [b"_i %d" % levels, b"_o 1", b"_n %d" % len(nodes)]
    for node, variable, low, high in nodes:
        lines.append(b"%s %d %s %s" % (ids[node], levels + 1 - int(variable), ids[low], ids[high]))
    return b"\n".join([*lines, ids[nodes[-1][0]], b""])


def count_of_ones(variables: int) -> bytes:
    """Give the multi-terminal diagram that counts the true variables, as DDDMP."""
    lines = [b"%d %d 0 0" % (ones + 1, ones) for ones in range(variables + 1)]
    below = range(1, variables + 2)
    for v in reversed(range(variables)):
        row = range(len(lines) + 1, len(lines) + v + 2)
        lines += [b"%d %d %d %d" % (n, v, below[i + 1], below[i]) for i, n in enumerate(row)]
        below = row
    numbers = " ".join(map(str, range(variables)))
    head = (
        f".ver DDDMP-2.0\n.mode A\n.varinfo 4\n.nnodes {len(lines)}\n.nvars {variables}\n"
        f".nsuppvars {variables}\n.ids {numbers}\n.permids {numbers}\n.nroots 1\n"
        f".rootids {len(lines)}\n.nodes"
    )
    return b"\n".join([head.encode(), *lines, b".end\n"])


def periodic_path(nodes: int) -> bytes:
    """Give a diagram that is one path. Zstandard finds its long period, and the model does not."""
    period = random.Random(1).choices([b"0 %d", b"1 %d", b"%d 0", b"%d 1"], k=5000)
    lines = [b"%d %d" % (nodes, nodes), b"".join(b"%d " % v for v in range(nodes))]
    for n in range(nodes):
        children = period[n % len(period)] % (n + 1) if n else b"0 1"
        lines.append(b"%d %d %s" % (n + 2, nodes - 1 - n, children))
    return b"\n".join([*lines, b""])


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


class FastCodec(unittest.TestCase):
    """bddarc chooses each graph's method by size, so these tests also assert what it chose."""

    def compressed(self, data: bytes, *options: str) -> Frame:
        frame = read_frame(Stream(bddarc("compress", *options, stdin=data), "the frame"))
        self.assertEqual(sha256(frame.decode().data).digest(), sha256(data).digest())
        return frame

    def fast_diagram(self, data: bytes) -> tuple[str, Diagram]:
        frame = self.compressed(data, "--codec", "fast")
        assert isinstance(frame.content, Diagram)
        self.assertEqual((frame.codec_id, frame.content.method), (4, Method.FAST))
        return frame.format.name, frame.content

    def windows(self, frame: Frame) -> list[Diagram]:
        assert isinstance(frame.content, list)
        return [it for block in frame.content if (it := read_window(block, frame.codec_id))]

    def test_each_format(self) -> None:
        queens = (SAMPLES / "buddy/queens-8.bdd").read_bytes()
        paths = (MORE / "graphillion/paths.zdd").read_bytes()
        files = [queens, paths, as_ddueruem(queens), as_sapporo(paths)]
        files.append((MORE / "ldd/model.ldd").read_bytes())
        files += [golden_file(f"{name}.bdd") for name in ("spectra", "ltsmin", "native")]
        for name in ("dddmp", "dddmp-binary", "lib-bdd", "lib-bdd-bytes", "dd-json", "sylvan"):
            files.append(bddarc("convert", "--to", name, stdin=queens))
        formats = [self.fast_diagram(data)[0] for data in files]
        self.assertCountEqual(formats, [it.name for it in FORMATS[1:]])

    def test_many_roots_with_marks(self) -> None:
        adder = (SAMPLES / "dddmp/adder.dddmp").read_bytes()
        for data in (adder, bddarc("convert", "--to", "dd-json", stdin=adder)):
            counts = self.fast_diagram(data)[1].counts
            self.assertEqual((counts.roots, counts.marks), (17, True))

    def test_many_terminals(self) -> None:
        ones = count_of_ones(60)
        for data in (ones, bddarc("convert", "--to", "sylvan", stdin=ones)):
            self.assertGreater(self.fast_diagram(data)[1].counts.terminals, 60)

    def test_one_stream_and_a_stream_for_each_level(self) -> None:
        settings = []
        for name in ("dddmp/adder.dddmp", "dddmp-binary/multiplier-11.dddmp"):
            diagram = self.fast_diagram((SAMPLES / name).read_bytes())[1]
            settings.append(Section(diagram.graph, diagram.counts).settings)
        self.assertEqual([it & BY_LEVEL for it in settings], [0, BY_LEVEL])
        self.assertTrue(any(it & HAS_ANALOGS for it in settings))

    def test_windows_with_their_ids_and_order(self) -> None:
        kinds = set()
        for name in ("dddmp/shuffled.dddmp", "dddmp-binary/oxidd-bcdd.dddmp"):
            data = (SAMPLES / name).read_bytes()
            frame = self.compressed(data, "--codec", "fast", "--memory", "128KiB")
            for window in self.windows(frame):
                flags = TextSection(window.text, frame.format.primer, Coding.RUNS, None).flags
                kinds.add((window.method, flags & (LISTED_IDS | LAYERED_IDS | ORDER)))
        self.assertEqual({method for method, _ in kinds}, {Method.FAST, Method.PAPER})
        self.assertLessEqual(
            {LISTED_IDS, LISTED_IDS | LAYERED_IDS, LISTED_IDS | LAYERED_IDS | ORDER},
            {flags for _, flags in kinds},
        )

    def test_windows_of_best(self) -> None:
        frame = self.compressed((MORE / "graphillion/paths.zdd").read_bytes(), "--memory", "64KiB")
        self.assertEqual(frame.codec_id, 5)
        self.assertIn(Method.SECOND_MODEL, [window.method for window in self.windows(frame)])

    def test_best_with_these_streams_is_a_base(self) -> None:
        # `best` does not take the method for a path of half this length.
        first = periodic_path(2**18)
        files = {"night-1": first, "night-2": first + b"# The same again.\n"}
        scratch = Path(self.enterContext(tempfile.TemporaryDirectory()))
        for name, data in files.items():
            (scratch / name).write_bytes(data)
        bddarc("add", scratch / "test.bdda", "-C", scratch, *files)

        data = (scratch / "test.bdda").read_bytes()
        archive = Archive(data)
        base, based = (
            read_frame(Stream(data, "the frame", it.record.frame.start)) for it in archive.content
        )
        assert isinstance(base.content, Diagram)
        self.assertEqual((base.codec_id, base.content.method), (5, Method.FAST))
        self.assertIsNotNone(based.base)
        restored = {name: archive.restore(entry) for name, entry in zip(files, archive.content)}
        self.assertEqual(digests(restored), digests(files))


class FastFramesOfOtherEncoders(unittest.TestCase):
    """bddarc and the reader must agree on frames that bddarc would not write."""

    def setUp(self) -> None:
        # The root leads to terminal 0 and to a new node. That leads to terminal 0, and to terminal
        # 1 by the offset 1 from the near cursor. There are four streams of offsets.
        streams = [b"\x0c", b"\0", b"\0\xff\0\x18", b"", b"", b"\1", b""]
        self.sound = FrameParts(
            codec_id=4,
            method=0,
            counts=Counts(terminals=2, inner=2, levels=2, roots=1, marks=False),
            graph=Fields(settings=0, pairs=[b"\0\x08"], streams=streams, raw_bits=b""),
            ids=b"",
            text=stored(b"\0") + stored(b""),
            file=b"2 2\n0 1 \n2 1 0 1\n3 0 0 2\n",
        )

    def assert_both_read(self, parts: FrameParts) -> None:
        self.assertEqual(b"".join(decompress(parts.joined())), parts.file)
        self.assertEqual(bddarc("decompress", stdin=parts.joined()), parts.file)

    def assert_bddarc_refuses(self, parts: FrameParts) -> None:
        with self.assertRaisesRegex(RuntimeError, "failed: .*damaged") as caught:
            bddarc("decompress", stdin=parts.joined())
        self.assertNotIn("panicked", str(caught.exception))

    def assert_both_refuse(self, parts: FrameParts, complaint: str) -> None:
        with self.subTest(complaint):
            with self.assertRaisesRegex(Damaged, complaint):
                b"".join(decompress(parts.joined()))
            self.assert_bddarc_refuses(parts)

    def with_graph(self, **changes: Any) -> FrameParts:
        return replace(self.sound, graph=replace(self.sound.graph, **changes))

    def with_streams(self, changes: dict[int, bytes], **others: Any) -> FrameParts:
        streams = [changes.get(n, stream) for n, stream in enumerate(self.sound.graph.streams)]
        return self.with_graph(streams=streams, **others)

    def test_every_symbol_under_every_setting(self) -> None:
        rng = random.Random(1)
        for settings in range(8):
            for terminals, inner, levels in [(1, 1500, 40), (2, 100, 12), (5, 1500, 8)]:
                codec_id = rng.choice([4, 4, 5])
                with self.subTest(settings=settings, terminals=terminals):
                    parts = random_frame(rng, codec_id, settings, terminals, inner, levels)
                    self.assert_both_read(parts)

    def test_largest_table_of_notes(self) -> None:
        # The table's size shows only where two keys collide, which takes many notes to happen.
        # Terminals are the cheapest way to a count of nodes at which the table stops growing.
        rng = random.Random(1)
        self.assert_both_read(random_frame(rng, 4, HAS_ANALOGS, 2**17, inner=15_000, levels=40))

    def test_what_is_unused_is_ignored(self) -> None:
        self.assert_both_read(self.sound)
        self.assert_both_read(self.with_graph(pairs=[b"\0\x08", b"\xff\xff"]))
        parts = random_frame(random.Random(2), 4, settings=0, terminals=5, inner=40, levels=4)
        raw_bits = parts.graph.raw_bits
        parts.graph.raw_bits = raw_bits[:-1] + bytes([raw_bits[-1] ^ 128])
        self.assert_both_read(parts)

    def test_broken_sections_are_refused(self) -> None:
        refuse = self.assert_both_refuse
        refuse(self.with_graph(settings=8), "unknown setting")
        refuse(self.with_graph(pairs=[]), "pair that does not exist")
        refuse(self.with_graph(after_streams=b"\0"), "string of streams has bytes left over")
        refuse(self.with_graph(raw_bits=b"\0"), "raw bits have bytes left over")
        refuse(self.with_streams({5: b"\2"}), "raw bits are cut short")
        refuse(self.with_streams({6: bytes(1100)}), "too long")
        for number, stream in enumerate(self.sound.graph.streams):
            refuse(self.with_streams({number: stream + b"\0"}), "a stream of .* left over")
            if stream:
                refuse(self.with_streams({number: stream[:-1]}), "a stream of .* cut short")
        refuse(replace(self.sound, codec_id=5, method=3), "unknown method")

    def test_broken_graphs_are_refused(self) -> None:
        refuse, counts = self.assert_both_refuse, self.sound.counts
        refuse(self.with_streams({0: b"\x10"}), "root leads to no node")
        refuse(self.with_streams({0: b"\x08"}), "root is not the node")
        refuse(self.with_streams({1: b"\4"}), "not above the terminals")
        refuse(self.with_streams({5: b"\x21"}), "outside its level")
        refuse(self.with_streams({5: b"\2"}, raw_bits=b"\0"), "outside its level")
        refuse(self.with_streams({1: b"\0\2"}, pairs=[b"\0\x0b"]), "no level below it")
        refuse(self.with_graph(pairs=[b"\0\x09"]), "no level below it")
        for symbol in (4, 6, 28, 64 + 8, 128 + 8):
            refuse(self.with_graph(pairs=[bytes([0, symbol])]), "unknown symbol")
        refuse(self.with_graph(settings=HAS_ANALOGS, pairs=[b"\4\x08"]), "no finished node")
        refuse(replace(self.sound, counts=replace(counts, inner=3)), "too few nodes")
        refuse(self.with_streams({2: b"\xff\x08\x08" + 2 * b"\xff\0\2"}), "too many nodes")

    def test_broken_runs_are_refused(self) -> None:
        def with_ids(codes: bytes, steps: bytes) -> FrameParts:
            ids = b"\0" + stored(codes) + stored(steps)
            return replace(self.sound, ids=ids, text=stored(bytes([LISTED_IDS])) + stored(b""))

        self.assert_both_read(with_ids(b"\x1f\0", b"\4"))
        self.assert_both_refuse(with_ids(b"\x1f\0", b"\4\0"), "between runs has bytes left over")
        self.assert_both_refuse(with_ids(b"\x1f\0", b""), "between runs is cut short")
        self.assert_both_refuse(with_ids(b"\2", b""), "list of runs is cut short")
        self.assert_both_refuse(with_ids(b"\2\0\0", b""), "too long")

    def test_both_judge_a_changed_byte_alike(self) -> None:
        parts = random_frame(random.Random(3), 4, settings=3, terminals=3, inner=40, levels=6)
        for number, stream in enumerate(parts.graph.streams):
            for offset in range(len(stream)):
                streams = list(parts.graph.streams)
                streams[number] = flipped(stream, offset)
                changed = replace(parts, graph=replace(parts.graph, streams=streams))
                with self.subTest(stream=number, offset=offset):
                    try:
                        self.assert_both_read(changed)
                    except Damaged:
                        self.assert_bddarc_refuses(changed)

    def test_only_codec_3_can_have_a_base(self) -> None:
        for codec_id in (4, 5):
            header = bytes([1, 1, 32 + codec_id])
            frame = self.sound.joined()
            frame = frame[:3] + header + little(crc32(header) & 255, 1) + frame[7:]
            with self.assertRaisesRegex(Unsupported, f"codec {32 + codec_id} is unknown"):
                b"".join(decompress(frame))
            with self.assertRaisesRegex(RuntimeError, f"failed: .*codec.* {32 + codec_id}"):
                bddarc("decompress", stdin=frame)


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

    def test_the_third_release(self) -> None:
        third = FIXTURES / "golden" / "v3"
        sums = {line[66:]: line[:64] for line in (third / "SHA256SUMS").read_text().splitlines()}
        frames = files_in(third / "frames").items()
        restored = {name.removesuffix(".bddz"): b"".join(decompress(it)) for name, it in frames}
        self.assertEqual(digests(restored), sums)
        report = self.reader("check", third / "history.bdda")
        self.assertRegex(report, rb"[1-9]\d* passed, 0 skipped, 0 failed")

    def test_archives_and_buckets_of_the_second_release(self) -> None:
        for name in ("history.bdda", "series.bdda", "bucket", "bucket-with-lists"):
            with self.subTest(name):
                report = self.reader("check", SECOND / name)
                self.assertRegex(report, rb"[1-9]\d* passed, 0 skipped, 0 failed")
