"""Frames of method *fast* that are made up at random, for the tests.

An encoder may write anything that decodes, and bddarc's writes only a part of that. These frames
have every kind of symbol under every setting, so they show whether bddarc decodes as specified.
"""

from collections import Counter
from dataclasses import dataclass
from hashlib import sha256
from itertools import chain
from random import Random
from zlib import crc32

from fast_codec import BY_LEVEL, NEW, NO_PAIR, Analog, Decoder, NewNode, Section, Walk
from frame import CODECS_BY_ID, MAGIC, Method
from graph import Counts
from habits import FORMATS
from layout import LAYERED_IDS, LISTED_IDS, decode_layout
from rendering import render
from wire import Damaged, Stream, bits, little, require

BUDDY = 1


def varint(value: int) -> bytes:
    groups = [value >> shift & 127 for shift in range(0, max(bits(value), 1), 7)]
    return bytes([group | 128 for group in groups[:-1]] + groups[-1:])


def stored(data: bytes) -> bytes:
    """Give a packed string of method 0."""
    return varint(4 * len(data)) + data


@dataclass
class Fields:
    """The fields of a graph section, which a test can change before they are joined."""

    settings: int
    pairs: list[bytes]
    streams: list[bytes]
    raw_bits: bytes
    after_streams: bytes = b""

    def joined(self) -> bytes:
        lengths = [varint(len(stream)) for stream in self.streams]
        front = [varint(self.settings), bytes([len(self.pairs)]), *self.pairs, *lengths]
        return stored(b"".join([*front, *self.streams, self.after_streams])) + self.raw_bits


class RandomLevels(Stream):
    """A stream that makes up each number when it is read."""

    def __init__(self, rng: Random, levels: int) -> None:
        self.rng, self.levels = rng, levels
        self.values: list[int] = []

    def varint(self) -> int:
        self.values.append(self.rng.randrange(self.rng.choice([3, self.levels])))
        return self.values[-1]


