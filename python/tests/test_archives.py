import dataclasses
import functools
import http.server
import io
import json
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import bddarc

COMMAND = Path(sys.executable).with_name("bddarc")


def flip(path, offset):
    data = bytearray(Path(path).read_bytes())
    data[offset] ^= 0xFF
    Path(path).write_bytes(data)


@pytest.mark.parametrize("codec", ["best", "fast", "paper"])
def test_frames_are_those_of_the_command(samples, codec):
    path = samples / "buddy/queens-8.bdd"
    frame = bddarc.compress(bytearray(path.read_bytes()), codec=codec)
    assert frame == subprocess.check_output([COMMAND, "compress", path, "--codec", codec])
    assert bddarc.decompress(memoryview(frame * 2)) == path.read_bytes() * 2
    with pytest.raises(bddarc.DamagedError):
        bddarc.decompress(frame[:-1])


def test_entries_have_the_fields_of_the_command(samples):
    with bddarc.open(Path("a.bdda"), "a") as archive:
        archive.add(".", directory=samples, exclude="lib-bdd*", tags={"run": 19})
        archive.write(b"caf\xe9", "text", mtime=1.5, mode=0o640)
    listed = json.loads(subprocess.check_output([COMMAND, "list", "a.bdda", "--json"]))
    entries = bddarc.open("a.bdda").entries()
    assert len(entries) > 20 and not any(it.name.startswith("lib-bdd") for it in entries)
    for entry, expected in zip(entries, listed, strict=True):
        if expected.pop("name_hex", None):
            expected["name"] = os.fsdecode(b"caf\xe9")
            assert (entry.mtime, entry.mtime_nanos, entry.mode) == (1, 500_000_000, 0o640)
        assert dataclasses.asdict(entry) == {"target": None, **expected}


def test_versions_conversion_extraction_and_removal(samples):
    with bddarc.open("a.bdda", "a") as archive:
        archive.add(samples / "buddy/queens-6.bdd", name="run/q", tags={"run": "1"})
        archive.write("run/q", (samples / "buddy/queens-8.bdd").read_bytes())
        first, second = archive.entries("run/*", all_versions=True)
        assert archive.read(first) == (samples / "buddy/queens-6.bdd").read_bytes()
        assert bddarc.diagram(archive.read("run/q", version=1, to="dddmp")).solutions == [4]
        assert archive.extract("out", tags={"run": 1}, any_version=True) == 1
        assert Path("out/run/q").read_bytes() == archive.read(first)
        with pytest.raises(FileExistsError, match="force=True"):
            archive.extract("out")
        assert archive.remove("run", version=1) == [first]
        assert list(archive) == [second] and "run/q" in archive and archive.entries("x") == []
        assert archive.verify().entries == 1
    assert bddarc.compact("a.bdda").kept == 1
    assert [bddarc.copy("a.bdda", "b.bdda") for _ in range(2)] == [1, 0]


@pytest.mark.parametrize(
    ("call", "kind", "words"),
    [
        (lambda it: it.read("nots"), KeyError, "notes"),
        (lambda it: it.read("notes", version=2), KeyError, "version"),
        (lambda it: it.add("absent"), FileNotFoundError, "absent"),
        (lambda it: it.write("../up", b""), ValueError, "up"),
        (lambda it: it.write("x", b"", codec="xz"), ValueError, "best"),
        (lambda it: it.diagram("notes"), bddarc.Error, "notes"),
        (lambda it: it.store("x", 3), ValueError, "int is no diagram"),
        (lambda it: bddarc.open("a.bdda").write("x", b""), ValueError, "reading"),
        (lambda it: bddarc.open("a.bdda", "w"), ValueError, "mode"),
        (lambda it: bddarc.open("absent.bdda"), FileNotFoundError, "absent.bdda"),
        (lambda it: it.close() or it.entries(), ValueError, "closed"),
    ],
)
def test_errors_are_ours_and_the_usual_ones(call, kind, words):
    with bddarc.open("a.bdda", "a") as archive, pytest.raises(kind, match=words) as caught:
        archive.write("notes", b"words")
        call(archive)
    assert isinstance(caught.value, bddarc.Error)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_damage_is_mended_with_a_warning_or_raised(noise):
    for path, parity in [("a.bdda", 5), ("bare.bdda", 0)]:
        with bddarc.open(path, "a", parity=parity) as archive:
            archive.write("noise", noise, codec="fast")
            archive.write("notes", b"words")
        flip(path, len(noise) - 1000)
        with pytest.raises(bddarc.DamagedError, match=path) as caught:
            bddarc.verify(path)
        assert caught.value.repairable == bool(parity)
    assert caught.value.problems[0].name == "noise"
    with pytest.warns(bddarc.ArchiveWarning, match="repair") as warned:
        assert bddarc.open("a.bdda").read("noise") == noise
    assert warned[0].filename == __file__
    assert bddarc.repair("a.bdda") > 0 and bddarc.verify("a.bdda").entries == 2
    with bddarc.open("bare.bdda").open("noise") as file:
        for _ in range(2):
            with pytest.raises(bddarc.DamagedError):
                file.read(len(noise))
    with pytest.raises(bddarc.DamagedError, match="noise@1"):
        bddarc.recover("bare.bdda", "saved.bdda")
    assert bddarc.open("saved.bdda").read("notes") == b"words"


