"""Has the real tools write the files in fixtures/samples/."""

import argparse
import random
from functools import partial
from pathlib import Path

from graphillion import GraphSet

import functions
import imitations
from tools.buddy import Buddy
from tools.cudd import Cudd, VarInfo
from tools.lib_bdd import LibBdd
from tools.manager import Subject, Tool, Variables, write
from tools.oxi_dd import OxiDd
from tools.python_dd import Dd


def queens(size: int, *, named: bool = False) -> Subject:
    squares = range(size * size)
    names = [f"r{square // size}c{square % size}" for square in squares] if named else None
    return Subject(Variables(squares, names), partial(functions.queens, size=size))


def operands(width: int) -> Variables:
    return Variables(range(2 * width), [f"{word}{i}" for i in range(width) for word in "ab"])


def adder(width: int) -> Subject:
    root_names = [*(f"sum{i}" for i in range(width)), "carry"]
    return Subject(operands(width), partial(functions.adder, width=width), root_names)


def multiplier(width: int) -> Subject:
    """The top bit of the product's lower half, which has a large BDD in every order."""
    return Subject(operands(width), partial(functions.product_bit, width=width, bit=width - 1))


def options(count: int, rules: int) -> Subject:
    """Random rules of the form "this option needs that one, or excludes it", in a random order."""
    rng = random.Random(count)
    clauses = []
    for _ in range(rules):
        option, other = rng.sample(range(count), 2)
        clauses.append([(option, False), (other, rng.random() < 0.7)])
    variables = Variables(rng.sample(range(count), count), [f"option_{i}" for i in range(count)])
    return Subject(variables, partial(functions.cnf, clauses=clauses))


TRUE = Subject(Variables(range(1)), partial(functions.constant, value=True))
SMALL = options(12, rules=7)
WIDE = options(40, rules=30)
BCDD = partial(OxiDd, kind="bcdd")

SAMPLES: dict[str, tuple[Tool, Subject]] = {
    "buddy/true.bdd": (Buddy, TRUE),
    "buddy/queens-6.bdd": (Buddy, queens(6)),
    "buddy/queens-8.bdd": (Buddy, queens(8)),
    "buddy/queens-9.bdd": (Buddy, queens(9)),
    "buddy/reordered.bdd": (Buddy, SMALL),
    "dddmp/queens-6.dddmp": (partial(Cudd, varinfo=VarInfo.NAMES), queens(6, named=True)),
    "dddmp/adder.dddmp": (partial(Cudd, varinfo=VarInfo.NAMES, title="adder"), adder(16)),
    "dddmp/multiplier-10.dddmp": (Cudd, multiplier(10)),
    "dddmp/shuffled.dddmp": (partial(Cudd, varinfo=VarInfo.NAMES), WIDE),
    **{f"dddmp/varinfo-{v.value}.dddmp": (partial(Cudd, varinfo=v), SMALL) for v in VarInfo},
    "dddmp/oxidd-bdd.dddmp": (partial(OxiDd, kind="bdd"), queens(6)),
    "dddmp/oxidd-bcdd.dddmp": (BCDD, SMALL),
    "dddmp/oxidd-bcdd-v3.dddmp": (partial(BCDD, version=3, title="8-bit adder"), adder(8)),
    "dddmp/oxidd-zbdd.dddmp": (partial(OxiDd, kind="zbdd"), queens(6)),
    "dddmp-binary/queens-6.dddmp": (partial(Cudd, binary=True), queens(6)),
    "dddmp-binary/multiplier-11.dddmp": (partial(Cudd, binary=True), multiplier(11)),
    "dddmp-binary/oxidd-bcdd.dddmp": (partial(BCDD, binary=True), queens(8)),
    "dddmp-binary/oxidd-bcdd-v3.dddmp": (partial(BCDD, binary=True, version=3), WIDE),
    "lib-bdd/queens-6.bdd": (LibBdd, queens(6)),
    "lib-bdd/queens-9.bdd": (LibBdd, queens(9)),
    "lib-bdd-bytes/queens-6.bdd": (partial(LibBdd, binary=True), queens(6)),
    "lib-bdd-bytes/multiplier-8.bdd": (partial(LibBdd, binary=True), multiplier(8)),
    "dd-json/queens-6.json": (partial(Dd, cudd=False), queens(6, named=True)),
    "dd-json/cudd-adder.json": (partial(Dd, cudd=True), adder(8)),
}


def grid_paths(side: int) -> bytes:
    """Graphillion's dump of the simple paths between opposite corners of a grid."""
    cells = range(side * side)
    right = [(cell, cell + 1) for cell in cells if (cell + 1) % side]
    GraphSet.set_universe(sorted(right + [(cell - side, cell) for cell in cells[side:]]), "as-is")
    return str(GraphSet.paths(0, cells[-1]).dumps()).encode()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).resolve().parents[1] / "fixtures"
    parser.add_argument("directory", nargs="?", type=Path, default=default, help="where to write")
    directory = parser.parse_args().directory.resolve()
    for name, (tool, subject) in SAMPLES.items():
        write(tool, subject, directory / "samples" / name)
    for name, data in (imitations.samples() | {"graphillion/paths.zdd": grid_paths(5)}).items():
        (directory / "more" / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / "more" / name).write_bytes(data)


if __name__ == "__main__":
    main()
