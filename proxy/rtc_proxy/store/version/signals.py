"""Reads the signal by which an engine shows every write: GraphDB's fingerprint, or Fuseki's counters."""

import hashlib
import math
import re
import time
from collections import Counter
from collections.abc import Collection
from typing import Protocol

from yarl import URL

from rtc_proxy.errors import Problem, StoreRefusal
from rtc_proxy.store.client import Store
from rtc_proxy.store.version.version import Signal
from rtc_rewriter.internal import Dialect

_SYSINFO = "http://www.ontotext.com/SYSINFO"
_SYSINFO_LINE = re.compile(
    rf'^<http://www\.ontotext\.com/SI_(\w+)> <{re.escape(_SYSINFO)}> "(.*)"', re.MULTILINE
)
_SAMPLE = re.compile(
    r"^(fuseki_requests(?:_good|_bad)?|process_start_time_seconds)(\{.*\})? (\S+)", re.MULTILINE
)
_LABEL = re.compile(r'(\w+)="((?:[^"\\]|\\.)*)"')
_READ_ONLY_OPERATIONS = frozenset({"query", "gsp-r", "shacl", "prefixes-r", "no-op"})
_SEARCH_SECONDS = 60
"""A Fuseki that has no counters for us is asked again after this long."""
ENABLING_COUNTERS = (
    "Start Fuseki with --metrics. If it wants a login for /$/metrics, give one with --store-auth, "
    "or add the line `/$/metrics = anon` to the [urls] of its shiro.ini."
)


class NoSignal(Problem):
    """The store answers, but it doesn't offer its engine's signal."""

    def __init__(self, message: str) -> None:
        super().__init__(502, message)


class SignalReader(Protocol):
    async def read(self) -> Signal:
        """Raises `NoSignal` if the store doesn't offer it, and another `Problem` if the store fails."""


def signal_reader(store: Store, dialect: Dialect) -> SignalReader | None:
    if dialect.has_fingerprint:
        return Fingerprint(store)
    return RequestCounters(store) if dialect.counts_writes else None


class Fingerprint:
    def __init__(self, store: Store) -> None:
        self._store = store

    async def read(self) -> Signal:
        """The count of commits is needed too, because deleting a triple leaves the fingerprint as it was."""
        text = await self._store.text_of_query(
            f"DESCRIBE <{_SYSINFO}> FROM <{_SYSINFO}>", "application/n-triples"
        )
        values = dict(_SYSINFO_LINE.findall(text))
        commits = values.get("sucessful_commits", "")  # GraphDB spells it so.
        if not (commits.isdecimal() and "fingerprint" in values):
            raise NoSignal("This GraphDB repository doesn't tell its fingerprint.")
        # A commit may be counted before queries see it, so the end of one must change the version again.
        committing = values.get("has_ActiveCommit") == "true"
        digest = hashlib.sha256(f"{values['fingerprint']} {committing}".encode()).hexdigest()
        return Signal("", int(commits), digest, under_way=int(committing))


class RequestCounters:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._path = URL(store.settings.store).path.rstrip("/")
        self._base: str | None = None
        """This is the path of the server's root, once the counters have been found there."""
        self._failure: tuple[float, str] | None = None

    async def read(self) -> Signal:
        """Fuseki may be served under a path, so each prefix of the query address is tried as its root."""
        if self._base is not None:
            return await self._read_at(self._base)
        if self._failure and time.monotonic() - self._failure[0] < _SEARCH_SECONDS:
            raise NoSignal(self._failure[1])
        reasons = []
        for base in [self._path[: slash.start()] for slash in re.finditer("/", self._path)] or [""]:
            try:
                signal = await self._read_at(base)
            except NoSignal as refusal:
                reasons.append(str(refusal))
            else:
                self._base = base
                return signal
        self._failure = time.monotonic(), next((x for x in reasons if "404" not in x), reasons[0])
        raise NoSignal(self._failure[1])

    async def _read_at(self, base: str) -> Signal:
        path = f"{base}/$/metrics"
        try:
            text = await self._store.text_at(path)
        except StoreRefusal as refusal:
            if refusal.store_status >= 500 or refusal.store_status == 429:
                raise
            raise NoSignal(f"Fuseki answers {refusal.store_status} at {path}.") from None
        return counted_writes(text, self._path.removeprefix(base), self._store.settings.watch_dataset)


def counted_writes(metrics: str, own_path: str, chosen: Collection[str]) -> Signal:
    """Sums the counters of every endpoint that can write, in the `chosen` datasets or, with none, in all.

    Datasets can share a database, so by default all count. The proxy's own, at `own_path`, always does.
    A failed update is rolled back, so it is no write. An upload can also fail while its reply is sent, after
    it has been committed, so that does count.
    """
    sums: Counter[str] = Counter()
    started, datasets = "", set()
    names = {"/" + name.strip("/") for name in chosen}
    for metric, labels, value in _SAMPLE.findall(metrics):
        label = dict(_LABEL.findall(labels))
        dataset, operation = label.get("dataset", ""), label.get("operation", "").lower()
        if metric == "process_start_time_seconds":
            started = value
        elif not names or dataset in names or _is_within(own_path, dataset):
            datasets.add(dataset)
            if operation not in _READ_ONLY_OPERATIONS:
                sums[_sum_for(metric, operation)] += _whole_number(value)
    if not (started and any(_is_within(own_path, dataset) for dataset in datasets)):
        raise NoSignal("Fuseki's metrics don't count the requests of this dataset.")
    if unknown := sorted(names - datasets):
        raise NoSignal(f"Fuseki's metrics have no dataset {unknown[0]}, which --watch-dataset names.")
    run = hashlib.sha256(repr((started, sorted(datasets))).encode()).hexdigest()[:16]
    return Signal(run, sums["writes"], str(sums["failed"]), sums["begun"] - sums["writes"] - sums["failed"])


def _sum_for(metric: str, operation: str) -> str:
    if metric == "fuseki_requests":
        return "begun"
    return "failed" if (metric, operation) == ("fuseki_requests_bad", "update") else "writes"


def _is_within(path: str, dataset: str) -> bool:
    return f"{path}/".startswith(f"{dataset.rstrip('/')}/")


def _whole_number(text: str) -> int:
    try:
        if math.isfinite(number := float(text)):
            return int(number)
    except ValueError:
        pass
    raise NoSignal(f"One of Fuseki's request counters is {text[:20]}, which is no number.")
