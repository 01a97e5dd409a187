"""How the solutions of two diagrams differ."""

import json
from dataclasses import dataclass, field
from typing import Any, Literal

from . import _native
from ._diagram import Diagram, diagram
from ._errors import UsageError
from ._queries import Key


@dataclass(frozen=True)
class RootDifference:
    """How a root of B differs from that of A. The fields are those of `diff --explain --json`.

    If counting has reached a `limit`, then `gained` and `lost` are None, and there is still at
    least one example. `relation` is then None too, unless both examples were found.
    """

    name: str | None
    only_in: Literal["a", "b"] | None
    relation: Literal["same", "narrower", "wider", "incomparable"] | None
    limit: Literal["effort", "memory"] | None
    # Python refuses to print an integer of more than 4300 digits, so `repr` leaves counts out.
    solutions_a: int | None = field(repr=False)
    solutions_b: int | None = field(repr=False)
    gained: int | None = field(repr=False)
    lost: int | None = field(repr=False)
    gained_example: dict[Key, bool] | None = field(repr=False)
    lost_example: dict[Key, bool] | None = field(repr=False)


@dataclass(frozen=True)
class Difference:
    """How B differs from A. The fields are those of `bddarc diff --explain --json`."""

    same: bool
    matched_by: Literal["name", "number"]
    variables_added: list[Key]
    variables_removed: list[Key]
    roots: list[RootDifference]


def diff(
    a: Diagram | Any,
    b: Diagram | Any,
    *,
    missing: Literal["free", "false"] = "free",
    effort: int = 1,
) -> Difference:
    """Tell how the solutions of `b` differ from those of `a`, in any formats and variable orders.

    Each is a `Diagram`, or anything that `bddarc.diagram` takes. `missing` is what a variable is in
    a BDD that does not declare it. `effort` multiplies the work after which counting gives up.
    """
    if not 0 <= effort < 2**32:
        raise UsageError("an effort is from 0 to 2**32 - 1")
    first, second = (it if isinstance(it, Diagram) else diagram(it) for it in (a, b))
    fields = json.loads(_native.diff(first._queries, second._queries, missing, effort))
    keys = _distinct(fields.pop("variables"))
    roots = [_root(root, keys) for root in fields.pop("roots")]
    return Difference(roots=roots, **fields)


def _distinct(labels: list[Key]) -> list[Key]:
    """Two variables without names may have one number, one in each diagram. The second is `#7`."""
    keys: dict[Key, None] = {}
    for label in labels:
        key = label
        while key in keys:
            key = f"#{key}"
        keys[key] = None
    return list(keys)


def _root(fields: dict[str, Any], keys: list[Key]) -> RootDifference:
    for name in ("solutions_a", "solutions_b", "gained", "lost"):
        if fields[name] is not None:
            fields[name] = int(fields[name], 16)
    for name in ("gained_example", "lost_example"):
        if fields[name] is not None:
            fields[name] = dict(zip(keys, fields[name], strict=True))
    return RootDifference(**fields)
