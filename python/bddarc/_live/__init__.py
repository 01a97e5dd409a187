"""Live diagrams of other packages. None of those is imported here, so none is required."""

import re
from collections.abc import Mapping
from types import ModuleType
from typing import Any

from .. import _native
from .._errors import Error, UsageError
from .._graph import Graph
from . import of_biodivine_aeon, of_dd, of_graphillion, of_oxidd
from .manager import Manager, Slot

_PACKAGES = {
    "dd": of_dd,
    "oxidd": of_oxidd,
    "biodivine_aeon": of_biodivine_aeon,
    "graphillion": of_graphillion,
}
_MAX_DECLARED = 1 << 21
# DDDMP keeps a name as it is only if it matches this.
_WORD = re.compile(r"[!-~]{1,499}")


def _package(thing: Any, what: str) -> ModuleType:
    classes = (thing if isinstance(thing, type) else type(thing)).__mro__
    for name in (it.__module__.partition(".")[0] for it in classes):
        if name in _PACKAGES:
            return _PACKAGES[name]
    raise UsageError(f"{classes[0].__name__} is no {what} of {', '.join(_PACKAGES)}")


def capture(functions: Any) -> tuple[_native.Diagram, str | None]:
    """Copy one function, a list or a dict. Also give the usual format that loses nothing, if any."""
    root_names = [str(name) for name in functions] if isinstance(functions, Mapping) else []
    if isinstance(functions, Mapping):
        functions = list(functions.values())
    roots = list(functions) if isinstance(functions, list | tuple) else [functions]
    if not roots:
        raise UsageError("there is no function to store")
    package = _package(roots[0], "diagram")
    owner = package.manager_of(roots[0])
    if any(
        _package(it, "diagram") is not package or not _is_same(package.manager_of(it), owner)
        for it in roots
    ):
        raise UsageError("the functions of one entry belong to one manager")
    manager: Manager = package.Adapter(owner)
    names = dict(manager.order())
    if package is of_graphillion and not root_names and not any(names.values()):
        return manager.capture(roots), "graphillion"
    by_number = [names.get(number) for number in range(max(names, default=-1) + 1)]
    is_plain = all(_WORD.fullmatch(it) for it in [*names.values(), *root_names] if it is not None)
    return manager.capture(roots).named(by_number, root_names), "dddmp" if is_plain else None


def _is_same(manager: Any, other: Any) -> bool:
    return manager is other or bool(manager == other)


def _declared(graph: Graph) -> list[Slot]:
    """Every number that the graph declares, from the top."""
    listed = [variable.number for variable in graph.variables]
    count = max(graph.variable_count, max(listed, default=-1) + 1)
    if count > _MAX_DECLARED:
        raise Error(f"{graph._native.subject}: {count} variables are too many for a manager")
    order = range(count) if listed == sorted(listed) else dict.fromkeys([*listed, *range(count)])
    return [Slot(number, None) for number in order]


def _places(graph: Graph, manager: Manager, by: str | None) -> list[int]:
    """The manager's level for each of the graph's, after declaring what it lacks."""
    tested = [variable for variable in graph.variables if variable.width]
    is_named = any(it.name for it in graph.variables) and all(it.name for it in tested)
    if by not in (None, "number", "name") or (by == "name" and not is_named):
        raise UsageError('`by` is "number", or "name" for a diagram that has names')
    by_name = by == "name" or (by is None and is_named and manager.goes_by_name())
    wanted = [Slot(it.number, it.name) for it in graph.variables if it.name]
    # A slot and a variable both start with the number and the name.
    field = int(by_name)
    known = {slot[field] for slot in manager.order()}
    if missing := [
        it for it in (wanted if by_name else _declared(graph)) if it[field] not in known
    ]:
        manager.declare(missing)
    levels = {slot[field]: level for level, slot in enumerate(manager.order())}
    for variable in tested:
        if variable[field] not in levels:
            advice = 'declare it, or match with by="number"' if by_name else "declare more"
            subject = graph._native.subject
            raise Error(f"{subject}: the manager has no variable {variable[field]!r}; {advice}")
    return [levels.get(variable[field], 0) for variable in graph.variables]


def load(graph: Graph, target: Any, by: str | None) -> Any:
    """See `Diagram.load`."""
    manager: Manager = _package(target, "manager").Adapter(target)
    places = _places(graph, manager, by)
    native = graph._native.rearranged(places, len(manager.order()), manager.is_zdd)
    functions = manager.build(Graph(native))
    names = [root.name for root in graph.roots if root.name is not None]
    if len(functions) == 1:
        return functions[0]
    is_named = names and len(set(names)) == len(functions)
    return dict(zip(names, functions, strict=True)) if is_named else functions
