"""All that a file has beside its graph: layout.md."""

import re
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto
from itertools import accumulate
from typing import NamedTuple

from graph import Graph
from habits import Format
from item_models import Item, State, block_items, decode_gaps, decode_permutation, node_items
from layers import decode_layers
from packed import unpack
from wire import Damaged, Stream, require, u64

LISTED_IDS, HEAD, TAIL, TEMPLATES, TERMINAL_RECORDS, POSITIONS, DIALECT = 1, 2, 4, 8, 16, 32, 64
OTHER_CHILD_FIRST, ENTRY_IDS, ORDER, ORPHANS, LABELS, UTF16 = 128, 256, 512, 1024, 2048, 4096
LAYERED_IDS, MOVED_IDS, PRIMED_TEXT, FIRST_RULE = 8192, 16384, 32768, 5


class Record(NamedTuple):
    node: int
    template: bytes


@dataclass
class Layout:
    head: bytes
    records: list[Record]  # Of terminals and inner nodes, in the order of the file.
    tail: bytes
    ids: dict[int, int]
    positions: list[int]
    labels: list[bytes]
    dialect: int
    roots: list[int]  # The file's roots.
    high_first: bool
    utf16: tuple[str, bytes] | None  # Python's name for the encoding, and the undecodable end.
    primer: bytes  # For a frame that has this one as its base.
    states: list[State | None]  # Likewise: of the models of its ids.


class Kin(NamedTuple):
    base: Layout
    twins: dict[int, int]


class Coding(Enum):
    """How a frame's codec gives numbers to items."""

    STEPS = auto()
    RUNS = auto()
    MODELS = auto()


class Numbers:
    """A stream that gives numbers to items."""

    def __init__(self, stream: Stream, coding: Coding) -> None:
        self.stream, self.coding = stream, coding
        self.states: list[State | None] = [None, None]

    def steps(self, n: int) -> list[int]:
        steps, values = Stream(unpack(self.stream, limit=10 * n), "a list of steps"), [-1]
        for _ in range(n):
            values.append(steps.step(values[-1] + 1))
        return values[1:]

    def runs(self, n: int) -> list[int]:
        codes = unpack(self.stream, limit=n)
        require(len(codes) == n, "a list of runs is cut short")
        steps = Stream(unpack(self.stream, limit=10 * n), "the list of steps between runs")
        ends, values = [0] * 8, []
        for code in codes:
            run, gap = divmod(code, 32)
            value = u64(ends[run] + gap) if gap < 31 else steps.step(ends[run])
            del ends[run if u64(value - ends[run]) < 256 else 7]
            ends.insert(0, u64(value + 1))
            values.append(value)
        steps.finish()
        return values

    def unmodelled(self, n: int) -> list[int]:
        return self.runs(n) if self.coding == Coding.RUNS else self.steps(n)

    def permutation(self, items: list[Item]) -> list[int]:
        if self.coding == Coding.MODELS:
            return decode_permutation(self.stream.sized(), items)[0]
        places = self.unmodelled(len(items))
        require(sorted(places) == list(range(len(items))), "a permutation is not one")
        require(
            all(p < item.end for p, item in zip(places, items)), "a permutation leaves its block"
        )
        return places

    def distinct(self, items: list[Item], goes_on: bool = False) -> list[int]:
        n, low_bits = len(items), self.stream.varint()
        require(low_bits <= 8, "numbers have more than eight low bits")
        if self.coding == Coding.MODELS:
            states: list[State | None] = self.states if goes_on else [None, None]
            places, states[0] = decode_permutation(self.stream.sized(), items, states[0])
            rising = sorted(range(n), key=places.__getitem__)
            values, states[1] = decode_gaps(self.stream.sized(), items, rising, low_bits, states[1])
            return values
        highs = self.unmodelled(n)
        lows = unpack(self.stream, limit=n) if low_bits else bytes(n)
        return [u64(high << low_bits | low) for high, low in zip(highs, lows, strict=True)]


class TextSection:
    def __init__(self, data: bytes, primer: bytes, coding: Coding, kin: Kin | None) -> None:
        section = Stream(data, "the text section")
        self.structure = Stream(unpack(section), "the layout's structure")
        self.flags = self.count()
        primer = kin.base.primer if kin and self.flags & PRIMED_TEXT else primer
        self.text = Stream(unpack(section, primer), "the layout's text")
        self.lists = Numbers(section, coding)

    def count(self) -> int:
        return self.structure.varint()

    def piece(self) -> bytes:
        return self.text.take(self.count())

    def template(self) -> bytes:
        return self.text.until(b"\0")

    def line(self) -> bytes:
        return self.text.until(b"\n")


