"""Truth tables: the expected answers, which owe nothing to bddarc or to any BDD tool."""

from collections.abc import Sequence


class TruthTables:
    """Functions as integers: bit i is the value where variable v equals bit v of i."""

    def __init__(self, variable_count: int) -> None:
        self._rows = 1 << variable_count
        self._variables = [
            pack([bool(row >> number & 1) for row in range(self._rows)])
            for number in range(variable_count)
        ]

    def constant(self, value: bool) -> int:
        return (1 << self._rows) - 1 if value else 0

    def variable(self, number: int) -> int:
        return self._variables[number]

    def ite(self, condition: int, then: int, otherwise: int) -> int:
        return condition & then | ~condition & otherwise


def pack(values: Sequence[bool]) -> int:
    """The table with these values, row 0 first."""
    return sum(value << row for row, value in enumerate(values))


def assignments(numbers: Sequence[int]) -> list[list[bool]]:
    """Each row of a table, as values for a tool that knows variable v as `numbers[v]`."""
    originals = sorted(range(len(numbers)), key=numbers.__getitem__)
    return [[bool(row >> v & 1) for v in originals] for row in range(1 << len(numbers))]


def renumbered(tables: Sequence[int], numbers: Sequence[int]) -> list[int]:
    """`tables` after each variable v has become variable `numbers[v]`."""
    rows = [pack(values) for values in assignments(numbers)]
    return [sum((table >> old & 1) << new for old, new in enumerate(rows)) for table in tables]


def support(tables: Sequence[int], variable_count: int) -> set[int]:
    """The variables on which any of `tables` depends."""
    algebra = TruthTables(variable_count)
    return {
        v
        for v in range(variable_count)
        for table in tables
        if (table & algebra.variable(v)) >> (1 << v) != table & ~algebra.variable(v)
    }
