"""Checks `count`, `vars`, `sample` and `diff --explain` against the truth tables of the files."""

import math
import random
from collections.abc import Sequence
from itertools import pairwise

from product import Bddarc, Tally, expect
from sources import Source
from truth import renumbered


def check_solutions(bddarc: Bddarc, tally: Tally, source: Source, seed: int) -> None:
    """Ask about a random root, under up to two random assumptions."""
    count = source.variable_count
    rng = random.Random(f"{seed} {source.name}")
    root = rng.randrange(len(source.tables))
    assumed = {number: rng.randrange(2) for number in rng.sample(range(count), min(count, 2))}
    table = renumbered(source.tables, source.numbers)[root]
    rows = [
        row
        for row in range(1 << count)
        if table >> row & 1 and all(row >> number & 1 == it for number, it in assumed.items())
    ]
    # Some files have a variable that is called 7, so numbers are marked as such.
    flags = [f"--assume=#{number}={value}" for number, value in assumed.items()]
    flags += ["--root", str(root)]

    with tally.check(f"count {source.name}"):
        expect("count", bddarc.run("count", source.path, *flags).stdout, f"{len(rows)}\n")
    with tally.check(f"vars and sample {source.name}"):
        if not rows:
            bddarc.run("vars", source.path, *flags, status=1)
            return
        variables = bddarc.json("vars", source.path, *flags)
        expect("variables", [it["variable"] for it in variables], list(range(count)))
        for number, found in enumerate(variables):
            share = sum(row >> number & 1 for row in rows) / len(rows)
            expect(f"forced {number}", found["forced"], {0.0: False, 1.0: True}.get(share))
            expect(f"share of {number} is {share}", math.isclose(found["share"], share), True)
        flags += ["--count", "30", "--seed", str(seed), "--output-format", "dimacs"]
        lines = bddarc.run("sample", source.path, *flags).stdout.splitlines()
        drawn = [sum(1 << it - 1 for it in map(int, line.split()) if it > 0) for line in lines]
        expect("samples that are solutions", sum(row in rows for row in drawn), 30)


def check_explanations(bddarc: Bddarc, tally: Tally, sources: Sequence[Source]) -> None:
    """Compare each file with the next, where both declare all variables."""
    for a, b in pairwise(source for source in sources if source.variable_count > 0):
        if a.subject.variables.names and b.subject.variables.names:
            tables = list(zip(a.tables, b.tables, strict=True))
        else:
            by_number = (renumbered(source.tables, source.numbers) for source in (a, b))
            tables = list(zip(*by_number, strict=True))
        expected = [
            (str((new & ~old).bit_count()), str((old & ~new).bit_count())) for old, new in tables
        ]
        with tally.check(f"diff --explain {a.name} {b.name}"):
            status = int(any(old != new for old, new in tables))
            roots = bddarc.json("diff", "--explain", a.path, b.path, status=status)["roots"]
            expect("gained and lost", [(it["gained"], it["lost"]) for it in roots], expected)
