"""Single files, outside an archive."""

from . import _native
from ._arguments import Codec, Data, as_bytes, settings


def compress(
    data: Data,
    codec: Codec = "best",
    *,
    canonical: bool = False,
    memory: int | None = None,
    threads: int | None = None,
) -> bytes:
    """Compress a file of any content to a frame, which has been decoded and compared.

    With `canonical`, the same diagram comes back, but not the same bytes. `memory` is the budget
    in bytes.
    """
    options = settings(codec=codec, canonical=canonical, memory=memory, threads=threads)
    return _native.compress(as_bytes(data), options)


def decompress(frame: Data, *, memory: int | None = None, threads: int | None = None) -> bytes:
    """Give back the file in a frame, or the files of frames in a row. They must fit in `memory`."""
    return _native.decompress(as_bytes(frame), settings(memory=memory, threads=threads))
