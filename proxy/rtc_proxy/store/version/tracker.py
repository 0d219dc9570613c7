"""Keeps the store's latest version for all workers of one proxy, and notes when someone else has written."""

import asyncio
import logging
import pickle
import struct
import time
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from filelock import FileLock

from rtc_proxy.errors import Problem
from rtc_proxy.store.client import Store
from rtc_proxy.store.version.source import VersionSource
from rtc_proxy.store.version.version import Version
from rtc_proxy.store.write_clock import shared_memory
from rtc_proxy.tasks import background_task
from rtc_rewriter.internal import Dialect, IndexStatus

_HEADER = struct.Struct("qi")
"""The shared memory starts with a number that grows with each change, and the length of the pickled state."""
_SHARED_BYTES = 2**18
_LONGEST_READING = 10
_NEVER = float("-inf")
_log = logging.getLogger("rtc_proxy")


@dataclass(frozen=True)
class Observed:
    """Holds what a proxy knows of the version. The moments are by `time.monotonic`."""

    version: Version | None = None
    """This is None if the version has not been read, or could not be."""
    checked_at: float = _NEVER
    """The last attempt to read the version began at this moment."""
    changed_at: float = _NEVER
    """A change that this proxy didn't make was last noticed at this moment. Older facts are void."""
    changes: int = 0
    """This counts those changes."""
    written_at: float = _NEVER
    before_write: Version | None = None
    """The proxy's last write ended at `written_at`, and replaced this version."""
    index_status: IndexStatus = "stale"
    shows_changes: bool = False
    """These two repeat what `version` says, because every request needs them."""


class VersionTracker:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._settings = settings = store.settings
        self._memory = shared_memory(settings.shared_dir, "version", _SHARED_BYTES)
        self._lock: AbstractContextManager[object] = (
            FileLock(Path(settings.shared_dir) / "version.lock") if settings.shared_dir else nullcontext()
        )
        self._copy = 0, Observed()
        self._source: VersionSource | None = None
        self._reading: tuple[float, asyncio.Task[None]] | None = None
        self._readings: set[asyncio.Task[None]] = set()
        self._is_failing = False
        """This is true after a failed reading, so that a run of failures is logged once."""

    def close(self) -> None:
        for task in self._readings:
            task.cancel()

    def source(self, dialect: Dialect) -> VersionSource:
        if self._source is None or (self._source.dialect is not dialect and self._source.dialect != dialect):
            self._source = VersionSource(self._store, dialect)
        return self._source

    def tracks(self, dialect: Dialect) -> bool:
        """Tells whether the proxy goes by the version of a store of this kind."""
        settings = self._settings
        if settings.embedded or settings.single_job:
            return False
        is_asked_for = settings.watches or settings.sole_writer
        if dialect.has_fingerprint:
            # With --pass-auth a fact also depends on the client's rights, whose changes no version shows.
            return is_asked_for or not settings.pass_auth
        return is_asked_for and dialect.can_build_index

    @property
    def observed(self) -> Observed:
        if _HEADER.unpack_from(self._memory)[0] != self._copy[0]:
            with self._lock:
                number, size = _HEADER.unpack_from(self._memory)
                self._copy = number, pickle.loads(self._memory[_HEADER.size : _HEADER.size + size])
        return self._copy[1]

    def _change(self, change: Callable[[Observed], Observed]) -> None:
        with self._lock:
            new = change(self.observed)
            version = new.version
            new = replace(
                new,
                index_status=version.index_status if version else "stale",
                shows_changes=bool(version and version.shows_changes),
            )
            number, pickled = self._copy[0] + 1, pickle.dumps(new)
            self._memory[: _HEADER.size + len(pickled)] = _HEADER.pack(number, len(pickled)) + pickled
            self._copy = number, new

    async def refresh(self, dialect: Dialect, fresh: bool = False) -> None:
        """Makes `observed` at most `--catalog-max-age` old or, with `fresh`, newer than this call."""
        now, max_age = time.monotonic(), self._settings.catalog_max_age
        if not self.tracks(dialect):
            if self.observed.version:  # Another kind of store has taken this one's address.
                self._change(lambda old: _with_reading(old, None, now))
            return
        earliest = now if fresh else now - max_age
        if 0.75 * max_age < now - self.observed.checked_at < now - earliest and not self._reading:
            self._start(dialect)  # The next request then needn't wait for the store.
        # One reading is not enough if a write that led to an unknown version has overtaken it.
        while self.observed.checked_at < earliest:
            running = self._reading and self._reading[0] >= earliest and not self._reading[1].done()
            await asyncio.shield(self._reading[1] if self._reading and running else self._start(dialect))

    def _start(self, dialect: Dialect) -> asyncio.Task[None]:
        def forget() -> None:
            self._readings.discard(task)
            if self._reading and self._reading[1] is task:
                self._reading = None

        began = time.monotonic()
        task = background_task(self._read(dialect, began), "Reading the store's version", forget)
        self._readings.add(task)
        self._reading = began, task
        return task

    async def _read(self, dialect: Dialect, began: float) -> None:
        version = None
        try:
            async with asyncio.timeout(_LONGEST_READING):
                version = await self.source(dialect).read(self.observed.version)
            self._is_failing = False
        except (Problem, TimeoutError) as error:
            if not self._is_failing:
                _log.warning("The store's version can't be read. %s", str(error) or "The store took too long.")
            self._is_failing = True
        if version is None and self._settings.sole_writer:
            self._change(lambda old: replace(old, checked_at=max(old.checked_at, began)))
        else:
            self._change(lambda old: _with_reading(old, version, began))

    def wrote(self, dialect: Dialect, before: Version, after: Version) -> None:
        """Notes the proxy's own write, so that the version which it leads to keeps the cached facts."""

        def noted(old: Observed) -> Observed:
            is_unchanged = old.version and old.version.has_same_data(before)
            version = after if is_unchanged else old.version
            new = replace(old, version=version, written_at=time.monotonic(), before_write=before)
            return new if version and version.has_same_data(after) else replace(new, checked_at=_NEVER)

        self._change(noted)
        if after.signal and after.signal.detail is None:
            self._start(dialect)  # The sooner the new fingerprint is read, the surer that it is this write's.

    def forget(self) -> None:
        """Notes a write that has led to an unknown version, which the next request then reads."""

        def forgotten(old: Observed) -> Observed:
            return replace(old, checked_at=_NEVER, written_at=time.monotonic(), before_write=None)

        self._change(forgotten)


def _with_reading(old: Observed, version: Version | None, began: float) -> Observed:
    """Returns `old` with the result of a reading that began at the moment `began`."""
    if began < old.checked_at:
        return old
    is_late = began < old.written_at
    # A reading that the proxy's own write has overtaken must not bring back the version from before it.
    if is_late and old.checked_at == _NEVER:
        return old
    if is_late and version and old.before_write and version.has_same_data(old.before_write):
        return replace(old, checked_at=began)
    is_unchanged = version.has_same_data(old.version) if version and old.version else version is old.version
    if is_unchanged:
        return replace(old, version=version, checked_at=began)
    changes = old.changes + (old.version is not None)
    return replace(old, version=version, checked_at=began, changed_at=time.monotonic(), changes=changes)
