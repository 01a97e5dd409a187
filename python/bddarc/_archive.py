"""An open archive."""

import atexit
import os
import shutil
import weakref
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any, BinaryIO, Literal, final

from . import _files, _live, _native, _upkeep
from ._arguments import (
    Codec,
    Data,
    Kind,
    Path,
    Tags,
    Time,
    as_bytes,
    as_text,
    as_time,
    names,
    settings,
)
from ._diagram import Diagram, NamesSource, with_names
from ._entry import Entry, LogEntry, entries_in, log_in
from ._errors import UsageError


def _in_process(process: int, action: Callable[[], None]) -> None:
    """What a forked child has inherited is its parent's to finish."""
    if os.getpid() == process:
        action()


atexit.register(_in_process, os.getpid(), _native.clean_up)


@final
class Archive:
    """Many files, and many versions of each. `bddarc.open` makes one.

    It sees every commit, those of other processes too, and threads can share it. What is added
    is safe once it is committed: by `commit`, by `close`, or on leaving the `with` block, even
    through an exception. Reading commits too, and so does adding much or after a long pause.

    Wherever a name is asked for, an `Entry` gives both its name and its version. The version
    -1 is the one before the latest. `as_of` and `time` take a `datetime`, a `date`, seconds since
    1970, or a text such as "2026-12-24 18:30". For `as_of`, a date means the end of that day.
    """

    def __init__(
        self,
        path: Path,
        mode: Literal["r", "a"] = "r",
        *,
        parity: int | None = None,
        series: bool | None = None,
        memory: int | None = None,
        threads: int | None = None,
    ) -> None:
        if mode not in ("r", "a"):
            raise UsageError(f'the mode is "r" to read or "a" to add, not {mode!r}')
        self.mode, self._memory, self._threads = mode, memory, threads
        self._options = settings(parity=parity, series=series, memory=memory, threads=threads)
        self._opener, self._is_closed = os.getpid(), False
        self._connect(os.fsdecode(path))

    def _connect(self, path: str) -> None:
        self._opened = _native.Archive(path, self.mode == "a", self._options)
        self._process = os.getpid()
        weakref.finalize(self, _in_process, self._process, self._opened.commit)

    @property
    def _current(self) -> _native.Archive:
        if self._is_closed:
            raise UsageError(f"{self._opened.shown}: the archive is closed")
        if self._process != os.getpid():
            self._connect(self._opened.path)
        return self._opened

    def _after_change(self) -> None:
        # A forked child never leaves its parent's `with` block.
        if self._opener != os.getpid():
            self.commit()

    def _find(self, name: Path | Entry, version: int | None, as_of: Time | None) -> _native.Found:
        if isinstance(name, Entry):
            is_chosen = version is not None or as_of is not None
            return self._find(name.name, version if is_chosen else name.version, as_of)
        options = settings(version=version, as_of=as_time(as_of))
        return self._current.find(os.fsencode(name), options)

    def __repr__(self) -> str:
        return f"bddarc.open({self._opened.shown!r}, {self.mode!r})"

    def __enter__(self) -> "Archive":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __contains__(self, name: Path) -> bool:
        return self._current.has(os.fsencode(name))

    def __iter__(self) -> Iterator[Entry]:
        return iter(self.entries())

    def __len__(self) -> int:
        """Count the files, each once however many versions it has, as iterating does."""
        return self._current.count()

    def __bool__(self) -> bool:
        # Without this, `__len__` would make an empty archive false.
        return True

    def commit(self) -> None:
        """Store all that was added, so that it outlasts a crash. It can be tried again."""
        self._current.commit()

    def close(self) -> None:
        """Commit, and refuse further calls. If the commit fails, the archive stays open."""
        if not self._is_closed:
            self.commit()
            self._is_closed = True

    def add(
        self,
        *paths: Path,
        name: Path | None = None,
        directory: Path = "",
        exclude: str | Iterable[str] = (),
        tags: Tags | None = None,
        codec: Codec = "best",
        canonical: bool = False,
        kind: Kind | None = None,
        unwrap: bool = False,
        time: Time | None = None,
    ) -> None:
        """Add files and whole directories, named by their paths from `directory`.

        `name` is for a single file, and `time` sets when they count as added. If some files fail,
        the error comes after the others are added.
        """
        excluded = [exclude] if isinstance(exclude, str) else list(exclude)
        options = settings(
            tags,
            exclude=excluded,
            codec=codec,
            canonical=canonical,
            kind=kind,
            unwrap=unwrap,
            time=as_time(time),
        )
        given = None if name is None else os.fsencode(name)
        try:
            self._current.add(
                [os.fsdecode(it) for it in paths], os.fsdecode(directory), given, options
            )
        finally:
            self._after_change()

    def write(
        self,
        name: Path,
        data: Data | str | IO[bytes],
        *,
        tags: Tags | None = None,
        codec: Codec = "best",
        canonical: bool = False,
        kind: Kind | None = None,
        mtime: float | None = None,
        mode: int | None = None,
        time: Time | None = None,
    ) -> None:
        """Add bytes, text as UTF-8, or the rest of a binary file of any length."""
        modified = None if mtime is None else divmod(round(mtime * 1e9), 10**9)
        options = settings(
            tags,
            codec=codec,
            canonical=canonical,
            kind=kind,
            mtime=modified,
            mode=mode,
            time=as_time(time),
        )
        if isinstance(data, str):
            data = data.encode()
        if hasattr(data, "read"):
            with self._writer(name, options) as file:
                shutil.copyfileobj(data, file)
        else:
            self._current.write(os.fsencode(name), as_bytes(data), options)
            self._after_change()

    def _writer(self, name: Path, options: str) -> _files.Writer:
        feed = self._current.feed(os.fsencode(name), options)
        return _files.Writer(feed, os.fsdecode(name), self._after_file)

    def _after_file(self) -> None:
        # No later commit would come for a file that outlives its archive.
        if self._is_closed or self._opener != os.getpid():
            self._opened.commit()

    def store(
        self,
        name: Path,
        functions: Any,
        *,
        to: str | None = None,
        tags: Tags | None = None,
        codec: Codec = "best",
    ) -> None:
        """Add a live diagram of dd, oxidd, biodivine_aeon or Graphillion.

        For many roots of one manager, give a list, or a dict by their names. Without `to`, the
        format is one that keeps the variables' names and order.
        """
        native, lossless = _live.capture(functions)
        self.write(name, native.convert(settings(to=to or lossless)), tags=tags, codec=codec)

    def remove(
        self,
        pattern: Path | None = None,
        *patterns: Path,
        version: int | None = None,
        tags: Tags | None = None,
    ) -> list[Entry]:
        """Remove names with all their versions. `bddarc.compact` frees the space.

        With `version` or `tags`, only the versions go that have that number or those tags.
        """
        if pattern is None and not tags:
            raise UsageError("say what to remove, by a pattern or by tags")
        given = names([] if pattern is None else [pattern, *patterns])
        return entries_in(self._current.remove(given, settings(tags, version=version)))

    def tag(
        self,
        *patterns: Path,
        set: Tags | None = None,
        unset: str | Iterable[str] = (),
        version: int | None = None,
        tags: Tags | None = None,
        all_versions: bool = False,
    ) -> list[Entry]:
        """Set and delete tags without coding anything again, and return the versions that changed.

        It takes each name's latest version, or the given one, or all versions that have `tags`.
        """
        keys = [unset] if isinstance(unset, str) else list(unset)
        options = settings(
            tags, set=as_text(set), unset=keys, version=version, all_versions=all_versions
        )
        return entries_in(self._current.tag(names(patterns), options))

    def log(
        self,
        *patterns: Path,
        tags: Tags | None = None,
        as_of: Time | None = None,
        solutions: bool = False,
    ) -> list[LogEntry]:
        """Give each name's versions, the newest first. Only `solutions` makes it decode them."""
        options = settings(tags, as_of=as_time(as_of), solutions=solutions)
        return log_in(self._current.log(names(patterns), options))

    def entries(
        self,
        *patterns: Path,
        tags: Tags | None = None,
        all_versions: bool = False,
        all_types: bool = False,
        as_of: Time | None = None,
    ) -> list[Entry]:
        """List the files that match a name, a directory or a glob, and have all the tags.

        `all_types` adds directories and links.
        """
        options = settings(
            tags, all_versions=all_versions, all_types=all_types, as_of=as_time(as_of)
        )
        return entries_in(self._current.entries(names(patterns), options))

    def entry(
        self, name: Path | Entry, version: int | None = None, *, as_of: Time | None = None
    ) -> Entry:
        """Describe a version of a file, by default the latest."""
        return entries_in(self._find(name, version, as_of).listing())[0]

    def read(
        self,
        name: Path | Entry,
        version: int | None = None,
        to: str | None = None,
        *,
        as_of: Time | None = None,
        kind: Kind | None = None,
        **conversion: Any,
    ) -> bytes:
        """Give a file's bytes, or with `to` its diagram as `Diagram.convert` writes it."""
        if to is not None:
            return self.diagram(name, version, as_of=as_of, kind=kind).convert(to, **conversion)
        if conversion:
            raise UsageError(f"{', '.join(conversion)}: only a conversion takes that; give to=")
        return self._find(name, version, as_of).read()

    def open(
        self,
        name: Path | Entry,
        mode: Literal["r", "rb", "w", "wb"] = "rb",
        *,
        version: int | None = None,
        as_of: Time | None = None,
        tags: Tags | None = None,
        codec: Codec = "best",
    ) -> BinaryIO:
        """Open an entry as a binary file, which streams within the memory budget.

        For reading it can seek, and seeking back decodes it again from its start. For writing it
        becomes the next version when it is closed, unless an exception ends its `with` block.
        """
        if mode in ("r", "rb"):
            found = self._find(name, version, as_of)
            return _files.reader(found, entries_in(found.listing())[0])
        if mode not in ("w", "wb") or version is not None or as_of is not None:
            raise UsageError('an entry opens with "rb", or for its next version with "wb"')
        name = name.name if isinstance(name, Entry) else name
        return self._writer(name, settings(tags, codec=codec))

    def diagram(
        self,
        name: Path | Entry,
        version: int | None = None,
        *,
        as_of: Time | None = None,
        kind: Kind | None = None,
        names: NamesSource | None = None,
    ) -> Diagram:
        """Read a file's diagram. `kind` says what it holds, where its format does not.

        `names` is as for `bddarc.diagram`. By default, queries use the entry `NAME.names`.
        """
        return with_names(self._find(name, version, as_of).diagram(settings(kind=kind)), names)

    def load(
        self,
        name: Path | Entry,
        manager: Any,
        *,
        version: int | None = None,
        as_of: Time | None = None,
        kind: Kind | None = None,
        root: str | int | None = None,
        by: Literal["name", "number"] | None = None,
    ) -> Any:
        """Build a file's diagram in a manager, whichever tool wrote it. See `Diagram.load`."""
        return self.diagram(name, version, as_of=as_of, kind=kind).load(manager, root=root, by=by)

    def extract(
        self,
        directory: Path = ".",
        *patterns: Path,
        version: int | None = None,
        tags: Tags | None = None,
        any_version: bool = False,
        as_of: Time | None = None,
        force: bool = False,
        to: str | None = None,
    ) -> int:
        """Restore entries below a directory, and return the number of files.

        Only `force` overwrites. `any_version` takes each name's newest version that has the tags.
        If some files fail, the error comes after the others are written.
        """
        options = settings(
            tags,
            version=version,
            all_versions=any_version,
            force=force,
            to=to,
            as_of=as_time(as_of),
        )
        return self._current.extract(os.fsdecode(directory), names(patterns), options)

    def verify(self, *, against: Path | None = None) -> _upkeep.Verification:
        """Check every byte, and decode every version. See `bddarc.verify`."""
        self.commit()
        return _upkeep.verify(
            self._opened.path, against=against, memory=self._memory, threads=self._threads
        )


def open(
    path: Path,
    mode: Literal["r", "a"] = "r",
    *,
    parity: int | None = None,
    series: bool | None = None,
    memory: int | None = None,
    threads: int | None = None,
) -> Archive:
    """Open an archive: a path, `s3://BUCKET/PREFIX`, or for reading `http://` or `https://`.

    The mode "a" adds to it, and creates it if needed. `parity` is a percentage, which the archive
    remembers. `series=False` codes each entry alone. `memory` is the budget in bytes.
    """
    return Archive(path, mode, parity=parity, series=series, memory=memory, threads=threads)
