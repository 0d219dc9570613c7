"""Adapts iterables of text to binary streams, for reading and for writing."""

import io
from collections.abc import Iterable
from typing import Any, BinaryIO

from rtc_formats.errors import DataError


class ChunkReader(io.RawIOBase):
    """Presents chunks of text as a binary file in UTF-8.

    A parser that reads this file hides the exceptions that the chunks raise, so `error` keeps them for the
    caller.
    """

    def __init__(self, chunks: Iterable[str]) -> None:
        self._chunks = iter(chunks)
        self._rest = memoryview(b"")
        self.error: BaseException | None = None

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            while not self._rest:
                self._rest = memoryview(next(self._chunks).encode())
        except StopIteration:
            return 0
        except (DataError, KeyboardInterrupt, SystemExit) as error:
            self.error = error
            raise
        size = min(len(buffer), len(self._rest))
        buffer[:size], self._rest = self._rest[:size], self._rest[size:]
        return size


def write_lines(lines: Iterable[str], output: BinaryIO) -> None:
    text = io.TextIOWrapper(output, encoding="utf-8", newline="\n")
    try:
        text.writelines(lines)
    finally:
        text.detach()
