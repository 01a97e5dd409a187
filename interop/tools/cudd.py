"""CUDD's C API, as exported by the extension module of dd.

dd's own methods reach only text files with one root and varinfo 3.
"""

import ctypes
from collections.abc import Sequence
from ctypes import c_char_p, c_int, c_size_t, c_uint, c_void_p
from enum import IntEnum
from pathlib import Path
from typing import Any

import dd.cudd

from tools.manager import Variables

_lib = ctypes.CDLL(dd.cudd.__file__)


def _declare(name: str, result: Any, *arguments: Any) -> Any:  # noqa: ANN401
    function = getattr(_lib, name)
    function.restype, function.argtypes = result, arguments
    return function


_P = c_void_p
_init = _declare("Cudd_Init", _P, c_uint, c_uint, c_uint, c_uint, c_size_t)
_shuffle = _declare("Cudd_ShuffleHeap", c_int, _P, _P)
_one = _declare("Cudd_ReadOne", _P, _P)
_variable = _declare("Cudd_bddIthVar", _P, _P, c_int)
_ite = _declare("Cudd_bddIte", _P, _P, _P, _P, _P)
_ref = _declare("Cudd_Ref", None, _P)
_eval = _declare("Cudd_Eval", _P, _P, _P, _P)
_store = _declare(
    "Dddmp_cuddBddArrayStore", c_int, _P, c_char_p, c_int, _P, _P, _P, _P, c_int, c_int, _P, _P
)
_load = _declare(
    "Dddmp_cuddBddArrayLoad", c_int, _P, c_int, _P, c_int, _P, _P, _P, c_int, _P, _P, _P
)

_UNIQUE_SLOTS, _CACHE_SLOTS = 256, 1 << 14
_ROOTS_BY_POSITION = 1
_VARIABLES_BY_ID, _VARIABLES_BY_NAME = 0, 3


class VarInfo(IntEnum):
    """The extra column of a text file."""

    IDS = 0
    LEVELS = 1
    AUX_IDS = 2
    NAMES = 3
    NONE = 4


class Cudd:
    """A CUDD manager. A node is an address, with the complement mark in bit 0."""

    def __init__(
        self,
        variables: Variables,
        *,
        binary: bool = False,
        varinfo: VarInfo = VarInfo.IDS,
        title: str | None = None,
    ) -> None:
        self._variables, self._binary = variables, binary
        self._varinfo, self._title = varinfo, title
        self._manager = _init(len(variables), 0, _UNIQUE_SLOTS, _CACHE_SLOTS, 0)
        if not _shuffle(self._manager, _ints(variables.order)):
            raise RuntimeError("Cudd_ShuffleHeap failed")

    def constant(self, value: bool) -> int:
        return int(_one(self._manager)) ^ (not value)

    def variable(self, number: int) -> int:
        return int(_variable(self._manager, number))

    def ite(self, condition: int, then: int, otherwise: int) -> int:
        node = int(_ite(self._manager, condition, then, otherwise))
        _ref(node)  # Never released: the process is short-lived, and the file shows no addresses.
        return node

    def save(self, path: Path, roots: Sequence[int], root_names: Sequence[str] | None) -> None:
        aux_ids = [100 + 3 * number for number in range(len(self._variables))]
        stored = _store(
            self._manager,
            self._title.encode() if self._title else None,
            len(roots),
            (c_void_p * len(roots))(*roots),
            _strings(root_names),
            _strings(self._variables.names),
            _ints(aux_ids) if self._varinfo is VarInfo.AUX_IDS else None,
            ord("B" if self._binary else "A"),
            self._varinfo,
            bytes(path),
            None,
        )
        if stored != 1:
            raise RuntimeError("Dddmp_cuddBddArrayStore failed")

    def load(self, path: Path) -> list[int]:
        """Match variables by name if the manager has names, and otherwise by number."""
        names = self._variables.names
        roots = ctypes.POINTER(c_void_p)()
        count = _load(
            self._manager,
            _ROOTS_BY_POSITION,
            None,
            _VARIABLES_BY_NAME if names else _VARIABLES_BY_ID,
            _strings(names),
            None,
            None,
            ord("B" if self._binary else "A"),
            bytes(path),
            None,
            ctypes.byref(roots),
        )
        if count < 1:
            raise RuntimeError("Dddmp_cuddBddArrayLoad failed")
        return list(roots[:count])

    def evaluate(self, root: int, values: Sequence[bool]) -> bool:
        leaf: int = _eval(self._manager, root, _ints(values))
        # CUDD loads any terminal but 1 as a number, which is not the same as false.
        if leaf & ~1 != self.constant(True):
            raise RuntimeError("reached a terminal that is not Boolean")
        return not leaf & 1


def _ints(values: Sequence[int]) -> "ctypes.Array[c_int]":
    return (c_int * len(values))(*values)


def _strings(values: Sequence[str] | None) -> "ctypes.Array[c_char_p] | None":
    return (c_char_p * len(values))(*(value.encode() for value in values)) if values else None
