"""One compressed file: frame.md."""

from collections.abc import Iterator
from dataclasses import dataclass
from hashlib import sha256
from zlib import crc32

import best_codec
import paper_codec
from graph import Counts
from habits import FORMATS, Format
from layout import decode_layout
from packed import unpack
from rendering import render
from wire import Damaged, Stream, Unsupported, require

MAGIC = b"\xbdDZ"
CODECS = ["fast", "paper", "best"]


@dataclass
class Diagram:
    size: int
    counts: Counts
    graph: bytes
    ids: bytes
    text: bytes


@dataclass
class Frame:
    """A frame whose seals hold, taken apart but not decoded."""

    format: Format
    codec: str
    content: Diagram | list[bytes]
    sha256: bytes

    @property
    def nodes(self) -> int | None:
        if isinstance(self.content, Diagram):
            return self.content.counts.terminals + self.content.counts.inner
        return None

    def decode(self) -> bytes:
        try:
            if isinstance(self.content, Diagram):
                data = self._render(self.content)
            else:
                data = _join_blocks(self.content)
        # The decoders leave it to Python to notice a look-up or a number that is out of range.
        except (LookupError, ValueError, OverflowError, StopIteration, RuntimeError) as error:
            raise Damaged(f"the frame does not decode: {error!r}") from error
        require(sha256(data).digest() == self.sha256, "the frame decodes to the wrong SHA-256")
        return data

    def _render(self, diagram: Diagram) -> bytes:
        modelled = self.codec == "best"
        decode_graph = best_codec.decode_graph if modelled else paper_codec.decode_graph
        graph = decode_graph(diagram.graph, diagram.counts)
        layout = decode_layout(diagram.ids, diagram.text, graph, self.format, modelled)
        data = render(self.format.name, graph, layout)
        require(len(data) == diagram.size, "the frame decodes to the wrong size")
        return data


def _join_blocks(blocks: list[bytes]) -> bytes:
    data = bytearray()
    for block in blocks:
        inner = unpack(Stream(block, "a block"), limit=max(2**14, len(block)))
        data += unpack(Stream(inner, "a block"), bytes(data[-(2**21) :]), 2**24)
    return bytes(data)


class Seals:
    def __init__(self, stream: Stream) -> None:
        self.stream, self.start, self.crc = stream, stream.at, 0

    def check_next(self) -> None:
        self.crc = crc32(self.stream.data[self.start : self.stream.at], self.crc)
        require(self.stream.unsigned(4) == self.crc, "the frame has a broken seal")
        self.start = self.stream.at


def _read_diagram(stream: Stream) -> Diagram:
    size, terminals, inner, levels, roots, *lengths = (stream.varint() for _ in range(8))
    counts = Counts(terminals, inner, levels, roots // 2, roots % 2 == 1)
    require(
        terminals + inner <= 2**30 and levels <= inner and counts.roots <= 2**30,
        "the frame has impossible counts",
    )
    graph, ids, text = map(stream.take, lengths)
    return Diagram(size, counts, graph, ids, text)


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
    if codec_id >= len(CODECS):
        raise Unsupported(f"codec {codec_id} is unknown")
    content = _read_diagram(stream) if format_id else _read_blocks(stream, seals)
    digest = stream.take(32)
    seals.check_next()
    return Frame(FORMATS[format_id], CODECS[codec_id], content, digest)


def decompress(data: bytes) -> Iterator[bytes]:
    """Restore the files of a `.bddz` file in turn."""
    stream = Stream(data, "the frame")
    yield read_frame(stream).decode()
    while not stream.done():
        yield read_frame(stream).decode()
