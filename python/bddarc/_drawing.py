"""A picture of a small diagram, which needs no Graphviz."""

from html import escape
from statistics import mean

from ._graph import Graph

_MOST_NODES = 200
_STEP_X, _STEP_Y, _RADIUS, _MARGIN = 44, 52, 9, 110
_LONGEST_LABEL = 14


def _rows(graph: Graph) -> dict[int, list[int]]:
    """The nodes of each level that has some, each near its parents."""
    nodes, rows = graph.nodes, dict[int, list[int]]()
    pulls: list[list[float]] = [[] for _ in range(len(nodes))]
    for place, root in enumerate(graph.roots):
        pulls[root.node].append(place - len(graph.roots) / 2)
    for node in sorted(range(len(nodes)), key=nodes.level.__getitem__):
        rows.setdefault(nodes.level[node], []).append(node)
    for row in rows.values():
        row.sort(key=lambda node: mean(pulls[node] or [0]))
        for place, node in enumerate(row):
            pulls[nodes.low[node]].append(place - len(row) / 2 - 0.3)
            pulls[nodes.high[node]].append(place - len(row) / 2 + 0.3)
    return rows


def _label(x: float, y: float, text: str, anchor: str = "middle") -> str:
    text = "".join(it if it.isprintable() else "?" for it in text)
    text = text if len(text) <= _LONGEST_LABEL else text[: _LONGEST_LABEL - 1] + "\u2026"
    return f'<text x="{x:g}" y="{y + 4:g}" text-anchor="{anchor}">{escape(text)}</text>'


def _edge(start: tuple[float, float], end: tuple[float, float], side: int, is_marked: bool) -> str:
    """`side` is -1 for a low edge, 1 for a high one, and 0 for a root."""
    (x, y), (end_x, end_y) = start, end
    # A long edge bends around the nodes that lie between.
    bend = side * (_STEP_X * 0.8 if end_y - y > _STEP_Y else 8)
    middle_x, middle_y = (x + end_x) / 2, (y + end_y) / 2
    dashes = ' stroke-dasharray="4 3"' if side < 0 else ""
    path = f'<path d="M{x:g} {y:g}Q{middle_x + bend:g} {middle_y:g} {end_x:g} {end_y:g}"'
    mark = f'<circle cx="{middle_x + bend / 2:g}" cy="{middle_y:g}" r="3"/>' if is_marked else ""
    return f'{path} fill="none" stroke="#555"{dashes}/>{mark}'


def svg(graph: Graph) -> str | None:
    """Low edges are dashed, and a dot is a complement mark. A large diagram gives None."""
    if graph.node_count + len(graph.roots) > _MOST_NODES:
        return None
    nodes, rows = graph.nodes, _rows(graph)
    span = _STEP_X * (1 + max([len(graph.roots), *map(len, rows.values())]))
    width, height = _MARGIN + span + _STEP_X, _STEP_Y * (len(rows) + 1)

    def point(depth: int, place: int, count: int) -> tuple[float, float]:
        return round(_MARGIN + span * (place + 0.5) / count, 1), _STEP_Y * (depth + 0.4)

    points = {
        node: point(depth, place, len(row))
        for depth, row in enumerate(rows.values(), 1)
        for place, node in enumerate(row)
    }
    edges, shapes = [], []
    for place, root in enumerate(graph.roots):
        x, y = point(0, place, len(graph.roots))
        edges.append(_edge((x, y + 8), points[root.node], 0, root.complemented))
        shapes.append(_label(x, y, root.name or f"f{place}"))
    for level, row in rows.items():
        for number, name, _ in graph.variables[level : level + 1]:
            shapes.append(_label(_MARGIN - 8, points[row[0]][1], name or f"x{number}", "end"))
    for node, (x, y) in points.items():
        if node < len(graph.terminals):
            value = graph.terminals[node]
            box = f'x="{x - 2 * _RADIUS:g}" y="{y - _RADIUS:g}" width="{4 * _RADIUS}"'
            shapes.append(f'<rect {box} height="{2 * _RADIUS}" fill="#eee" stroke="#333"/>')
            shapes.append(_label(x, y, value if isinstance(value, str) else str(int(value))))
            continue
        edges.append(_edge((x, y), points[nodes.low[node]], -1, bool(nodes.low_complemented[node])))
        edges.append(
            _edge((x, y), points[nodes.high[node]], 1, bool(nodes.high_complemented[node]))
        )
        shapes.append(f'<circle cx="{x:g}" cy="{y:g}" r="{_RADIUS}" fill="#def" stroke="#333"/>')
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="12">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(edges + shapes)}</svg>'
    )
