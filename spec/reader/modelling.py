"""The arithmetic coder, the predictor and the gates of modelling.md."""

from bisect import bisect_left
from collections import defaultdict
from copy import deepcopy
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from wire import bits, signed, u32

NONE = 2**32 - 1
T = TypeVar("T")


class Coder:
    def __init__(self, data: bytes) -> None:
        self.low, self.high = 0, 2**32 - 1
        self.value = int.from_bytes(data[:4].ljust(4, b"\0"), "big")
        self.rest = iter(data[4:])

    def decide(self, one: int) -> int:
        split = self.low + ((self.high - self.low) * one >> 16)
        bit = self.value <= split
        self.low, self.high = (self.low, split) if bit else (split + 1, self.high)
        while self.low >> 24 == self.high >> 24:
            self.low, self.high = u32(self.low << 8), u32(self.high << 8 | 255)
            self.value = u32(self.value << 8 | next(self.rest, 0))
        return int(bit)

    def uniform(self, count: int) -> int:
        first = 0
        while count > 1:
            lower = count // 2
            if self.decide(((count - lower) << 16) // count):
                first, count = first + lower, count - lower
            else:
                count = lower
        return first


def extend(h: int, x: int) -> int:
    return ((h << 26 | h >> 38) ^ x & 2**32 - 1) * 0x9E3779B97F4A7C15 & 2**64 - 1


def extended(contexts: list[int], x: int) -> list[int]:
    return [extend(context, x) for context in contexts]


@lru_cache(maxsize=2**16)
def H(*values: int) -> int:
    h = 1
    for x in values:
        h = extend(h, x)
    return h


def _squash_table() -> list[int]:
    table, odds = [1] * 4096, 1 << 32
    for x in range(2048):
        p = min((1 << 48) // ((1 << 32) + odds), 65535)
        table[2048 + x], table[2048 - x] = p, 65536 - p
        odds = odds * 4271771996 >> 32
    return table


SQUASH = _squash_table()
STRETCH = [bisect_left(SQUASH, 16 * i + 8, 1) - 2048 for i in range(4096)]
COUNT_CLASS = [
    k if k < 4 else 4 if k < 6 else 5 if k < 12 else 6 if k < 48 else 7 for k in range(128)
]

# Probability, check, count and mixed. A named tuple would slow down every decision.
Counter = tuple[int, int, int, int]


@dataclass
class WeightSet:
    weights: list[int]
    bias: int = 0
    updates: int = 0


class Mixer:
    def __init__(self, tag: int, n: int) -> None:
        self.tag = tag
        self.shared = [[110000 // n] * 16 for _ in range(n)]
        self.sets: dict[int, WeightSet] = defaultdict(lambda: WeightSet([0] * n))

    def contexts(self, *hashes: int) -> list[int]:
        return [extend(h, 16 * self.tag + i) for i, h in enumerate(hashes)]


def carried(state: T, old: Coder, new: Coder) -> T:
    """A copy of a model's state in front of another coder."""
    return deepcopy(state, {id(old): new})


class Predictor:
    def __init__(self, coder: Coder, expected: int) -> None:
        self.coder = coder
        self.shift = 64 - max(12, min(19, bits(expected)))
        self.table: dict[int, Counter] = {}

    def slot(self, context: int, step: int) -> int:
        return context >> self.shift ^ step

    def next_count(self, k: int, surprised: bool) -> int:
        return k + (k < 127)

    def bit(
        self,
        mixer: Mixer,
        set_number: int,
        contexts: list[int],
        step: int | list[int],
        known: int | None = None,
    ) -> int:
        """Decode a decision, or only learn it if its result is `known`."""
        steps = step if isinstance(step, list) else [step] * len(contexts)
        chosen, shared = mixer.sets[set_number], mixer.shared
        inputs, counters, total = [], [], chosen.bias << 7
        for i, context in enumerate(contexts):
            slot, check = self.slot(context, steps[i]), context >> 32 & 255
            counter = self.table.get(slot)
            if not counter or counter[1] != check:
                counter = (32768, check, 0, 0)
            p, _, k, mixed = counter
            odds, cls = STRETCH[p >> 4], 2 * COUNT_CLASS[k] + mixed
            # Reducing the sum to 32 bits here makes it needless to reduce the stored weights.
            total += ((chosen.weights[i] + shared[i][cls] + 2**31) % 2**32 - 2**31) * odds
            inputs.append((i, odds, cls))
            counters.append((slot, counter))
        one = SQUASH[max(-2047, min(2047, signed(total >> 16, 32))) + 2048]
        result = self.coder.decide(one) if known is None else known

        error = (result << 16) - one
        if abs(error) > 512:
            error = error * (10 + 7680 // (chosen.updates + 128)) >> 4
            chosen.updates = min(chosen.updates + 1, 65536)
            for i, odds, cls in inputs:
                change = odds * error + 8192 >> 14
                chosen.weights[i] += change
                shared[i][cls] += change
            chosen.bias = signed(chosen.bias + (error >> 4), 32)
        for slot, (p, check, k, mixed) in counters:
            change = (65535 - p if result else p) * (131072 // (2 * k + 3)) + 65535 >> 16
            surprised = k > 0 and result != (p >= 32768)
            p, k = p + change if result else p - change, self.next_count(k, surprised)
            self.table[slot] = (p, check, k, mixed | surprised)
        return result

    def number(self, mixer: Mixer, first_set: int, contexts: list[int]) -> int:
        length = 0
        while length < 64 and self.bit(mixer, first_set + min(length, 4), contexts, length):
            length += 1
        if length < 2:
            return length
        known, contexts, step = 1, extended(contexts, length), 1
        for done in range(length - 1):
            if step >= 16:
                contexts, step = extended(contexts, step), 1
            b = self.bit(mixer, first_set + 5 + min(done, 2), contexts, step)
            known, step = 2 * known + b, 2 * step + b
        return known


@dataclass
class GateSlot:
    check: int = 0
    symbol: int = 0
    run: int = 0


class Gate:
    def __init__(self, coder: Coder, decisions: int, threshold: int) -> None:
        self.coder, self.threshold = coder, threshold
        self.shift = 64 - max(4, min(16, bits(decisions)))
        self.slots: dict[int, GateSlot] = defaultdict(GateSlot)
        self.slot = GateSlot()
        self.misses = [2**27 // (k + 1) for k in range(16)]

    def expects(self, h: int) -> int | None:
        slot = self.slot = self.slots[h >> self.shift]
        if slot.check != h >> 32 & 65535:
            slot.check, slot.symbol, slot.run = h >> 32 & 65535, 0, 0
        return slot.symbol if slot.run >= self.threshold else None

    def confirms(self) -> bool:
        k, misses = self.slot.run >> 4, self.misses
        missed = self.coder.decide(max(misses[k] >> 16, 1))
        misses[k] += (2**32 - 1 - misses[k] >> 10) if missed else -(misses[k] >> 10)
        self.slot.run = 0 if missed else min(self.slot.run + 1, 255)
        return not missed

    def learn(self, symbol: int) -> None:
        self.slot.run = min(self.slot.run + 1, 255) if self.slot.symbol == symbol else 1
        self.slot.symbol = symbol
