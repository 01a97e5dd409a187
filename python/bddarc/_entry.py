"""What an archive knows about one version of a name."""

import json
import os
from dataclasses import dataclass, field, fields
from typing import Any, Literal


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


_KEYS = [it.name for it in fields(Entry)]


def exact(listed: dict[str, Any], key: str) -> Any:
    """The value of a key, by its bytes if JSON could not hold it."""
    in_hex = listed.get(f"{key}_hex")
    return os.fsdecode(bytes.fromhex(in_hex)) if in_hex else listed.get(key)


def entries_in(listing: str) -> list[Entry]:
    return [Entry(*[exact(listed, key) for key in _KEYS]) for listed in json.loads(listing)]
