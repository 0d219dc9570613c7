"""Lets a long task report its progress, by calling a function with the fraction of the work that is done."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import IO

Progress = Callable[[float], None]
ProgressDisplay = Callable[[str], AbstractContextManager[Progress]]
"""A progress display takes the name of a task, and shows that task's progress while its context is open."""
_CHUNK = 2**20


def ignore_progress(_: float) -> None:
    pass


def no_display(_: str) -> AbstractContextManager[Progress]:
    return nullcontext(ignore_progress)


def subrange(progress: Progress, start: float, end: float) -> Progress:
    """Returns the progress callback for a step that takes the whole task from the fraction `start` to `end`."""
    return lambda share: progress(start + share * (end - start))


def whole_lines(file: IO[bytes], progress: Progress, size: int = _CHUNK) -> Iterator[bytes]:
    """Yields the file from its start, in chunks of about `size` bytes that each end at the end of a line."""
    total = file.seek(0, 2)
    file.seek(0)
    while piece := file.read(size):
        yield piece + file.readline()
        progress(file.tell() / total)
