"""This program turns clients away politely until its standard input ends, as it does if the proxy dies.

Its arguments are a certificate and a key, which may be empty, and the descriptors of the HTTP port and of any
SQL port. It uses only a little of the standard library, so that it starts at once.
"""

import select
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

_MESSAGE = b"rtc-proxy is starting: it is loading files or preparing the store. Try again shortly."
_SERVER_IS_NOT_AVAILABLE = 3168
"""This is MySQL's number for the error."""
_PATIENCE_SECONDS = 10
_LAST_REPLIES_SECONDS = 0.5
_LONGEST_LINE = 2**16
_Wrap = Callable[[socket.socket], socket.socket]


def _http_reply(request_line: bytes) -> bytes:
    method, _, rest = request_line.partition(b" ")
    if rest.startswith((b"/health ", b"/health?")):
        kind, body = b"application/json", b'{"status": "starting"}\n'
    else:
        kind, body = b"text/plain; charset=utf-8", _MESSAGE + b"\n"
    head = (
        b"HTTP/1.1 503 Service Unavailable\r\nRetry-After: 1\r\nConnection: close\r\n"
        b"Content-Type: %s\r\nContent-Length: %d\r\n\r\n" % (kind, len(body))
    )
    return head if method == b"HEAD" else head + body


def _answer_http(wrap: _Wrap, plain: socket.socket) -> None:
    with wrap(plain) as connection, connection.makefile("rb") as request:
        connection.sendall(_http_reply(request.readline(_LONGEST_LINE)))
        # Closing with some of the request unread would reset the connection, and the reply could be lost.
        while connection.recv(2**16):
            pass


def _answer_sql(connection: socket.socket) -> None:
    """Sends an error in place of the greeting. That comes before TLS, so every client can read it."""
    error = b"\xff" + _SERVER_IS_NOT_AVAILABLE.to_bytes(2, "little") + _MESSAGE
    connection.sendall(len(error).to_bytes(3, "little") + b"\0" + error)


def _serve(answer: Callable[[socket.socket], None], connection: socket.socket) -> None:
    # A client that leaves, stays silent or fails the handshake is owed nothing more.
    with connection, suppress(OSError):
        connection.settimeout(_PATIENCE_SECONDS)
        answer(connection)


def _wrapper(certificate: str, key: str) -> _Wrap:
    if not certificate:
        return lambda connection: connection
    import ssl

    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return partial(context.wrap_socket, server_side=True)


def main(certificate: str, key: str, http: str, sql: str | None = None) -> None:
    answers: dict[socket.socket, Callable[[socket.socket], None]] = {
        socket.socket(fileno=int(http)): partial(_answer_http, _wrapper(certificate, key))
    }
    if sql:
        answers[socket.socket(fileno=int(sql))] = _answer_sql
    for listener in answers:
        listener.setblocking(False)
    threads: list[threading.Thread] = []
    while sys.stdin not in (ready := select.select([sys.stdin, *answers], [], [])[0]):
        threads = [thread for thread in threads if thread.is_alive()]
        for listener in answers.keys() & ready:
            # The client may have left since `select` saw it.
            with suppress(BlockingIOError, ConnectionAbortedError):
                arguments = answers[listener], listener.accept()[0]
                threads.append(threading.Thread(target=_serve, args=arguments, daemon=True))
                threads[-1].start()
    deadline = time.monotonic() + _LAST_REPLIES_SECONDS
    for thread in threads:
        thread.join(max(0, deadline - time.monotonic()))


if __name__ == "__main__":
    main(*sys.argv[1:])
