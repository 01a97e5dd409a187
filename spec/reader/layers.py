"""Ids that were handed out level by level: layers.md."""

from bisect import bisect_left
from collections import deque

from graph import Graph
from modelling import Coder, H, Mixer, Predictor, extended
from wire import after_step, bits, require, u32, u64

WAYS = 26


class Line:
    def __init__(self, nodes: list[int]) -> None:
        self.nodes, self.unplaced = nodes, list(range(len(nodes)))
        self.places = {node: place for place, node in enumerate(nodes)}

    def rank(self, node: int) -> int:
        return bisect_left(self.unplaced, self.places[node])

    def select(self, r: int) -> int:
        require(0 <= r < len(self.unplaced), "an id's node is outside its level")
        return self.nodes[self.unplaced[r]]


def _cursor_of(way: int) -> int:
    return max(way - 2, 0) // 4


def _step_class(a: int, b: int) -> int:
    size = abs(a - b) if abs(a - b) < 4 else 3 + bits(abs(a - b)) // 2
    return 63 if b == 0 else 2 * size + (b < a)


class Rows:
    def __init__(self, predictor: Predictor) -> None:
        self.predictor, self.offers, self.jumps = predictor, Mixer(12, 6), Mixer(13, 3)
        self.ways = self.steps = 0
        self.pairs: dict[int, list[int]] = {}
        self.lines: list[Line] = []
        self.cursors: list[int] = []

    def neighbour(self, way: int) -> int | None:
        if _cursor_of(way) >= len(self.cursors):
            return None
        line = self.lines[way // 2 if way < 6 else (way // 2 + 1) % 2]
        r = line.rank(self.cursors[_cursor_of(way)]) - way % 2
        return line.select(r) if 0 <= r < len(line.unplaced) else None

    def choose(self, left: int) -> tuple[int, int]:
        ways, steps, predictor = self.ways, self.steps, self.predictor
        found, asked = [self.neighbour(way) for way in range(WAYS)], 0
        for way in [ways & 31] * (ways & 31 < 6) + list(range(WAYS)):
            if (node := found[way]) is None or asked >> way & 1:
                continue
            old, new = self.pairs[self.cursors[_cursor_of(way)]], self.pairs[node]
            step = _step_class(old[0], new[0]) << 6 | _step_class(old[1], new[1])
            same = sum((it == node) << other for other, it in enumerate(found))
            contexts = self.offers.contexts(
                H(way, step, asked == 0),
                H(way, same & 0x3FF, asked == 0),
                H(way, ways & 0x7FFF),
                H(way, step, steps & 0xFFF),
                H(step, steps & 0xFFFFFF, ways & 31),
                H(step, same & 63, ways & 31, bits(left) // 2),
            )
            if predictor.bit(self.offers, way, contexts, 0):
                self.steps = u32(steps << 12 | step)
                return node, way
            asked |= same
        self.steps = u32(steps << 12 | 0xFFF)
        contexts = self.jumps.contexts(H(), H(ways & 0x3FF), H(bits(left)))
        for i, line in enumerate(self.lines if self.cursors else []):
            if predictor.bit(self.jumps, 8, contexts, i):
                step = predictor.number(self.jumps, 0, extended(contexts, i))
                return line.select(after_step(line.rank(self.cursors[0]), step)), WAYS + i
        return self.lines[0].select(predictor.coder.uniform(left)), WAYS + 3

    def row(self, pairs: dict[int, list[int]]) -> list[int]:
        self.pairs, self.cursors, row = pairs, [], []
        by_pair = (sorted(pairs, key=lambda node: pairs[node][::side]) for side in (1, -1))
        self.lines = [*map(Line, by_pair), Line(list(pairs))]
        for left in range(len(pairs), 1, -1):
            node, way = self.choose(left)
            for line in self.lines:
                del line.unplaced[line.rank(node)]
            if way < WAYS:
                sides = zip(pairs[self.cursors[_cursor_of(way)]], pairs[node])
                if any(a != 0 and abs(a - b) < 16 for a, b in sides):
                    del self.cursors[_cursor_of(way)]
            self.cursors, self.ways = [node, *self.cursors[:5]], u32(self.ways << 5 | way)
            row.append(node)
        return [*row, self.lines[0].select(0)]


def _rows(predictor: Predictor, graph: Graph) -> list[deque[int]]:
    levels: list[list[int]] = [[] for _ in range(graph.counts.levels)]
    for node in graph.inner():
        levels[graph.levels[node]].append(node)
    model, rows = Rows(predictor), []
    keys = {terminal: terminal for terminal in range(graph.counts.terminals)}
    for nodes in reversed(levels):
        row = model.row({n: [keys[edge >> 1] for edge in graph.children[n]] for n in nodes})
        keys |= {node: len(keys) + place for place, node in enumerate(row)}
        rows.append(deque(row))
    return rows


def decode_layers(data: bytes, graph: Graph) -> dict[int, int]:
    predictor = Predictor(Coder(data), 64 * graph.counts.inner)
    rows, moves, gaps = _rows(predictor, graph), Mixer(14, 2), Mixer(15, 3)
    ids: dict[int, int] = {}
    users: dict[int, int] = {}
    row = move = forms = lengths = value = 0
    for _ in graph.inner():
        is_done = not rows[row]
        move = predictor.number(moves, 0, moves.contexts(H(is_done, move), H(is_done, row)))
        row = after_step(row, move)
        node = rows[row].popleft()
        first, second = graph.children[node]
        was_used = users.get(second >> 1) == row
        forms = u32(forms << 3 | (first == 0) << 2 | was_used << 1 | (move == 0))
        users[second >> 1] = row
        contexts = gaps.contexts(
            H(forms & 7, lengths & 15), H(forms & 0x1FF, lengths & 0xFFF), H(forms & 7, row)
        )
        gap = predictor.number(gaps, 0, contexts)
        ids[node] = value = u64(value + gap)
        lengths = u32(lengths << 4 | min(gap, 3 + bits(gap), 15))
    return ids
