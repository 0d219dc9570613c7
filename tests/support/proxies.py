"""Runs the proxy for a test: in a thread, which is quick, or as the real command."""

import asyncio
import os
import re
import socket
import subprocess
import sys
import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import uvicorn

from rtc_proxy.answering.service import Service
from rtc_proxy.store.embedded import with_store
from rtc_proxy.web.app import build_app
from rtc_proxy.web.http_server import UpgradeIgnoringProtocol
from tests.support import forked, rdf, web
from tests.support.processes import Process, wait_until

COMMAND = str(Path(sys.executable).with_name("rtc-proxy"))
JSON = "application/sparql-results+json"


@dataclass
class Proxy:
    url: str
    process: Process | None = None

    @property
    def endpoint(self):
        return f"{self.url}/sparql"

    def send(self, text, *, accept=JSON, headers=None, route="sparql", kind="query", **params):
        headers = {"Accept": accept, **(headers or {})}
        return web.post(f"{self.url}/{route}", form={kind: rdf.PREFIXES + text, **params}, headers=headers)

    def rows(self, text, **options):
        return rdf.short_rows(self.send(text, **options).ok().body)

    def ask(self, text, **options):
        return rdf.solutions(self.send(text, **options).ok().body)

    def update(self, text, **options):
        return self.send(text, kind="update", **options)

    def explain(self, text, **options):
        return self.send(text, route="explain", **options).ok()

    def is_healthy(self):
        return web.get(f"{self.url}/health").status == 200


class _PromptServer(uvicorn.Server):
    """Stops without uvicorn's two pauses of 0.1 s, which add up over the hundreds of proxies in a test run.

    It is woken to stop and doesn't poll, because each idle proxy would keep taking the GIL from the test.
    """

    _wake = None

    def stop(self):
        self.should_exit = True
        if self._wake:
            with suppress(RuntimeError):  # The loop may have seen `should_exit` and closed already.
                self._wake()

    async def main_loop(self):
        woken = asyncio.Event()
        self._wake = partial(asyncio.get_running_loop().call_soon_threadsafe, woken.set)
        while not await self.on_tick(0):
            with suppress(TimeoutError):
                await asyncio.wait_for(woken.wait(), 1)  # Each tick renews the `Date` header.

    async def shutdown(self, sockets=None):
        for server in self.servers:
            server.close()
        for connection in list(self.server_state.connections):
            connection.shutdown()
        await asyncio.sleep(0.002)
        if self.server_state.connections or self.server_state.tasks:
            await super().shutdown(sockets)
        else:
            await self.lifespan.shutdown()


@contextmanager
def serving(app, **options):
    """Any ASGI application, on a free loopback port."""
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(app, log_config=None, ws="none", timeout_graceful_shutdown=2, **options)
    server = _PromptServer(config)
    thread = threading.Thread(target=server.run, args=([listener],), daemon=True)
    url = f"http://127.0.0.1:{listener.getsockname()[1]}"
    thread.start()
    try:
        wait_until(lambda: server.started, "uvicorn")
        yield url
    finally:
        server.stop()
        thread.join()
        listener.close()


@contextmanager
def in_thread(store=None, files=(), data_dir=None, **settings):
    """Before `store`, a `Store` or an address, or else on an embedded store."""
    if getattr(store, "dialect", None) == "plain":
        settings.setdefault("dialect", "plain")
    address = getattr(store, "query_url", store)
    with (
        with_store(address, list(files), data_dir, **settings) as ready,
        serving(build_app(Service(ready)), http=UpgradeIgnoringProtocol) as url,
    ):
        yield Proxy(url)


def _may_fork(command, arguments, options):
    """The installed program itself runs for the benchmarks, for options of `subprocess`, and for workers.

    Workers share their metrics only if that is set up before the imports.
    """
    is_plain = command == COMMAND and not options and "--workers" not in arguments
    return is_plain and "PYTEST_CURRENT_TEST" in os.environ


@contextmanager
def as_command(*arguments, command=COMMAND, seconds=90, **options):
    start = forked.Fork if _may_fork(command, arguments, options) else None
    with Process([command, "serve", "--port", "0", *arguments], start, **options) as process:
        found = process.wait_until(
            lambda: re.search(r"Endpoint +(\S+)/sparql", process.output), "rtc-proxy", seconds
        )
        process.wait_until(lambda: web.get(f"{found[1]}/vocab").status == 200, "rtc-proxy")
        yield Proxy(found[1], process)


def run(*arguments, command=COMMAND, **options):
    if _may_fork(command, arguments, options):
        return forked.run([command, *map(str, arguments)], timeout=300)
    return subprocess.run(
        [command, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
