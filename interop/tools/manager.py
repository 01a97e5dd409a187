"""The interface that all drivers share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol, TypeVar

from child import in_child
from functions import Algebra, Recipe

N = TypeVar("N")


@dataclass(frozen=True)
class Variables:
    """The variables of a manager, numbered from 0."""

    order: Sequence[int]
    """Variable numbers, top level first."""
    names: Sequence[str] | None = None
    """Names by variable number."""

    def __len__(self) -> int:
        return len(self.order)


@dataclass(frozen=True)
class Subject:
    """What a file holds, whichever tool writes it."""

    variables: Variables
    recipe: Recipe
    root_names: Sequence[str] | None = None


class Manager(Algebra[N], Protocol[N]):
    """One tool's node table, set up to write one kind of file."""

    def save(self, path: Path, roots: Sequence[N], root_names: Sequence[str] | None) -> None: ...

    def load(self, path: Path) -> list[N]: ...

    def evaluate(self, root: N, values: Sequence[bool]) -> bool: ...


Tool = Callable[[Variables], Manager[Any]]


def write(tool: Tool, subject: Subject, path: Path) -> None:
    """Have `tool` build `subject` and save it at the absolute `path`."""

    def work() -> None:
        manager = tool(subject.variables)
        manager.save(path, subject.recipe(manager), subject.root_names)

    path.parent.mkdir(parents=True, exist_ok=True)
    in_child(work)


def read(
    tool: Tool, variables: Variables, path: Path, assignments: Sequence[Sequence[bool]]
) -> list[list[bool]]:
    """Have `tool` load the absolute `path`, and return each root's value under each assignment."""

    def work() -> list[list[bool]]:
        manager = tool(variables)
        roots = manager.load(path)
        return [[manager.evaluate(root, values) for values in assignments] for root in roots]

    return in_child(work)
