"""biodivine-lib-bdd, through the Python bindings of AEON."""

from collections.abc import Sequence
from pathlib import Path

from biodivine_aeon import Bdd, BddValuation, BddVariableSet

from tools.manager import Variables


class LibBdd:
    """A set of lib-bdd variables. It has no order of its own: a variable's number is its level."""

    def __init__(self, variables: Variables, *, binary: bool = False) -> None:
        if list(variables.order) != sorted(variables.order):
            raise ValueError("lib-bdd cannot reorder variables")
        self._binary = binary
        self._set = BddVariableSet(len(variables))

    def constant(self, value: bool) -> Bdd:
        return self._set.mk_const(value)

    def variable(self, number: int) -> Bdd:
        return self._set.mk_literal(self._set.variable_ids()[number], True)

    def ite(self, condition: Bdd, then: Bdd, otherwise: Bdd) -> Bdd:
        return Bdd.if_then_else(condition, then, otherwise)

    def save(self, path: Path, roots: Sequence[Bdd], root_names: Sequence[str] | None) -> None:
        (root,) = roots
        path.write_bytes(root.data_bytes() if self._binary else root.data_string().encode())

    def load(self, path: Path) -> list[Bdd]:
        root = Bdd(self._set, path.read_bytes() if self._binary else path.read_text())
        # The readers check no structure.
        root.validate()  # type: ignore[no-untyped-call]
        return [root]

    def evaluate(self, root: Bdd, values: Sequence[bool]) -> bool:
        return bool(root(BddValuation(self._set, values)))
