"""Checks that the real tools load what `convert` writes, and find the right function in it."""

import random
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from catalog import DD_JSON, FORMATS, LOADERS, Driver, Format
from product import Bddarc, Mismatch, Tally, expect
from sources import Source
from subjects import JSON_ONLY_NAMES
from tools.manager import Variables, read
from truth import assignments, pack, support

# How often an option is given although the target does not need it.
OPTION_CHANCE = 0.2


@dataclass(frozen=True)
class Converted:
    """A file that bddarc wrote, with the number and the name that it gave each variable."""

    path: Path
    numbers: Sequence[int]
    names: Sequence[str]
    tables: Sequence[int]


def check_conversions(bddarc: Bddarc, tally: Tally, source: Source, work: Path, seed: int) -> None:
    for target in FORMATS:
        label = f"{source.name} to {target.name}"
        path = work / source.name / f"{target.name}{target.suffix}"
        path.parent.mkdir(parents=True, exist_ok=True)
        loaders = [d for d in LOADERS if d.format is target and d.zdd == source.writer.zdd]
        with tally.check(label):
            if not loaders:
                # The ZDD becomes a BDD.
                loaders = [d for d in LOADERS if d.format is target and not d.zdd]
            options = _choose_options(source, target, random.Random(f"{seed} {label}"))
            converted = _convert(bddarc, source, target, options, path)
            # DDDMP cannot keep these names, so only the numbers tell which variable is which.
            renamed = converted.names in JSON_ONLY_NAMES and target is not DD_JSON
            for loader in loaders:
                too_many_roots = loader.one_root_only and len(converted.tables) > 1
                if too_many_roots or (renamed and loader.by_name):
                    continue
                with tally.check(" ".join([label, *options.words(), "in", loader.name])):
                    _check_load(loader, converted)
            if options == Options() and not renamed and not source.writer.zdd:
                bddarc.run("diff", source.path, path)


@dataclass(frozen=True)
class Options:
    """The options of one conversion."""

    root: int | None = None
    root_name: str | None = None
    renumber: bool = False

    def words(self) -> list[str]:
        root = [] if self.root is None else ["--root", self.root_name or str(self.root)]
        return [*root, "--renumber"] if self.renumber else root


def _choose_options(source: Source, target: Format, rng: random.Random) -> Options:
    reordered = source.numbers != source.levels
    renumber = (reordered and not target.any_order) or rng.random() < OPTION_CHANCE
    if len(source.tables) == 1 or (target.many_roots and rng.random() >= OPTION_CHANCE):
        return Options(renumber=renumber)
    root, names = rng.randrange(len(source.tables)), source.subject.root_names
    return Options(root, names[root] if names and rng.random() < 0.5 else None, renumber)


def _convert(
    bddarc: Bddarc, source: Source, target: Format, options: Options, path: Path
) -> Converted:
    done = bddarc.run("convert", source.path, "--to", target.name, "-o", path, *options.words())
    numbers = source.numbers
    tables = source.tables if options.root is None else [source.tables[options.root]]
    if options.renumber:
        numbers = _follow_map(done.stderr, numbers, support(tables, len(numbers)))
    # bddarc makes up names from the numbers when the source has none.
    names = source.subject.variables.names or [f"_x{number}" for number in numbers]
    return Converted(path, numbers, names, tables)


def _follow_map(messages: str, numbers: Sequence[int], used: set[int]) -> list[int]:
    """Apply the printed map to `numbers`. It may leave out variables that are not `used`."""
    pairs = re.findall(r"variable (\d+) -> (\d+)$", messages, re.MULTILINE)
    moves = {int(old): int(new) for old, new in pairs}
    expect("variables missing from the map", {numbers[v] for v in used} - moves.keys(), set())
    spare = iter(sorted(set(numbers) - set(moves.values())))
    moved = [moves[number] if number in moves else next(spare) for number in numbers]
    expect("new numbers in the map", sorted(moved), sorted(numbers))
    return moved


def _check_load(loader: Driver, converted: Converted) -> None:
    count = len(converted.numbers)
    if loader.by_name:
        variables, rows = Variables(range(count), converted.names), assignments(range(count))
    else:
        variables, rows = Variables(range(count)), assignments(converted.numbers)
    found = [pack(values) for values in read(loader.tool, variables, converted.path, rows)]
    expect("roots", len(found), len(converted.tables))
    for root, (got, wanted) in enumerate(zip(found, converted.tables, strict=True)):
        if wrong := (got ^ wanted).bit_count():
            raise Mismatch(f"root {root} is wrong under {wrong} of {len(rows)} assignments")
