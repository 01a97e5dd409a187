"""The front and the records of an archive, and their checksums: archive.md."""

from collections.abc import Iterator
from typing import NamedTuple
from zlib import crc32

from wire import Stream, Unsupported, bits, little, require

MAGIC = b"\x89BDDA\r\n\x1a"
MARKER = b"\xbd\xa7"
HEADER_SIZE, SLOT_SIZE, FRONT_SIZE = 36, 44, 124
ENTRY, REMOVAL, MANIFEST, INDEX_PAGE, COMMIT, FIRST_OPTIONAL = 1, 2, 3, 4, 5, 128
PIECE, DESCRIPTOR = 128, 129


class Slot(NamedTuple):
    sequence: int
    commit: int
    end: int


EMPTY = Slot(0, 0, FRONT_SIZE)


class Record(NamedTuple):
    kind: int
    offset: int
    body: bytes
    frame: range  # The offsets of its frame's bytes.

    @property
    def end(self) -> int:
        return self.frame.stop

    def fields(self) -> Stream:
        return Stream(self.body, f"the record at {self.offset}")


def _crc_holds(data: bytes) -> bool:
    return little(crc32(data[:-4]), 4) == data[-4:]


def refuse_features(features: int) -> None:
    if features:
        raise Unsupported(f"required feature {bits(features & -features) - 1} is unknown")


def read_archive_id(data: bytes) -> bytes:
    require(data.startswith(MAGIC), "the archive's magic is missing")
    require(len(data) >= FRONT_SIZE, "the archive is cut short")
    # The CRC comes first, since it tells damage from a later release.
    require(_crc_holds(data[:HEADER_SIZE]), "the archive's header has the wrong CRC")
    header = Stream(data, "the archive's header", len(MAGIC))
    if (version := header.unsigned(4)) != 1:
        raise Unsupported(f"archive version {version} is unknown")
    refuse_features(header.unsigned(4))
    return header.take(16)


def read_slot(data: bytes, archive_id: bytes, number: int) -> Slot | None:
    """Read a slot, unless it is damaged."""
    stored = Stream(data, "a slot", HEADER_SIZE + number * SLOT_SIZE).take(SLOT_SIZE)
    fields = Stream(stored, "a slot")
    if not _crc_holds(stored) or fields.take(16) != archive_id:
        return None
    return Slot(fields.unsigned(8), fields.unsigned(8), fields.unsigned(8))


def read_records(data: bytes, archive_id: bytes, start: int, end: int) -> Iterator[Record]:
    require(FRONT_SIZE <= end <= len(data), "the archive is cut short")
    while start < end:
        record = _read_record(data, archive_id, start)
        require(record.end <= end, f"the record at {start} is cut short")
        yield record
        start = record.end


def _read_record(data: bytes, archive_id: bytes, offset: int) -> Record:
    what = f"the record at {offset}"
    stream = Stream(data, what, offset)
    header, header_crc = stream.take(15), stream.take(4)
    require(header.startswith(MARKER), f"{what} has no marker")
    require(
        _crc_holds(archive_id + little(offset, 8) + header + header_crc),
        f"{what} has the wrong header CRC",
    )
    fields = Stream(header, what, len(MARKER))
    kind, body_size, frame_size = fields.unsigned(1), fields.unsigned(4), fields.unsigned(8)
    if not (ENTRY <= kind <= COMMIT or kind >= FIRST_OPTIONAL):
        raise Unsupported(f"record kind {kind} is unknown")
    require(body_size <= 2**24, f"{what} is too long")
    require(kind == ENTRY or not frame_size, f"{what} has a frame, but is no entry")
    body = stream.take(body_size)
    require(_crc_holds(header_crc + body + stream.take(4)), f"{what} has the wrong CRC")
    return Record(kind, offset, body, range(stream.at, stream.at + frame_size))


def encode_record(archive_id: bytes, offset: int, kind: int, body: bytes) -> bytes:
    header = MARKER + bytes([kind]) + little(len(body), 4) + little(0, 8)
    header_crc = little(crc32(archive_id + little(offset, 8) + header), 4)
    return header + header_crc + body + little(crc32(header_crc + body), 4)
