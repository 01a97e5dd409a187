"""A diagram's nodes and variables, as plain data."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from . import _native


class Variable(NamedTuple):
    """The number and the name by which the writing tool knows it, and the nodes that test it."""

    number: int
    name: str | None
    width: int


class Root(NamedTuple):
    """An edge into the diagram: an index into its `Nodes`, and whether it is negated."""

    node: int
    complemented: bool
    name: str | None


@dataclass(frozen=True, eq=False)
class Nodes:
    """Read-only arrays with an item for each node, which `numpy.asarray` takes without a copy.

    Terminals come first, and children before their parents. `level` is an index into the diagram's
    `variables`, and `low` and `high` are indices of nodes. A terminal lies below the last level,
    and is its own two children.
    """

    level: memoryview
    low: memoryview
    high: memoryview
    low_complemented: "memoryview[bool]"
    high_complemented: "memoryview[bool]"

    def __len__(self) -> int:
        return len(self.level)


class Graph:
    """What a diagram consists of."""

    format: str
    """The format of the file that it was read from."""
    kind: Literal["bdd", "zdd", "multi-terminal", "unstated"]
    node_count: int
    """Terminals count as nodes."""
    variable_count: int
    """The variables that are declared, which solutions are counted over."""
    variables: list[Variable]
    """The variable of each level, from the top. A file need not list those that it does not test."""
    terminals: list[bool | str]
    """The value of each of the first nodes. One that is no truth value is as the file spells it."""
    roots: list[Root]

    def __init__(self, native: _native.Diagram) -> None:
        self._native, facts = native, json.loads(native.facts())
        self.format, self.kind, self.terminals = facts["format"], facts["kind"], facts["terminals"]
        self.node_count, self.variable_count = facts["node_count"], facts["variable_count"]
        self.variables = [Variable(*variable) for variable in facts["variables"]]
        names = facts["root_names"] or [None] * len(facts["roots"])
        self.roots = [
            Root(node, mark, name) for (node, mark), name in zip(facts["roots"], names, strict=True)
        ]

    @cached_property
    def nodes(self) -> Nodes:
        """The nodes, as arrays."""
        level, low, high, low_marks, high_marks = (memoryview(it) for it in self._native.arrays())
        return Nodes(
            level.cast("I"),
            low.cast("I"),
            high.cast("I"),
            low_marks.cast("?"),
            high_marks.cast("?"),
        )
