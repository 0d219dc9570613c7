"""The routes of the SPARQL Protocol, and those that describe the proxy."""

import json
from collections.abc import Callable
from functools import partial

from rtc_proxy import assets
from rtc_proxy.access import Access
from rtc_proxy.description import public_url, service_description
from rtc_proxy.endpoint import TEXT, Reply
from rtc_proxy.errors import Problem
from rtc_proxy.monitoring import Monitor
from rtc_proxy.protocol import Fields, Incoming, read_operation
from rtc_proxy.results.formats import Format, negotiate
from rtc_proxy.service import Service

JSON = "application/json"
_OWN_FILES_ONLY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


def format_chooser(incoming: Incoming, fields: Fields) -> Callable[[bool], Format]:
    return partial(
        negotiate,
        accept=incoming.header(b"accept")[:1000],
        wanted=tuple(x[:100] for x in fields.get("format", ())[:4]),
    )


def json_reply(value: object, status: int = 200) -> Reply:
    return Reply(status, JSON, json.dumps(value).encode() + b"\n")


class Routes:
    def __init__(self, service: Service, access: Access, monitor: Monitor) -> None:
        self._service = service
        self._access = access
        self._monitor = monitor

    async def sparql(self, incoming: Incoming) -> Reply:
        service = self._service
        self._access.read(incoming)
        fields = await incoming.fields(service.settings.max_body)
        if incoming.method != "POST" and "query" not in fields and "update" not in fields:
            wanted = format_chooser(incoming, fields)(True)
            text = service_description(public_url(incoming, service.settings), service.settings)
            return Reply(200, wanted.content_type, assets.in_format(text, wanted))
        operation = read_operation(incoming, fields, service.defaults)
        if not operation.update:
            return Reply.of(await service.query(operation, format_chooser(incoming, fields)))
        self._access.write(incoming)
        if incoming.method != "POST":
            raise Problem(405, "An update must be sent by POST.", {"Allow": "POST"})
        await service.update(operation)
        return Reply(204)

    async def explain(self, incoming: Incoming) -> Reply:
        service = self._service
        self._access.read(incoming)
        operation = read_operation(incoming, await incoming.fields(service.settings.max_body), service.defaults)
        asker = service.catalog.asker(operation.credentials, operation.fresh)
        try:
            async with service.store.deadline():
                plan, _ = await service.plan(operation, asker, explain=True)
        except TimeoutError as error:
            raise service.store.problem(error) from None
        return Reply(200, TEXT, plan.explained(), headers={"RTC-Rewritten": json.dumps(plan.rewritten)})

    async def health(self, incoming: Incoming) -> Reply:
        """Open to all, so it names neither the store nor anything in it."""
        store = self._service.store
        try:
            await store.check()
            dialect = await store.dialect(None)
        except Problem as problem:
            if problem.status in (401, 403):
                return json_reply({"status": "ok"})
            return json_reply({"status": "the store does not answer"}, 503)
        learning = self._service.catalog.learning
        return json_reply(
            {"status": "ok", "dialect": dialect.name, "engine": dialect.engine, "learning": learning}
        )

    async def metrics(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        return Reply(200, "text/plain; version=0.0.4; charset=utf-8", self._monitor.metrics())

    async def vocab(self, incoming: Incoming) -> Reply:
        wanted = format_chooser(incoming, incoming.url_fields())(True)
        return Reply(200, wanted.content_type, assets.in_format(assets.vocabulary(), wanted))

    async def console(self, incoming: Incoming) -> Reply:
        """The page holds no data, so it is open to all. What it shows, it asks /sparql for."""
        name = incoming.scope.get("path_params", {}).get("name", "index.html")
        if name not in assets.console():
            raise Problem(404, "Not Found")
        content_type, content = assets.console()[name]
        return Reply(200, content_type, content, headers={"Content-Security-Policy": _OWN_FILES_ONLY})
