"""A table of random solutions."""

import sys
from collections.abc import Sequence
from typing import Any, final, overload


@final
class Samples(Sequence[tuple[int, ...]]):
    """Random solutions, as a sequence of rows. `numpy.asarray` takes them without a copy.

    A row has 0 or 1 for a variable, and for an option the position of its value in `values`.
    """

    columns: list[str | int]
    """The name or the number of each column's variable or option."""
    values: dict[str, list[str]]
    """The values of each option."""
    seed: int
    """The seed that draws these rows again."""

    def __init__(
        self,
        cells: bytes,
        cell_size: int,
        count: int,
        columns: list[str | int],
        values: dict[str, list[str]],
        seed: int,
    ) -> None:
        self._cells = cells
        self._cell_size = cell_size
        self._count = count
        self.columns = columns
        self.values = values
        self.seed = seed

    def __repr__(self) -> str:
        return f"<bddarc.Samples rows={len(self)} columns={len(self.columns)} seed={self.seed}>"

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> tuple[int, ...]: ...
    @overload
    def __getitem__(self, index: slice) -> list[tuple[int, ...]]: ...
    def __getitem__(self, index: int | slice) -> tuple[int, ...] | list[tuple[int, ...]]:
        # A range resolves negative indices and slices, and raises IndexError.
        rows = range(self._count)
        if isinstance(index, slice):
            return [self[row] for row in rows[index]]
        length = len(self.columns) * self._cell_size
        start = rows[index] * length
        cells = self._cells[start : start + length]
        return tuple(cells if self._cell_size == 1 else memoryview(cells).cast("I"))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Samples):
            return NotImplemented
        return (self._count, self.columns, self._cells) == (len(other), other.columns, other._cells)

    @property
    def __array_interface__(self) -> dict[str, Any]:
        byte_order = "<" if sys.byteorder == "little" else ">"
        return {
            "version": 3,
            "shape": (self._count, len(self.columns)),
            "typestr": f"{byte_order}u{self._cell_size}",
            "data": self._cells,
        }
