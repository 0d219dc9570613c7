"""Implements `serve --sql-port`.

One process serves the port, so that KILL finds any connection and memory has one limit.
"""

import asyncio
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractAsyncContextManager, contextmanager
from functools import partial
from importlib.metadata import distributions
from importlib.util import find_spec
from ssl import SSLContext
from typing import TYPE_CHECKING

from rtc_proxy.errors import SetupError

if TYPE_CHECKING:
    from rtc_proxy.answering.service import Service

FrontEnd = Callable[["Service"], AbstractAsyncContextManager[object]]


def check_sql(pass_auth: bool) -> None:
    if not all(map(find_spec, ("duckdb", "mysql_mimic", "numpy", "regex", "sqlglot"))):
        raise SetupError(
            "--sql-port needs the extra rtc-proxy[sql]. In rtc-proxy's folder, run: pip install '.[sql]'"
        )
    if any(distributions(name="sqlglotc")):
        raise SetupError(
            "--sql-port extends sqlglot's parser, which its compiled form doesn't allow. "
            "Run: pip uninstall sqlglotc"
        )
    if pass_auth:
        raise SetupError(
            "--sql-port can't be combined with --pass-auth: MySQL's clients don't send their password, "
            "so it can't be passed on."
        )


def sql_on(listener: socket.socket, tls: SSLContext | None = None) -> FrontEnd:
    from rtc_proxy.sql.server import serving

    return partial(serving, listener, tls)


@contextmanager
def in_a_thread(front_end: FrontEnd, service: "Service") -> Iterator[None]:
    """Runs a front end in a thread. With several workers, their parent process serves SQL in this way."""
    over = threading.Event()

    async def run() -> None:
        async with front_end(service):
            await asyncio.to_thread(over.wait)
        await service.close()

    thread = threading.Thread(target=lambda: asyncio.run(run()))
    thread.start()
    try:
        yield
    finally:
        over.set()
        thread.join()
