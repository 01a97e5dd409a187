"""BuDDy, through its shared library."""

import ctypes
from collections.abc import Sequence
from pathlib import Path

from tools.manager import Variables

_lib = ctypes.CDLL("libbdd.so.0")


class Node:
    """A counted reference, so that slots are reused and ids scatter as in a real program."""

    def __init__(self, slot: int) -> None:
        self.slot: int = _lib.bdd_addref(slot)

    def __del__(self) -> None:
        _lib.bdd_delref(self.slot)


class Buddy:
    """The process's one BuDDy manager. On an error, BuDDy prints it and exits."""

    def __init__(self, variables: Variables) -> None:
        _lib.bdd_init(10_000, 10_000)
        _lib.bdd_gbc_hook(None)  # The default hook prints a line for each garbage collection.
        _lib.bdd_setvarnum(len(variables))
        _lib.bdd_setvarorder((ctypes.c_int * len(variables))(*variables.order))

    def constant(self, value: bool) -> Node:
        return Node(int(value))

    def variable(self, number: int) -> Node:
        return Node(_lib.bdd_ithvar(number))

    def ite(self, condition: Node, then: Node, otherwise: Node) -> Node:
        return Node(_lib.bdd_ite(condition.slot, then.slot, otherwise.slot))

    def save(self, path: Path, roots: Sequence[Node], root_names: Sequence[str] | None) -> None:
        (root,) = roots
        if code := _lib.bdd_fnsave(bytes(path), root.slot):
            raise RuntimeError(f"bdd_fnsave returned {code}")

    def load(self, path: Path) -> list[Node]:
        slot = ctypes.c_int()
        if code := _lib.bdd_fnload(bytes(path), ctypes.byref(slot)):
            raise RuntimeError(f"bdd_fnload returned {code}")
        return [Node(slot.value)]

    def evaluate(self, root: Node, values: Sequence[bool]) -> bool:
        slot = root.slot
        while slot > 1:
            slot = _lib.bdd_high(slot) if values[_lib.bdd_var(slot)] else _lib.bdd_low(slot)
        return slot == 1