def _head(text: TextSection) -> bytes:
    length, head = text.count(), b""
    earlier: list[list[bytes]] = []
    for _ in range(text.count()):
        head += text.piece()
        separator, n = text.piece(), text.count()
        require(n <= length, "a list is longer than its head")
        earlier.insert(0, _words(text, n, earlier))
        require(len(earlier[0]) == n, "a list in the head has the wrong length")
        head += separator.join(earlier[0])
    head += text.piece()
    require(len(head) == length, "the head has the wrong length")
    return head


def _words(text: TextSection, n: int, earlier: list[list[bytes]]) -> list[bytes]:
    match text.count():
        case 0:
            return [b"%d" % number for number in text.lists.distinct(block_items(n))]
        case 1:
            return earlier[text.count()][:n]
        case 2:
            first, second = earlier[text.count()], earlier[text.count()]
            places = {word: place for place, word in reversed(list(enumerate(second)))}
            return [b"%d" % places[word] for word in first]
        case 3:
            return _words_one_by_one(text, n, earlier)
    raise Damaged("a list in the head is told in an unknown way")


def _words_one_by_one(text: TextSection, n: int, earlier: list[list[bytes]]) -> list[bytes]:
    ways: list[int] = []
    while len(ways) < n:
        more, way = divmod(text.count(), 3)
        require(len(ways) + more < n, "a list in the head has too many words")
        ways += [way] * (more + 1)
    copies: deque[bytes] = deque()
    if 2 in ways:
        source = earlier[text.count()]
        copies.extend(source[place] for place in text.lists.distinct(block_items(ways.count(2))))
    words: list[bytes] = []
    for way in ways:
        words.append(
            text.line() if way == 0 else _raised(words[-1]) if way == 1 else copies.popleft()
        )
    return words


def _raised(word: bytes) -> bytes:
    last = list(re.finditer(rb"[0-9]+", word))[-1]
    return (
        word[: last.start()] + (b"%d" % (int(last[0]) + 1)).zfill(len(last[0])) + word[last.end() :]
    )


def _templates(text: TextSection, choices: list[bytes], inner: int) -> list[bytes]:
    templates: list[bytes] = []
    for _ in range(text.count()):
        template, n = choices[text.count()], text.count()
        require(len(templates) + n <= inner, "there are more templates than records")
        templates += [template] * n
    require(len(templates) == inner, "there are fewer templates than records")
    return templates


def _terminal_records(text: TextSection, graph: Graph) -> list[tuple[int, Record]]:
    k, terminals = text.count(), graph.counts.terminals
    require(k <= terminals, "there are more terminal records than terminals")
    place, records = 0, []
    for terminal in range(terminals - k, terminals):
        place += text.count()
        records.append((place, Record(terminal, text.template())))
    require(place <= graph.counts.inner, "a terminal record lies beyond the last record")
    return records


def _by_rule(how: int, graph: Graph, listed: dict[int, int]) -> list[int]:
    if how == FIRST_RULE:
        return sorted(graph.inner(), key=listed.__getitem__)
    entered = graph.walk(graph.roots, mirrored=how % 2 == 1)[0]
    return entered if how < 8 else sorted(entered, key=graph.levels.__getitem__)[::-1]


def _order(how: int, text: TextSection, ids: Numbers, graph: Graph) -> list[int]:
    if how == 0:
        return [node for _, node in sorted(zip(ids.permutation(node_items(graph)), graph.inner()))]
    layers = _layers(how, ids, graph)
    order: list[int] = []
    level = graph.counts.levels
    for _ in range(text.count()):
        level = text.structure.step(level - 1)
        order += [layers[level].popleft() for _ in range(text.count() or len(layers[level]))]
    require(not any(layers), "the order leaves out nodes")
    return order


def _layers(how: int, ids: Numbers, graph: Graph) -> list[deque[int]]:
    """List the nodes of each level by rising layered place."""
    layers: list[list[int]] = [[] for _ in range(graph.counts.levels)]
    for node in graph.inner():
        layers[graph.levels[node]].append(node)
    places = iter(ids.permutation(block_items(*map(len, reversed(layers)))))
    keys = {terminal: terminal for terminal in range(graph.counts.terminals)}

    def pair(node: int) -> tuple[int, int]:
        a, b = (keys[edge >> 1] for edge in graph.children[node])
        return [(0, 0), (a, b), (b, a), (max(a, b), min(a, b))][how - 1]

    for layer in reversed(layers):
        for node in sorted(layer, key=pair):
            keys[node] = graph.counts.terminals + next(places)
    return [deque(sorted(layer, key=keys.__getitem__)) for layer in layers]


