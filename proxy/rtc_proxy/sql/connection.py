"""One client's connection. It extends mysql-mimic's, with the limits and access checks that HTTP has.

mysql-mimic goes on taking commands after a refused login, buffers a whole result for a slow client, and drops a
row at each fetch from a cursor. The methods here replace those that have these faults.
"""

import asyncio
import io
import itertools
import struct
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import AsyncExitStack, aclosing, asynccontextmanager
from ssl import SSLContext
from typing import Any

from mysql_mimic import packets
from mysql_mimic.charset import CharacterSet
from mysql_mimic.connection import Connection
from mysql_mimic.constants import KillKind
from mysql_mimic.errors import ErrorCode
from mysql_mimic.stream import ConnectionClosed
from mysql_mimic.types import Capabilities, ServerStatus

from rtc_proxy.answering.monitoring import log
from rtc_proxy.answering.service import Service
from rtc_proxy.errors import Problem
from rtc_proxy.sql import encoding
from rtc_proxy.sql.column_types import Column
from rtc_proxy.sql.errors import Code, SqlError, state_of
from rtc_proxy.sql.handshake import greet
from rtc_proxy.sql.logins import Logins, Proof, new_nonce
from rtc_proxy.sql.parsing import LONGEST, Parameter, count_parameters
from rtc_proxy.sql.prepared import Prepared
from rtc_proxy.sql.replies import Reply, all_at_once, encoded
from rtc_proxy.sql.session import Session
from rtc_proxy.sql.stream import Stream

_LOGIN_SECONDS = 10
_MOST_PREPARED = 1000
_MOST_CURSORS = 8
_PREPARED_BYTES = 4 * LONGEST


