"""Has the ports answered while `serve` loads files and builds the index, so that no client hangs."""

import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_PROGRAM = Path(__file__).with_name("starting_responder.py")


@contextmanager
def answering_as_starting(
    http: socket.socket, sql: socket.socket | None, tls_cert: str | None, tls_key: str | None
) -> Iterator[None]:
    """Tells each client that the proxy is starting. Once the context has ended, no client is told so.

    A process does this, because a thread would stall whenever the store's loader held the interpreter's lock.
    """
    if sys.platform == "win32":  # A child can't inherit a socket there, so clients wait in the backlog.
        yield
        return
    descriptors = [http.fileno(), *([sql.fileno()] if sql else [])]
    command = [sys.executable, "-I", "-S", str(_PROGRAM), tls_cert or "", tls_key or "", *map(str, descriptors)]
    # Leaving the block closes the responder's input, which ends it, and waits for that. Its own session keeps
    # Ctrl-C from it.
    with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=descriptors, start_new_session=True):
        yield