def _moved_ids(ids: Numbers, graph: Graph, kin: Kin) -> dict[int, int]:
    runs = Stream(unpack(ids.stream, limit=20 * len(kin.twins)), "the moves of ids")
    moved, left, offset = {}, 0, 0
    for old, node in sorted((kin.base.ids[twin], node) for node, twin in kin.twins.items()):
        if left == 0:
            left, offset = runs.varint() + 1, runs.step(offset)
        moved[node], left = u64(old + offset), left - 1
    others = (node for node in graph.inner() if node not in moved)
    return moved | dict(zip(others, ids.distinct(node_items(graph, moved), goes_on=True)))


def _ids_with_stubs_apart(ids: Numbers, graph: Graph) -> dict[int, int]:
    others = [node for node in graph.inner() if graph.children[node] != (0, 0)]
    stubs = [node for node in graph.inner() if graph.children[node] == (0, 0)]
    stubs.sort(key=graph.levels.__getitem__)
    listed: dict[int, int] = {}
    for nodes in (others, stubs):
        listed |= zip(nodes, ids.distinct(block_items(len(nodes))))
    return listed


def _listed_ids(flags: int, ids: Numbers, graph: Graph, kin: Kin | None) -> dict[int, int]:
    if not flags & LISTED_IDS:
        return {}
    if flags & LAYERED_IDS and ids.coding == Coding.RUNS:
        return _ids_with_stubs_apart(ids, graph)
    if flags & LAYERED_IDS:
        return decode_layers(ids.stream.sized(), graph)
    if kin and flags & MOVED_IDS:
        return _moved_ids(ids, graph, kin)
    return dict(zip(graph.inner(), ids.distinct(node_items(graph), goes_on=True)))


def _ids(
    flags: int, listed: dict[int, int], graph: Graph, records: list[Record], first: int
) -> dict[int, int]:
    terminals = range(graph.counts.terminals)
    if flags & LISTED_IDS:
        return {t: first + t for t in terminals} | listed
    if flags & ENTRY_IDS:
        sequence = [*terminals, *graph.walk(graph.roots)[0]]
    else:
        sequence = [*range(len(graph.levels) - len(records)), *(r.node for r in records)]
    return {node: first + place for place, node in enumerate(sequence)}


def decode_layout(
    sections: tuple[bytes, bytes], graph: Graph, habits: Format, coding: Coding, kin: Kin | None
) -> Layout:
    text = TextSection(sections[1], habits.primer, coding, kin)
    ids = Numbers(Stream(sections[0], "the ids section"), coding)
    ids.states = list(kin.base.states) if kin else ids.states
    inner, levels, flags = graph.counts.inner, range(graph.counts.levels), text.flags

    last_flag = PRIMED_TEXT if kin else LAYERED_IDS if habits.has_rules else UTF16
    require(flags < 2 * last_flag, "the layout has an unknown flag")
    head = habits.usual_head(inner, len(levels))
    if flags & HEAD:
        head = text.piece() if flags & PRIMED_TEXT else _head(text)
    tail = text.piece() if flags & TAIL else b""
    choices, templates = [habits.template] * (inner > 0), [habits.template] * inner
    if flags & TEMPLATES:
        choices = [text.template() for _ in range(text.count())]
        templates = _templates(text, choices, inner)
    terminal_records = _terminal_records(text, graph) if flags & TERMINAL_RECORDS else []
    skipped = accumulate(text.count() if flags & POSITIONS else 0 for _ in levels)
    positions = [level + extra for level, extra in enumerate(skipped)]
    dialect = text.count() if flags & DIALECT else 0
    require(dialect < 256, "the dialect is above 255")
    orphans = text.count() if flags & ORPHANS else 0
    require(orphans <= len(graph.roots), "there are more orphans than roots")
    labels = [text.line() for _ in levels] if flags & LABELS else []
    utf16 = (["utf-16-le", "utf-16-be"][text.count()], text.piece()) if flags & UTF16 else None
    order, how = list(graph.inner()), text.count() if flags & ORDER else 0
    require(how < FIRST_RULE + 5 * habits.has_rules, "the order is told in an unknown way")
    if flags & ORDER and how < FIRST_RULE:
        order = _order(how, text, ids, graph)
    listed = _listed_ids(flags, ids, graph, kin)
    if how >= FIRST_RULE:
        order = _by_rule(how, graph, listed)

    records = list(map(Record, order, templates))
    for place, record in reversed(terminal_records):
        records.insert(place, record)
    choices += [record.template for _, record in terminal_records]
    texts = [head, tail, *(it + b"\0" for it in choices), *(it + b"\n" for it in labels)]
    return Layout(
        primer=b"".join(texts),
        states=ids.states,
        head=head,
        records=records,
        tail=tail,
        ids=_ids(flags, listed, graph, records, habits.first_id),
        positions=positions,
        labels=labels,
        dialect=dialect,
        roots=graph.roots[: len(graph.roots) - orphans],
        high_first=habits.high_first != bool(flags & OTHER_CHILD_FIRST),
        utf16=utf16,
    )
