"""The questions that a diagram answers about its solutions."""

import json
import operator
import secrets
from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

from . import _native
from ._errors import NoSolutionError, UsageError
from ._graph import Graph
from ._samples import Samples

Key: TypeAlias = str | int
"""A variable's name, or its number if it has no name of its own."""

# A mapping's keys are invariant, so `Key` here would refuse a plain `dict[str, bool]`.
Assumptions: TypeAlias = Mapping[Any, bool | int | str]


class Queries(Graph):
    """The queries of a BDD or a ZDD. Each is over all declared variables.

    `assume` keeps only the solutions with these values. Its keys are names or numbers. A variable
    takes True or False, and an option one of its values. `root` is a root's name or position, and
    is needed if there are several.
    """

    @cached_property
    def _queries(self) -> _native.Queries:
        return _native.Queries(self._native)

    def count(self, assume: Assumptions | None = None, *, root: Key | None = None) -> int:
        """Count the solutions exactly. Assumptions that conflict give 0."""
        return int(_answer(self._queries.count(_question(assume, root)), assume), 16)

    def forced(
        self, assume: Assumptions | None = None, *, root: Key | None = None
    ) -> dict[Key, bool]:
        """Give the variables that have the same value in every solution, the assumed ones included.

        If no solution is left, this raises `NoSolutionError`, as the queries below do too.
        """
        values = _answer(self._queries.forced(_question(assume, root)), assume)
        return {key: value for key, value in values if value is not None}

    def shares(
        self, assume: Assumptions | None = None, *, root: Key | None = None
    ) -> dict[Key, float]:
        """Give, for each variable, the share of the solutions in which it is true."""
        return dict(_answer(self._queries.shares(_question(assume, root)), assume))

    def possible_values(
        self, assume: Assumptions | None = None, *, root: Key | None = None
    ) -> dict[str, list[str]]:
        """Give, for each option, the values that it has in some solution."""
        return dict(_answer(self._queries.possible_values(_question(assume, root)), assume))

    def forcing(
        self, variable: Key, assume: Assumptions | None = None, *, root: Key | None = None
    ) -> dict[Key, bool | int | str] | None:
        """Give a minimal part of the assumptions that forces a variable, or None if it is open."""
        reply = self._queries.forcing(_question(assume, root), _key_text(variable))
        positions = _answer(reply, assume)
        return None if positions is None else _part(assume, positions)

    def sample(
        self,
        count: int = 1,
        *,
        seed: int | None = None,
        assume: Assumptions | None = None,
        root: Key | None = None,
    ) -> Samples:
        """Draw solutions uniformly, with replacement.

        A seed gives the rows that `bddarc sample` gives for it. Without one, a random one is used.
        """
        seed = secrets.randbits(64) if seed is None else operator.index(seed)
        count = operator.index(count)
        if not (0 <= seed < 2**64 and 0 <= count < 2**63):
            raise UsageError("a count is from 0 to 2**63 - 1, and a seed from 0 to 2**64 - 1")
        reply, cells = self._queries.sample(_question(assume, root), count, seed)
        table = _answer(reply, assume)
        return Samples(
            cells, table["cell_size"], count, table["columns"], dict(table["values"]), seed
        )


def _key_text(key: Key) -> str:
    return key if isinstance(key, str) else f"#{operator.index(key)}"


def _question(assume: Assumptions | None, root: Key | None) -> str:
    pairs = []
    for key, value in (assume or {}).items():
        # JSON's spelling of a truth value is what a file of names has for an option's value.
        text = json.dumps(value) if isinstance(value, bool) else str(value)
        pairs.append((_key_text(key), text))
    return json.dumps({"assume": pairs, "root": None if root is None else str(root)})


def _part(assume: Assumptions | None, positions: list[int]) -> dict[Key, bool | int | str]:
    items = list((assume or {}).items())
    return dict(items[position] for position in positions)


def _answer(reply: str, assume: Assumptions | None) -> Any:
    fields = json.loads(reply)
    if "conflict" in fields:
        error = NoSolutionError(fields["message"])
        error.conflict = _part(assume, fields["conflict"])
        raise error
    return fields["answer"]
