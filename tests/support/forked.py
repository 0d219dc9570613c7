"""Runs the command in a fork of a process that has already imported it.

Importing takes most of a short command's time, and the tests run hundreds of them. A fork is still a process of
its own, with the real entry point, streams and exit code.
"""

import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

_FORKS = multiprocessing.get_context("forkserver")
# Each fork imports the parent's main script again, which is pytest's.
_FORKS.set_forkserver_preload(
    [
        "pytest",
        "rtc_proxy.cli",
        "rtc_proxy.answering.answerer",
        "rtc_proxy.store.embedded",
        "rdflib.plugins.sparql",
    ]
)


def run(arguments, timeout):
    """Returns what `subprocess.run` does with `capture_output` and `text`."""
    with tempfile.TemporaryDirectory() as folder:
        outputs = Path(folder, "stdout"), Path(folder, "stderr")
        fork = _FORKS.Process(target=_main, args=(arguments, dict(os.environ), outputs))
        fork.start()
        try:
            fork.join(timeout)
            if fork.exitcode is None:
                raise subprocess.TimeoutExpired(arguments, timeout)
        finally:
            fork.kill()
            fork.join()
        return subprocess.CompletedProcess(arguments, fork.exitcode, *[path.read_text() for path in outputs])


def _main(arguments, environment, outputs):
    from rtc_proxy.__main__ import run

    for descriptor, path in enumerate(outputs, 1):
        with path.open("wb") as output:
            os.dup2(output.fileno(), descriptor)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["rtc-proxy", *arguments]
    run()
