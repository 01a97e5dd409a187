"""The package oxidd: its BDDs, BCDDs and ZBDDs."""

import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import _native
from .._arguments import settings
from .._graph import Graph
from .manager import Manager, Slot, bottom_up


def manager_of(function: Any) -> Any:
    return function.manager


class Adapter(Manager):
    def __init__(self, manager: Any) -> None:
        self._manager, self.is_zdd = manager, hasattr(manager, "singleton")

    def order(self) -> list[Slot]:
        numbers = map(self._manager.level_to_var, range(self._manager.num_vars()))
        return [Slot(number, self._manager.var_name(number) or None) for number in numbers]

    def declare(self, missing: Sequence[Slot]) -> None:
        manager, by_number = self._manager, sorted(missing, key=lambda slot: slot.number)
        is_empty = manager.num_vars() == 0
        numbers = dict(zip(by_number, manager.add_vars(len(missing)), strict=True))
        for slot, number in numbers.items():
            if slot.name:
                manager.set_var_name(number, slot.name)
        if is_empty:
            manager.set_var_order([numbers[slot] for slot in missing])

    def capture(self, functions: Sequence[Any]) -> _native.Diagram:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "dump")
            self._manager.export_dddmp(path, functions, strict=False)
            return _native.parse(path.read_bytes(), settings())

    def build(self, graph: Graph) -> list[Any]:
        manager, numbers = self._manager, [slot.number for slot in self.order()]
        if self.is_zdd:
            sets = [manager.singleton(number) for number in numbers]
            return bottom_up(
                graph,
                manager.empty(),
                manager.base(),
                lambda level, *children: sets[level].make_node(*children),
            )
        literals = [manager.var(number) for number in numbers]
        return bottom_up(
            graph,
            manager.false(),
            manager.true(),
            lambda level, *children: literals[level].ite(*children),
        )
