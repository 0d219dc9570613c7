"""Tells every worker of one proxy when any of them writes, and what, through shared memory."""

import asyncio
import mmap
import os
import pickle
import struct
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path

from cachetools import LRUCache
from filelock import FileLock, Timeout

from rtc_proxy.errors import OutcomeUnknown
from rtc_rewriter.internal import Change

_STATE = struct.Struct("qd")
_UNSETTLED_SECONDS = 3600
_EPOCH_BYTES = 16
_RECORD = struct.Struct("qi")
"""A write's number, and the length of what follows."""
_RECORD_BYTES = 16_384
_RECORDS = 1024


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
        self._records = shared_memory(shared_dir, "changes", _RECORDS * _RECORD_BYTES)
        self._read: LRUCache[int, Change] = LRUCache(_RECORDS)
        self._reading = threading.Lock()
        epoch = shared_memory(shared_dir, "epoch", _EPOCH_BYTES)
        epoch[:] = epoch[:] if any(epoch[:]) else os.urandom(_EPOCH_BYTES)
        self.epoch = epoch[:]
        """Tells this run's generations from those of another."""

    @property
    def generation(self) -> int:
        """Grows before and after each write, so it is odd while one is under way."""
        generation: int = _STATE.unpack_from(self._memory)[0]
        return generation

    @property
    def settled(self) -> bool:
        """False while a write that the store never answered may yet take effect."""
        unsettled_until = _STATE.unpack_from(self._memory)[1]
        return not unsettled_until or time.time() > unsettled_until

    def change(self, number: int) -> Change | None:
        """What a write may do. The nth ends generation 2n - 1. None if that isn't known, or no longer."""
        with self._reading:
            if number not in self._read:
                start = number % _RECORDS * _RECORD_BYTES
                found, size = _RECORD.unpack_from(self._records, start)
                record = self._records[start + _RECORD.size : start + _RECORD.size + size]
                if not size or not found == number == _RECORD.unpack_from(self._records, start)[0]:
                    return None
                self._read[number] = pickle.loads(record)
            return self._read[number]

    def _record(self, number: int, change: Change | None) -> None:
        start = number % _RECORDS * _RECORD_BYTES
        record = pickle.dumps(change) if change else b""
        record = record if _RECORD.size + len(record) <= _RECORD_BYTES else b""
        _RECORD.pack_into(self._records, start, 0, 0)
        self._records[start + _RECORD.size : start + _RECORD.size + len(record)] = record
        _RECORD.pack_into(self._records, start, number, len(record))
        if change and record:
            with self._reading:
                self._read[number] = change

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
    async def writing(self, change: Change | None = None) -> AsyncIterator[None]:
        """Surrounds the request to the store, within a `turn`."""
        generation, unsettled_until = _STATE.unpack_from(self._memory)
        if generation % 2:  # A worker died in the middle of a write.
            generation, unsettled_until = generation + 1, time.time() + _UNSETTLED_SECONDS
        self._record(generation // 2 + 1, change)
        self._memory[:] = _STATE.pack(generation + 1, unsettled_until)
        try:
            yield
        except (OutcomeUnknown, asyncio.CancelledError):
            unsettled_until = time.time() + _UNSETTLED_SECONDS
            raise
        finally:
            self._memory[:] = _STATE.pack(generation + 2, unsettled_until)
