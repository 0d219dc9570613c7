"""Starts the Oxigraph server on a loopback port, and starts it again if it dies."""

import logging
import shutil
import socket
import subprocess
import sys
import sysconfig
import tempfile
import threading
import time
from importlib import metadata
from pathlib import Path

from rtc_proxy.errors import SetupError
from rtc_proxy.tasks import log_failure

_START_SECONDS = 300
_log = logging.getLogger("rtc_proxy")


def _program() -> str:
    """Returns the `oxigraph` program that was installed with the proxy.

    One on the PATH may be another version.
    """
    installed = [str(file.locate()) for file in metadata.files("oxigraph") or () if file.stem == "oxigraph"]
    for candidate in (*installed, str(Path(sysconfig.get_path("scripts")) / "oxigraph")):
        if found := shutil.which(candidate):
            return found
    raise SetupError("The oxigraph program is missing. Install rtc-proxy again.")


def _reserve_port() -> socket.socket:
    """Binds a free port, so that no other program is given it and then mistaken for the store."""
    reservation = socket.socket()
    reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    reservation.bind(("127.0.0.1", 0))
    return reservation


class Supervisor:
    def __init__(self, location: Path, writable: bool, temporary: Path | None) -> None:
        self._reservation = _reserve_port()
        self._port = self._reservation.getsockname()[1]
        if sys.platform != "linux":
            self._reservation.close()  # On other systems, the server could not bind a reserved port.
        # Oxigraph's --timeout-s is not used, because it keeps a thread asleep that long for each query. The
        # watchdog stops overdue work.
        self._command = [
            *(sys.executable, "-I", "-S", str(Path(__file__).with_name("launcher.py")), str(temporary or "")),
            *(_program(), "serve" if writable else "serve-read-only"),
            *("--location", str(location), "--bind", f"127.0.0.1:{self._port}"),
        ]
        self._output = tempfile.TemporaryFile()  # noqa: SIM115
        self._launcher: subprocess.Popen[bytes] | None = None
        self._stopping = threading.Event()
        self._lock = threading.Lock()

    def start(self) -> str:
        """Starts the server, and returns its query address once it accepts connections."""
        launcher = self._spawn()
        deadline = time.monotonic() + _START_SECONDS
        while launcher and launcher.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection(("127.0.0.1", self._port)).close()
            except OSError:
                time.sleep(0.01)
            else:
                threading.Thread(target=self._supervise, args=(launcher,), daemon=True).start()
                return f"http://127.0.0.1:{self._port}/query"
        self._output.seek(0)
        raise SetupError(
            f"The embedded store did not start: {self._output.read().decode(errors='replace').strip()}"
        )

    def _spawn(self) -> "subprocess.Popen[bytes] | None":
        with self._lock:
            if self._launcher and self._launcher.stdin:
                self._launcher.stdin.close()
            if self._stopping.is_set():
                return None
            # The server gets a process session of its own, so that Ctrl-C lets the proxy finish its requests
            # first.
            self._launcher = subprocess.Popen(
                self._command,
                stdin=subprocess.PIPE,
                stdout=self._output,
                stderr=self._output,
                start_new_session=True,
            )
            return self._launcher

    def _supervise(self, launcher: "subprocess.Popen[bytes] | None") -> None:
        pause = 0.05
        while launcher:
            started = time.monotonic()
            launcher.wait()
            pause = min(pause * 2, 5) if time.monotonic() - started < 1 else 0.05
            if self._stopping.wait(pause):
                return
            _log.warning("The embedded store stopped. Starting it again.")
            try:
                launcher = self._spawn()
            except OSError as error:  # The old process has ended, so the loop tries again after a pause.
                log_failure("Starting the embedded store", error)

    def stop(self) -> None:
        self._stopping.set()
        self._spawn()
        if self._launcher:
            self._launcher.wait()
        self._output.close()
        self._reservation.close()
