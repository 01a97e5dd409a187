"""Writes the formats whose tools are in no package, from their descriptions."""

import struct
from collections.abc import Iterable
from functools import cache
from random import Random

Family = frozenset[frozenset[int]]
Vectors = frozenset[tuple[int, ...]]


def _nodes(family: Family, variables: int, zdd: bool) -> tuple[list[tuple[int, int, int]], int]:
    """The variable, low and high of nodes 2 and up, children first, and the root."""
    nodes: dict[tuple[int, int, int], int] = {}

    @cache
    def build(sets: Family, variable: int) -> int:
        if variable == variables:
            return len(sets)
        low = build(frozenset(s for s in sets if variable not in s), variable + 1)
        high = build(frozenset(s - {variable} for s in sets if variable in s), variable + 1)
        if high == (0 if zdd else low):
            return low
        return nodes.setdefault((variable, low, high), len(nodes) + 2)

    root = build(family, 0)
    return list(nodes), root


def ddueruem(family: Family, variables: int, marks: bool, rng: Random) -> bytes:
    nodes, root = _nodes(family, variables, zdd=False)
    ids = [0, 1, *rng.sample(range(2, 3 * len(nodes) + 2), len(nodes))]
    order = "".join(f"{variable + 1}," for variable in range(variables))
    mark, first = ("0:", 0) if marks else ("", 1)
    roots = f"n_vars:{variables}\nroot:0:{ids[root]}" if marks else f"roots:{ids[root]}"
    lines = [
        f"{id_} {variable + first} {mark}{ids[low]} {mark}{ids[high]}\n"
        for id_, (variable, low, high) in sorted(zip(ids[2:], nodes, strict=True))
    ]
    return f"n_nodes:{len(nodes)}\norder:{order}\n{roots}\n----\n{''.join(lines)}".encode()


def sapporo(family: Family, variables: int, marks: bool) -> bytes:
    """With marks as SAPPOROBDD writes a ZDD, and without them as TdZdd does."""
    nodes, root = _nodes(family, variables, zdd=True)
    numbered = list(enumerate(nodes, 2))
    if not marks:
        numbered.sort(key=lambda item: -item[1][0])
    words, has_empty_set = {0: "F", 1: "T"}, {0: False, 1: True}
    plain, lines = {0: "F", 1: "F" if marks else "T"}, dict[str, int]()
    for node, (variable, low, high) in numbered:
        line = f"{variables - variable} {plain[low]} {words[high]}"
        id_ = lines.setdefault(line, 2 * len(lines) + 2)
        has_empty_set[node] = has_empty_set[low]
        plain[node], words[node] = str(id_), str(id_ + (marks and has_empty_set[node]))
    body = "".join(f"{id_} {line}\n" for line, id_ in lines.items())
    return f"_i {variables}\n_o 1\n_n {len(lines)}\n{body}{words[root]}\n".encode()


def ldd_model(initial: Vectors, relations: Iterable[Vectors]) -> bytes:
    """A model over two parts, whose groups all read the first and write the second."""
    numbers: dict[bytes, int] = {}

    def build(vectors: Vectors) -> int:
        if not vectors or () in vectors:
            return len(vectors)
        value = min(vectors)[0]
        right = build(frozenset(v for v in vectors if v[0] != value))
        down = build(frozenset(v[1:] for v in vectors if v[0] == value))
        record = (right << 1 | value << 48 | down << 81).to_bytes(16, "little")
        return numbers.setdefault(record, len(numbers) + 2)

    def block(vectors: Vectors) -> bytes:
        known, root = len(numbers), build(vectors)
        new = list(numbers)[known:]
        return struct.pack("<Q", len(new)) + b"".join(new) + struct.pack("<Q", root)

    start, blocks = struct.pack("<ii", 2, -1) + block(initial), list(map(block, relations))
    groups = struct.pack("<i", len(blocks)) + struct.pack("<4i", 1, 1, 0, 1) * len(blocks)
    return start + groups + b"".join(blocks) + struct.pack("<i", 0)


def random_family(rng: Random, variables: int, sets: int) -> Family:
    """So many distinct sets, among them the empty one."""
    masks = [0, *rng.sample(range(1, 2**variables), sets - 1)]
    return frozenset(frozenset(v for v in range(variables) if mask >> v & 1) for mask in masks)


def samples() -> dict[str, bytes]:
    rng = Random(1)
    family = random_family(rng, 10, 200)
    relations = [
        frozenset((rng.randrange(30), rng.randrange(300), group) for _ in range(40))
        for group in range(3)
    ]
    return {
        "ddueruem/marks.bdd": ddueruem(family, 10, True, rng),
        "ddueruem/plain.bdd": ddueruem(family, 10, False, rng),
        "sapporo/marks.zdd": sapporo(family, 10, True),
        "sapporo/plain.zdd": sapporo(family, 10, False),
        "ldd/model.ldd": ldd_model(frozenset({(1, 5), (3, 5)}), relations),
    }
