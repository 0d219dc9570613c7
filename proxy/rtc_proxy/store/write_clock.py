"""Tells every worker of one proxy, through shared memory, when any of them writes and what it may change."""

import asyncio
import logging
import mmap
import os
import pickle
import struct
import time
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from rtc_proxy.errors import Problem
from rtc_rewriter.internal import Change

_GENERATION = struct.Struct("q")
_MOMENT = struct.Struct("d")
_DEFAULT_GRACE_SECONDS = 120
_EPOCH_BYTES = 16
_RECORD = struct.Struct("qi")
"""A change record starts with the write's number and the length of the pickled `Change` that follows."""
_RECORD_BYTES = 16_384
_RECORDS = 1024
_FEW_QUADS = 20
_log = logging.getLogger("rtc_proxy")


def shared_memory(shared_dir: str | None, name: str, size: int) -> mmap.mmap:
    """Returns zeroed memory that all workers share.

    Without a directory there is one worker, so it is private.
    """
    if shared_dir is None:
        return mmap.mmap(-1, size)
    with (Path(shared_dir) / name).open("a+b") as file:
        file.truncate(size)
        return mmap.mmap(file.fileno(), size)


class WriteClock:
    def __init__(self, shared_dir: str | None, timeout: float = 0) -> None:
        self.grace_seconds = timeout or _DEFAULT_GRACE_SECONDS
        """The store is given this long to finish a write whose reply will never come."""
        self._turn = asyncio.Lock()
        self._lock = FileLock(Path(shared_dir) / "write.lock", thread_local=False) if shared_dir else None
        self._memory = shared_memory(shared_dir, "clock", _GENERATION.size)
        self._settled_at = shared_memory(shared_dir, "settled", _MOMENT.size)
        self._records = shared_memory(shared_dir, "changes", _RECORDS * _RECORD_BYTES)
        self._known: list[tuple[int, Change | None]] = [(0, None)] * _RECORDS
        """This has the records that this worker wrote or has read, each with its number, as in `_records`."""
        epoch = shared_memory(shared_dir, "epoch", _EPOCH_BYTES)
        if not any(epoch[:]):
            epoch[:] = os.urandom(_EPOCH_BYTES)
        self.epoch = epoch[:]
        """This random value tells the generations of this run of the proxy from those of another run."""

    @property
    def generation(self) -> int:
        """Returns a counter that grows before and after each write, so it is odd while one is under way."""
        generation: int = _GENERATION.unpack_from(self._memory)[0]
        return generation

    @property
    def settled_at(self) -> float:
        """Returns the moment, by `time.monotonic`, up to which an unanswered write may still take effect.

        What was learned before that moment can't be trusted after it.
        """
        moment: float = _MOMENT.unpack_from(self._settled_at)[0]
        return moment or float("-inf")

    @property
    def settled(self) -> bool:
        return time.monotonic() > self.settled_at

    def unsettle(self, seconds: float) -> None:
        """Tells every worker that an unanswered write may still take effect within this many seconds."""
        self._settled_at[:] = _MOMENT.pack(max(self.settled_at, time.monotonic() + seconds))

    def change(self, number: int) -> Change | None:
        """Returns what the write with this number may change, or None if that is not, or no longer, on record.

        The nth write is under way during generation 2n - 1.
        """
        found, change = self._known[number % _RECORDS]
        if found == number:
            return change
        start = number % _RECORDS * _RECORD_BYTES
        found, size = _RECORD.unpack_from(self._records, start)
        record = self._records[start + _RECORD.size : start + _RECORD.size + size]
        if not size or not found == number == _RECORD.unpack_from(self._records, start)[0]:
            return None
        read: Change = pickle.loads(record)
        self._known[number % _RECORDS] = number, read
        return read

    def _record(self, number: int, change: Change | None) -> None:
        if self._lock is None and change and len(change.added) + len(change.removed) <= _FEW_QUADS:
            self._known[number % _RECORDS] = number, change  # There is no other worker to tell.
            return
        start = number % _RECORDS * _RECORD_BYTES
        record = pickle.dumps(change) if change else b""
        if _RECORD.size + len(record) > _RECORD_BYTES:
            record = b""
        _RECORD.pack_into(self._records, start, 0, 0)
        self._records[start + _RECORD.size : start + _RECORD.size + len(record)] = record
        _RECORD.pack_into(self._records, start, number, len(record))
        if record:
            self._known[number % _RECORDS] = number, change

    @asynccontextmanager
    async def turn(self, seconds: float = 0) -> AsyncIterator[None]:
        """Admits one writer at a time across all workers, so that the facts that a write was planned from hold.

        Raises `Problem` if the turn hasn't come after `seconds`. With 0, the wait has no limit.
        """
        async with AsyncExitStack() as held:
            try:
                async with asyncio.timeout(seconds or None):
                    await held.enter_async_context(self._turn)
                    while self._lock and not self._acquired(self._lock):
                        await asyncio.sleep(0.002)
                    if self._lock:
                        held.callback(self._lock.release)
            except TimeoutError:
                raise Problem(
                    504,
                    f"Other writes, or a build of the index, held this one up past the limit of {seconds:g} s. "
                    "Nothing was written.",
                ) from None
            yield

    @staticmethod
    def _acquired(lock: FileLock) -> bool:
        try:
            lock.acquire(blocking=False)
        except Timeout:
            return False
        return True

    @asynccontextmanager
    async def writing(self, change: Change | None = None) -> AsyncIterator[None]:
        """Wraps a write request to the store, and advances the generation. The caller must hold the `turn`."""
        generation = self.generation
        if generation % 2:
            _log.warning(
                "A worker died during a write, so its outcome is unknown. The caches are off for %g s.",
                self.grace_seconds,
            )
            self.unsettle(self.grace_seconds)
            generation += 1
        self._record(generation // 2 + 1, change)
        self._memory[:] = _GENERATION.pack(generation + 1)
        try:
            yield
        finally:
            self._memory[:] = _GENERATION.pack(generation + 2)
