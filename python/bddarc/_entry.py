"""What an archive knows about one version of a name."""

import json
import os
from dataclasses import dataclass, field, fields
from decimal import Decimal
from typing import Any, Literal, NamedTuple


@dataclass(frozen=True, slots=True)
class Entry:
    """The fields of `bddarc list --json`. A name that is not UTF-8 is as `os.fsdecode` gives it."""

    name: str
    version: int
    type: Literal["file", "directory", "symlink"]
    size: int
    stored: int
    format: str
    nodes: int | None
    tags: dict[str, str] = field(hash=False)
    sha256: str = field(repr=False)
    codec: str = field(repr=False)
    mtime: int = field(repr=False)
    mtime_nanos: int = field(repr=False)
    mode: int = field(repr=False)
    reason: str | None = field(repr=False)
    fingerprint: str | None = field(repr=False)
    base: str | None = field(repr=False)
    canonical: bool = field(repr=False)
    unwrapped: str | None = field(repr=False)
    source_size: int = field(repr=False)
    source_sha256: str = field(repr=False)
    stated_kind: str | None = field(repr=False)
    target: str | None = field(repr=False)
    added: int | None = field(repr=False, default=None)

    @property
    def date(self) -> int:
        """When it was added, in seconds since 1970. If that is not known, `mtime` stands in."""
        return self.mtime if self.added is None else self.added


class LogEntry(NamedTuple):
    """One version in a name's history.

    `function_changed` is None for a first version, and where only decoding could tell.
    `solutions` has a number for each root, if counting was asked for and the file is a diagram.
    """

    entry: Entry
    function_changed: bool | None
    solutions: list[int] | None


_KEYS = [it.name for it in fields(Entry)]


def exact(listed: dict[str, Any], key: str) -> Any:
    """The value of a key, by its bytes if JSON could not hold it."""
    in_hex = listed.get(f"{key}_hex")
    return os.fsdecode(bytes.fromhex(in_hex)) if in_hex else listed.get(key)


def _entry(listed: dict[str, Any]) -> Entry:
    return Entry(*[exact(listed, key) for key in _KEYS])


def entries_in(listing: str) -> list[Entry]:
    return [_entry(listed) for listed in json.loads(listing)]


def log_in(listing: str) -> list[LogEntry]:
    log = []
    for listed in json.loads(listing):
        counts = listed.get("solutions")
        # `int` alone refuses a text of more than 4300 digits.
        solutions = None if counts is None else [int(Decimal(count)) for count in counts]
        log.append(LogEntry(_entry(listed), listed["function_changed"], solutions))
    return log
