"""Puts the ASGI application together."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, asynccontextmanager, nullcontext

from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, Router
from starlette.types import ASGIApp

from rtc_proxy.answering.service import Service
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Endpoint
from rtc_proxy.web.routes import pages
from rtc_proxy.web.routes.export import Export
from rtc_proxy.web.routes.graph_store import GraphStore
from rtc_proxy.web.routes.saved_queries import SavedQueries
from rtc_proxy.web.routes.sparql import Sparql
from rtc_proxy.web.routes.status import Status

_GET, _GET_OR_POST, _ALL = ("GET",), ("GET", "POST"), ("GET", "PUT", "POST", "DELETE")


def build_app(
    service: Service,
    other_front_end: Callable[[Service], AbstractAsyncContextManager[object]] = nullcontext,
    on_shutdown: Callable[[], None] = lambda: None,
) -> ASGIApp:
    """Returns the ASGI application. `other_front_end`, such as the SQL port, is open while that runs."""
    settings, answerer, monitor, limiter = service.settings, service.answerer, service.monitor, service.limiter
    access = Access(settings)
    sparql, status = Sparql(answerer, access), Status(answerer, access, monitor)
    graph_store = GraphStore(answerer, access)
    saved = SavedQueries(answerer, access, service.saved)
    table = [
        ("/sparql", sparql.handle, _GET_OR_POST, limiter),
        ("/explain", sparql.explain, _GET_OR_POST, limiter),
        ("/store", graph_store.handle, _ALL, limiter),
        ("/store/{name:path}", graph_store.handle, _ALL, limiter),
        ("/export", Export(answerer, access).handle, _GET, limiter),
        ("/queries", saved.listing, _GET, None),
        ("/queries/{name}", saved.run, _GET_OR_POST, limiter),
        ("/", pages.console, _GET, None),
        ("/console/settings.json", status.for_console, _GET, None),
        ("/console/{name}", pages.console, _GET, None),
        ("/health", status.health, _GET, None),
        ("/metrics", status.metrics, _GET, None),
        ("/vocab", pages.vocab, _GET, None),
    ]

    @asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        if settings.watches:
            answerer.index.start()
        async with other_front_end(service):
            yield
        await service.close()
        on_shutdown()

    endpoints = [
        Route(path, Endpoint(path, handler, methods, monitor, limit)) for path, handler, methods, limit in table
    ]
    app = Router(endpoints, lifespan=lifespan)
    if not settings.cors:
        return app
    return CORSMiddleware(
        app,
        allow_origins=[origin.rstrip("/") for origin in settings.cors],
        allow_methods=["GET", "HEAD", "POST", "PUT", "DELETE"],
        allow_headers=["*"],
        expose_headers=["Server-Timing", "RTC-Rewritten", "Retry-After", "ETag"],
    )
