"""The model of codecs 3 and 5: second-edition.md."""

from best_codec import Decoder, View
from graph import Counts
from modelling import Gate, H, Mixer, Predictor
from wire import u32


class NimblePredictor(Predictor):
    def slot(self, context: int, step: int) -> int:
        return (context >> 45 ^ step) & (1 << 64 - self.shift) - 1

    def next_count(self, k: int, surprised: bool) -> int:
        return k // 2 + 1 if surprised and k > 4 else super().next_count(k, surprised)


class SecondDecoder(Decoder):
    most_offers = 5

    def __init__(self, data: bytes, counts: Counts) -> None:
        super().__init__(data, counts)
        coder, self.sites = self.predictor.coder, list(range(counts.levels))
        self.predictor = NimblePredictor(coder, 64 * counts.inner)
        thresholds = (160, 128, 128) if counts.inner < 2**18 else (40, 24, 24)
        gates = (Gate(coder, counts.inner, threshold) for threshold in thresholds)
        self.kind_gate, self.level_gate, self.target_gate = gates
        self.kinds, self.offers, self.ranks = Mixer(1, 8), Mixer(4, 5), Mixer(5, 5)

    def name(self, depth: int) -> int:
        return self.sites[depth - 1] + 1 if 0 < depth <= self.counts.levels else depth

    def outline(self, edge: int, depth: int) -> int:
        def cls(e: int) -> int:
            graph = self.graph
            return min(e, 2) if graph.terminal(e) else 3 + min(u32(graph.level(e) - depth), 2)

        return cls(edge) << 6 | cls(self.child(edge, 0)) << 3 | cls(self.child(edge, 1))

    def kind_hashes(self, view: View, seen: int) -> list[int]:
        here, state, history = (
            8 * self.name(view.depth) + view.first_class,
            view.states[0],
            self.history,
        )
        o = [self.outline(a.edge, view.depth) for a in view.analogs[:2]]
        forks = [self.name(a.fork) for a in view.analogs]
        return [
            H(here, view.all_states, forks[0]),
            H(here, seen & 0xFFF),
            H(here, view.sides & 0x3FF),
            H(view.first_class, history & 0xFFFFFF, state),
            H(here, history, history >> 32),
            H(view.first_class, o[0] << 9 | o[1], view.all_states >> 3),
            H(here, view.all_states << 3 | view.sides & 7, forks[0], forks[1]),
            H(here, o[0] << 3 | state),
        ]