class Client(Connection):
    def __init__(self, stream: Stream, session: Session, service: Service, tls: SSLContext | None) -> None:
        unused: Any = None
        super().__init__(stream, session, unused, unused, ssl=tls)  # type: ignore[arg-type]
        self._packets = stream
        self._logins = Logins(service.settings)
        self._nonce = new_nonce()
        self.connection_id = session.number
        self.status_flags = ServerStatus.SERVER_STATUS_AUTOCOMMIT
        self.sql_session = session
        self.busy = False
        self._service = service
        self._address = (stream.writer.get_extra_info("peername") or ("",))[0]
        self._prepared: dict[int, Prepared] = {}
        self._cursors: dict[int, Reply] = {}
        self._numbers = itertools.count(1)
        self._sent = 0

    @property
    def server_charset(self) -> CharacterSet:
        return self.sql_session.variables.charset("results")[0]

    @property
    def client_charset(self) -> CharacterSet:
        return self.sql_session.variables.charset("client")[0]

    def stop(self, only_statement: bool) -> None:
        if self.busy or not only_statement:
            self.kill(KillKind.QUERY if only_statement else KillKind.CONNECTION)

    def error(self, msg: Any = "", code: int = Code.OTHER) -> bytes:  # type: ignore[override]
        if isinstance(msg, SqlError):
            msg, code = msg.msg, msg.code
        code = Code.INTERRUPTED if code == ErrorCode.SESSION_WAS_KILLED else code
        text = str(msg).encode(self.sql_session.variables.charset("results")[1], "replace")
        return struct.pack("<BH", 0xFF, code) + f"#{state_of(code)}".encode() + text

    async def connection_phase(self) -> None:
        async with asyncio.timeout(_LOGIN_SECONDS):
            login = await greet(
                self._packets, self.ssl, self.sql_session.variables, self.connection_id, self._nonce
            )
            self.capabilities = login.capabilities
            await self._log_in(login)
            self._packets.compressed = Capabilities.CLIENT_COMPRESS in self.capabilities
            self.stream.reset_seq()

    async def command_phase(self) -> None:
        try:
            await super().command_phase()
        finally:
            await self._close_cursors(*self._cursors)

    async def handle_change_user(self, data: bytes) -> None:
        await self._log_in(packets.parse_com_change_user(self.capabilities, self.client_charset, data))
        await self._forget_session()

    async def _log_in(self, login: packets.HandshakeResponse41 | packets.ComChangeUser) -> None:
        started, session = time.perf_counter(), self.sql_session
        session.username = None
        if login.client_charset:
            for part in ("client", "results"):
                session.variables.set(f"character_set_{part}", login.client_charset.name)
        session.variables.set("external_user", login.username, force=True)
        proof = Proof(login.username, login.client_plugin, self._nonce, login.auth_response)
        credential = await self._logins.check(proof, self._packets)
        if credential is None:
            await self.stream.write(self.error(f"Access denied for user '{login.username[:100]}'", Code.DENIED))
            self._record(Code.DENIED, started)
            self.stream.writer.close()
            raise ConnectionClosed
        session.database = None
        await session.use(login.database or "")
        session.username = credential
        await self.stream.write(self.ok())

    async def _forget_session(self) -> None:
        self._prepared.clear()
        await self._close_cursors(*self._cursors)
        await self.sql_session.reset()

    async def handle_reset_connection(self, data: bytes) -> None:
        await self._forget_session()
        await self.stream.write(self.ok())

    async def handle_query(self, data: bytes) -> None:
        async with self._guarded():
            if reply := await self._run(self._text(data), (), binary=False):
                await self._send_whole(reply)

    async def handle_field_list(self, data: bytes) -> None:
        async with self._guarded():
            table = await self.sql_session.table(self._text(data.partition(b"\0")[0]))
            await self._send(
                [
                    *[
                        encoding.definition(x, self.server_charset, listed_for=table.name)
                        for x in table.columns
                    ],
                    self.ok_or_eof(),
                ]
            )

    async def handle_stmt_prepare(self, data: bytes) -> None:
        async with self._guarded():
            if len(self._prepared) >= _MOST_PREPARED or len(data) > self._prepared_bytes_left():
                raise SqlError(Code.OTHER, "This connection has too many prepared statements. Close some.")
            text, number = self._text(data), next(self._numbers)
            count = await asyncio.to_thread(count_parameters, text)
            if count >= 2**16:
                raise SqlError(Code.BAD_PARAMETERS, "The statement has too many parameters.")
            async with asyncio.timeout(self._time_limit()):
                columns = await self.sql_session.describe(text, count)
            self._prepared[number] = Prepared(text, count)
            contents = [struct.pack("<BIHHxH", 0, number, len(columns), count, 0)]
            for described in filter(None, ([Column("?")] * count, columns)):
                contents += [
                    *[encoding.definition(x, self.server_charset) for x in described],
                    *self._eof_after_columns(),
                ]
            await self._send(contents)

    async def handle_stmt_send_long_data(self, data: bytes) -> None:
        """Buffers a piece of a parameter. The command has no reply, so a failure is reported at execution."""
        piece = packets.parse_com_stmt_send_long_data(data)
        if statement := self._prepared.get(piece.stmt_id):
            statement.add(piece.param_id, piece.data, self._prepared_bytes_left())

    async def handle_stmt_execute(self, data: bytes) -> None:
        async with self._guarded():
            statement, wants_cursor = self._statement(data), int.from_bytes(data[4:5]) & 1
            values = statement.values(io.BytesIO(data[9:]), self.sql_session.variables.charset("client")[1])
            await self._close_cursors(_number(data))
            if wants_cursor and len(self._cursors) >= _MOST_CURSORS:
                raise SqlError(Code.OTHER, f"A connection may have {_MOST_CURSORS} open cursors.")
            reply = await self._run(statement.text, values, binary=True)
            if reply and wants_cursor:
                self._cursors[_number(data)] = reply
                await self._send(
                    [*reply.header, self.ok_or_eof(flags=ServerStatus.SERVER_STATUS_CURSOR_EXISTS)]
                )
            elif reply:
                await self._send_whole(reply)

    async def handle_stmt_fetch(self, data: bytes) -> None:
        async with self._guarded():
            if (reply := self._cursors.get(_number(data))) is None:
                raise SqlError(Code.BAD_PARAMETERS, "The statement has no open cursor.")
            left = _number(data[4:])
            try:
                while left and (rows := await reply.take(self._time_limit(), left)):
                    await self._send(rows)
                    left -= len(rows)
            finally:
                if left:
                    await self._close_cursors(_number(data))
            flags = (
                ServerStatus.SERVER_STATUS_LAST_ROW_SENT if left else ServerStatus.SERVER_STATUS_CURSOR_EXISTS
            )
            await self._send([self.ok_or_eof(flags=flags)])

    async def handle_stmt_reset(self, data: bytes) -> None:
        self._statement(data).forget()
        await self._close_cursors(_number(data))
        await self.stream.write(self.ok())

    async def handle_stmt_close(self, data: bytes) -> None:
        self._prepared.pop(_number(data), None)
        await self._close_cursors(_number(data))

    def _statement(self, data: bytes) -> Prepared:
        if statement := self._prepared.get(_number(data)):
            return statement
        raise SqlError(Code.BAD_PARAMETERS, "There is no such prepared statement.")

    def _eof_after_columns(self) -> list[bytes]:
        """Returns the EOF packet that older clients expect after the definitions of columns."""
        return [] if self.deprecate_eof() else [self.eof()]

    def _prepared_bytes_left(self) -> int:
        return _PREPARED_BYTES - sum(statement.size for statement in self._prepared.values())

    def _text(self, data: bytes) -> str:
        try:
            return data.decode(self.sql_session.variables.charset("client")[1])
        except UnicodeDecodeError:
            raise SqlError(
                Code.SYNTAX,
                f"The statement is not in the connection's character set, {self.client_charset.name}.",
            ) from None

    def _time_limit(self) -> float | None:
        limits = (self._service.settings.timeout, self.sql_session.variables.get("max_execution_time") / 1000)
        return min(filter(None, limits), default=None)

    def _record(self, status: int | str, started: float) -> None:
        shown = status if isinstance(status, str) else int(status)
        self._service.monitor.record("sql", self._address, "SQL", None, shown, self._sent, started)

    @asynccontextmanager
    async def _guarded(self) -> AsyncIterator[None]:
        limiter, started = self._service.limiter, time.perf_counter()
        status: int | str = "abandoned"
        limiter.active += 1
        self.busy, self._sent = True, 0
        try:
            if self.sql_session.username is None:
                raise SqlError(Code.DENIED, "Access denied")
            if self.stream.reader.at_eof():
                raise ConnectionResetError
            limiter.check()
            yield
            status = "ok"
        except ConnectionError:
            raise
        except Exception as failure:
            error = self._explained(failure)
            status = error.code
            raise error from None
        finally:
            limiter.active -= 1
            self.busy = False
            self._record(status, started)

    def _explained(self, failure: Exception) -> SqlError:
        if isinstance(failure, SqlError):
            return failure
        if isinstance(failure, Problem):
            return SqlError.of(failure)
        if isinstance(failure, TimeoutError):
            return SqlError(Code.TIME_LIMIT, f"No answer within the limit of {self._time_limit():g} s.")
        log.error("A statement failed through a fault of rtc-proxy's own.", exc_info=failure)
        return SqlError(
            Code.OTHER, "The statement failed through a fault of rtc-proxy's own. Its log has the details."
        )

    async def _run(self, text: str, parameters: Sequence[Parameter], binary: bool) -> Reply | None:
        """Runs a statement and returns its reply. If it has no result set, sends OK and returns None."""
        cache, key = self.sql_session.shared.replies, await self.sql_session.reply_key(text, parameters, binary)
        if key and (cached := cache.get(key)):
            return Reply(cached.header, all_at_once(cached.rows), AsyncExitStack())
        async with AsyncExitStack() as stack:
            async with asyncio.timeout(self._time_limit()):
                answer = await self.sql_session.run(text, parameters, stack)
            if answer is not None:
                stack.push_async_callback(answer.result.batches.aclose)
                header, rows = encoded(answer.result, self.sql_session.variables, binary)
                return Reply(header, cache.caching(key, answer.selection, header, rows) if key else rows, stack)
        on = self.sql_session.variables.get("autocommit")
        self.status_flags = ServerStatus.SERVER_STATUS_AUTOCOMMIT if on else ServerStatus(0)
        await self._send([self.ok()])
        return None

    async def _send_whole(self, reply: Reply) -> None:
        """Sends a result set.

        An error may follow its rows: clients then raise it, so no part passes for all.
        """
        async with aclosing(reply):
            held = [*reply.header, *self._eof_after_columns(), *await reply.take(self._time_limit())]
            while rows := await reply.take(self._time_limit()):
                await self._send(held)
                held = rows
        await self._send([*held, self.ok_or_eof()])

    async def _close_cursors(self, *numbers: int) -> None:
        for number in numbers:
            if reply := self._cursors.pop(number, None):
                await reply.aclose()

    async def _send(self, contents: list[bytes]) -> None:
        self._sent += sum(map(len, contents))
        await self._packets.write_all(contents)


def _number(data: bytes) -> int:
    return int.from_bytes(data[:4], "little")
