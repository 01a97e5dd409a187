"""Checks what `info` and `diff` say about the tools' files."""

from collections.abc import Sequence
from itertools import pairwise

from product import Bddarc, Tally, expect
from sources import Source
from truth import renumbered


def check_info(bddarc: Bddarc, tally: Tally, source: Source) -> None:
    with tally.check(f"info {source.name}"):
        info = bddarc.json("info", source.path)
        undeclared = len(source.subject.variables) - source.variable_count
        solutions = [str(table.bit_count() >> undeclared) for table in source.tables]
        expect("format", info["format"], source.writer.format.name)
        expect("variables", info.get("variables"), source.variable_count)
        expect("roots", info.get("roots"), len(source.tables))
        expect("solutions", info.get("solutions"), solutions)


def check_diff(bddarc: Bddarc, tally: Tally, sources: Sequence[Source]) -> None:
    """Compare each file with the next. Those that name a variable give it the same name."""
    for a, b in pairwise(source for source in sources if not source.writer.zdd):
        with tally.check(f"diff {a.name} {b.name}"):
            bddarc.run("diff", a.path, b.path, status=0 if _same(a, b) else 1)


def _same(a: Source, b: Source) -> bool:
    """Variables are matched by name if both files have names, and otherwise by number."""
    if a.subject.variables.names and b.subject.variables.names:
        return a.tables == b.tables
    return renumbered(a.tables, a.numbers) == renumbered(b.tables, b.numbers)
