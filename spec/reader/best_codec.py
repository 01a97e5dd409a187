"""The graph under `best`: best-codec.md, whose names this keeps."""

from dataclasses import dataclass
from typing import NamedTuple

from graph import Counts, Graph
from modelling import NONE, Coder, Gate, H, Mixer, Predictor, extend
from wire import bits, require, u32, u64

SOME_TERMINAL, NEW, OLD = 4, 5, 6
CLASS_OF = [0, 1, 1, 1, 1, 2, 3]
BY_RANK = 9


class Analog(NamedTuple):
    edge: int
    fork: int
    serial: int


class Note(NamedTuple):
    check: int
    edge: int
    serial: int


@dataclass
class Open:
    """A node that the walk has entered and not left."""

    depth: int
    serial: int
    sides: int
    analogs: list[Analog]
    caught: list[int]
    first: int | None = None
    first_class: int = 0


@dataclass
class View:
    """The variables that `look` sets."""

    depth: int
    side: int
    first_class: int
    sides: int
    site: int
    analogs: list[Analog]
    answers: list[int | None]
    states: list[int]
    all_states: int


def agreeing(guesses: list[int], x: int) -> int:
    return sum(1 << i for i, guess in enumerate(guesses) if guess == x)


class Decoder:
    most_offers = 4

    def __init__(self, data: bytes, counts: Counts) -> None:
        self.counts, self.graph = counts, Graph(counts)
        coder = Coder(data)
        self.predictor = Predictor(coder, 64 * counts.inner)
        self.kind_gate = Gate(coder, counts.inner, 48)
        self.level_gate = Gate(coder, counts.inner, 32)
        self.target_gate = Gate(coder, counts.inner, 32)
        self.kinds, self.levels, self.skips = Mixer(1, 6), Mixer(2, 4), Mixer(3, 3)
        self.offers, self.ranks, self.marking = Mixer(4, 4), Mixer(5, 4), Mixer(6, 1)

        each = range(counts.levels + 1)
        self.nodes: list[list[int]] = [[] for _ in each]
        self.nodes[-1] += range(counts.terminals)
        self.rank_by_index = list(range(counts.terminals))
        self.last = [(0, 0) for _ in each]
        self.ways = [0 for _ in each]
        self.classes = [0 for _ in each]
        self.last_levels = [[[NONE, NONE], [NONE, NONE]] for _ in each]
        self.history = self.last_old_level = 0
        s = bits(counts.inner)
        self.note_mask = (1 << max(min(s + 3, max(s, 21)), 10)) - 1
        self.notes: dict[int, Note] = {}

    def name(self, depth: int) -> int:
        """What a depth is called in contexts."""
        return depth

    def start_root(self, top: Open) -> None:
        """Called before each root."""

    def fork(self, own: Analog, analogs: list[Analog]) -> list[Analog]:
        return [own, *analogs[:2]]

    def rank(self, edge: int) -> int:
        return self.rank_by_index[edge >> 1]

    def child(self, edge: int, side: int) -> int:
        return self.graph.children[edge >> 1][side] ^ edge & 1

    def note_place(self, analog: Analog) -> tuple[int, int]:
        h = H(analog.fork)
        return (h >> 32) + (analog.edge >> 1) & self.note_mask, extend(h, analog.edge) >> 48 | 1

    def run(self) -> Graph:
        path, entered = [Open(0, 0, 0, [Analog(0, 0, 0)] * 3, [0] * 3)], 0
        while len(self.graph.roots) < self.counts.roots:
            if len(path) == 1:
                self.start_root(path[0])
            view = self.look(path[-1])
            kind = self.read_kind(view)
            if kind == NEW:
                entered += 1
                require(entered <= self.counts.inner, "the graph has too many nodes")
                v = self.read_level(view, 0)
                caught = [self.catch_up(a.edge, v) for a in view.analogs]
                path.append(Open(v + 1, entered, view.sides, view.analogs, caught))
                continue
            if kind < SOME_TERMINAL:
                edge = kind
            elif kind == SOME_TERMINAL:
                edge = self.read_target(view, self.counts.levels)
            else:
                edge = self.read_target(view, self.read_level(view, 1))
            self.attach(path, edge, CLASS_OF[kind], view.analogs)
        return self.graph

    def attach(self, path: list[Open], edge: int, cls: int, led_here: list[Analog]) -> None:
        """Give an edge to the open node, and leave each node that this completes."""
        while True:
            for a in led_here:
                if not self.graph.terminal(a.edge):
                    slot, check = self.note_place(a)
                    self.notes[slot] = Note(check, edge, a.serial)
            top = path[-1]
            if top.depth == 0:
                self.graph.roots.append(edge)
                top.serial = len(self.graph.roots)
            if top.depth == 0 or top.first is None:
                top.first, top.first_class = edge, cls
                return
            path.pop()
            both = 2 * (top.first & 1) + (edge & 1)
            mark = self.read_mark(both, H(0), both)
            index = self.add_node(top.depth - 1, top.first ^ mark, edge ^ mark)
            edge, cls, led_here = 2 * index + mark, 2, top.analogs

    def add_node(self, v: int, first: int, second: int) -> int:
        index = self.graph.add_node(v, first, second)
        self.rank_by_index.append(len(self.nodes[v]))
        self.nodes[v].append(index)
        return index

    def read_mark(self, set_number: int, h: int, step: int) -> int:
        if not self.counts.marks:
            return 0
        return self.predictor.bit(self.marking, set_number, self.marking.contexts(h), step)

    def catch_up(self, edge: int, v: int) -> int:
        for _ in range(24):
            if self.graph.level(edge) >= v:
                return edge
            edge = self.child(edge, self.graph.terminal(self.child(edge, 0)))
        return 0

    def look(self, top: Open) -> View:
        level, terminal = self.graph.level, self.graph.terminal
        depth, side = top.depth, int(top.first is not None)
        analogs = [
            Analog(self.child(e, side) if level(e) + 1 == depth else e, a.fork, a.serial)
            for a, e in zip(top.analogs, top.caught)
        ]
        if top.first is not None and not terminal(top.first):
            analogs = self.fork(Analog(top.first, depth, top.serial & 0xFFFF), analogs)
        answers: list[int | None] = [None] * 3
        states = [0] * 3
        for i, a in enumerate(analogs):
            if terminal(a.edge):
                states[i] = a.edge != 0
                continue
            slot, check = self.note_place(a)
            note = self.notes.get(slot)
            if note and note.check == check and level(note.edge) >= depth:
                answers[i] = note.edge
                states[i] = (4 if terminal(note.edge) else 6) + (note.serial == a.serial)
            else:
                states[i] = 2 + (level(a.edge) > depth)
        return View(
            depth=depth,
            side=side,
            first_class=top.first_class + 1 if side else 0,
            sides=u32(top.sides << 1 | side),
            site=self.name(depth) if self.counts.inner // 16 >= self.counts.levels else 0,
            analogs=analogs,
            answers=answers,
            states=states,
            all_states=states[0] << 6 | states[1] << 3 | states[2],
        )

    def read_kind(self, view: View) -> int:
        seen = self.classes[view.depth]
        kind = self.kind_gate.expects(
            H(
                8 * view.site + view.first_class,
                view.all_states << 16 | self.history & 15,
                view.analogs[0].fork - view.depth,
                seen & 15,
            )
        )
        if kind is None or not self.kind_gate.confirms():
            kind = self.mix_kind(view, seen)
            self.kind_gate.learn(kind)
        self.classes[view.depth] = u32(seen << 2 | CLASS_OF[kind])
        self.history = u64(self.history << 2 | CLASS_OF[kind])
        return kind

    def kind_hashes(self, view: View, seen: int) -> list[int]:
        here, state = 8 * view.depth + view.first_class, view.states[0]
        return [
            H(view.first_class, view.all_states, self.history & 15),
            H(here, view.all_states, view.analogs[0].fork),
            H(here, seen & 0xFFF),
            H(here, self.history & 0xFF, state),
            H(here, view.sides & 0x3FF),
            H(view.first_class, self.history & 0xFFFFFF, state),
        ]

    def mix_kind(self, view: View, seen: int) -> int:
        contexts, state = self.kinds.contexts(*self.kind_hashes(view, seen)), view.states[0]

        def ask(step: int) -> int:
            return self.predictor.bit(self.kinds, 16 * step + 8 * view.side + state, contexts, step)

        if not ask(0):
            return NEW if ask(1) else OLD
        if self.counts.terminals <= 2:
            return 2 * (self.counts.terminals == 2 and ask(2)) + (self.counts.marks and ask(3))
        return SOME_TERMINAL

    def read_level(self, view: View, is_old: int) -> int:
        def of(edge: int | None) -> int:
            return NONE if edge is None else self.graph.level(edge)

        last = self.last_levels[view.depth][view.side]
        guesses = [
            view.depth,
            of(view.answers[0]),
            of(view.analogs[0].edge),
            last[is_old],
            of(view.answers[1]),
            of(view.analogs[1].edge),
            self.last_old_level,
            last[1 - is_old],
        ]
        guesses = [g if view.depth <= g < self.counts.levels else NONE for g in guesses]
        what = 2 * view.first_class + is_old
        pattern = agreeing(guesses, view.depth) << 8 | agreeing(guesses, NONE)
        i = self.level_gate.expects(H(view.site, what, pattern))
        if i is not None and i < 8 and self.level_gate.confirms():
            v = guesses[i]
        else:
            v = self.mix_level(view, is_old, what, guesses)
            self.level_gate.learn(guesses.index(v) if v in guesses else 32)
        require(v < self.counts.levels, "a node lies below the last level")
        last[is_old] = v
        if is_old:
            self.last_old_level = v
        return v

    def mix_level(self, view: View, is_old: int, what: int, guesses: list[int]) -> int:
        depth, asked = view.depth, agreeing(guesses, NONE)
        for i, v in enumerate(guesses):
            if not asked >> i & 1:
                same = agreeing(guesses, v)
                contexts = self.levels.contexts(
                    H(what, same, asked),
                    H(what, self.name(depth), self.name(v + 1) - 1, same & 7, view.states[0]),
                    H(what, v - depth, same & 7, self.history & 0xFFFF),
                    H(what, self.name(depth), self.name(v + 1) - 1, view.sides & 0x3F),
                )
                if self.predictor.bit(self.levels, 2 * i + is_old, contexts, 0):
                    return v
                asked |= same
        contexts = self.skips.contexts(
            H(what), H(is_old, self.name(depth)), H(is_old, guesses[2] - depth)
        )
        return depth + self.predictor.number(self.skips, 0, contexts)

    def read_target(self, view: View, v: int) -> int:
        nodes, (latest, before) = self.nodes[v], self.last[v]

        def on_level(edge: int | None) -> int:
            return edge if edge is not None and self.graph.level(edge) == v else NONE

        def ranked(r: int) -> int:
            return 2 * nodes[r] + (latest & 1) if 0 <= r < len(nodes) else NONE

        guesses = [
            *map(on_level, view.answers),
            ranked(self.rank(latest) + 1),
            on_level(view.analogs[0].edge),
            on_level(view.analogs[1].edge),
            ranked(len(nodes) - 1),
            on_level(latest),
            ranked(2 * self.rank(latest) - self.rank(before)),
        ]
        absent, gate = agreeing(guesses, NONE), self.target_gate
        pattern = agreeing(guesses, guesses[0]) << 16 | absent
        way = gate.expects(H(view.site, view.states[0] << 8 | self.ways[v] & 15, pattern))
        if way is None or way == BY_RANK or guesses[way] == NONE or not gate.confirms():
            way = self.offer(view, v, guesses, absent)
            gate.learn(way)
        edge = self.read_rank(view, v, guesses) if way == BY_RANK else guesses[way]
        self.last[v], self.ways[v] = (edge, latest), u32(self.ways[v] << 4 | way)
        return edge

    def offer(self, view: View, v: int, guesses: list[int], absent: int) -> int:
        asked, made = absent, 0
        for i, guess in enumerate(guesses):
            if made < self.most_offers and not asked >> i & 1:
                same = agreeing(guesses, guess)
                depth = self.name(view.depth)
                hashes = [
                    H(same, view.side, absent),
                    H(same, depth, self.name(v + 1) - 1, view.first_class),
                    H(i, self.ways[v] & 0xFFF, made),
                    H(i, view.all_states, self.name(view.analogs[0].fork), view.site),
                    H(same, depth, view.sides & 0xFF),
                ]
                contexts = self.offers.contexts(*hashes[: len(self.offers.shared)])
                if self.predictor.bit(self.offers, i, contexts, 0):
                    return i
                asked, made = asked | same, made + 1
        return BY_RANK

    def read_rank(self, view: View, v: int, guesses: list[int]) -> int:
        def rank_of(guess: int) -> int:
            return NONE if guess == NONE else self.rank(guess)

        require(self.nodes[v], "an edge leads to an empty level")
        highest, r = len(self.nodes[v]) - 1, 0
        answer = next((g for g in guesses[:3] if g != NONE), NONE)
        latest, before = self.last[v]
        guides = [rank_of(latest), rank_of(guesses[4]), rank_of(answer), highest, rank_of(before)]
        for place in reversed(range(bits(highest))):
            if r | 1 << place <= highest:
                g = [min(u32((guide >> place) - (r >> place) + 2), 6) for guide in guides]
                prefix = r >> (place | 3) + 1 << 3 | place >> 2
                step = r >> place + 1 & 7 >> (place & 3) | 8 >> (place & 3)
                depth, site = self.name(view.depth), self.name(v + 1) - 1
                hashes = [
                    H(site, prefix),
                    H(site, prefix, view.sides & 7, depth),
                    H(place, g[3], self.ways[v] & 15),
                    H(place, g[1], g[2], g[4]),
                    H(site, prefix, view.sides & 0xFFF, depth),
                ]
                contexts = self.ranks.contexts(*hashes[: len(self.ranks.shared)])
                chosen = 4 * place + (g[0] // 2 == 1) + 2 * (g[1] // 2 == 1)
                steps = [step, step, g[0], g[0], step]
                r |= self.predictor.bit(self.ranks, chosen, contexts, steps) << place
        index = self.nodes[v][r]
        return 2 * index + self.read_mark(4, H(1, index), 0)


def decode_graph(data: bytes, counts: Counts) -> Graph:
    graph = Decoder(data, counts).run()
    require(len(graph.inner()) == counts.inner, "the graph has too few nodes")
    return graph
