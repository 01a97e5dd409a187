"""Which tools write and load each format, and what their files can hold."""

from dataclasses import dataclass
from functools import partial

from tools.buddy import Buddy
from tools.cudd import Cudd, VarInfo
from tools.lib_bdd import LibBdd
from tools.manager import Tool
from tools.oxi_dd import OxiDd
from tools.python_dd import Dd


@dataclass(frozen=True)
class Format:
    """A format, under the name that bddarc gives it."""

    name: str
    suffix: str
    many_roots: bool = False
    names: bool = False
    any_order: bool = True
    numbers: bool = True
    """Whether variables have numbers of their own. If not, bddarc numbers them by level."""


BUDDY = Format("buddy", ".bdd")
DDDMP = Format("dddmp", ".dddmp", many_roots=True, names=True)
DDDMP_BINARY = Format("dddmp-binary", ".dddmp", many_roots=True, names=True)
LIB_BDD = Format("lib-bdd", ".bdd", any_order=False)
LIB_BDD_BYTES = Format("lib-bdd-bytes", ".bdd", any_order=False)
DD_JSON = Format("dd-json", ".json", many_roots=True, names=True, numbers=False)
FORMATS = (BUDDY, DDDMP, DDDMP_BINARY, LIB_BDD, LIB_BDD_BYTES, DD_JSON)


@dataclass(frozen=True)
class Driver:
    """A tool, set up for one format."""

    name: str
    format: Format
    tool: Tool
    by_name: bool = False
    """Whether it must be given variable names. A loader then matches variables by them."""
    one_root_only: bool = False
    zdd: bool = False


_BCDD = partial(OxiDd, kind="bcdd")
_CUDD_BINARY = partial(Cudd, binary=True)

_WRITE_AND_LOAD = (
    Driver("buddy", BUDDY, Buddy),
    Driver("cudd-ids", DDDMP, Cudd),
    Driver("cudd-names", DDDMP, partial(Cudd, varinfo=VarInfo.NAMES), by_name=True),
    Driver("cudd-binary", DDDMP_BINARY, _CUDD_BINARY),
    Driver("oxidd-bdd", DDDMP, partial(OxiDd, kind="bdd")),
    Driver("oxidd-bcdd", DDDMP, partial(_BCDD, version=3, title="a title")),
    Driver("oxidd-bcdd-binary", DDDMP_BINARY, partial(_BCDD, binary=True)),
    Driver("oxidd-zbdd", DDDMP, partial(OxiDd, kind="zbdd"), zdd=True),
    Driver("lib-bdd", LIB_BDD, LibBdd),
    Driver("lib-bdd-bytes", LIB_BDD_BYTES, partial(LibBdd, binary=True)),
    Driver("dd-cudd", DD_JSON, partial(Dd, cudd=True), by_name=True),
    Driver("dd-autoref", DD_JSON, partial(Dd, cudd=False), by_name=True),
)

WRITERS = (
    *_WRITE_AND_LOAD,
    Driver("cudd-levels", DDDMP, partial(Cudd, varinfo=VarInfo.LEVELS, title="title")),
    Driver("cudd-aux-ids", DDDMP, partial(Cudd, varinfo=VarInfo.AUX_IDS)),
    Driver("cudd-no-column", DDDMP, partial(Cudd, varinfo=VarInfo.NONE)),
)

LOADERS = (
    *_WRITE_AND_LOAD,
    Driver("cudd-binary-names", DDDMP_BINARY, _CUDD_BINARY, by_name=True),
    Driver("dd-cudd-dddmp", DDDMP, partial(Dd, cudd=True), by_name=True, one_root_only=True),
)
