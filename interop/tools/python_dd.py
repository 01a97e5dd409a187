"""The Python package dd. It picks JSON or DDDMP by a file's extension."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import dd.autoref
import dd.cudd

from tools.manager import Variables

Node: TypeAlias = Any


class Dd:
    """A manager of `dd.cudd` or of `dd.autoref`. Both know variables by name only."""

    def __init__(self, variables: Variables, *, cudd: bool) -> None:
        if variables.names is None:
            raise ValueError("dd needs variable names")
        self._names = variables.names
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._bdd = dd.cudd.BDD(initial_cache_size=1 << 14) if cudd else dd.autoref.BDD()
        self._bdd.configure(reordering=False)
        self._bdd.declare(*self._names)
        self._bdd.reorder({self._names[v]: level for level, v in enumerate(variables.order)})

    def constant(self, value: bool) -> Node:
        return self._bdd.true if value else self._bdd.false

    def variable(self, number: int) -> Node:
        return self._bdd.var(self._names[number])

    def ite(self, condition: Node, then: Node, otherwise: Node) -> Node:
        return self._bdd.ite(condition, then, otherwise)

    def save(self, path: Path, roots: Sequence[Node], root_names: Sequence[str] | None) -> None:
        named = dict(zip(root_names, roots, strict=True)) if root_names else None
        self._bdd.dump(str(path), named or list(roots))

    def load(self, path: Path) -> list[Node]:
        roots = self._bdd.load(str(path))
        return list(roots.values() if isinstance(roots, dict) else roots)

    def evaluate(self, root: Node, values: Sequence[bool]) -> bool:
        node, result = root, not root.negated
        while node.var is not None:
            node = node.high if values[self._numbers[node.var]] else node.low
            result ^= node.negated
        return bool(result)
