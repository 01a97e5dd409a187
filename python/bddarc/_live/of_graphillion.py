"""Graphillion. A manager is a class such as `GraphSet`, whose universe has the variables."""

import sys
from collections.abc import Sequence
from typing import Any

from .. import _native
from .._arguments import settings
from .._errors import UsageError
from .._graph import Graph
from .manager import Manager, Slot


def manager_of(function: Any) -> Any:
    return type(function)


def _variable_names(family: Any) -> list[str | None]:
    """List the names of the variables of a class such as `GraphSet`, from the top."""
    graphillion = sys.modules["graphillion"]
    if issubclass(family, getattr(graphillion, "EdgeVertexSetSet", ())):
        # This class has no `universe`. Its edges have no names, so all its variables go by number.
        return [None] * len(graphillion.Universe.edge_vertex_universe())
    if not hasattr(family, "universe"):
        raise UsageError(f"{family.__name__} is no family of sets, as GraphSet and setset are")
    return [element if isinstance(element, str) else None for element in _elements(family)]


def _elements(family: Any) -> list[Any]:
    """List the elements of a universe, whatever converters the user has set."""
    converters = getattr(family, "converters", {})
    if "to_graph" not in converters:
        return list(family.universe())
    # `universe` passes its edges through this converter. A NetworkX graph would yield its vertices
    # instead, and converting it back could lose edges, so the converter is set aside for the call.
    to_graph = converters["to_graph"]
    converters["to_graph"] = list
    try:
        return list(family.universe())
    finally:
        converters["to_graph"] = to_graph


class Adapter(Manager):
    is_zdd = True

    def __init__(self, manager: Any) -> None:
        self._class: Any = manager if isinstance(manager, type) else type(manager)

    def order(self) -> list[Slot]:
        return [Slot(number, name) for number, name in enumerate(_variable_names(self._class))]

    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        if len(functions) > 1:
            raise UsageError("Graphillion's families are stored one to an entry")
        return _native.parse(functions[0].dumps().encode(), settings())

    def build(self, graph: Graph) -> list[Any]:
        return [
            self._class.loads(graph._native.convert(settings(root=root, to="graphillion")).decode())
            for root in range(len(graph.roots))
        ]
