"""The models of permutations and gaps in modelling.md."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Container
from dataclasses import dataclass
from typing import NamedTuple

from graph import Graph
from modelling import NONE, Coder, Gate, H, Mixer, Predictor, carried, extended
from wire import Damaged, bits, require, u32, u64

AT_RANDOM, ONWARD = 14, 15


class Item(NamedTuple):
    end: int
    level: int = 0
    form: int = 0
    child: tuple[int | None, ...] = (None, None)


def node_items(graph: Graph, left_out: Container[int] = ()) -> list[Item]:
    """An edge to a node that is left out counts as the edge 1."""
    places = {n: place for place, n in enumerate(n for n in graph.inner() if n not in left_out)}
    terminals = graph.counts.terminals

    def item(node: int) -> Item:
        edges = [1 if e >> 1 in left_out else e for e in graph.children[node]]
        child = [None if e >> 1 < terminals else places[e >> 1] for e in edges]
        f = [min(e, 1) if c is None else 3 - (c == places[node] - 1) for e, c in zip(edges, child)]
        return Item(len(places), graph.levels[node], 4 * f[0] + f[1], tuple(child))

    return [item(node) for node in places]


@dataclass
class State:
    """What a model of items has learnt."""

    predictor: Predictor
    gate: Gate
    mixers: list[Mixer]


def _start(data: bytes, n: int, threshold: int, mixers: list[Mixer], old: State | None) -> State:
    coder = Coder(data)
    new = State(Predictor(coder, min(16 * n, 2**19)), Gate(coder, n, threshold), mixers)
    if old and old.predictor.shift <= new.predictor.shift:
        return carried(old, old.predictor.coder, coder)
    return new


def block_items(*sizes: int) -> list[Item]:
    items: list[Item] = []
    for size in sizes:
        items += [Item(len(items) + size)] * size
    return items


class Cursor(NamedTuple):
    next: int = NONE
    steps: int = 0
    level: int = 0


class Permutation:
    def __init__(self, data: bytes, n: int, old: State | None) -> None:
        self.n, self.state = n, _start(data, n, 64, [Mixer(8, 5), Mixer(9, 4)], old)
        self.predictor, self.gate = self.state.predictor, self.state.gate
        self.coder, (self.bases, self.steps) = self.predictor.coder, self.state.mixers
        self.cursors = [Cursor(next=0)] + [Cursor()] * 10
        self.level_next: dict[int, int] = defaultdict(lambda: NONE)
        self.level_ways: dict[int, int] = defaultdict(int)
        self.history = 0
        self.places: list[int] = []
        self.unused = list(range(n))

    def rank(self, x: int) -> int:
        return bisect_left(self.unused, x)

    def select(self, r: int) -> int:
        require(r >= 0, "a permutation steps below its first place")
        return self.unused[r] if r < len(self.unused) else self.n + r - len(self.unused)

    def relation(self, k: int) -> int:
        known = (NONE, self.cursors[0].next, self.cursors[1].next)
        if k in known:
            return known.index(k)
        return 3 + bits(abs(k - known[1])) // 4 * 2 + (k > known[1])

    def place_of(self, item: Item) -> tuple[int, int, int, int]:
        bit, number = self.predictor.bit, self.predictor.number
        cursors, history, first = self.cursors, self.history, self.cursors[0].next
        kids = [NONE if c is None else self.places[c] + 1 for c in item.child]
        relations = 32 * self.relation(kids[0]) + self.relation(kids[1])
        onward, ways = self.select(self.rank(first)), self.level_ways[item.level]
        fits = onward < item.end
        expected = self.gate.expects(H(relations, history & 0xFFF, ways & 0xFF, fits))
        if expected == 1 and fits and self.gate.confirms():
            return onward, ONWARD, first, 0
        contexts = self.bases.contexts(
            H(history & 0xFFFFFF, cursors[0].steps & 15),
            H(relations, history & 15),
            H(item.level, ways & 0xFF),
            H(item.level, relations, item.form),
            H(item.level, cursors[0].level, cursors[1].level),
        )
        is_onward = fits and bit(self.bases, ONWARD, contexts, ONWARD)
        self.gate.learn(is_onward)
        if is_onward:
            return onward, ONWARD, first, 0
        if bit(self.bases, AT_RANDOM, contexts, AT_RANDOM):
            place = self.select(self.coder.uniform(item.end - len(self.places)))
            return place, AT_RANDOM, NONE, 2**64 - 1
        offers = [first, *kids, self.level_next[item.level]] + [c.next for c in cursors[1:]]
        for way, base in enumerate(offers):
            if base != NONE and base not in offers[:way] and bit(self.bases, way, contexts, way):
                break
        else:
            raise Damaged("a permutation takes none of its offers")
        cursor = next((c for c in cursors if c.next == base), Cursor(steps=2**32 - 1))
        group = min(way, 4)
        contexts = self.steps.contexts(
            H(way, history & 0xFF),
            H(group, cursor.steps & 0xFFF),
            H(group, item.level, cursor.level),
            H(group, relations, item.form),
        )
        if bit(self.steps, 24, contexts, 64):
            distance = number(self.steps, 16, extended(contexts, 0))
            return self.select(self.rank(base) - 1 - distance), way, base, 2 * distance + 1
        distance = number(self.steps, 8 * min(way, 1), contexts)
        return self.select(self.rank(base) + distance), way, base, 2 * distance

    def add(self, item: Item) -> None:
        place, way, base, step = self.place_of(item)
        require(place < item.end, "a permutation leaves its block")
        cursors = self.cursors
        used = next((j for j, c in enumerate(cursors) if c.next == base != NONE), None)
        trail = u32((0 if used is None else cursors[used].steps) << 4 | min(bits(step), 15))
        del cursors[used if used is not None and step < 16 and step % 2 == 0 else 10]
        cursors.insert(0, Cursor(place + 1, trail, item.level))
        self.level_next[item.level] = place + 1
        self.level_ways[item.level] = u32(self.level_ways[item.level] << 4 | way)
        self.history = u32(self.history << 4 | way)
        self.places.append(place)
        del self.unused[self.rank(place)]


def decode_permutation(
    data: bytes, items: list[Item], old: State | None = None
) -> tuple[list[int], State]:
    model = Permutation(data, len(items), old)
    for item in items:
        model.add(item)
    return model.places, model.state


def decode_gaps(
    data: bytes, items: list[Item], rising: list[int], low_bits: int, old: State | None
) -> tuple[list[int], State]:
    n, state = len(items), _start(data, len(items), 128, [Mixer(10, 5)], old)
    predictor, gate, gaps, lows = state.predictor, state.gate, state.mixers[0], Mixer(11, 2)
    values = [0] * n
    slot = previous = -1
    last_gap = gap_before = lengths = previous_level = 0
    for i in rising:
        item, follows = items[i], i == previous + 1
        relation = 4 * follows + 2 * (item.child[0] == previous) + (item.child[1] == previous)
        gap = gate.expects(H(item.level, relation, lengths & 0xFF))
        if gap is None or gap == 255 or not gate.confirms():
            contexts = gaps.contexts(
                H(relation, item.form, lengths & 15),
                H(last_gap, gap_before),
                H(lengths & 0xFFFFFF, follows),
                H(item.level, previous_level, relation),
                H(item.level, item.form, last_gap),
            )
            gap = predictor.number(gaps, 8 * follows, contexts)
            gate.learn(min(gap, 255))
        slot = u64(slot + (1 - gap if gap < 2 else gap))
        values[i] = u64(slot << low_bits)
        last_gap, gap_before, lengths = gap, last_gap, u32(lengths << 4 | min(bits(gap), 15))
        previous, previous_level = i, item.level

    for i, item in enumerate(items):
        odd = [0 if c is None else values[c] & 1 for c in item.child]
        contexts, step = lows.contexts(H(), H(4 * item.form + 2 * odd[0] + odd[1])), 1
        for _ in range(low_bits):
            step = 2 * step + predictor.bit(lows, 0, contexts, step)
        values[i] |= step - (1 << low_bits)
    return values, state
