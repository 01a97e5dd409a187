"""The seeded random functions that the check has each tool write."""

import random
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from functions import Algebra, N, Recipe, constant, xor
from tools.manager import Subject, Variables

# Conversion to DDDMP has to change some of these names, and keep them distinct: a space ends a name,
# and CUDD reads each into a buffer of 500 bytes.
AWKWARD_NAMES = ("x y", "x_y", "größe", 'say"so', "back\\slash", "T", "7")
LONG_NAMES = ("n" * 600 + "a", "n" * 600 + "b", "c")
JSON_ONLY_NAMES = (AWKWARD_NAMES, LONG_NAMES)


def draw(seed: int) -> dict[str, Subject]:
    """Subjects by name, from the corner cases up to a few hundred nodes."""
    rng = random.Random(seed)

    def subject(
        count: int, used: int, *, shuffled: bool = False, named: bool = False, roots: int = 1
    ) -> Subject:
        order = rng.sample(range(count), count) if shuffled else range(count)
        # Names that sort differently from the numbers expose a mix-up of the two.
        names = [f"v{i}" for i in rng.sample(range(100), count)] if named else None
        tables = [rng.getrandbits(1 << used) for _ in range(roots)]
        recipe = partial(_from_tables, support=rng.sample(range(count), used), tables=tables)
        return Subject(Variables(order, names), recipe)

    literal = subject(5, 0, shuffled=True)
    many = subject(8, 6, shuffled=True, named=True, roots=12)
    related = subject(6, 5, shuffled=True, roots=2)
    awkward = subject(len(AWKWARD_NAMES), len(AWKWARD_NAMES))
    return {
        "false": Subject(Variables(range(3)), partial(constant, value=False)),
        "true": replace(subject(3, 0, named=True), recipe=partial(constant, value=True)),
        "literal": replace(literal, recipe=partial(_from_tables, support=[2], tables=[0b01])),
        "dense": subject(10, 10),
        "unused": subject(9, 6, named=True),
        "shuffled": subject(8, 8, shuffled=True),
        "shuffled-named-unused": subject(10, 8, shuffled=True, named=True),
        "many-roots": replace(many, root_names=[f"out{i}" for i in rng.sample(range(99), 12)]),
        "related-roots": replace(related, recipe=partial(_with_relatives, recipe=related.recipe)),
        "awkward-names": replace(awkward, variables=Variables(range(7), AWKWARD_NAMES)),
        "long-names": replace(subject(3, 3), variables=Variables(range(3), LONG_NAMES)),
    }


def near_miss(subject: Subject) -> Subject:
    """`subject` with its last root changed under one assignment."""
    count = len(subject.variables)
    return replace(subject, recipe=partial(_flip_one, recipe=subject.recipe, count=count))


def _from_tables(algebra: Algebra[N], support: Sequence[int], tables: Sequence[int]) -> list[N]:
    roots = []
    for table in tables:
        layer = [algebra.constant(bool(table >> row & 1)) for row in range(1 << len(support))]
        for number in support:
            variable = algebra.variable(number)
            pairs = zip(layer[0::2], layer[1::2], strict=True)
            layer = [algebra.ite(variable, high, low) for low, high in pairs]
        roots += layer
    return roots


def _with_relatives(algebra: Algebra[N], recipe: Recipe) -> list[N]:
    """Add the roots that bring no nodes of their own: a complement, a repeat and the constants."""
    false, true = algebra.constant(False), algebra.constant(True)
    first, *rest = recipe(algebra)
    return [first, false, algebra.ite(first, false, true), true, first, *rest]


def _flip_one(algebra: Algebra[N], recipe: Recipe, count: int) -> list[N]:
    row = algebra.constant(True)
    for number in range(count):
        row = algebra.ite(algebra.variable(number), row, algebra.constant(False))
    *rest, last = recipe(algebra)
    return [*rest, xor(algebra, last, row)]
