"""Servers for the tests, on loopback: local processes, or containers where a Docker engine answers."""

import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from functools import cache, partial

import psutil

_RESERVED = []


def free_port():
    """On Linux it stays reserved, so that a test beside this one isn't given it too."""
    probe = socket.socket()
    probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
    probe.bind(("127.0.0.1", 0))
    port = probe.getsockname()[1]
    if sys.platform == "linux":
        _RESERVED.append(probe)
    else:
        probe.close()
    return port


def wait_until(condition, what, seconds=90):
    """Poll until `condition` gives something true, and return that. A refused connection counts as false."""
    deadline, pause = time.monotonic() + seconds, 0.002
    while time.monotonic() < deadline:
        try:
            if result := condition():
                return result
        except OSError:
            pass
        time.sleep(pause)
        pause = min(pause * 1.5, 0.05)
    raise TimeoutError(f"gave up waiting for {what}")


def have_ended(processes):
    """Waits for these `psutil` processes. A zombie counts, since a container may have nothing that reaps it."""

    def ended(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
        except psutil.NoSuchProcess:
            return True

    return wait_until(lambda: all(map(ended, processes)), "the processes to end", 20)


class Process:
    """A child process whose output is kept."""

    def __init__(self, command, start=None, **options):
        """`start` takes the place of `subprocess.Popen`."""
        self._log = tempfile.TemporaryFile("a+b")  # noqa: SIM115
        start = start or partial(subprocess.Popen, stdin=subprocess.DEVNULL)
        self._start = partial(start, list(map(str, command)), stdout=self._log, stderr=self._log, **options)
        self.popen = self._start()

    @property
    def output(self):
        self._log.seek(0)
        return self._log.read().decode(errors="replace")

    def wait_until(self, condition, what, seconds=90):
        def check():
            assert self.popen.poll() is None, f"{what} exited:\n{self.output}"
            return condition()

        return wait_until(check, what, seconds)

    def restart(self):
        self._end()
        self.popen = self._start()

    def stop(self):
        self._end()
        self._log.close()

    def _end(self):
        self.popen.terminate()
        try:
            self.popen.wait(15)
        except subprocess.TimeoutExpired:
            self.popen.kill()
            self.popen.wait()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.stop()


@cache
def docker_answers():
    try:
        return subprocess.run(["docker", "info"], capture_output=True, timeout=20).returncode == 0
    except (OSError, subprocess.TimeoutExpired):
        return False


@contextmanager
def container(image, command, port, mounts=()):
    """Run `image`, with its `port` published under the same number on loopback."""
    from testcontainers.core.config import testcontainers_config
    from testcontainers.core.container import DockerContainer

    # Ryuk, the helper that removes abandoned containers, would publish its port on every interface.
    testcontainers_config.ryuk_disabled = True
    running = DockerContainer(image).with_command(command)
    # `with_bind_ports` takes no address, but this mapping goes to Docker as it is.
    running.ports[f"{port}/tcp"] = ("127.0.0.1", port)
    for source, target in mounts:
        running.with_volume_mapping(str(source), target, "ro")
    with running:
        yield
