"""The work on an archive as a whole, by its path or address."""

import json
import os
from typing import Any, NamedTuple

from . import _native
from ._arguments import Codec, Path, Tags, names, settings
from ._entry import exact
from ._errors import DamagedError, Problem


class Verification(NamedTuple):
    """The files that were checked, their bytes, and the harmless bytes after the last commit."""

    entries: int
    size: int
    uncommitted: int
    ok: bool = True


class Compaction(NamedTuple):
    """The entries that were kept and dropped, and the archive's bytes. A dry run has no `after`."""

    kept: int
    dropped: int
    size_before: int
    size_after: int | None


def _sound(report: str, summary: str) -> Any:
    """Raise the report's problems, if it has any."""
    found = json.loads(report)
    problems = [
        Problem(it["cause"], exact(it, "name"), it.get("version")) for it in found["problems"]
    ]
    if not problems and not found.get("may_lack_more"):
        return found
    lines = [f"{it.name}@{it.version}: {it.cause}" if it.name else it.cause for it in problems]
    error = DamagedError("\n".join([summary.format(**found), *lines[:20]]))
    error.problems, error.repairable = problems, found.get("repairable", False)
    raise error


def verify(archive: Path, *, memory: int | None = None, threads: int | None = None) -> Verification:
    """Check every byte, and decode every version. Any damage raises `DamagedError`."""
    report = _native.verify(os.fsdecode(archive), settings(memory=memory, threads=threads))
    found = _sound(report, "{archive}: damaged; try bddarc.repair, and else bddarc.recover")
    return Verification(found["entries"], found["size"], found["uncommitted"])


def repair(archive: Path, other_copy: Path | None = None, *, dry_run: bool = False) -> int:
    """Mend an archive in place, and return the bytes mended. What is left raises `DamagedError`."""
    other = None if other_copy is None else os.fsdecode(other_copy)
    report = _native.repair(os.fsdecode(archive), other, settings(dry_run=dry_run))
    return int(_sound(report, "{archive}: damage is left; try bddarc.recover")["bytes_mended"])


def recover(damaged: Path, new: Path, *, force: bool = False) -> int:
    """Save what is whole to a new archive, and return the number of entries.

    Unless that is known to be all of them, `DamagedError` is raised once the new one is written.
    """
    report = _native.recover(os.fsdecode(damaged), os.fsdecode(new), settings(force=force))
    return int(
        _sound(report, "{archive}: {saved} entries are saved, which may not be all")["saved"]
    )


def compact(
    archive: Path,
    *,
    keep: int | None = None,
    codec: Codec | None = None,
    parity: int | None = None,
    series: bool | None = None,
    grace: int | None = None,
    dry_run: bool = False,
    memory: int | None = None,
    threads: int | None = None,
) -> Compaction:
    """Free the space of removed entries, and of all but the newest `keep` versions of each name.

    In a bucket, the old objects stay for `grace` seconds.
    """
    options = settings(
        keep=keep,
        codec=codec,
        parity=parity,
        series=series,
        grace=grace,
        dry_run=dry_run,
        memory=memory,
        threads=threads,
    )
    return Compaction(**json.loads(_native.compact(os.fsdecode(archive), options)))


def copy(
    source: Path,
    target: Path,
    *patterns: Path,
    tags: Tags | None = None,
    parity: int | None = None,
    series: bool | None = None,
) -> int:
    """Bring to `target` the entries that it lacks, and return their number.

    Damaged ones raise `DamagedError`, after the others are copied.
    """
    options = settings(tags, parity=parity, series=series)
    report = _native.copy(os.fsdecode(source), os.fsdecode(target), names(patterns), options)
    return int(
        _sound(report, "{archive}: {copied} entries are copied, and these left out")["copied"]
    )
