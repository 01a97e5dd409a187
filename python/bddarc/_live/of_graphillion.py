"""Graphillion. A manager is a class such as `GraphSet`, whose universe has the variables."""

from collections.abc import Sequence
from typing import Any

from .. import _native
from .._arguments import settings
from .._errors import UsageError
from .._graph import Graph
from .manager import Manager, Slot


def manager_of(function: Any) -> Any:
    return type(function)


class Adapter(Manager):
    is_zdd = True

    def __init__(self, manager: Any) -> None:
        self._class = manager

    def order(self) -> list[Slot]:
        elements = enumerate(self._class.universe())
        return [Slot(number, it if isinstance(it, str) else None) for number, it in elements]

    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        if len(functions) > 1:
            raise UsageError("Graphillion's families are stored one to an entry")
        return _native.parse(functions[0].dumps().encode(), settings())

    def build(self, graph: Graph) -> list[Any]:
        return [
            self._class.loads(graph._native.convert(settings(root=root, to="graphillion")).decode())
            for root in range(len(graph.roots))
        ]
