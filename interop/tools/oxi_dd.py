"""OxiDD, through its Python bindings."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal, TypeAlias

from oxidd.bcdd import BCDDManager
from oxidd.bdd import BDDManager
from oxidd.util import DDDMPFile, DDDMPVersion
from oxidd.zbdd import ZBDDManager

from tools.manager import Variables

Node: TypeAlias = Any

_MANAGERS: dict[str, Any] = {"bdd": BDDManager, "bcdd": BCDDManager, "zbdd": ZBDDManager}
_NODE_CAPACITY, _CACHE_CAPACITY, _THREADS = 1 << 21, 1 << 14, 1


class OxiDd:
    """An OxiDD manager of one kind. Only a BCDD can be saved in binary."""

    def __init__(
        self,
        variables: Variables,
        *,
        kind: Literal["bdd", "bcdd", "zbdd"],
        binary: bool = False,
        version: Literal[2, 3] = 2,
        title: str = "",
    ) -> None:
        self._options = {
            "ascii": not binary,
            "version": DDDMPVersion.V3_0 if version == 3 else DDDMPVersion.V2_0,
            "diagram_name": title,
        }
        self._manager = _MANAGERS[kind](_NODE_CAPACITY, _CACHE_CAPACITY, _THREADS)
        if variables.names:
            self._manager.add_named_vars(variables.names)
        else:
            self._manager.add_vars(len(variables))
        self._manager.set_var_order(variables.order)

    def constant(self, value: bool) -> Node:
        return self._manager.true() if value else self._manager.false()

    def variable(self, number: int) -> Node:
        return self._manager.var(number)

    def ite(self, condition: Node, then: Node, otherwise: Node) -> Node:
        return condition.ite(then, otherwise)

    def save(self, path: Path, roots: Sequence[Node], root_names: Sequence[str] | None) -> None:
        if root_names:
            named = zip(roots, root_names, strict=True)
            self._manager.export_dddmp_with_names(path, named, **self._options)
        else:
            self._manager.export_dddmp(path, roots, **self._options)

    def load(self, path: Path) -> list[Node]:
        with DDDMPFile(path) as file:
            # The importer leaves it to its caller to establish the file's order.
            self._manager.set_var_order(file.support_var_order)
            roots = self._manager.import_dddmp(file)
        return list(roots)

    def evaluate(self, root: Node, values: Sequence[bool]) -> bool:
        return bool(root.eval(enumerate(values)))
