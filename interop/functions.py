"""Boolean functions, written once for every tool in terms of if-then-else."""

from collections.abc import Sequence
from typing import Any, Protocol, TypeVar

N = TypeVar("N")


class Algebra(Protocol[N]):
    """What it takes to build a function out of nodes of type N."""

    def constant(self, value: bool) -> N: ...

    def variable(self, number: int) -> N: ...

    def ite(self, condition: N, then: N, otherwise: N) -> N: ...


class Recipe(Protocol):
    """Builds the roots of one file."""

    def __call__(self, algebra: Algebra[Any], /) -> list[Any]: ...


def constant(algebra: Algebra[N], value: bool) -> list[N]:
    """True or false as the only root."""
    return [algebra.constant(value)]


def queens(algebra: Algebra[N], size: int) -> list[N]:
    """The placements of `size` queens in which none attacks another, with squares row by row."""
    false, true = algebra.constant(False), algebra.constant(True)
    board = true
    for row in range(size):
        choices = false
        for column in range(size):
            placed = algebra.variable(row * size + column)
            for square in reversed(range(size * size)):
                down, across = abs(square // size - row), abs(square % size - column)
                if (down or across) and (down in (0, across) or across == 0):
                    placed = algebra.ite(algebra.variable(square), false, placed)
            choices = algebra.ite(placed, true, choices)
        board = algebra.ite(choices, board, false)
    return [board]


def adder(algebra: Algebra[N], width: int) -> list[N]:
    """The bits of a + b, lowest first. Bit i of a is variable 2i, and of b variable 2i + 1."""
    return _add(algebra, *_operands(algebra, width))


def product_bit(algebra: Algebra[N], width: int, bit: int) -> list[N]:
    """One bit of a * b, with the variables of `adder`."""
    false = algebra.constant(False)
    a, b = _operands(algebra, width)
    total = [false] * (bit + 1)
    for shift, factor in enumerate(b):
        row = [false] * shift + [algebra.ite(factor, digit, false) for digit in a] + [false] * bit
        total = _add(algebra, total, row[: bit + 1])[:-1]
    return [total[bit]]


def cnf(algebra: Algebra[N], clauses: Sequence[Sequence[tuple[int, bool]]]) -> list[N]:
    """The conjunction of `clauses`, whose literals are pairs of a variable and its wanted value."""
    false, true = algebra.constant(False), algebra.constant(True)
    result = true
    for clause in clauses:
        met = false
        for number, value in clause:
            then, otherwise = (true, met) if value else (met, true)
            met = algebra.ite(algebra.variable(number), then, otherwise)
        result = algebra.ite(met, result, false)
    return [result]


def _operands(algebra: Algebra[N], width: int) -> tuple[list[N], list[N]]:
    variables = [algebra.variable(number) for number in range(2 * width)]
    return variables[0::2], variables[1::2]


def _add(algebra: Algebra[N], left: Sequence[N], right: Sequence[N]) -> list[N]:
    carry, digits = algebra.constant(False), []
    for a, b in zip(left, right, strict=True):
        differ = xor(algebra, a, b)
        digits.append(xor(algebra, differ, carry))
        carry = algebra.ite(differ, carry, a)
    return [*digits, carry]


def xor(algebra: Algebra[N], a: N, b: N) -> N:
    """True where `a` and `b` differ."""
    return algebra.ite(a, algebra.ite(b, algebra.constant(False), algebra.constant(True)), b)
