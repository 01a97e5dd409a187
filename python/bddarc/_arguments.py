"""Arguments in the form that the extension takes."""

import datetime
import json
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Data: TypeAlias = bytes | bytearray | memoryview
Tags: TypeAlias = Mapping[str, str | int | float]
Codec: TypeAlias = Literal["best", "fast", "paper"]
Kind: TypeAlias = Literal["bdd", "zdd"]
Time: TypeAlias = str | float | datetime.date | datetime.datetime


def settings(tags: Tags | None = None, root: str | int | None = None, **others: Any) -> str:
    """Encode keyword arguments for the extension. One that is None keeps its default."""
    given = {key: value for key, value in others.items() if value is not None}
    given["tags"] = as_text(tags)
    return json.dumps(given | {"root": None if root is None else str(root)})


def as_text(tags: Tags | None) -> dict[str, str]:
    return {key: str(value) for key, value in (tags or {}).items()}


def as_time(time: Time | None) -> str | int | None:
    """Turn a time into whole seconds since 1970, or into the text that the command would take."""
    if isinstance(time, datetime.datetime):
        return math.floor(time.timestamp())
    if isinstance(time, datetime.date):
        return time.isoformat()
    return time if time is None or isinstance(time, str) else math.floor(time)


def names(given: Iterable[Path]) -> list[bytes]:
    return [os.fsencode(name) for name in given]


def as_bytes(data: Data) -> bytes:
    # `bytes` alone would take a number for a length.
    return data if isinstance(data, bytes) else bytes(memoryview(data))
