"""Entries and removals, as their records and as manifests tell them: archive.md."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

from packed import unpack
from records import Record
from wire import Damaged, Stream, require, signed

T = TypeVar("T")
ONLY, DIRECTORY, SYMLINK = 1, 2, 3
HAS_ADDED, HAS_MERGE_ID = 1 << 6, 1 << 7
HAS_RUN, HAS_TAG_EDITS = 1, 2


class Version(NamedTuple):
    name: bytes
    number: int


class Source(NamedTuple):
    """The file that a canonical or unwrapped entry was made from."""

    size: int
    sha256: bytes


class Addition(NamedTuple):
    """When a version was added, in seconds and nanoseconds, and the notes of its writers."""

    time: tuple[int, int] | None
    merge_id: int | None
    run: tuple[int, int] | None
    tag_edits: dict[str, int]


class EntryRecord(NamedTuple):
    """What both an entry record and a manifest say about an entry."""

    version: Version
    mtime: int
    mtime_nanos: int
    mode: int
    tags: dict[str, str]
    source: Source | None
    frame: range
    remarks: int
    addition: Addition


class FrameFacts(NamedTuple):
    """What both a frame and a manifest say about an entry."""

    size: int
    sha256: bytes
    format: str
    codec: str
    nodes: int | None


class Entry(NamedTuple):
    record: EntryRecord
    facts: FrameFacts


class Special(NamedTuple):
    """A directory, or with a target a symbolic link."""

    mtime: int
    mtime_nanos: int
    mode: int
    tags: dict[str, str]
    target: bytes
    addition: Addition


class Removal(NamedTuple):
    version: Version
    only: bool = False
    becomes: Special | None = None


@dataclass
class Manifest:
    offset: int
    document: object  # As parsed, with the keys that this reader ignores.
    entries: list[Entry]
    removed: list[Removal]


def _version(name: bytes, number: int) -> Version:
    # These rules are what keeps an extracted file inside its directory.
    plain_parts = all(part not in (b"", b".", b"..") for part in name.split(b"/"))
    require(plain_parts and len(name) <= 4096 and 0 not in name, f"the name {name!r} is not valid")
    require(number >= 1, "a version is below 1")
    return Version(name, number)


def _text(fields: Stream) -> str:
    try:
        return fields.sized().decode()
    except UnicodeDecodeError as error:
        raise Damaged(f"{fields.what} has a tag that is not UTF-8") from error


def _attributes(fields: Stream, highest_mode: int) -> tuple[int, int, int, dict[str, str]]:
    mtime, nanos, mode = signed(fields.step(0), 64), fields.varint(), fields.varint()
    require(nanos < 10**9 and mode <= highest_mode, f"{fields.what} is out of range")
    return mtime, nanos, mode, {_text(fields): _text(fields) for _ in range(fields.varint())}


def _remarks_and_addition(fields: Stream) -> tuple[int, Addition]:
    remarks = 0 if fields.done() else fields.unsigned(1)
    time = (signed(fields.step(0), 64), fields.varint()) if remarks & HAS_ADDED else None
    merge_id = fields.varint() if remarks & HAS_MERGE_ID else None
    further = 0 if fields.done() else fields.varint()
    run = (fields.varint(), fields.varint()) if further & HAS_RUN else None
    edit_count = fields.varint() if further & HAS_TAG_EDITS else 0
    edits = {_text(fields): fields.varint() for _ in range(edit_count)}
    return remarks & ~(HAS_ADDED | HAS_MERGE_ID), Addition(time, merge_id, run, edits)


def _listed_addition(item: dict[str, Any]) -> Addition:
    time = (_get(item, "added", int), item.get("added_nanos", 0)) if "added" in item else None
    run = (item["run"]["daemon"], item["run"]["number"]) if "run" in item else None
    return Addition(time, item.get("merge_id"), run, item.get("tag_edits", {}))


def read_removal(record: Record) -> Removal:
    fields = record.fields()
    version = _version(fields.sized(), fields.varint())
    if fields.at == len(record.body):
        return Removal(version)
    sort, special = fields.unsigned(1), None
    require(sort in (ONLY, DIRECTORY, SYMLINK), f"{fields.what} is no known sort of removal")
    if sort != ONLY:
        attributes = _attributes(fields, 0o3777 if sort == DIRECTORY else 0o777)
        target = fields.sized() if sort == SYMLINK else b""
        require(target or sort == DIRECTORY, f"{fields.what} is a link to nothing")
        special = Special(*attributes, target, addition=_remarks_and_addition(fields)[1])
    fields.finish()
    return Removal(version, sort == ONLY, special)


def read_entry(record: Record) -> EntryRecord:
    fields = record.fields()
    version = _version(fields.sized(), fields.varint())
    mtime, nanos, mode, tags = _attributes(fields, 0o777)
    canonical = fields.unsigned(1)
    require(canonical <= 1, f"{fields.what} is out of range")
    source = Source(fields.varint(), fields.take(32)) if canonical else None
    frame = record.frame
    if not frame:
        start = fields.varint()
        frame = range(start, start + fields.varint())
    remarks, addition = _remarks_and_addition(fields)
    fields.finish()
    return EntryRecord(version, mtime, nanos, mode, tags, source, frame, remarks, addition)


def _get(item: dict[str, Any], key: str, kind: type[T]) -> T:
    value = item[key]
    if type(value) is not kind:
        raise TypeError(f"{key} is no {kind.__name__}")
    return value


def _listed_version(item: dict[str, Any]) -> Version:
    name = _get(item, "name", str)
    exact = bytes.fromhex(item["name_hex"]) if "name_hex" in item else name.encode()
    return _version(exact, _get(item, "version", int))


def _listed_removal(item: dict[str, Any]) -> Removal:
    special = None
    if "becomes" in item:
        about = item["becomes"]
        special = Special(
            mtime=_get(about, "mtime", int),
            mtime_nanos=_get(about, "mtime_nanos", int),
            mode=_get(about, "mode", int),
            tags=_get(about, "tags", dict),
            target=bytes.fromhex(about.get("target_hex", "")),
            addition=_listed_addition(about),
        )
    return Removal(_listed_version(item), item.get("only") is True, special)


def _remarks(item: dict[str, Any]) -> int:
    source = item.get("canonical", {})
    kind = [None, "bdd", "zdd"].index(item.get("stated_kind"))
    wrapper = [None, "gzip", "xz", "bzip2", "zstd"].index(source.get("wrapper"))
    return kind | wrapper << 2 | bool(source.get("exact")) << 5


def _listed_entry(item: dict[str, Any]) -> Entry:
    source = None
    if "canonical" in item:
        about = item["canonical"]
        source = Source(_get(about, "source_size", int), bytes.fromhex(about["source_sha256"]))
    offset = _get(item, "offset", int)
    record = EntryRecord(
        remarks=_remarks(item),
        addition=_listed_addition(item),
        version=_listed_version(item),
        mtime=_get(item, "mtime", int),
        mtime_nanos=_get(item, "mtime_nanos", int),
        mode=_get(item, "mode", int),
        tags=_get(item, "tags", dict),
        source=source,
        frame=range(offset, offset + _get(item, "stored", int)),
    )
    facts = FrameFacts(
        size=_get(item, "size", int),
        sha256=bytes.fromhex(item["sha256"]),
        format=_get(item, "format", str),
        codec=_get(item, "codec", str),
        nodes=None if item["nodes"] is None else _get(item, "nodes", int),
    )
    return Entry(record, facts)


def read_manifest(record: Record) -> Manifest:
    fields = record.fields()
    text = unpack(fields, limit=2**24)
    fields.finish()
    try:
        document = json.loads(text.decode())
        entries = [_listed_entry(item) for item in document.get("entries", [])]
        removed = [_listed_removal(item) for item in document.get("removed", [])]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        raise Damaged(f"the manifest at {record.offset} is malformed: {error!r}") from error
    return Manifest(record.offset, document, entries, removed)
