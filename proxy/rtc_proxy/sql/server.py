"""Listens for MySQL's clients."""

import asyncio
import itertools
import logging
import socket
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, closing, contextmanager
from functools import partial
from ssl import SSLContext

from mysql_mimic.stream import ConnectionClosed

from rtc_proxy.answering.monitoring import log
from rtc_proxy.answering.service import Service
from rtc_proxy.sql.connection import Client
from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.loads import Loads, StoreState
from rtc_proxy.sql.parsing import LONGEST
from rtc_proxy.sql.reply_cache import ReplyCache
from rtc_proxy.sql.session import Session, Shared
from rtc_proxy.sql.stream import Stream
from rtc_proxy.sql.tables import Tables

MOST_CONNECTIONS = 500
_GRACE_SECONDS = 30

# mysql-mimic's logger is silenced, because it would log clients' statements. connection.py logs failures.
logging.getLogger("mysql_mimic").setLevel(logging.CRITICAL)


class _Reader(asyncio.StreamReader):
    """A stream reader that reports when the client has disconnected, even while nothing reads from it."""

    def __init__(self) -> None:
        super().__init__()
        self.when_gone: Callable[[], None] = lambda: None

    def feed_eof(self) -> None:
        super().feed_eof()
        self.when_gone()

    def set_exception(self, exception: Exception) -> None:
        super().set_exception(exception)
        self.when_gone()


@contextmanager
def _logging_failures() -> Iterator[None]:
    """Logs an error, which then ends only its own connection. A client that leaves or is killed is no error."""
    try:
        yield
    except (ConnectionError, ConnectionClosed, asyncio.IncompleteReadError, asyncio.CancelledError):
        pass
    except Exception as error:
        log.warning("An SQL connection ended with an error: %r", error)


class _Server:
    def __init__(self, service: Service, engine: Engine, tls: SSLContext | None) -> None:
        self._service, self._tls = service, tls
        tables, answerer = Tables(service), service.answerer

        async def state() -> StoreState:
            return StoreState(await answerer.version(), answerer.generation)

        self._shared = Shared(
            tables,
            engine,
            Loads(engine, service.settings.catalog_max_age),
            ReplyCache(answerer.results, tables),
            state,
        )
        self._numbers = itertools.count(1)
        self._clients: dict[int, Client] = {}

    def protocol(self) -> asyncio.Protocol:
        reader = _Reader()
        return asyncio.StreamReaderProtocol(reader, lambda _, writer: self._serve(reader, writer))

    async def _serve(self, reader: _Reader, writer: asyncio.StreamWriter) -> None:
        number = next(self._numbers)
        session = Session(number, self._shared, partial(self._kill, number))
        stream = Stream(reader, writer, min(LONGEST, self._service.settings.max_body))
        client = Client(stream, session, self._service, self._tls)
        reader.when_gone = lambda: client.stop(only_statement=True)
        self._clients[number] = client
        with closing(writer), _logging_failures():
            try:
                if len(self._clients) > MOST_CONNECTIONS:
                    raise SqlError(Code.TOO_MANY, f"The limit of {MOST_CONNECTIONS} connections is reached.")
                await client.start()
            except SqlError as error:
                await client.stream.write(client.error(error))
            finally:
                del self._clients[number]

    def _kill(self, requester: int, number: int, only_statement: bool) -> None:
        client = self._clients.get(number)
        if client is None:
            raise SqlError(Code.NO_CONNECTION, f"Unknown thread id: {number}")
        if client.sql_session.username != self._clients[requester].sql_session.username:
            raise SqlError(Code.NOT_OWNER, f"You are not owner of thread {number}")
        if number == requester:
            raise SqlError(Code.INTERRUPTED, "Query execution was interrupted")
        client.stop(only_statement)

    async def finish(self) -> None:
        """Closes all connections. Those with a running statement get a grace period."""
        loop = asyncio.get_running_loop()
        end = loop.time() + _GRACE_SECONDS
        while self._clients:
            for client in self._clients.values():
                if not client.busy or loop.time() > end:
                    client.stream.writer.transport.abort()
            await asyncio.sleep(0.02)


@asynccontextmanager
async def serving(listener: socket.socket, tls: SSLContext | None, service: Service) -> AsyncIterator[None]:
    with closing(Engine(service.settings.sql_memory, service.settings.max_requests)) as engine:
        server = _Server(service, engine, tls)
        listening = await asyncio.get_running_loop().create_server(server.protocol, sock=listener)
        try:
            yield
        finally:
            listening.close()
            await server.finish()
