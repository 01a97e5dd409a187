"""From graph and layout to the bytes of each format: rendering.md."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice

from graph import Graph
from heads import (
    GRAPHIC,
    LIST_ITEM,
    Scanner,
    Word,
    before_comment,
    dddmp_values,
    ddueruem_values,
    json_roots,
    native_roots,
    number,
)
from layout import Layout, Record
from wire import Damaged, Stream, little, require, u64

FIELD = re.compile(rb"[\x01-\x05]|\x06.", re.DOTALL)
ESCAPED = b"\x00\x0a\x0d\x1a"


class Renderer:
    """The head and the records. Each format overrides what it does otherwise."""

    def __init__(self, graph: Graph, layout: Layout) -> None:
        self.graph, self.layout = graph, layout

    def parts(self) -> Iterator[bytes]:
        yield self.head()
        yield from map(self.record, self.layout.records)

    def head(self) -> bytes:
        head, parts, at = self.layout.head, [], 0
        for word, root in zip(self.root_words(), self.layout.roots):
            parts += [head[at : word.end - 1], self.root(root) or word.text[-1:]]
            at = word.end
        return b"".join(parts) + head[at:]

    def root_words(self) -> list[Word]:
        return []

    def root(self, edge: int) -> bytes | None:
        return self.reference(edge)

    def record(self, record: Record) -> bytes:
        if not record.template:
            return self.binary_record(record.node)
        return FIELD.sub(lambda found: self.field(found[0], record.node), record.template)

    def binary_record(self, node: int) -> bytes:
        return b""

    def field(self, code: bytes, node: int) -> bytes:
        match code[0]:
            case 1:
                return b"%d" % self.layout.ids[node]
            case 2:
                return b"%d" % self.variable(self.position(node))
            case 3 | 4:
                return self.reference(self.low_and_high(node)[code[0] - 3])
            case 5:
                return self.label(self.graph.levels[node])
        return bytes([code[1] - 64])

    def low_and_high(self, node: int) -> tuple[int, int]:
        require(node in self.graph.inner(), "a terminal's record has edges")
        first, second = self.graph.children[node]
        return (second, first) if self.layout.high_first else (first, second)

    def position(self, node: int) -> int:
        return self.layout.positions[self.graph.levels[node]]

    def variable(self, position: int) -> int:
        return position

    def label(self, level: int) -> bytes:
        return self.layout.labels[level]

    def id_of(self, edge: int) -> int:
        return self.layout.ids[edge >> 1]

    def reference(self, edge: int) -> bytes:
        return b"-" * (edge & 1) + b"%d" % self.id_of(edge)


def _number(word: Word) -> int:
    value = number(word.text)
    if value is None:
        raise Damaged("the head lacks a number")
    return value


def _counted_numbers(head: bytes, skipped: int) -> list[int]:
    words = islice(Scanner(head).words(), skipped, None)
    return [_number(word) for word in islice(words, _number(next(words)))]


class Buddy(Renderer):
    @cached_property
    def variables(self) -> dict[int, int]:
        positions = _counted_numbers(self.layout.head, 1)
        return {position: place for place, position in enumerate(positions)}

    def variable(self, position: int) -> int:
        return self.variables[position]


class Spectra(Buddy):
    @cached_property
    def variables(self) -> dict[int, int]:
        return dict(enumerate(_counted_numbers(self.layout.head, 0)))


class Dddmp(Renderer):
    @cached_property
    def values(self) -> dict[bytes, list[Word]]:
        return dddmp_values(self.layout.head)

    @cached_property
    def support(self) -> int:
        return _number(self.values[b".nsuppvars"][0])

    def root_words(self) -> list[Word]:
        return before_comment(self.values.get(b".rootids", []))

    @cached_property
    def labels_by_position(self) -> list[bytes] | None:
        values, choice = self.values, self.layout.dialect % 8
        if choice >= 4:
            return None
        key = [b".ids", b".permids", b".auxids", b".suppvarnames"][choice]
        version = b"".join(word.text for word in values.get(b".ver", [])[:1])
        if choice == 3 and key not in values and not version.startswith(b"DDDMP-3"):
            key = b".varnames"
        permids = before_comment(values.get(b".permids", []))
        if key not in values or not len(values[key]) == len(permids) == self.support:
            return None
        if any(number(word.text) is None for word in permids):
            return None
        entries = sorted(range(self.support), key=lambda place: _number(permids[place]))
        return [values[key][entry].text for entry in entries]

    def label(self, level: int) -> bytes:
        if self.labels_by_position is None:
            return super().label(level)
        return self.labels_by_position[self.layout.positions[level]]


class DddmpBinary(Dddmp):
    def choose(self, value: int, distance: int) -> tuple[int, int | None]:
        distance = u64(distance)
        if self.layout.dialect == 0 and distance > value:
            return 1, value
        if distance == 1:
            return 3, None
        if self.layout.dialect == 1 and distance >= value:
            return 1, value
        return 2, distance

    def binary_record(self, node: int) -> bytes:
        (low, high), position = self.low_and_high(node), self.position(node)
        below = [self.position(edge >> 1) for edge in (low, high) if not self.graph.terminal(edge)]
        variable = (
            (1, position)
            if self.layout.dialect == 1 and not below
            else self.choose(position, min(below, default=self.support) - position)
        )
        then, otherwise = [
            (0, None) if target == 1 else self.choose(target, self.layout.ids[node] - target)
            for target in (self.id_of(high), self.id_of(low))
        ]
        record = [variable[0] << 5 | then[0] << 3 | (low & 1) << 2 | otherwise[0]]
        for _, value in (variable, then, otherwise):
            if value is not None:
                shifts = reversed(range(0, max(value.bit_length(), 1), 7))
                record += [2 * (value >> shift & 127) + (shift > 0) for shift in shifts]
        return b"".join(bytes([0, ESCAPED.index(b)] if b in ESCAPED else [b]) for b in record)


class LibBddBytes(Renderer):
    def binary_record(self, node: int) -> bytes:
        low, high = map(self.id_of, self.low_and_high(node))
        return little(self.position(node), 2) + little(low, 4) + little(high, 4)


class DdJson(Renderer):
    def root_words(self) -> list[Word]:
        return json_roots(self.layout.head)

    def root(self, edge: int) -> bytes | None:
        return None if self.graph.terminal(edge) else self.reference(edge)

    def reference(self, edge: int) -> bytes:
        if self.graph.terminal(edge):
            return b'"F"' if edge & 1 else b'"T"'
        return super().reference(edge)


class Sylvan(Renderer):
    def parts(self) -> Iterator[bytes]:
        counts, records = Stream(self.layout.head, "the head"), iter(self.layout.records)
        while not counts.done():
            count = counts.unsigned(8)
            yield little(count, 8)
            yield from map(self.record, islice(records, count))
        if self.layout.dialect == 1:
            yield little(len(self.layout.roots), 4)
            yield from (self.high_edge(root, self.layout.ids) for root in self.layout.roots)

    def binary_record(self, node: int) -> bytes:
        return self.node(node, self.layout.ids)

    def node(self, node: int, ids: dict[int, int]) -> bytes:
        low, high = self.low_and_high(node)
        return self.high_edge(high, ids) + little((self.position(node) << 40) + ids[low >> 1], 8)

    def high_edge(self, edge: int, ids: dict[int, int]) -> bytes:
        return little(ids[edge >> 1] + ((edge & 1) << 63), 8)


class Ltsmin(Sylvan):
    def parts(self) -> Iterator[bytes]:
        roots = iter(self.layout.roots)
        for word in Scanner(self.layout.head).words():
            if word.text != b"B":
                yield little(_number(word), 4)
                continue
            root = next(roots)
            nodes = self.graph.walk([root])[1]
            ids = {node: place for place, node in enumerate([0, *nodes])}
            yield little(len(nodes), 8)
            yield from (self.node(node, ids) for node in nodes)
            yield little(1, 4) + self.high_edge(root, ids)


class Native(Renderer):
    def root_words(self) -> list[Word]:
        return native_roots(self.layout.head)


class Graphillion(Renderer):
    letters = (b"B", b"T")

    def __init__(self, graph: Graph, layout: Layout) -> None:
        super().__init__(graph, layout)
        self.layout = replace(layout, ids=self.written_ids())

    def written_ids(self) -> dict[int, int]:
        if self.layout.dialect == 1:
            return self.layout.ids
        odd = {terminal: terminal == 1 for terminal in range(self.graph.counts.terminals)}
        for node in self.graph.inner():
            odd[node] = odd[self.low_and_high(node)[0] >> 1]
        return {node: u64(2 * half + odd[node]) for node, half in self.layout.ids.items()}

    def root_words(self) -> list[Word]:
        return [Word(b"1", len(self.layout.head))] if self.layout.head else []

    def variable(self, position: int) -> int:
        return position + 1

    def reference(self, edge: int) -> bytes:
        if self.graph.terminal(edge):
            return self.letters[edge >> 1 != 0]
        return b"%d" % u64(self.id_of(edge) + (edge & 1))


class Sapporo(Graphillion):
    letters = (b"F", b"T")

    def written_ids(self) -> dict[int, int]:
        return {node: u64(2 * half) for node, half in self.layout.ids.items()}

    def parts(self) -> Iterator[bytes]:
        counts, _, roots = self.layout.head.rpartition(b"\0")
        self.layout = replace(self.layout, head=roots)
        self.top = _number(list(Scanner(counts).words())[1])
        yield counts
        yield from map(self.record, self.layout.records)
        yield self.head()

    def root_words(self) -> list[Word]:
        return list(Scanner(self.layout.head).words(GRAPHIC))

    def variable(self, position: int) -> int:
        return self.top - position


class Ldd(Renderer):
    def parts(self) -> Iterator[bytes]:
        words, _, table = self.layout.head.partition(b"=")
        self.symbols: list[int] = []
        for line in table.splitlines():
            numbers, end = list(map(int, line.split())), 0
            for skipped, taken in zip(numbers[::2], numbers[1::2]):
                require(taken <= self.graph.counts.levels, "there are more symbols than levels")
                end += skipped + taken
                self.symbols += range(end - taken, end)
        roots, records, written = iter(self.layout.roots), self.layout.records, 0
        for word in Scanner(words).words():
            if word.text not in (b"B", b"N"):
                yield little(_number(word), 4)
                continue
            root = self.id_of(next(roots)) if word.text == b"B" else None
            block = records[written : None if root is None else max(root - 1, 0)]
            written += len(block)
            yield little(len(block), 8)
            yield from map(self.record, block)
            yield b"" if root is None else little(root, 8)

    def binary_record(self, node: int) -> bytes:
        low, high = map(self.id_of, self.low_and_high(node))
        symbol = self.symbols[self.graph.levels[node]]
        return little(2 * low + (high << 81) + (symbol - 1 << 48 if symbol else 1 << 80), 16)


class Ddueruem(Renderer):
    @cached_property
    def numbers(self) -> dict[int, int]:
        if self.layout.labels:
            return dict(zip(self.layout.positions, map(int, self.layout.labels)))
        words = ddueruem_values(self.layout.head, LIST_ITEM)[b"order"]
        return dict(enumerate(_number(word) - 1 for word in words if word.text != b","))

    def root_words(self) -> list[Word]:
        values = ddueruem_values(self.layout.head)
        return values.get(b"roots", values.get(b"root", []))

    def variable(self, position: int) -> int:
        return self.numbers[position] + (self.layout.dialect != 1)

    def reference(self, edge: int) -> bytes:
        if self.layout.dialect == 1:
            return b"%d:%d" % (edge & 1, self.id_of(edge))
        return super().reference(edge)


RENDERERS = {
    "buddy": Buddy,
    "spectra": Spectra,
    "dddmp": Dddmp,
    "dddmp-binary": DddmpBinary,
    "lib-bdd": Renderer,
    "lib-bdd-bytes": LibBddBytes,
    "dd-json": DdJson,
    "sylvan": Sylvan,
    "ltsmin": Ltsmin,
    "native": Native,
    "graphillion": Graphillion,
    "sapporo": Sapporo,
    "ldd": Ldd,
    "ddueruem": Ddueruem,
}


def render(name: str, graph: Graph, layout: Layout) -> bytes:
    data = b"".join(RENDERERS[name](graph, layout).parts()) + layout.tail
    if layout.utf16:
        encoding, undecodable = layout.utf16
        return data.decode().encode(encoding) + undecodable
    return data
