"""From a window's graph and layout to its bytes: windows.md."""

from collections import deque
from dataclasses import replace

from graph import Graph
from layout import Layout
from rendering import RENDERERS, DddmpBinary, Graphillion, Ldd, Renderer, Sapporo, Sylvan
from wire import Stream, require


def _renderer(name: str, graph: Graph, layout: Layout, parameter: int) -> Renderer:
    """The format's own way to write a record, without what it looks up in a file's head."""
    own = name in ("lib-bdd-bytes", "sylvan", "ltsmin", "ldd", "dddmp-binary", "dd-json")
    if name in ("graphillion", "sapporo"):
        return Lettered(graph, layout, (Sapporo if name == "sapporo" else Graphillion).letters)
    renderer = (Sylvan if name == "ltsmin" else RENDERERS[name] if own else Renderer)(graph, layout)
    if isinstance(renderer, Ldd):
        renderer.symbols = layout.positions
    if isinstance(renderer, DddmpBinary):
        renderer.support, layout.dialect = divmod(parameter, 2)
    return renderer


class Lettered(Graphillion):
    def __init__(self, graph: Graph, layout: Layout, letters: tuple[bytes, bytes]) -> None:
        self.graph, self.layout, self.letters = graph, layout, letters

    def variable(self, position: int) -> int:
        return position


def render_window(name: str, graph: Graph, layout: Layout) -> bytes:
    require(graph.counts.terminals == 2, "a window has other than two terminals")
    parameter, first, second, *variables = map(int, layout.head.split())
    layout = replace(layout, ids=layout.ids | {0: first, 1: second}, positions=variables)
    renderer, tail = _renderer(name, graph, layout, parameter), Stream(layout.tail, "the pieces")
    pieces: deque[tuple[int, bytes]] = deque()
    while not tail.done():
        pieces.append((tail.unsigned(4), tail.take(tail.unsigned(4))))
    parts, since_piece = [], 0
    for record in layout.records:
        if graph.children[record.node] != (0, 0):
            while pieces and pieces[0][0] == since_piece:
                parts.append(pieces.popleft()[1])
                since_piece = 0
            parts.append(renderer.record(record))
            since_piece += 1
    return b"".join(parts + [piece for _, piece in pieces])
