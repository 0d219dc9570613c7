"""Serves /health and /metrics, for the proxy's operator, and the settings that the console needs."""

import asyncio
from typing import get_args

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.index_maintainer import IndexState
from rtc_proxy.answering.monitoring import Monitor
from rtc_proxy.answering.store_status import StoreStatus, store_status
from rtc_proxy.errors import Problem, StoreFailure
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply, json_reply
from rtc_proxy.web.request import Incoming

_LONGEST_WAIT = 5
_ADVICE_SECONDS = 0.5
"""A load balancer takes a slow reply for a dead proxy, so the advice on options must not hold one up."""


class Status:
    def __init__(self, answerer: Answerer, access: Access, monitor: Monitor) -> None:
        self._answerer = answerer
        self._access = access
        self._monitor = monitor

    async def health(self, incoming: Incoming) -> Reply:
        """Reports the proxy's state. The route is open to all, so it names neither the store nor any data."""
        store = self._answerer.store
        health: dict[str, object] = {"status": "ok", "writable": store.settings.writable}
        try:
            await store.check()
            dialect = await store.dialect(None)
            status = await store_status(self._answerer, _ADVICE_SECONDS)
        except Problem as problem:
            if problem.status in (401, 403):
                return json_reply(health)
            return json_reply({"status": "the store does not answer", **_why(problem)}, 503)
        health |= {
            "dialect": dialect.name,
            "engine": dialect.engine,
            "learning": self._answerer.catalog.learning,
            "changes": status.detection,
            "index": status.index.state,
            "index_reason": status.index.reason,
            "faster_with": status.faster_with,
            "unsettled_write": not self._answerer.clock.settled,
        }
        return json_reply(health)

    async def for_console(self, incoming: Incoming) -> Reply:
        """Gives the home graph and the prefixes. They tell of the data, so access is checked."""
        self._access.read(incoming)
        settings, prefixes = self._answerer.settings, self._answerer.prefixes
        return json_reply({"compounds_in": settings.compounds_in, "prefixes": dict(prefixes.given)})

    async def metrics(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        try:
            async with asyncio.timeout(_LONGEST_WAIT):
                status = await store_status(self._answerer, _ADVICE_SECONDS)
        except (Problem, TimeoutError):
            status = None
        registry = CollectorRegistry()
        registry.register(_StoreMetrics(status, self._answerer.versions.observed.changes))
        body = self._monitor.metrics() + generate_latest(registry)
        return Reply(200, "text/plain; version=0.0.4; charset=utf-8", body)


def _why(problem: Problem) -> dict[str, object]:
    if isinstance(problem, StoreFailure):
        return {"reason": problem.reason, "store_status": problem.store_status or None}
    return {"reason": "error", "store_status": None}


class _StoreMetrics(Collector):
    """Gives the store's status at one scrape. `status` is None if the store didn't answer."""

    def __init__(self, status: StoreStatus | None, changes: int) -> None:
        self._status, self._changes = status, changes

    def collect(self) -> list[Metric]:
        changes = CounterMetricFamily(
            "rtc_proxy_store_changes", "Changes by other writers noticed.", self._changes
        )
        if (status := self._status) is None:
            return [changes]
        index = GaugeMetricFamily("rtc_proxy_index_state", "The state of the index.", labels=["state"])
        for state in get_args(IndexState):
            index.add_metric([state], int(state == status.index.state))
        labels = ["changes", "index_reason", "faster_with"]
        info = GaugeMetricFamily("rtc_proxy_store_info", "How the proxy stands with its store.", labels=labels)
        option = (status.faster_with or "").partition(",")[0]
        info.add_metric([status.detection, (status.index.reason or "").partition(":")[0], option], 1)
        return [changes, index, info]
