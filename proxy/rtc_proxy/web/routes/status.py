"""Serves /health and /metrics, for the proxy's operator."""

from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.monitoring import Monitor
from rtc_proxy.errors import Problem
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply, json_reply
from rtc_proxy.web.request import Incoming
from rtc_rewriter.internal import Dialect, index_state


class Status:
    def __init__(self, answerer: Answerer, access: Access, monitor: Monitor) -> None:
        self._answerer = answerer
        self._access = access
        self._monitor = monitor

    async def health(self, incoming: Incoming) -> Reply:
        """Reports the proxy's state. The route is open to all, so it names neither the store nor any data."""
        store = self._answerer.store
        health = {"status": "ok", "writable": store.settings.writable}
        try:
            await store.check()
            dialect = await store.dialect(None)
            index = await self._index(dialect)
        except Problem as problem:
            if problem.status in (401, 403):
                return json_reply(health)
            return json_reply({"status": "the store does not answer"}, 503)
        health |= {"dialect": dialect.name, "engine": dialect.engine}
        health |= {"learning": self._answerer.catalog.learning, "index": index}
        return json_reply({**health, "unsettled_write": not self._answerer.clock.settled})

    async def _index(self, dialect: Dialect) -> str:
        answerer = self._answerer
        if not answerer.settings.index or answerer.index.refusal:
            return "off"
        if await answerer.ask(index_state.state(dialect)):
            answerer.index.clear_failure()
            return "ready"
        answerer.index.schedule_build()
        return "failed" if answerer.index.failed else "building"

    async def metrics(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        return Reply(200, "text/plain; version=0.0.4; charset=utf-8", self._monitor.metrics())
