"""The graph under `fast`: fast-codec.md."""

from collections import defaultdict
from collections.abc import Generator
from typing import NamedTuple

from graph import Counts, Graph
from packed import unpack
from wire import Stream, bits, require, u32

HAS_ANALOGS, BY_LEVEL, UNMARKED_SIDE = 1, 2, 4
IMAGE, ANALOG = 4, 6
NEW, AFTER_NEAR, LAST_REFERRED, LAST_FINISHED, AT_OFFSET = 8, 12, 16, 20, 24
STORED_LEVEL = 3
NO_PAIR = 255


class Analog(NamedTuple):
    edge: int
    fork: int

    @property
    def key(self) -> int:
        return u32(self.fork + 4 * self.edge)


class NewNode(NamedTuple):
    """The arguments with which the walk enters a node."""

    level: int
    flip: int
    sides: int
    analogs: list[Analog]


# A path can be longer than Python's stack allows. So a part of the walk yields each node that it
# wants entered, is sent the edge to that node, and returns an edge itself.
Walk = Generator[NewNode, int, int]


class RawBits:
    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def take(self, count: int) -> int:
        start, self.at = self.at, self.at + count
        require(self.at <= 8 * len(self.data), "the raw bits are cut short")
        value = int.from_bytes(self.data[start // 8 : (self.at + 7) // 8], "little")
        return value >> start % 8 & (1 << count) - 1

    def finish(self) -> None:
        require((self.at + 7) // 8 == len(self.data), "the raw bits have bytes left over")


class Section:
    """The graph section, taken apart into its settings, pairs, streams and raw bits."""

    def __init__(self, data: bytes, counts: Counts) -> None:
        section = Stream(data, "the graph section")
        limit = 15 * counts.inner + 10 * (counts.roots + counts.levels) + 1024
        fields = Stream(unpack(section, limit=limit), "the string of streams")
        self.raw_bits = RawBits(data[section.at :])

        self.settings = fields.varint()
        require(self.settings < 8, "the graph section has an unknown setting")
        self.pairs = [fields.take(2) for _ in range(fields.unsigned(1))]
        if self.settings & BY_LEVEL:
            node_streams, offset_streams = counts.levels, counts.levels + 1
        else:
            node_streams, offset_streams = 1, bits(counts.terminals + counts.inner) + 1
        lengths = iter([fields.varint() for _ in range(2 + node_streams + offset_streams)])

        def next_stream(name: str) -> Stream:
            return Stream(fields.take(next(lengths)), f"a stream of {name}")

        self.roots, self.levels = next_stream("roots"), next_stream("levels")
        self.nodes = [next_stream("nodes") for _ in range(node_streams)]
        self.offsets = [next_stream("offsets") for _ in range(offset_streams)]
        fields.finish()

    def streams(self) -> list[Stream]:
        return [self.roots, self.levels, *self.nodes, *self.offsets]

    def next_symbols(self, v: int) -> bytes:
        """Read the symbols for the two edges of a node on level `v`."""
        stream = self.nodes[v if self.settings & BY_LEVEL else 0]
        index = stream.unsigned(1)
        if index == NO_PAIR:
            return stream.take(2)
        require(index < len(self.pairs), "a node has a pair that does not exist")
        return self.pairs[index]

    def next_offset(self, v: int, width: int) -> tuple[int, int]:
        """Read which base an offset on level `v` counts from, and the offset with its sign."""
        code = self.offsets[v if self.settings & BY_LEVEL else bits(width)].unsigned(1)
        length = code & 31
        distance = 2 ** (length - 1) + self.raw_bits.take(length - 1) if length else 0
        return code >> 6, -distance if code & 32 else distance

    def finish(self) -> None:
        for stream in self.streams():
            stream.finish()
        self.raw_bits.finish()


class Notes:
    """What each analog turned into when it was last seen."""

    def __init__(self, nodes: int) -> None:
        self.size: int = 2 ** min(max(bits(nodes) + 3, 12), 20)
        self.check = u32(-1 << bits(nodes) + 1)
        self.table: dict[int, int] = defaultdict(int)

    def image(self, analog: Analog) -> int:
        return self.table[analog.key % self.size] ^ analog.key & self.check

    def note(self, analogs: list[Analog], edge: int) -> None:
        for analog in analogs:
            self.table[analog.key % self.size] = analog.key & self.check | edge

    def fork_at(self, depth: int) -> int:
        return 2**31 | u32(depth * 0x9E3779B1) >> 2 & self.check & -self.size | depth & 7


def _far_slot(v: int, sides: int) -> int:
    return ((u32(v * 0x2545F491) >> 12) + (sides & 4095)) % 2**14


class Decoder:
    def __init__(self, section: Section, counts: Counts) -> None:
        self.counts, self.section, self.graph = counts, section, Graph(counts)
        self.has_analogs = bool(self.section.settings & HAS_ANALOGS)
        self.unmarked_side = int(bool(self.section.settings & UNMARKED_SIDE))
        self.total = counts.terminals + counts.inner
        self.k = 2 * min(counts.terminals, 2)

        self.ranks = list(range(counts.terminals))
        self.entered: list[list[int]] = [[] for _ in range(counts.levels)]
        self.entered.append([2 * t for t in range(counts.terminals)])
        self.last: dict[int, int] = defaultdict(int)
        self.near: dict[tuple[int, int], int] = defaultdict(int)
        self.far: dict[int, int] = defaultdict(int)
        self.skip: dict[tuple[int, int, bool], int] = defaultdict(int)
        self.latest = 0
        self.notes = Notes(self.total)

    def is_finished(self, edge: int) -> bool:
        return edge >> 1 < len(self.ranks)

    def run(self) -> Graph:
        previous = 0
        for _ in range(self.counts.roots):
            root = self.section.roots.step(previous)
            require(root < 2 * self.total, "a root leads to no node")
            if not self.is_finished(root):
                v, flip = divmod(self.section.levels.varint(), 2)
                analogs = [Analog(previous, self.notes.fork_at(0)), Analog(0, 0)]
                edge = self.walk(NewNode(v, flip, 0, analogs))
                self.notes.note(analogs, edge)
                require(edge == root, "a root is not the node that was made for it")
            self.graph.roots.append(root)
            previous = root
        require(len(self.ranks) == self.total, "the graph has too few nodes")
        self.section.finish()
        return self.graph

    def walk(self, root: NewNode) -> int:
        """Make a new node and all new nodes below it, and give the edge to it."""
        path = [self.new_node(*root)]
        edge: int | None = None
        while True:
            try:
                child = next(path[-1]) if edge is None else path[-1].send(edge)
            except StopIteration as left:
                path.pop()
                if not path:
                    return int(left.value)
                edge = left.value
            else:
                path.append(self.new_node(*child))
                edge = None

    def follow(self, edge: int, v: int) -> list[int]:
        """Tell where an analog leads for each child of a node on level `v`."""
        graph, steps = self.graph, 0
        while graph.level(edge) < v:
            children = graph.children[edge >> 1]
            edge = children[children[0] < self.k] ^ edge & 1 if steps < 4 else 0
            steps += 1
        if graph.level(edge) == v:
            return [child ^ edge & 1 for child in graph.children[edge >> 1]]
        return [edge, edge]

    def new_node(self, v: int, flip: int, sides: int, analogs: list[Analog]) -> Walk:
        require(v < self.counts.levels, "a new node is not above the terminals")
        symbols = self.section.next_symbols(v)
        below = [(self.follow(edge, v), fork) for edge, fork in analogs]
        # Only the last twelve sides have any effect.
        sides = 2 * sides & 4095

        analogs = [Analog(edges[0], fork) for edges, fork in below]
        first = yield from self.next_edge(symbols[0], v + 1, sides, analogs)
        analogs = [Analog(edges[1], fork) for edges, fork in below]
        if first >= self.k:
            older = analogs[1] if analogs[0].edge < self.k else analogs[0]
            analogs = [Analog(first, self.notes.fork_at(v + 1)), older]
        second = yield from self.next_edge(symbols[1], v + 1, sides + 1, analogs)

        mark = [first, second][self.unmarked_side] & 1 ^ flip
        require(len(self.ranks) < self.total, "the graph has too many nodes")
        edge = 2 * self.graph.add_node(v, first ^ mark, second ^ mark) + mark
        self.ranks.append(len(self.entered[v]))
        self.entered[v].append(edge)
        return edge

    def next_edge(self, symbol: int, depth: int, sides: int, analogs: list[Analog]) -> Walk:
        way, place, flip = symbol & 28, symbol & 3, symbol >> 5
        if symbol < self.k:
            edge = symbol
        elif IMAGE <= symbol < NEW and self.has_analogs:
            edge = self.edge_of_analog(symbol, depth, sides, analogs[symbol & 1])
        else:
            require(NEW <= way <= AT_OFFSET and flip <= 1, "an edge has an unknown symbol")
            v = self.level_at(place, depth, sides & 1, is_old=way != NEW)
            if way == NEW:
                if v != depth:
                    self.skip[depth, sides & 1, False] = v
                edge = yield NewNode(v, flip, sides, analogs)
            else:
                rank = self.rank_by(way, v, sides, analogs[0])
                require(0 <= rank < len(self.entered[v]), "an edge leads outside its level")
                edge = self.entered[v][rank] ^ flip
                self.refer(v, rank, depth, sides)
        self.notes.note(analogs, edge)
        return edge

    def edge_of_analog(self, symbol: int, depth: int, sides: int, analog: Analog) -> int:
        edge = self.notes.image(analog) if symbol < ANALOG else analog.edge
        if edge >= self.k:
            is_below = self.is_finished(edge) and self.graph.level(edge) >= depth
            require(is_below, "an analog gives no finished node below the edge")
            self.refer(self.graph.level(edge), self.ranks[edge >> 1], depth, sides)
        return edge

    def level_at(self, place: int, depth: int, side: int, is_old: bool) -> int:
        if place == STORED_LEVEL:
            v = depth + self.section.levels.varint()
        else:
            v = [depth, self.skip[depth, side, is_old], self.latest][place]
        require(depth <= v <= self.counts.levels, "an edge leads to no level below it")
        return v

    def rank_by(self, way: int, v: int, sides: int, analog: Analog) -> int:
        def rank_or(edge: int, otherwise: int) -> int:
            fits = self.has_analogs and self.is_finished(edge) and self.graph.level(edge) == v
            return self.ranks[edge >> 1] if fits else otherwise

        near, width = self.near[v, sides & 15], len(self.entered[v])
        if way != AT_OFFSET:
            ranks = {AFTER_NEAR: near + 1, LAST_REFERRED: self.last[v], LAST_FINISHED: width - 1}
            return ranks[way]
        bases = [
            near,
            rank_or(analog.edge, self.last[v]),
            self.far[_far_slot(v, sides)],
            rank_or(self.notes.image(analog), width - 1),
        ]
        base, offset = self.section.next_offset(v, width)
        return bases[base] + offset

    def refer(self, v: int, rank: int, depth: int, sides: int) -> None:
        self.last[v] = self.near[v, sides & 15] = self.far[_far_slot(v, sides)] = rank
        if v != depth:
            self.skip[depth, sides & 1, True] = self.latest = v


def decode_graph(data: bytes, counts: Counts) -> Graph:
    return Decoder(Section(data, counts), counts).run()
