"""A graph that is coded against a base: bases.md."""

from itertools import count

from best_codec import Analog, Open
from graph import Counts, Graph
from modelling import carried
from second_edition import SecondDecoder
from wire import Stream, require

MIXERS = ["kinds", "levels", "skips", "offers", "ranks", "marking"]
GATES = ["kind_gate", "level_gate", "target_gate"]


def _partners(stream: Stream, runs: int, old_levels: int, new_levels: int) -> dict[int, int]:
    partners: dict[int, int] = {}
    old = new = 0
    for _ in range(runs):
        old, new, length = old + stream.varint(), new + stream.varint(), stream.varint()
        require(
            old + length <= old_levels and new + length <= new_levels, "a level is out of range"
        )
        partners |= {old + step: new + step for step in range(length)}
        old, new = old + length, new + length
    return partners


class BasedDecoder(SecondDecoder):
    def __init__(
        self, data: bytes, counts: Counts, base: Graph, state: SecondDecoder | None
    ) -> None:
        require(counts.terminals, "a frame with a base has no terminal")
        stream = Stream(data, "the graph section")
        runs, mirrored = divmod(stream.varint(), 2)
        partners = _partners(stream, runs, base.counts.levels, counts.levels)
        super().__init__(data[stream.at :], counts)
        self.origins: dict[int, int] = {}
        self.base_roots = self.give(base, partners, mirrored)
        old_sites = state.sites if state else list(range(base.counts.levels))
        kept = {new: old_sites[old] for old, new in partners.items()}
        fresh = count(max(old_sites, default=-1) + 1)
        self.sites = [kept[v] if v in kept else next(fresh) for v in range(counts.levels)]
        if state:
            self.carry(state)

    def give(self, base: Graph, partners: dict[int, int], mirrored: int) -> list[int]:
        images = [2 * min(t, self.counts.terminals - 1) for t in range(base.counts.terminals)]
        for node in base.inner():
            first, second = (
                images[e >> 1] ^ e & 1 for e in base.children[node][:: 1 - 2 * mirrored]
            )
            if base.levels[node] in partners:
                index = self.add_node(partners[base.levels[node]], first, second)
                self.origins[index] = node
                images.append(2 * index)
            else:
                images.append(second if self.graph.terminal(first) else first)
        return [images[root >> 1] ^ root & 1 for root in base.roots]

    def carry(self, state: SecondDecoder) -> None:
        old, new = state.predictor, self.predictor
        new.shift = min(new.shift, old.shift)
        tiles = range(0, 1 << 64 - new.shift, 1 << 64 - old.shift)
        new.table = {
            start + slot: counter for start in tiles for slot, counter in old.table.items()
        }
        gates = [name for name in GATES if getattr(state, name).shift <= getattr(self, name).shift]
        for name in MIXERS + gates:
            setattr(self, name, carried(getattr(state, name), old.coder, new.coder))

    def start_root(self, top: Open) -> None:
        if self.base_roots:
            top.caught[1] = self.base_roots[min(len(self.graph.roots), len(self.base_roots) - 1)]
            top.analogs[1] = Analog(top.caught[1], self.counts.levels + 1, top.serial & 0xFFFF)

    def fork(self, own: Analog, analogs: list[Analog]) -> list[Analog]:
        return [own, analogs[1], analogs[0]] if self.base_roots else super().fork(own, analogs)

    def run_based(self) -> tuple[Graph, dict[int, int]]:
        """Give the frame's own graph, and the twins of its nodes."""
        both, graph = self.run(), Graph(self.counts)
        indices = {t: t for t in range(self.counts.terminals)}
        for node in both.walk(both.roots)[1]:
            first, second = (2 * indices[e >> 1] + (e & 1) for e in both.children[node])
            indices[node] = graph.add_node(both.levels[node], first, second)
        graph.roots = [2 * indices[e >> 1] + (e & 1) for e in both.roots]
        return graph, {indices[n]: twin for n, twin in self.origins.items() if n in indices}
