"""The graph under `paper`: paper-codec.md."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from graph import Counts, Graph, walk
from packed import unpack
from wire import Stream, bits, require

UNSET = -1
ROOTS = -1  # The layer id, and the level, of the node that owns the roots.


def _bits(data: bytes) -> Iterator[int]:
    return (data[i >> 3] >> (i & 7) & 1 if i >> 3 < len(data) else 0 for i in count())


class Layers:
    """The graph by layer ids, with a target for each slot."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self.levels: list[int] = []
        self.targets = [UNSET] * (counts.roots + 2 * counts.inner)

    def slots(self, owner: int) -> range:
        if owner == ROOTS:
            return range(self.counts.roots)
        first = self.counts.roots + 2 * owner
        return range(first, first + 2 if owner < self.counts.inner else first)

    def targets_of(self, owner: int) -> list[int]:
        return [self.targets[slot] for slot in self.slots(owner)]

    def grow_tree(self, tree: Iterator[int], long: Iterator[int], lengths: Stream) -> None:
        ending: dict[int, list[int]] = defaultdict(list)
        owners = range(ROOTS, 0)
        for v in range(self.counts.levels + 1):
            for slot in (slot for owner in owners for slot in self.slots(owner) if next(tree)):
                ending[v + 1 + lengths.varint() if next(long) else v].append(slot)
            owners = range(len(self.levels), len(self.levels) + len(ending[v]))
            for node, slot in zip(owners, ending.pop(v)):
                self.targets[slot] = node
                self.levels.append(v)
        require(not ending, "a tree edge ends below the terminals")
        require(owners.start == self.counts.inner, "the tree has the wrong number of nodes")

    def add_forward_edges(self, counts: Stream, lengths: Stream) -> None:
        told = [
            [lengths.varint() for _ in range(0 if counts.done() else counts.varint())]
            for _ in self.levels
        ]
        # Copied, because forward edges are not to be followed.
        tree = list(self.targets)
        path = {ROOTS: ROOTS}
        stack = [tree[slot] for slot in reversed(self.slots(ROOTS))]
        while stack:
            node = stack.pop()
            if node == UNSET:
                continue
            # In pre-order, the latest node of an ancestor's level is that ancestor.
            path[self.levels[node]] = node
            for n in told[node]:
                slots = self.slots(path[self.levels[node] - 2 - n])
                free = next((slot for slot in slots if self.targets[slot] == UNSET), UNSET)
                require(free != UNSET, "a forward edge finds no free slot")
                self.targets[free] = node
            stack.extend(tree[slot] for slot in reversed(self.slots(node)))

    def add_other_edges(self, popular: Stream, rest: Stream, delta: int) -> None:
        total, previous = len(self.levels), 0
        for slot, target in enumerate(self.targets):
            if target != UNSET:
                continue
            if p := popular.varint():
                target = total - p
            elif delta:
                target = previous = rest.step(previous)
            else:
                target = int.from_bytes(rest.take((bits(total) + 7) // 8), "big")
            require(0 <= target < total, "an edge leads to no node")
            self.targets[slot] = target

    def to_graph(self, terminals: list[int], marks: Iterator[int]) -> Graph:
        require(all(t < self.counts.terminals for t in terminals), "a terminal does not exist")
        index = dict(enumerate(terminals, self.counts.inner))
        marked = [next(marks) for _ in self.targets]

        def edges(owner: int) -> list[int]:
            return [2 * index[self.targets[slot]] + marked[slot] for slot in self.slots(owner)]

        graph = Graph(self.counts)
        for node in walk(self.targets_of(ROOTS), self.targets_of)[1]:
            level = self.levels[node]
            require(all(self.levels[t] > level for t in self.targets_of(node)), "an edge leads up")
            index[node] = graph.add_node(level, *edges(node))
        graph.roots = edges(ROOTS)
        return graph


def decode_graph(data: bytes, counts: Counts) -> Graph:
    section = Stream(data, "the graph section")

    def part(what: str) -> Stream:
        return Stream(unpack(section), f"the list of {what}")

    layers = Layers(counts)
    layers.grow_tree(_bits(unpack(section)), _bits(unpack(section)), part("lengths"))
    terminals = [section.varint() for _ in layers.levels[counts.inner :]]
    marks = _bits(unpack(section) if counts.marks else b"")
    delta = section.unsigned(1)
    require(delta <= 1, "Delta is neither 0 nor 1")
    layers.add_forward_edges(part("forward counts"), part("forward lengths"))
    layers.add_other_edges(part("popular targets"), part("other targets"), delta)
    return layers.to_graph(terminals, marks)
