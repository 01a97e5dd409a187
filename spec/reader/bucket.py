"""An archive's bytes, from a directory that has its objects: bucket.md."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zlib import crc32

from records import FRONT_SIZE
from wire import Stream, Unsupported, little, require

MAGIC = bytes.fromhex("89 42 44 44 48 0d 0a 1a")
PART_SIZE = 1 << 23
DEEPEST = 8


class Extent(NamedTuple):
    depth: int
    segment: str
    offset: int
    length: int


def unsealed(path: Path) -> Stream:
    data = path.read_bytes()
    require(data[-4:] == little(crc32(data[:-4]), 4), f"{path.name} fails its CRC")
    return Stream(data[:-4], path.name)


def read_extents(stream: Stream, deepest: int) -> list[Extent]:
    extents = [
        Extent(stream.varint(), stream.take(16).hex(), stream.varint(), stream.varint())
        for _ in range(stream.varint())
    ]
    require(all(it.depth <= deepest and it.length > 0 for it in extents), "an extent is wrong")
    return extents


def pieces(directory: Path, extent: Extent) -> Iterator[bytes]:
    start, end = extent.offset, extent.offset + extent.length
    if extent.depth > 0:
        listed = unsealed(directory / f"segments/{extent.segment}.0")
        data = joined(directory, read_extents(listed, extent.depth - 1))
        require(end <= len(data), "a list is too short")
        yield data[start:end]
        return
    for first in range(start - start % PART_SIZE, end, PART_SIZE):
        path = directory / f"segments/{extent.segment}.{first // PART_SIZE}"
        part, length = path.read_bytes() if path.exists() else b"", min(end - first, PART_SIZE)
        yield part.ljust(length, b"\0")[max(start - first, 0) : length]


def joined(directory: Path, extents: list[Extent]) -> bytes:
    return b"".join(piece for extent in extents for piece in pieces(directory, extent))


def read_bucket(directory: Path) -> bytes:
    head = unsealed(directory / "head")
    require(head.take(8) == MAGIC, "head is not an archive's")
    if (version := head.varint()) != 1:
        raise Unsupported(f"head version {version}")
    _lineage, _serial, _writes = head.take(8), head.varint(), head.sized()
    data = head.take(FRONT_SIZE) + joined(directory, read_extents(head, DEEPEST)) + head.sized()
    for _ in range(head.varint()):
        offset, copy = head.varint(), head.sized()
        require(data[offset : offset + len(copy)] == copy, "a copy differs from the archive")
    head.finish()
    return data
