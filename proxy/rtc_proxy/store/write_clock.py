"""Tells every worker of one proxy when any of them writes, through a few bytes of shared memory."""

import asyncio
import mmap
import struct
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from rtc_proxy.errors import OutcomeUnknown

_STATE = struct.Struct("qd")
_UNSETTLED_SECONDS = 3600


def shared_memory(shared_dir: str | None, name: str, size: int) -> mmap.mmap:
    """Bytes that all workers see, zero at first. Without a folder there is only one worker."""
    if shared_dir is None:
        return mmap.mmap(-1, size)
    with (Path(shared_dir) / name).open("a+b") as file:
        file.truncate(size)
        return mmap.mmap(file.fileno(), size)


class WriteClock:
    def __init__(self, shared_dir: str | None) -> None:
        self._turn = asyncio.Lock()
        self._lock = FileLock(Path(shared_dir) / "write.lock", thread_local=False) if shared_dir else None
        self._memory = shared_memory(shared_dir, "clock", _STATE.size)

    @property
    def generation(self) -> int:
        """Grows before and after each write, so it is odd while one is under way."""
        generation: int = _STATE.unpack_from(self._memory)[0]
        return generation

    @property
    def settled(self) -> bool:
        """False while a write may yet take effect: one under way, or one that the store never answered."""
        generation, unsettled_until = _STATE.unpack_from(self._memory)
        return not generation % 2 and (not unsettled_until or time.time() > unsettled_until)

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """One writer at a time, across workers, so that what a write was planned from still holds for it."""
        async with self._turn:
            while self._lock and not self._acquired(self._lock):
                await asyncio.sleep(0.002)
            try:
                yield
            finally:
                if self._lock:
                    self._lock.release()

    @staticmethod
    def _acquired(lock: FileLock) -> bool:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return False
        return True

    @asynccontextmanager
    async def writing(self) -> AsyncIterator[None]:
        """Surrounds the request to the store, within a `turn`."""
        generation, unsettled_until = _STATE.unpack_from(self._memory)
        if generation % 2:  # A worker died in the middle of a write.
            generation, unsettled_until = generation + 1, time.time() + _UNSETTLED_SECONDS
        self._memory[:] = _STATE.pack(generation + 1, unsettled_until)
        try:
            yield
        except (OutcomeUnknown, asyncio.CancelledError):
            unsettled_until = time.time() + _UNSETTLED_SECONDS
            raise
        finally:
            self._memory[:] = _STATE.pack(generation + 2, unsettled_until)
