"""The files that the real tools write for the check, and what is known to be in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from catalog import BUDDY, DD_JSON, Driver
from subjects import JSON_ONLY_NAMES
from tools.manager import Subject, write
from truth import TruthTables


@dataclass(frozen=True)
class Source:
    """A file that `writer` wrote. Its `subject` has only the names that the file keeps."""

    path: Path
    writer: Driver
    subject: Subject
    tables: Sequence[int]

    @property
    def name(self) -> str:
        return f"{self.path.parent.name}/{self.path.name}"

    @property
    def levels(self) -> list[int]:
        """The level of each variable."""
        order = self.subject.variables.order
        return [order.index(variable) for variable in range(len(order))]

    @property
    def numbers(self) -> list[int]:
        """The number by which bddarc knows each variable."""
        return sorted(self.levels) if self.writer.format.numbers else self.levels

    @property
    def variable_count(self) -> int:
        """The number of variables that the file declares. BuDDy declares none for a constant."""
        count = len(self.subject.variables)
        constant = self.tables[0].bit_count() in (0, 1 << count)
        return 0 if self.writer.format is BUDDY and constant else count


def make(writer: Driver, subject: Subject, path: Path) -> Source | None:
    """Have `writer` save `subject`, or return None if its format cannot hold that."""
    variables, format_ = subject.variables, writer.format
    tables = subject.recipe(TruthTables(len(variables)))
    if len(tables) > 1 and not format_.many_roots:
        return None
    if list(variables.order) != sorted(variables.order) and not format_.any_order:
        return None
    if variables.names in JSON_ONLY_NAMES and format_ is not DD_JSON:
        return None
    if not format_.names:
        variables = replace(variables, names=None)
    elif writer.by_name and not variables.names:
        variables = replace(variables, names=[f"x{i}" for i in range(len(variables))])
    subject = replace(subject, variables=variables)
    write(writer.tool, subject, path)
    return Source(path, writer, subject, tables)
