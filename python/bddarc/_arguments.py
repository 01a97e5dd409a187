"""Arguments in the form that the extension takes."""

import json
import os
from collections.abc import Iterable, Mapping
from typing import Any, Literal, TypeAlias

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Data: TypeAlias = bytes | bytearray | memoryview
Tags: TypeAlias = Mapping[str, str | int | float]
Codec: TypeAlias = Literal["best", "fast", "paper"]
Kind: TypeAlias = Literal["bdd", "zdd"]


def settings(tags: Tags | None = None, root: str | int | None = None, **others: Any) -> str:
    """What is None keeps its default."""
    given = {key: value for key, value in others.items() if value is not None}
    given["tags"] = {key: str(value) for key, value in (tags or {}).items()}
    return json.dumps(given | {"root": None if root is None else str(root)})


def names(given: Iterable[Path]) -> list[bytes]:
    return [os.fsencode(name) for name in given]


def as_bytes(data: Data) -> bytes:
    # `bytes` alone would take a number for a length.
    return data if isinstance(data, bytes) else bytes(memoryview(data))
