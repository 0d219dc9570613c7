"""Runs the commands of docs/your-store.md on real stores, and compares what they print with the page."""

import configparser
import os
import re
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from benchmarks import nginx
from tests.support import migration, mysql, proxies, rdf, stores
from tests.support.outside import ROOT
from tests.support.processes import Process, free_port

PAGE = (ROOT / "docs" / "your-store.md").read_text()
BLOCKS = re.findall(r"^```(\w+)\n(.*?)^```", PAGE, re.M | re.S)
ROWS = {"tdb2": "Fuseki", "graphdb": "GraphDB", "oxigraph-0.5": "Oxigraph"}
EXAMPLE_STORE = "http://localhost:3030/ds/sparql"
MORE = ":july { :osprey :seenAt [ :near :lagoon ] }"
SIZES = "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g"
pytestmark = pytest.mark.long


def mode_for(store):
    cell = re.search(rf"^\| {ROWS[store.name]}\b.*\| (.+) \|$", PAGE, re.M)[1]
    return "" if cell == "nothing" else cell.strip("`")


def serving(stack, command, port, **where):
    process = stack.enter_context(Process(command, **where))
    proxy = proxies.Proxy(f"http://127.0.0.1:{port}", process)
    process.wait_until(proxy.is_healthy, command[0])
    return proxy


def unit_command(unit, store, port):
    """Returns what systemd would run for this port, with the values that the page says to fill in."""
    parser = configparser.ConfigParser(interpolation=None)
    parser.read_string(unit.replace("\\\n", ""))
    line = parser["Service"]["ExecStart"].replace("%i", str(port)).replace("--index", mode_for(store))
    return [proxies.COMMAND, *shlex.split(line.replace(EXAMPLE_STORE, store.query_url))[1:]]


def check_two_services(store, folder, unit, balancing):
    ports = [free_port() for _ in range(3)]
    configuration = re.sub(r":800(\d)", lambda found: f":{ports[int(found[1])]}", balancing)
    program = nginx.installed() or mysql.from_conda_forge("nginx") / "sbin" / "nginx"
    with ExitStack() as stack:
        first, _ = (serving(stack, unit_command(unit, store, port), port) for port in ports[1:])
        front = serving(stack, nginx.command(str(folder), configuration, program), ports[0])
        first.process.popen.kill()
        for _ in range(3):
            assert front.rows(SIZES) == [":april 2", ":july 2", ":june 1", ":may 2"]


@stores.only(*ROWS)
def test_the_pages_commands(store, running, tmp_path):
    store.replace((ROOT / "examples" / "tutorial" / "graphs.trig").read_text())
    original = migration.stored(store)
    (tmp_path / "more.trig").write_text(rdf.PREFIXES + MORE)
    new = store.beside("restored") if store.name == "graphdb" else running("oxigraph-0.4")
    new.replace("")
    port = free_port()
    path = f"{Path(proxies.COMMAND).parent}{os.pathsep}{os.environ['PATH']}"
    where = {
        "cwd": tmp_path,
        "env": {**os.environ, "PATH": path, "RTC_PROXY_PORT": str(port), "NEW": new.query_url},
    }
    variables, printed, compared = "", "", 0
    with ExitStack() as served:
        for language, block in BLOCKS:
            text = block.replace(":8000", f":{port}").replace(EXAMPLE_STORE, store.query_url)
            text = text.replace("MODE=--index", f"MODE={mode_for(store)}")
            if text.startswith("rtc-proxy serve"):
                assert list(migration.stored(store)) == [None]
                proxy = serving(served, ["bash", "-c", f"{variables}exec {text}"], port, **where)
                assert len(proxy.ask("SELECT * { ?s ?p ?o FILTER(?o != rtc:Compound) }")) == 12
            elif language == "sh":
                command = ["bash", "-eo", "pipefail", "-c", f"exec 2>&1\n{variables}{text}"]
                done = subprocess.run(command, capture_output=True, text=True, **where)
                assert done.returncode == 0, f"{text}\n{done.stdout}"
                printed = done.stdout
                variables += "".join(re.findall(r"^[A-Z]+=.*\n", text, re.M))
            elif language == "text":
                # The page shows Fuseki's announcement. GraphDB's differs in what it says of the default graph.
                lines = slice(1 if store.name == "graphdb" else None)
                assert printed.splitlines()[lines] == text.splitlines()[lines]
                compared += 1
            elif language == "nginx":
                served.close()
                check_two_services(store, tmp_path, dict(BLOCKS)["ini"], block)
    assert compared == 2
    assert len((tmp_path / "before.csv").read_text().splitlines()) == 4
    assert rdf.canonical_dataset(migration.stored(store)) == rdf.canonical_dataset(rdf.parse(MORE) | original)
    assert migration.stored(new) == original


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd-analyze")
def test_systemd_accepts_the_unit(tmp_path):
    unit = dict(BLOCKS)["ini"].replace("/opt/rtc-proxy/bin/rtc-proxy", proxies.COMMAND)
    (path := tmp_path / "rtc-proxy@8000.service").write_text(unit)
    done = subprocess.run(["systemd-analyze", "verify", path], capture_output=True, text=True)
    assert (done.returncode, [line for line in done.stderr.splitlines() if "rtc-proxy" in line]) == (0, [])
