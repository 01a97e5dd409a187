"""The package dd: `dd.autoref`, `dd.cudd` and `dd.cudd_zdd`."""

import re
from collections.abc import Sequence
from typing import Any

from .. import _native
from .._graph import Graph
from .manager import Manager, Slot, bottom_up


def manager_of(function: Any) -> Any:
    return function.bdd


class Adapter(Manager):
    """dd has only names. x0, x1 and so on count as numbers, and others are numbered as declared."""

    def __init__(self, manager: Any) -> None:
        self._manager, self.is_zdd = manager, hasattr(manager, "true_node")

    def _is_numbered(self) -> bool:
        return all(re.fullmatch(r"x(0|[1-9][0-9]{0,5})", name) for name in self._manager.vars)

    def order(self) -> list[Slot]:
        manager = self._manager
        if self._is_numbered():
            numbers = {name: int(name[1:]) for name in manager.vars}
        else:
            numbers = getattr(manager, "_index_of_var", None) or {
                name: number for number, name in enumerate(manager.vars)
            }
        return [Slot(numbers[it], it) for it in sorted(manager.vars, key=manager.level_of_var)]

    def declare(self, missing: Sequence[Slot]) -> None:
        if not self._is_numbered() and not any(slot.name for slot in missing):
            missing = sorted(missing)
        self._manager.declare(*(slot.name or f"x{slot.number}" for slot in missing))

    def _truths(self) -> tuple[Any, Any]:
        return self._manager.false, self._manager.true_node if self.is_zdd else self._manager.true

    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        order, (false, true) = self.order(), self._truths()
        numbers = {slot.name: slot.number for slot in order}
        # The code of an edge is twice its node's index, and 1 more for a complement mark.
        codes, nodes = {int(false): 0, int(true): 2}, list[tuple[int, int, int]]()
        stack = list(reversed(functions))
        while stack:
            edge = stack[-1]
            if int(edge) in codes:
                stack.pop()
                continue
            low, high = edge.low, edge.high
            if missing := [child for child in (high, low) if int(child) not in codes]:
                stack += missing
                continue
            code = 2 * (2 + len(nodes)) + (not self.is_zdd and edge.negated)
            nodes.append((numbers[edge.var], codes[int(low)], codes[int(high)]))
            codes[int(edge)] = code
            if not self.is_zdd:
                codes[int(~edge)] = code ^ 1
        roots = [codes[int(function)] for function in functions]
        return _native.Diagram(self.is_zdd, [slot.number for slot in order], nodes, roots)

    def build(self, graph: Graph) -> list[Any]:
        manager, names = self._manager, [slot.name for slot in self.order()]

        def node(level: int, high: Any, low: Any) -> Any:
            if self.is_zdd:
                return manager.find_or_add(names[level], low, high)
            return manager.ite(manager.var(names[level]), high, low)

        reorders = manager.configure(reordering=False)["reordering"]
        try:
            return bottom_up(graph, *self._truths(), node)
        finally:
            manager.configure(reordering=reorders)
