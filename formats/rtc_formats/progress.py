"""How long work tells how far it has come: by calling a function with the share that is done."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import IO

Progress = Callable[[float], None]
ProgressDisplay = Callable[[str], AbstractContextManager[Progress]]
"""Takes the name of some work, and shows its progress meanwhile."""
_CHUNK = 2**20


def ignore_progress(_: float) -> None:
    pass


def no_display(_: str) -> AbstractContextManager[Progress]:
    return nullcontext(ignore_progress)


def subrange(progress: Progress, start: float, end: float) -> Progress:
    """For a step that takes the whole from `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


def whole_lines(file: IO[bytes], progress: Progress, size: int = _CHUNK) -> Iterator[bytes]:
    """The file from its start, in pieces of about this size."""
    total = file.seek(0, 2)
    file.seek(0)
    while piece := file.read(size):
        yield piece + file.readline()
        progress(file.tell() / total)
