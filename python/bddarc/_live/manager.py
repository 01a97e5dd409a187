"""What bddarc needs of another package's manager."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from .. import _native
from .._graph import Graph


class Slot(NamedTuple):
    """A manager's variable."""

    number: int
    name: str | None


class Manager(ABC):
    is_zdd = False

    @abstractmethod
    def order(self) -> list[Slot]:
        """Its variables, from the top."""

    def goes_by_name(self) -> bool:
        """Whether variables that have names are to be matched by them."""
        order = self.order()
        return not order or any(slot.name for slot in order)

    def declare(self, missing: Sequence[Slot]) -> None:  # noqa: B027
        """Add these variables below the others, if it can grow."""

    @abstractmethod
    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        """Copy live functions, with the variables' numbers."""

    @abstractmethod
    def build(self, graph: Graph) -> list[Any]:
        """Make each root of a graph that is in its kind and order, and has no marks."""


def bottom_up(
    graph: Graph, false: Any, true: Any, node: Callable[[int, Any, Any], Any]
) -> list[Any]:
    """`node` is given a level, the high child and the low one."""
    nodes, made = graph.nodes, [false, true]
    for level, low, high in zip(nodes.level[2:], nodes.low[2:], nodes.high[2:], strict=True):
        made.append(node(level, made[high], made[low]))
    return [made[root.node] for root in graph.roots]
