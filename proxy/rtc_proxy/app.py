"""Puts the ASGI application together."""

from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from starlette.middleware.cors import CORSMiddleware
from starlette.routing import Route, Router
from starlette.types import ASGIApp

from rtc_proxy.access import Access
from rtc_proxy.endpoint import Endpoint, Gate
from rtc_proxy.graph_store import GraphStore
from rtc_proxy.monitoring import Monitor, to_logger
from rtc_proxy.routes import Routes
from rtc_proxy.saved_queries import SavedQueries
from rtc_proxy.service import Service
from rtc_proxy.settings import Settings

_GET, _GET_OR_POST, _ALL = ("GET",), ("GET", "POST"), ("GET", "PUT", "POST", "DELETE")


def build_app(
    settings: Settings,
    on_shutdown: Callable[[], None] = lambda: None,
    write_log: Callable[[list[str]], None] = to_logger,
) -> ASGIApp:
    service, access, monitor = Service(settings), Access(settings), Monitor(write_log)
    gate = Gate(settings.max_requests)
    routes = Routes(service, access, monitor)
    graph_store = GraphStore(service, access)
    saved = SavedQueries(service, access)
    table = [
        ("/sparql", routes.sparql, _GET_OR_POST, gate),
        ("/explain", routes.explain, _GET_OR_POST, gate),
        ("/store", graph_store.handle, _ALL, gate),
        ("/store/{name:path}", graph_store.handle, _ALL, gate),
        ("/queries", saved.listing, _GET, None),
        ("/queries/{name}", saved.run, _GET_OR_POST, gate),
        ("/", routes.console, _GET, None),
        ("/console/{name}", routes.console, _GET, None),
        ("/health", routes.health, _GET, None),
        ("/metrics", routes.metrics, _GET, None),
        ("/vocab", routes.vocab, _GET, None),
    ]

    @asynccontextmanager
    async def lifespan(_: object) -> AsyncIterator[None]:
        yield
        monitor.flush()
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
        expose_headers=["Server-Timing", "RTC-Rewritten", "Retry-After"],
    )
