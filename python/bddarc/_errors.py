"""The package's exceptions and its warning."""

import errno
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

_KEYWORDS = {
    "--force": "force=True",
    "--renumber": "renumber=True",
    "--canonical": "canonical=True",
    "--memory": "memory=",
    "--name": "name=",
    "--names": "names=",
    "--root": "root=",
    "--kind": "kind=",
    "--as": "as_kind=",
}


class Problem(NamedTuple):
    """One piece of damage. It has a name and a version if an entry is lost."""

    cause: str
    name: str | None = None
    version: int | None = None


class Lack(NamedTuple):
    """Something that an archive lacks: a "version", its "tags", a "file", or a file's "content"."""

    name: str
    version: int | None
    lacks: str


class Error(Exception):
    """What every error of bddarc derives from."""


class DamagedError(Error):
    """Stored data is not as it was written.

    A check of a whole archive lists its `problems`, and says whether they are `repairable`.
    """

    problems: Sequence[Problem] = ()
    repairable: bool = False


class IncompleteError(Error):
    """An archive is whole, but is `lacking` something of another archive or of a directory."""

    lacking: Sequence[Lack] = ()


class MissingEntryError(Error, KeyError):
    """No entry has that name or version."""

    # A KeyError would show its message in quotes.
    __str__ = Exception.__str__


class UsageError(Error, ValueError):
    """An argument makes no sense, or the archive is not open for this."""


class NoSolutionError(Error, ValueError):
    """The assumptions leave no solution.

    `conflict` is a minimal part of them that leaves none. It is empty if the diagram has none.
    """

    conflict: Mapping[Any, Any]


class StorageError(Error, OSError):
    """The system or a server has refused.

    Where one fits, it is also a FileNotFoundError, FileExistsError or PermissionError.
    """

    def __str__(self) -> str:
        return self.strerror or super().__str__()


class _NotFoundError(StorageError, FileNotFoundError):
    pass


class _ExistsError(StorageError, FileExistsError):
    pass


class _PermissionError(StorageError, PermissionError):
    pass


class ArchiveWarning(UserWarning):
    """Trouble that did not stop the work, such as damage that the parity has made up for."""


_BY_ERRNO = {
    errno.ENOENT: _NotFoundError,
    errno.EEXIST: _ExistsError,
    errno.EACCES: _PermissionError,
    errno.EPERM: _PermissionError,
}


def _with_keywords(message: str) -> str:
    return re.sub(r"(?<= )--[a-z-]+", lambda flag: _KEYWORDS.get(flag[0], flag[0]), message)


def make(name: str, message: str, number: int | None) -> Error:
    """Make the exception for an error of the library."""
    message = _with_keywords(message)
    if number is not None:
        return _BY_ERRNO.get(number, StorageError)(number, message)
    classes = (Error, DamagedError, MissingEntryError, UsageError, StorageError)
    return {it.__name__: it for it in classes}[name](message)


def warn(message: str) -> None:
    """Warn, at the line that has called into the package."""
    frame, depth = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("bddarc."):
        frame, depth = frame.f_back, depth + 1
    warnings.warn(_with_keywords(message), ArchiveWarning, stacklevel=depth)
