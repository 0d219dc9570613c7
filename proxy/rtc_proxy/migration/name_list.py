"""Keeps the names that a migration works through in a file, so that memory doesn't grow with their number."""

import asyncio
from collections.abc import Awaitable, Callable, Generator
from functools import partial
from typing import IO

from rtc_formats.progress import Progress
from rtc_rewriter.internal import Dialect, Iri

_MOST_NAMES_AT_ONCE = 1000
_OVERLAPPING_BATCHES = 2


class NameList:
    """Holds names of graphs or compounds, each with its number of triples. `file` is an empty temporary one."""

    def __init__(self, file: IO[str], batch_size: int) -> None:
        self._file, self._batch_size = file, batch_size
        self.count = self.triples = 0

    def add(self, name: Iri, size: int) -> None:
        self._file.write(f"{size} {name.value}\n")
        self.count, self.triples = self.count + 1, self.triples + size

    def clear(self) -> None:
        self._file.seek(0)
        self._file.truncate()
        self.count = self.triples = 0

    def batches(self) -> Generator[tuple[list[Iri], int], None, None]:
        """Yields the names in groups, with their size. Only a group of one can pass the batch size."""
        self._file.seek(0)
        names: list[Iri] = []
        total = 0
        for line in self._file:
            size, name = line.removesuffix("\n").split(" ", 1)
            if names and (total + int(size) > self._batch_size or len(names) == _MOST_NAMES_AT_ONCE):
                yield names, total
                names, total = [], 0
            names.append(Iri(name))
            total += int(size)
        if names:
            yield names, total

    async def work_through(
        self, move: Callable[[list[Iri], int, Progress], Awaitable[None]], dialect: Dialect, progress: Progress
    ) -> None:
        """Calls `move` for each batch, and for several at once where the store can overlap updates."""
        batches, done = self.batches(), 0

        def on_progress(size: int, share: float) -> None:
            progress((done + share * size) / self.triples)

        async def work() -> None:
            nonlocal done
            for names, size in batches:
                await move(names, size, partial(on_progress, size))
                done += size
                progress(done / self.triples)

        workers = [
            asyncio.create_task(work()) for _ in range(_OVERLAPPING_BATCHES if dialect.overlaps_updates else 1)
        ]
        try:
            await asyncio.wait(workers, return_when=asyncio.FIRST_EXCEPTION)
        finally:
            batches.close()
        # After a failure the other workers end with their batches, so that no update is left running.
        for outcome in await asyncio.gather(*workers, return_exceptions=True):
            if outcome:
                raise outcome