def test_entries_stream_beyond_the_budget(noise):
    with bddarc.open("a.bdda", "a", memory=32 << 20) as archive:
        with archive.open("long", "wb", codec="fast") as file:
            file.writelines([noise] * 8)
        archive.write("copy", io.BytesIO(b"a\nb\n"))
        with pytest.raises(bddarc.Error, match="memory="):
            archive.read("long")
        with archive.open("long") as file:
            assert all(file.read(len(noise)) == noise for _ in range(8)) and file.read() == b""
            for offset, whence, expected in [(7, 0, noise[7:16]), (-5, 2, noise[-5:]), (9, 2, b"")]:
                file.seek(offset, whence)
                assert file.read(9) == expected
        assert list(io.TextIOWrapper(archive.open("copy"))) == ["a\n", "b\n"]


def test_an_exception_loses_only_the_file_that_it_cuts_short():
    with pytest.raises(ZeroDivisionError), bddarc.open("a.bdda", "a") as archive:
        archive.write("whole", b"1")
        with archive.open("half", "wb") as file:
            file.write(bytes(1 << 20))
            file.write(1 / 0)
    assert [entry.name for entry in bddarc.open("a.bdda")] == ["whole"]


def test_nothing_is_lost_by_never_closing():
    script = "import bddarc; a = bddarc.open('a.bdda', 'a'); a.write('at-exit', b'1')"
    subprocess.run([sys.executable, "-c", script], check=True)
    bddarc.open("a.bdda", "a").write("collected", b"2")
    with bddarc.open("a.bdda", "a") as archive:
        late = archive.open("late", "wb")
    late.close()
    assert [entry.name for entry in bddarc.open("a.bdda")] == ["at-exit", "collected", "late"]


def test_threads_and_forked_children_share_an_archive():
    with bddarc.open("a.bdda", "a") as archive:
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda number: archive.write("x", str(number)), range(20)))
        child = multiprocessing.get_context("fork").Process(target=archive.write, args=("y", b"y"))
        child.start()
        child.join()
        assert [entry.name for entry in bddarc.open("a.bdda")] == ["y"]
    reader = bddarc.open("a.bdda")
    assert sorted(int(reader.read(it)) for it in reader.entries("x", all_versions=True)) == [
        *range(20)
    ]


def test_ctrl_c_ends_a_call_while_other_threads_run():
    # The pipe has no end, so only the signal can end the call, and only another thread sends that.
    os.mkfifo("pipe")
    script = """
import bddarc, os, signal, threading
# A background job starts with the signal ignored.
signal.signal(signal.SIGINT, signal.default_int_handler)
def feed():
    with open("pipe", "wb", buffering=0) as pipe:
        pipe.write(bytes(1 << 20))
        os.kill(os.getpid(), signal.SIGINT)
        try:
            while True:
                pipe.write(bytes(1 << 16))
        except BrokenPipeError:
            print("stopped")
threading.Thread(target=feed).start()
with bddarc.open("a.bdda", "a") as archive:
    archive.write("before", b"1")
    archive.add("pipe", codec="fast")
"""
    ended = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=180, check=False
    )
    assert "KeyboardInterrupt" in ended.stderr and ended.stdout == "stopped\n"
    assert [entry.name for entry in bddarc.open("a.bdda")] == ["before"]


def test_a_web_server_in_this_process_is_read(folder, noise):
    with bddarc.open("a.bdda", "a") as archive:
        archive.write("noise", noise, codec="fast")
        archive.write("notes", b"words")
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}/a.bdda?key=secret"
        with pytest.warns(bddarc.ArchiveWarning, match="ranges"):
            archive = bddarc.open(address)
        assert archive.read("notes") == b"words" and "secret" not in repr(archive)
        server.shutdown()


@pytest.mark.skipif(
    not {"BDDARC_TEST_S3", "BDDARC_TEST_NO_SKIP"} & set(os.environ),
    reason="run it through .ci/with-s3",
)
def test_a_bucket_is_written_and_read(monkeypatch):
    monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://{os.environ['BDDARC_TEST_S3']}")
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "test-key-id")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "test-secret-key")
    address = f"s3://test/{os.urandom(8).hex()}"
    with bddarc.open(address, "a") as archive:
        for text in (b"1", b"2"):
            archive.write("x", text)
            assert archive.read("x") == text
    assert bddarc.verify(address).entries == 2


def test_the_command_has_its_statuses():
    for arguments, status in [(["--version"], 0), (["list", "absent"], 1), (["list"], 2)]:
        assert (
            subprocess.run([COMMAND, *arguments], capture_output=True, check=False).returncode
            == status
        )


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_of_the_manual_run(project, page):
    os.symlink(project / "fixtures", "fixtures")
    blocks = re.findall(r"```python\n(.*?)```", (project / page).read_text(), re.DOTALL)
    assert blocks
    subprocess.run(
        [sys.executable, "-W", "error::UserWarning", "-c", "\n".join(blocks)], check=True
    )
