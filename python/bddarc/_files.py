"""Entries as binary files."""

import io
from collections.abc import Callable
from types import TracebackType
from typing import Any

from . import _native
from ._entry import Entry
from ._errors import DamagedError, UsageError

_PIECE = 1 << 20


class _Decoding(io.RawIOBase):
    """It decodes as it is read. Reading before the last piece starts over."""

    mode = "rb"

    def __init__(self, found: _native.Found, entry: Entry) -> None:
        self.name, self._found, self._size = entry.name, found, entry.size
        self._pieces: _native.Pieces | None = None
        self._position = self._piece_end = 0
        self._piece = b""

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        position = (0, self._position, self._size)[whence] + offset
        if position < 0:
            raise UsageError(f"{self.name}: there is no position {position}")
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        if self._position >= self._size:
            return 0
        self._reach_position()
        start = len(self._piece) - (self._piece_end - self._position)
        part = memoryview(self._piece)[start : start + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def _reach_position(self) -> None:
        # After an error or an interrupt there are no pieces, so the next read starts over.
        pieces, self._pieces = self._pieces, None
        if pieces is None or self._position < self._piece_end - len(self._piece):
            pieces, self._piece, self._piece_end = self._found.pieces(), b"", 0
        while self._position >= self._piece_end:
            self._piece = pieces.next() or b""
            if not self._piece:
                raise DamagedError(f"{self.name}: it is shorter than its entry says")
            self._piece_end += len(self._piece)
            # The last bytes wait for the check of the whole file.
            while self._piece_end >= self._size and pieces.next() is not None:
                pass
        self._pieces = pieces

    def close(self) -> None:
        self._pieces = None
        super().close()


def reader(found: _native.Found, entry: Entry) -> io.BufferedReader:
    return io.BufferedReader(_Decoding(found, entry), _PIECE // 4)


class _Coding(io.RawIOBase):
    mode = "wb"

    def __init__(self, feed: _native.Feed, name: str, when_done: Callable[[], None]) -> None:
        self.name, self._position, self._when_done = name, 0, when_done
        self.feed: _native.Feed | None = feed

    def writable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def write(self, data: Any) -> int:
        # After an error or an interrupt there is no feed, so half a file is never stored.
        feed, self.feed = self.feed, None
        if feed is None:
            raise UsageError(f"{self.name}: an earlier write has failed, and nothing is stored")
        piece = bytes(memoryview(data).cast("B")[:_PIECE])
        feed.put(piece)
        self.feed, self._position = feed, self._position + len(piece)
        return len(piece)

    def close(self) -> None:
        feed, self.feed = self.feed, None
        super().close()
        if feed is not None:
            feed.put(None)
            self._when_done()


class Writer(io.BufferedWriter):
    """The entry exists once this is closed. An exception in its `with` block gives it up."""

    def __init__(self, feed: _native.Feed, name: str, when_done: Callable[[], None]) -> None:
        self._coding = _Coding(feed, name, when_done)
        super().__init__(self._coding, _PIECE // 4)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if error is not None:
            self._coding.feed = None
            self._coding.close()
        self.close()
