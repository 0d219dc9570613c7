"""Runs the command in a fork of a process that has already imported it.

Importing takes most of a short command's time, and the tests run hundreds of them. A fork is still a process of
its own, with the real entry point, streams, signals and exit code.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from contextlib import suppress
from multiprocessing.reduction import DupFd
from signal import SIGKILL, SIGTERM

_FORKS = multiprocessing.get_context("forkserver")
# Each fork imports the parent's main script again, which is pytest's.
_FORKS.set_forkserver_preload(
    "pytest rtc_proxy.cli rtc_proxy.web.app rtc_proxy.store.embedded rdflib.plugins.sparql uvicorn".split()
)


class Fork:
    """Offers as much of `subprocess.Popen` as the tests use. The output goes to files."""

    def __init__(self, command, stdout, stderr):
        self.args = command
        self._process = _FORKS.Process(
            target=_main, args=(command, dict(os.environ), [_Inherited(stdout), _Inherited(stderr)])
        )
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self.args, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            with suppress(ProcessLookupError):
                os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(SIGTERM)

    def kill(self):
        self.send_signal(SIGKILL)


def run(command, timeout):
    """Returns what `subprocess.run` does with `capture_output` and `text`."""
    with tempfile.TemporaryFile("w+") as stdout, tempfile.TemporaryFile("w+") as stderr:
        fork = Fork(command, stdout, stderr)
        try:
            code = fork.wait(timeout)
        finally:
            fork.kill()
        stdout.seek(0)
        stderr.seek(0)
        return subprocess.CompletedProcess(command, code, stdout.read(), stderr.read())


class _Inherited:
    """Arrives in the fork as a descriptor of the same file."""

    def __init__(self, file):
        self._file = file

    def __reduce__(self):
        return _detached, (DupFd(self._file.fileno()),)


def _detached(duplicate):
    return duplicate.detach()


def _main(command, environment, outputs):
    from rtc_proxy.__main__ import run

    for target, descriptor in enumerate(outputs, 1):
        os.dup2(descriptor, target)
        os.close(descriptor)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = command
    run()
