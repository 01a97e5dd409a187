"""The package biodivine_aeon: a `Bdd`, or a symbolic set that has one."""

import sys
from collections.abc import Sequence
from typing import Any

from .. import _native
from .._arguments import settings
from .._graph import Graph
from .manager import Manager, Slot


def _as_bdd(function: Any) -> Any:
    return function.to_bdd() if hasattr(function, "to_bdd") else function


def manager_of(function: Any) -> Any:
    return _as_bdd(function).__ctx__()


class Adapter(Manager):
    def __init__(self, manager: Any) -> None:
        is_context = hasattr(manager, "bdd_variable_set")
        self._set = manager.bdd_variable_set() if is_context else manager

    def order(self) -> list[Slot]:
        names = self._set.variable_names()
        is_anonymous = all(name == f"x_{number}" for number, name in enumerate(names))
        return [Slot(number, None if is_anonymous else name) for number, name in enumerate(names)]

    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        # Each function has nodes of its own, so many are joined into one graph here.
        nodes, roots = list[tuple[int, int, int]](), []
        for function in functions:
            native = _native.parse(_as_bdd(function).data_bytes(), settings(kind="bdd"))
            if len(functions) == 1:
                return native
            graph = Graph(native)
            codes, arrays = [2 * int(value) for value in graph.terminals], graph.nodes
            for node in range(len(codes), len(arrays)):
                codes.append(2 * (2 + len(nodes)))
                number = graph.variables[arrays.level[node]].number
                nodes.append((number, codes[arrays.low[node]], codes[arrays.high[node]]))
            roots.append(codes[graph.roots[0].node])
        return _native.Diagram(False, range(self._set.variable_count()), nodes, roots)

    def build(self, graph: Graph) -> list[Any]:
        load = sys.modules["biodivine_aeon"].Bdd
        return [
            load(self._set, graph._native.convert(settings(root=root, to="lib-bdd-bytes")))
            for root in range(len(graph.roots))
        ]
