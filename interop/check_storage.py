"""Checks that bddarc stores the tools' files as graphs, and gives the same bytes back."""

from collections.abc import Sequence
from pathlib import Path

from product import Bddarc, Mismatch, Tally, expect
from sources import Source

CODECS = ("fast", "paper", "best")

# Up to this size, plain bytes may take less room than a graph and its layout.
TINY_BYTES = 128


def check_storage(bddarc: Bddarc, tally: Tally, sources: Sequence[Source], work: Path) -> None:
    base = sources[0].path.parents[1]
    for codec in CODECS:
        archive, restored = work / f"{codec}.bdda", work / f"restored-{codec}"
        with tally.check(f"archive with {codec}"):
            bddarc.run("add", archive, "--codec", codec, "-C", base, *(s.name for s in sources))
            bddarc.run("verify", archive)
            bddarc.run("extract", archive, "-C", restored)
            entries = {entry["name"]: entry for entry in bddarc.json("list", archive)}
            expect("names", sorted(entries), sorted(source.name for source in sources))
            for source in sources:
                with tally.check(f"{source.name} stored with {codec}"):
                    if (restored / source.name).read_bytes() != source.path.read_bytes():
                        raise Mismatch("other bytes came back")
                    _check_entry(entries[source.name], source, codec)


def _check_entry(entry: dict[str, object], source: Source, codec: str) -> None:
    if entry["format"] != "opaque":
        expect("format", entry["format"], source.writer.format.name)
        expect("codec", entry["codec"], codec)
    elif source.path.stat().st_size > TINY_BYTES:
        raise Mismatch(f"stored as plain bytes: {entry['reason']}")