class RandomSection(Section):
    """A section that makes up its levels and offsets when they are read, and keeps them."""

    def __init__(self, rng: Random, settings: int, counts: Counts) -> None:
        self.rng, self.settings, self.counts = rng, settings, counts
        self.levels = self.random_levels = RandomLevels(rng, counts.levels)
        self.root_steps = b""
        self.symbols: list[tuple[int, bytearray]] = []  # With the number of their stream.
        self.codes: list[tuple[int, int, int]] = []  # The stream, the code and the distance.

    def next_symbols(self, v: int) -> bytes:
        # The walk chooses each symbol when it comes to the edge.
        return bytes(2)

    def next_offset(self, v: int, width: int) -> tuple[int, int]:
        base, is_negative = self.rng.randrange(4), self.rng.randrange(2)
        distance = self.rng.randrange(self.rng.choice([2, width + 1]))
        stream = v if self.settings & BY_LEVEL else bits(width)
        self.codes.append((stream, base << 6 | is_negative << 5 | bits(distance), distance))
        return base, -distance if is_negative else distance

    def fields(self) -> Fields:
        counts, by_level = self.counts, self.settings & BY_LEVEL
        nodes = [b""] * (counts.levels if by_level else 1)
        offsets = [b""] * (counts.levels if by_level else bits(counts.terminals + counts.inner))
        offsets.append(b"")

        frequencies = Counter(bytes(symbols) for _, symbols in self.symbols)
        pairs = [pair for pair, _ in frequencies.most_common(min(len(frequencies) // 2, NO_PAIR))]
        indices = {pair: bytes([index]) for index, pair in enumerate(pairs)}
        for stream, symbols in self.symbols:
            nodes[stream] += indices.get(bytes(symbols), bytes([NO_PAIR, *symbols]))

        raw, raw_count = 0, 0
        for stream, code, distance in self.codes:
            offsets[stream] += bytes([code])
            if distance:
                raw |= distance - (1 << bits(distance) - 1) << raw_count
                raw_count += bits(distance) - 1

        levels = b"".join(map(varint, self.random_levels.values))
        streams = [self.root_steps, levels, *nodes, *offsets]
        return Fields(self.settings, pairs, streams, little(raw, (raw_count + 7) // 8))


class RandomWalk(Decoder):
    """A decoder that tries random symbols for each edge, until one breaks no rule."""

    def __init__(self, section: RandomSection, counts: Counts) -> None:
        super().__init__(section, counts)
        self.record, self.rng = section, section.rng
        self.nodes_left = counts.inner
        self.open_symbols: list[bytearray] = []

    def add_roots(self) -> None:
        """Add new and old roots until the graph has all its nodes."""
        previous = 0
        while self.nodes_left:
            if self.rng.randrange(3) == 0:
                root = self.rng.randrange(2 * len(self.ranks))
            else:
                v, flip = self.rng.randrange(self.counts.levels // 2), self.rng.randrange(2)
                self.record.random_levels.values.append(2 * v + flip)
                analogs = [Analog(previous, self.notes.fork_at(0)), Analog(0, 0)]
                root = self.walk(NewNode(v, flip, 0, analogs))
                self.notes.note(analogs, root)
            step = 2 * (root - previous) if root >= previous else 2 * (previous - root) - 1
            self.record.root_steps += varint(step)
            self.graph.roots.append(root)
            previous = root

    def new_node(self, v: int, flip: int, sides: int, analogs: list[Analog]) -> Walk:
        self.nodes_left -= 1
        self.open_symbols.append(bytearray())
        stream = v if self.record.settings & BY_LEVEL else 0
        self.record.symbols.append((stream, self.open_symbols[-1]))
        edge = yield from super().new_node(v, flip, sides, analogs)
        self.open_symbols.pop()
        return edge

    def level_at(self, place: int, depth: int, side: int, is_old: bool) -> int:
        v = super().level_at(place, depth, side, is_old)
        # This refuses a new node before the walk has changed any state for it.
        require(is_old or (self.nodes_left and v < self.counts.levels), "no node can be added")
        return v

    def next_edge(self, symbol: int, depth: int, sides: int, analogs: list[Analog]) -> Walk:
        levels, codes = self.record.random_levels.values, self.record.codes
        levels_before, codes_before = len(levels), len(codes)
        while True:
            symbol = NEW if self.rng.randrange(5) == 0 else self.rng.randrange(64)
            try:
                edge = yield from super().next_edge(symbol, depth, sides, analogs)
            except Damaged:
                del levels[levels_before:], codes[codes_before:]
            else:
                self.open_symbols[-1].append(symbol)
                return edge


def _random_ids(rng: Random, n: int) -> bytes:
    """Give `n` distinct numbers that are coded by runs."""
    low_bits = rng.choice([0, 3, 8])
    codes = bytes(rng.randrange(256) | rng.choice([0, 31]) for _ in range(n))
    # A step of 510 is the longest that continues a run.
    steps = [rng.choice([1, 510, 512, rng.getrandbits(24)]) for code in codes if code & 31 == 31]
    lows = stored(bytes(rng.getrandbits(low_bits) for _ in range(n))) if low_bits else b""
    return varint(low_bits) + stored(codes) + stored(b"".join(map(varint, steps))) + lows


@dataclass
class FrameParts:
    """The parts of a frame in the format `buddy`, and the file that they stand for."""

    codec_id: int
    method: int
    counts: Counts
    graph: Fields
    ids: bytes
    text: bytes
    file: bytes

    def joined(self) -> bytes:
        counts, sections = self.counts, [self.graph.joined(), self.ids, self.text]
        roots = (2 * counts.roots + counts.marks) * CODECS_BY_ID[self.codec_id].factor + self.method
        numbers = [len(self.file), counts.terminals, counts.inner, counts.levels, roots]
        header = bytes([1, BUDDY, self.codec_id])
        parts = [MAGIC, header, little(crc32(header) & 255, 1)]
        parts += map(varint, chain(numbers, map(len, sections)))
        unsealed = b"".join([*parts, *sections, sha256(self.file).digest()])
        return unsealed + little(crc32(unsealed), 4)


def random_frame(
    rng: Random, codec_id: int, settings: int, terminals: int, inner: int, levels: int
) -> FrameParts:
    counts = Counts(terminals, inner, levels, roots=0, marks=True)
    section = RandomSection(rng, settings, counts)
    walk = RandomWalk(section, counts)
    walk.add_roots()
    graph, codec = walk.graph, CODECS_BY_ID[codec_id]
    counts = Counts(terminals, inner, levels, len(graph.roots), marks=True)

    flags = rng.choice([0, LISTED_IDS, LISTED_IDS | LAYERED_IDS]) if codec.name == "fast" else 0
    stubs = sum(graph.children[node] == (0, 0) for node in graph.inner())
    lists = [inner - stubs, stubs] if flags & LAYERED_IDS else [inner] if flags else []
    ids = b"".join(_random_ids(rng, n) for n in lists)
    text = stored(varint(flags)) + stored(b"")

    habits = FORMATS[BUDDY]._replace(has_rules=True)
    file = render("buddy", graph, decode_layout((ids, text), graph, habits, codec.numbers, None))
    method = codec.methods.index(Method.FAST)
    return FrameParts(codec_id, method, counts, section.fields(), ids, text, file)
