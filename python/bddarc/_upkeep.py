"""The work on an archive as a whole, by its path or address."""

import json
import os
from typing import Any, NamedTuple

from . import _native
from ._arguments import Codec, Path, Tags, names, settings
from ._entry import exact
from ._errors import DamagedError, IncompleteError, Lack, Problem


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


class Decision(NamedTuple):
    """A version that `prune` has looked at, and the reasons that it stays for."""

    name: str
    version: int
    type: str
    date: int
    reasons: list[str]


class Pruning(NamedTuple):
    """The versions that stay and that go, and about how many bytes `compact` then frees."""

    kept: list[Decision]
    removed: list[Decision]
    reclaimable: int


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


def verify(
    archive: Path,
    *,
    against: Path | None = None,
    memory: int | None = None,
    threads: int | None = None,
) -> Verification:
    """Check every byte, and decode every version. Any damage raises `DamagedError`.

    `against` is another archive or a directory. If the archive lacks a version, a tag or a file of
    it, `IncompleteError` is raised.
    """
    options = settings(memory=memory, threads=threads)
    report = _native.verify(os.fsdecode(archive), options)
    found = _sound(report, "{archive}: damaged; try bddarc.repair, and else bddarc.recover")
    if against is not None:
        compared = json.loads(_native.compare(os.fsdecode(archive), os.fsdecode(against), options))
        lacking = [
            Lack(exact(it, "name"), it["version"], it["lacks"]) for it in compared["lacking"]
        ]
        if lacking:
            error = IncompleteError(
                f"{found['archive']}: it lacks {len(lacking)} of the other's entries, "
                f"such as {lacking[0].name!r}"
            )
            error.lacking = lacking
            raise error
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


def prune(
    archive: Path,
    *patterns: Path,
    keep_last: int = 0,
    keep_daily: int = 0,
    keep_weekly: int = 0,
    keep_monthly: int = 0,
    keep_yearly: int = 0,
    keep_within: str | None = None,
    keep_tags: Tags | None = None,
    by: str = "name",
    dry_run: bool = False,
) -> Pruning:
    """Remove the versions that none of the rules keeps. `compact` then frees their space.

    `keep_within` is an interval such as "30d". With `by="directory"` or `by="tag:KEY"`, the rules
    count whole runs in place of each name's versions.
    """
    options = settings(
        keep_tags,
        keep_last=keep_last,
        keep_daily=keep_daily,
        keep_weekly=keep_weekly,
        keep_monthly=keep_monthly,
        keep_yearly=keep_yearly,
        keep_within=keep_within,
        by=by,
        dry_run=dry_run,
    )
    report = json.loads(_native.prune(os.fsdecode(archive), names(patterns), options))
    kept, removed = (
        [Decision(*(exact(it, key) for key in Decision._fields)) for it in report[outcome]]
        for outcome in ("kept", "removed")
    )
    return Pruning(kept, removed, report["reclaimable"])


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
