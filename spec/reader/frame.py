"""One compressed file: frame.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from hashlib import sha256
from typing import NamedTuple
from zlib import crc32

import best_codec
import fast_codec
import paper_codec
from bases import BasedDecoder
from graph import Counts, Graph
from habits import FORMATS, Format
from layout import Coding, Kin, Layout, decode_layout
from packed import unpack
from rendering import render
from second_edition import SecondDecoder
from windows import render_window
from wire import Damaged, Stream, Unsupported, require

MAGIC = b"\xbdDZ"
CODECS = ["fast", "paper", "best"]
BEST, SECOND, BASED, WINDOWS = 2, 3, 32, 64


class Method(Enum):
    """How a graph section is coded."""

    PAPER = auto()
    FAST = auto()
    MODEL = auto()
    SECOND_MODEL = auto()


class Codec(NamedTuple):
    name: str
    factor: int
    methods: list[Method]
    numbers: Coding


CODECS_BY_ID = [
    Codec("fast", 1, [Method.PAPER], Coding.STEPS),
    Codec("paper", 1, [Method.PAPER], Coding.STEPS),
    Codec("best", 1, [Method.MODEL], Coding.MODELS),
    Codec("best", 2, [Method.SECOND_MODEL, Method.PAPER], Coding.MODELS),
    Codec("fast", 2, [Method.FAST, Method.PAPER], Coding.RUNS),
    Codec("best", 4, [Method.SECOND_MODEL, Method.PAPER, Method.FAST], Coding.MODELS),
]


@dataclass
class Diagram:
    size: int
    counts: Counts
    method: Method
    graph: bytes
    ids: bytes
    text: bytes


class Parts(NamedTuple):
    graph: Graph
    layout: Layout
    state: SecondDecoder | None


class Decoded(NamedTuple):
    data: bytes
    parts: Parts | None = None


@dataclass
class Frame:
    """A frame whose seals hold, taken apart but not decoded."""

    format: Format
    codec_id: int
    base: bytes | None
    content: Diagram | list[bytes]
    sha256: bytes

    @property
    def codec(self) -> str:
        return CODECS_BY_ID[self.codec_id].name

    @property
    def nodes(self) -> int | None:
        if isinstance(self.content, Diagram):
            return self.content.counts.terminals + self.content.counts.inner
        if self.format.name == "opaque":
            return None
        return sum(Stream(block, "a block").varint() // 2 for block in self.content)

    def decode(self, base: Decoded | None = None) -> Decoded:
        require((self.base is None) == (base is None), "the frame's base is missing")
        try:
            decoded = self._decode(base)
        # The decoders leave it to Python to notice a look-up or a number that is out of range.
        except (LookupError, ValueError, OverflowError, StopIteration, RuntimeError) as error:
            raise Damaged(f"the frame does not decode: {error!r}") from error
        digest = sha256(decoded.data).digest()
        require(digest == self.sha256, "the frame decodes to the wrong SHA-256")
        return decoded

    def _decode(self, base: Decoded | None) -> Decoded:
        is_diagram = isinstance(self.content, Diagram)
        require(not base or bool(base.parts) == is_diagram, "the base is of another sort")
        if isinstance(self.content, Diagram):
            parts = self._parts(self.content, base.parts if base else None)
            data = render(self.format.name, parts.graph, parts.layout)
            require(len(data) == self.content.size, "the frame decodes to the wrong size")
            return Decoded(data, parts)
        if self.format.name != "opaque":
            return Decoded(b"".join(map(self._window, self.content)))
        joined, primer = bytearray(), base.data if base else b""
        for block in self.content:
            joined += _plain_block(block, primer)
            primer = bytes(joined[-(2**21) :])
        return Decoded(bytes(joined))

    def _window(self, block: bytes) -> bytes:
        if window := read_window(block, self.codec_id):
            graph, layout, _ = self._parts(window, None)
            return render_window(self.format.name, graph, layout)
        stream = Stream(block, "a block")
        stream.varint()
        return _plain_block(block[stream.at :], b"")

    def _parts(self, diagram: Diagram, base: Parts | None) -> Parts:
        state: SecondDecoder | None = None
        kin = None
        if base:
            state = based = BasedDecoder(diagram.graph, diagram.counts, base.graph, base.state)
            graph, twins = based.run_based()
            kin = Kin(base.layout, twins)
        elif diagram.method == Method.PAPER:
            graph = paper_codec.decode_graph(diagram.graph, diagram.counts)
        elif diagram.method == Method.FAST:
            graph = fast_codec.decode_graph(diagram.graph, diagram.counts)
        elif diagram.method == Method.SECOND_MODEL:
            state = SecondDecoder(diagram.graph, diagram.counts)
            graph = state.run()
        else:
            graph = best_codec.decode_graph(diagram.graph, diagram.counts)
        require(len(graph.inner()) == diagram.counts.inner, "the graph has too few nodes")
        sections, coding = (diagram.ids, diagram.text), CODECS_BY_ID[self.codec_id].numbers
        return Parts(graph, decode_layout(sections, graph, self.format, coding, kin), state)


def _plain_block(block: bytes, primer: bytes) -> bytes:
    inner = unpack(Stream(block, "a block"), limit=max(2**14, len(block)))
    return unpack(Stream(inner, "a block"), primer, 2**24)


class Seals:
    def __init__(self, stream: Stream) -> None:
        self.stream, self.start, self.crc = stream, stream.at, 0

    def check_next(self) -> None:
        self.crc = crc32(self.stream.data[self.start : self.stream.at], self.crc)
        require(self.stream.unsigned(4) == self.crc, "the frame has a broken seal")
        self.start = self.stream.at


def _read_diagram(stream: Stream, codec_id: int) -> Diagram:
    size, terminals, inner, levels, roots, *lengths = (stream.varint() for _ in range(8))
    codec = CODECS_BY_ID[codec_id]
    roots, method = divmod(roots, codec.factor)
    require(method < len(codec.methods), "the graph section has an unknown method")
    counts = Counts(terminals, inner, levels, roots // 2, roots % 2 == 1)
    require(
        terminals + inner <= 2**30 and levels <= inner and counts.roots <= 2**30,
        "the frame has impossible counts",
    )
    graph, ids, text = map(stream.take, lengths)
    return Diagram(size, counts, codec.methods[method], graph, ids, text)


def read_window(block: bytes, codec_id: int) -> Diagram | None:
    """Take a block of a frame of windows apart, or give None if it holds plain bytes."""
    stream = Stream(block, "a block")
    return _read_diagram(stream, codec_id) if stream.varint() % 2 else None


def _read_blocks(stream: Stream, seals: Seals) -> list[bytes]:
    blocks = []
    while block := stream.sized():
        seals.check_next()
        blocks.append(block)
    return blocks


def read_frame(stream: Stream) -> Frame:
    seals = Seals(stream)
    require(stream.take(3) == MAGIC, "a frame's magic is missing")
    ids = stream.take(3)
    require(stream.unsigned(1) == crc32(ids) & 255, "the frame's header has the wrong CRC")
    version, format_id, codec_id = ids[0], ids[1], ids[2] & 127
    if version != 1:
        raise Unsupported(f"frame version {version} is unknown")
    if format_id >= len(FORMATS):
        raise Unsupported(f"format {format_id} is unknown")
    is_based = codec_id == BASED + (SECOND if format_id else BEST)
    has_windows = bool(format_id and codec_id & WINDOWS)
    codec_id -= BASED * is_based + WINDOWS * has_windows
    if codec_id >= len(CODECS_BY_ID):
        raise Unsupported(f"codec {codec_id} is unknown")
    base, has_blocks = stream.take(12) if is_based else None, has_windows or not format_id
    content = _read_blocks(stream, seals) if has_blocks else _read_diagram(stream, codec_id)
    digest = stream.take(32)
    seals.check_next()
    habits = FORMATS[format_id]
    habits = habits._replace(has_rules=habits.has_rules or has_windows or codec_id >= SECOND)
    return Frame(habits, codec_id, base, content, digest)


def decompress(data: bytes) -> Iterator[bytes]:
    """Restore the files of a `.bddz` file in turn."""
    stream = Stream(data, "the frame")
    yield read_frame(stream).decode().data
    while not stream.done():
        yield read_frame(stream).decode().data
