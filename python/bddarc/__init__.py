"""Archives of binary decision diagrams, several times smaller than xz and byte-exact.

    with bddarc.open("results.bdda", "a") as archive:
        archive.add("out/reach.bdd", name="run-19/reach.bdd", tags={"run": "19"})
    bddarc.open("results.bdda").diagram("run-19/reach.bdd").solutions

Start at `open`, `Archive` and `Diagram`. Keywords mean what the command's flags do.
"""

from . import _native
from ._archive import Archive, open
from ._diagram import Diagram, diagram
from ._difference import Difference, RootDifference, diff
from ._entry import Entry, LogEntry
from ._errors import (
    ArchiveWarning,
    DamagedError,
    Error,
    IncompleteError,
    Lack,
    MissingEntryError,
    NoSolutionError,
    Problem,
    StorageError,
    UsageError,
)
from ._frames import compress, decompress
from ._graph import Nodes, Root, Variable
from ._samples import Samples
from ._upkeep import (
    Compaction,
    Decision,
    Pruning,
    Verification,
    compact,
    copy,
    prune,
    recover,
    repair,
    verify,
)

__version__: str = _native.VERSION

__all__ = [
    "Archive",
    "ArchiveWarning",
    "Compaction",
    "DamagedError",
    "Decision",
    "Diagram",
    "Difference",
    "Entry",
    "Error",
    "IncompleteError",
    "Lack",
    "LogEntry",
    "MissingEntryError",
    "NoSolutionError",
    "Nodes",
    "Problem",
    "Pruning",
    "Root",
    "RootDifference",
    "Samples",
    "StorageError",
    "UsageError",
    "Variable",
    "Verification",
    "compact",
    "compress",
    "copy",
    "decompress",
    "diagram",
    "diff",
    "open",
    "prune",
    "recover",
    "repair",
    "verify",
]
