"""The graph of frame.md, and its walk."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Counts:
    """What a frame says about its graph in advance."""

    terminals: int
    inner: int
    levels: int
    roots: int
    marks: bool


class Graph:
    """Levels and children by index. It starts with only the terminals."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self.levels = [counts.levels] * counts.terminals
        self.children = [(2 * t, 2 * t) for t in range(counts.terminals)]
        self.roots: list[int] = []

    def add_node(self, level: int, first: int, second: int) -> int:
        self.levels.append(level)
        self.children.append((first, second))
        return len(self.levels) - 1

    def inner(self) -> range:
        return range(self.counts.terminals, len(self.levels))

    def terminal(self, edge: int) -> bool:
        return edge >> 1 < self.counts.terminals

    def level(self, edge: int) -> int:
        return self.levels[edge >> 1]

    def walk(self, roots: Iterable[int], mirrored: bool = False) -> tuple[list[int], list[int]]:
        def children(index: int) -> list[int]:
            edges = self.children[index][:: -1 if mirrored else 1]
            return [edge >> 1 for edge in edges] if index in self.inner() else []

        return walk([root >> 1 for root in roots], children)


def walk(
    roots: Sequence[int], children: Callable[[int], Sequence[int]]
) -> tuple[list[int], list[int]]:
    """List the nodes that have children, as they are entered and as they are left."""
    entered: list[int] = []
    left: list[int] = []
    seen: set[int] = set()
    # Diagrams are deeper than Python's stack.
    stack = [(root, False) for root in reversed(roots)]
    while stack:
        node, leaving = stack.pop()
        if leaving:
            left.append(node)
        elif node not in seen and (below := children(node)):
            seen.add(node)
            entered.append(node)
            stack.append((node, True))
            stack.extend((child, False) for child in reversed(below))
    return entered, left
