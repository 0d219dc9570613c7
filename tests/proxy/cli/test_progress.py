"""Long work on a terminal, in a pipe, and under Ctrl-C."""

import os
import pty
import re
import signal
import subprocess
import termios
from contextlib import suppress

import pytest

from rtc_formats.conversion import converter
from rtc_proxy.store.embedded.directory import DataDirectory
from tests.support import proxies, rdf

ELEMENTS = 80_000
COUNT = ("-q", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }", "--no-infer", "--format", "csv")


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    path = tmp_path_factory.mktemp("data") / "large.ttl"
    path.write_text(
        rdf.PREFIXES + "".join(f":c{n % 99} rtc:elements << :s{n} :p {n} >> .\n" for n in range(ELEMENTS))
    )
    return path


def on_a_terminal(*arguments, interrupt_at, folder):
    """Gives the exit code, and what stays on the screen."""
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 100))
    (scratch := folder / "scratch").mkdir()
    with subprocess.Popen(
        [proxies.COMMAND, *map(str, arguments)],
        stdout=theirs,
        stderr=theirs,
        env={**os.environ, "TMPDIR": str(scratch)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # A background job ignores it.
    ) as process:
        os.close(theirs)
        shown, waiting = b"", True
        with suppress(OSError):
            while piece := os.read(ours, 4096):
                shown += piece
                if waiting and re.search(interrupt_at + rb"|Endpoint", shown):
                    os.killpg(process.pid, signal.SIGINT)
                    waiting = False
    os.close(ours)
    assert re.search(interrupt_at, shown) and list(scratch.iterdir()) == []
    return process.returncode, [line.split("\r")[-1] for line in shown.decode().split("\r\n")][:-1]


def test_convert_leaves_the_old_file(large, tmp_path):
    (target := tmp_path / "out.trig").write_text("old")
    arguments = ("convert", large, target, "--compounds-as-graphs")
    assert on_a_terminal(*arguments, interrupt_at=rb"Converting +[4-9]\d%", folder=tmp_path) == (
        130,
        ["Interrupted."],
    )
    assert target.read_text() == "old" and {x.name for x in tmp_path.iterdir()} == {"out.trig", "scratch"}


def test_serve_leaves_no_store_behind(large, tmp_path):
    arguments = ("serve", large, "--port", "0")
    assert on_a_terminal(*arguments, interrupt_at=rb"Indexing +\d+%", folder=tmp_path) == (
        130,
        ["Interrupted."],
    )


def test_load_into_a_store(large, tmp_path, oxigraph):
    arguments = ("load", large, large, large, "--store", oxigraph.query_url)
    code, (line,) = on_a_terminal(*arguments, interrupt_at=rb"Loading +\d+%", folder=tmp_path)
    assert code == 130 and line.startswith("Interrupted. If the files were being sent")


@pytest.mark.long
def test_an_interrupted_load_is_finished_later_and_a_pipe_stays_quiet(large, tmp_path):
    class Interrupting:
        def __enter__(self):
            return lambda share: share > 0.5 and signal.default_int_handler(signal.SIGINT, None)

        def __exit__(self, *_):
            pass

    with (
        DataDirectory(tmp_path, lambda _: Interrupting()) as directory,
        pytest.raises(KeyboardInterrupt, match="next opened"),
    ):
        directory.add_files([large])
    again = proxies.run("load", large, "--data-dir", tmp_path)
    assert (again.stdout, again.stderr) == ("Nothing new to load.\n", "")
    counted = proxies.run("query", "--data-dir", tmp_path, *COUNT)
    assert (counted.stdout.split(), counted.stderr) == (["n", str(2 * ELEMENTS)], "")


@pytest.mark.long
def test_the_share_grows_through_a_compressed_file(large, tmp_path):
    converter.convert(large, tmp_path / "large.nt.gz")
    shares = []
    converter.convert(tmp_path / "large.nt.gz", tmp_path / "back.nq", progress=shares.append)
    assert (
        shares == sorted(shares) and 0 < shares[0] < 0.1 and shares[-1] == pytest.approx(1) and len(shares) > 20
    )
