"""A diagram in memory."""

import json
import os
import pathlib
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Literal, TypeAlias

from . import _drawing, _errors, _live, _native
from ._arguments import Data, Kind, as_bytes, settings
from ._graph import Graph
from ._queries import Queries

NamesSource: TypeAlias = Data | str | os.PathLike[str] | Mapping[str, Any]


class Diagram(Queries):
    """A decision diagram of any tool. `Archive.diagram` and `bddarc.diagram` make one.

    Two diagrams are equal if they are of one kind and have the same functions, as `bddarc diff`
    decides it: in any formats and variable orders. A small one draws itself in a notebook.
    """

    def __repr__(self) -> str:
        counts = f"nodes={self.node_count} variables={self.variable_count} roots={len(self.roots)}"
        return f"<bddarc.Diagram {self.kind} {counts}>"

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Diagram):
            return NotImplemented
        return self is other or self._native.is_same(other._native)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.kind, *self._native.invariant()))

    def _repr_svg_(self) -> str | None:
        return _drawing.svg(self)

    @cached_property
    def solutions(self) -> list[int] | None:
        """The exact count for each root, over all declared variables; for a ZDD, its sets.

        A multi-terminal diagram has none.
        """
        counts = self._native.solutions()
        return None if counts is None else [int(count, 16) for count in counts]

    @cached_property
    def fingerprint(self) -> str | None:
        """The same for BDDs of the same functions of the same variable numbers, in any order."""
        return self._native.fingerprint()

    def convert(
        self,
        to: str,
        *,
        root: str | int | None = None,
        renumber: bool = False,
        as_kind: Kind | None = None,
        for_tool: Literal["cudd", "oxidd", "dd"] | None = None,
        no_complement: bool = False,
    ) -> bytes:
        """Write the same functions in a format such as "dddmp", "buddy" or "dot".

        What the format cannot hold is a warning, and what would change a function is an error.
        """
        options = settings(
            root=root,
            to=to,
            renumber=renumber,
            as_kind=as_kind,
            for_tool=for_tool,
            no_complement=no_complement,
        )
        return self._native.convert(options)

    def load(
        self,
        manager: Any,
        *,
        root: str | int | None = None,
        by: Literal["name", "number"] | None = None,
    ) -> Any:
        """Build it in a manager, in that manager's kind and variable order.

        A manager is a `BDD` or `ZDD` of dd, a manager of oxidd, a `BddVariableSet` of
        biodivine_aeon, or a class of Graphillion such as `GraphSet`. Variables are matched `by`
        name where both sides have names, and else by number. dd and oxidd get those that they lack.

        One root gives a function. Several give a dict by their names, or without names a list.
        """
        return _live.load(
            self if root is None else Graph(self._native.only(str(root))), manager, by
        )


def diagram(
    source: Data | str | os.PathLike[str] | Any,
    *,
    kind: Kind | None = None,
    memory: int | None = None,
    names: NamesSource | None = None,
) -> Diagram:
    """Read the bytes or the path of a tool's file or of a frame, or take a live diagram.

    `names` gives the queries names for the variables. It is the path or the bytes of a file that
    `--names` takes, or a dict with its JSON. For a path, the default is the file `NAME.names`.
    """
    options = settings(kind=kind, memory=memory)
    if isinstance(source, str | os.PathLike):
        native = _native.parse(_read(source), options)
        if names is None:
            native = native.with_names_beside(os.fspath(source))
    elif isinstance(source, bytes | bytearray | memoryview):
        native = _native.parse(as_bytes(source), options)
    else:
        native = _live.capture(source)[0]
    return with_names(native, names)


def with_names(native: _native.Diagram, names: NamesSource | None) -> Diagram:
    """Make a diagram with the names that the user has given, and check at once that they fit."""
    if names is None:
        return Diagram(native)
    if isinstance(names, str | os.PathLike):
        native = native.with_names(os.fspath(names), _read(names))
    elif isinstance(names, Mapping):
        native = native.with_names("the names", json.dumps(dict(names)).encode())
    else:
        native = native.with_names("the names", as_bytes(names))
    named = Diagram(native)
    named._queries = _native.Queries(native)
    return named


def _read(path: str | os.PathLike[str]) -> bytes:
    try:
        return pathlib.Path(path).read_bytes()
    except OSError as error:
        message = f"{error.filename}: cannot read: {error.strerror}"
        raise _errors.make("StorageError", message, error.errno) from None
