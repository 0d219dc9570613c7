"""Installs and starts the real stores that the tests and the benchmark run against."""

import glob
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import pytest
from filelock import FileLock

from tests.support import web
from tests.support.outside import ROOT
from tests.support.processes import Process, container, docker_answers, free_port, wait_until

CACHE = Path(os.environ.get("RTC_TEST_CACHE", ROOT / ".cache" / "stores"))
RDF4J_SOURCE = Path(__file__).parent / "rdf4j"


class Missing(Exception):
    """This machine lacks what the store needs."""


@dataclass
class Store:
    name: str
    dialect: str
    query_url: str
    update_url: str
    data_url: str
    trig_type: str = "application/trig"
    union_default: bool = False
    process: Process | None = None

    def answers(self):
        headers = {"Accept": "application/sparql-results+xml"}
        return web.post(self.query_url, form={"query": "ASK {}"}, headers=headers).status == 200

    def update(self, text):
        web.post(self.update_url, form={"update": text}, timeout=900).ok()

    def add(self, trig):
        web.post(self.data_url, body=trig, headers={"Content-Type": self.trig_type}, timeout=900).ok()

    def replace(self, trig):
        self.update("DROP ALL")
        if trig:
            self.add(trig)


def _install(name, commands):
    """Run `commands(directory)` once for all test runs, and return the directory."""
    directory = CACHE / name
    CACHE.mkdir(parents=True, exist_ok=True)
    with FileLock(f"{directory}.lock"):
        if not (directory / "installed").exists():
            for command in commands(directory):
                done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=CACHE)
                assert done.returncode == 0, f"could not install {name}:\n{done.stdout}{done.stderr}"
            (directory / "installed").touch()
    return directory


@cache
def _java(version):
    homes = [os.environ.get("JAVA_HOME", ""), *sorted(glob.glob("/usr/lib/jvm/*"))]
    for java in filter(None, [shutil.which("java"), *[shutil.which("java", path=f"{h}/bin") for h in homes]]):
        banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
        if (found := re.search(r'version "(\d+)', banner)) and int(found[1]) >= version and shutil.which("mvn"):
            return java
    raise Missing(f"needs Java {version} and Maven, or a Docker engine")


@contextmanager
def _local(store, command, **options):
    with Process(command, **options) as store.process:
        store.process.wait_until(store.answers, store.name)
        yield store


@contextmanager
def _on_java(store, port, version, maven, arguments):
    """`maven(directory)` fetches the jars; `arguments(directory, source, host)` are Java's."""
    if docker_answers():
        fetch = shlex.join(["mvn", "-q", "-B", *maven("/tmp/jars", "/source")])
        run = shlex.join(["java", *arguments("/tmp/jars", "/source", "0.0.0.0")])
        image = f"maven:3.9-eclipse-temurin-{version}"
        with container(image, ["sh", "-c", f"{fetch} && exec {run}"], port, [(RDF4J_SOURCE, "/source")]):
            wait_until(store.answers, store.name, 600)
            yield store
        return
    java = _java(version)
    jars = _install(store.name, lambda directory: [["mvn", "-q", "-B", *maven(directory, RDF4J_SOURCE)]])
    with (
        tempfile.TemporaryDirectory() as scratch,
        _local(store, [java, *arguments(jars, RDF4J_SOURCE, "127.0.0.1")], cwd=scratch),
    ):
        yield store


@contextmanager
def oxigraph(name, version, dialect, port=None, location=None):
    port = port or free_port()
    base = f"http://127.0.0.1:{port}"
    store = Store(name, dialect, f"{base}/query", f"{base}/update", f"{base}/store")
    if docker_answers() and location is None:
        with container(f"ghcr.io/oxigraph/oxigraph:{version}", ["serve", "--bind", f"0.0.0.0:{port}"], port):
            wait_until(store.answers, name)
            yield store
        return
    environment = _install(
        f"oxigraph-{version}",
        lambda directory: [
            [sys.executable, "-m", "venv", directory],
            [directory / "bin" / "pip", "install", f"oxigraph=={version}"],
        ],
    )
    where = ["--location", location] if location else []
    with _local(store, [environment / "bin" / "oxigraph", "serve", "--bind", f"127.0.0.1:{port}", *where]):
        yield store


def fuseki(name, version, dialect, java=17, port=None):
    port = port or free_port()
    base = f"http://127.0.0.1:{port}/ds"

    def maven(directory, _):
        artifact = f"org.apache.jena:jena-fuseki-server:{version}"
        return ["dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={directory}"]

    def arguments(directory, _, host):
        main = ["-cp", f"{directory}/*", "org.apache.jena.fuseki.main.cmds.FusekiMainCmd", "--quiet"]
        return [*main, *(["--localhost"] if host == "127.0.0.1" else []), f"--port={port}", "--mem", "/ds"]

    return _on_java(
        Store(name, dialect, f"{base}/sparql", f"{base}/update", base), port, java, maven, arguments
    )


def rdf4j(name, version, dialect, java=17, profile="all-formats", port=None):
    port = port or free_port()
    base = f"http://127.0.0.1:{port}/repositories/test"
    trig = "application/x-trigstar" if dialect == "star" else "application/trig"

    def maven(directory, source):
        options = [
            f"-Drdf4j={version}",
            f"-DoutputDirectory={directory}",
            *([f"-P{profile}"] if profile else []),
        ]
        return ["-f", f"{source}/pom.xml", "dependency:copy-dependencies", *options]

    def arguments(directory, source, host):
        return ["-cp", f"{directory}/*", f"{source}/Endpoint.java", host, str(port)]

    store = Store(name, dialect, base, f"{base}/statements", f"{base}/statements", trig, union_default=True)
    return _on_java(store, port, java, maven, arguments)


RECIPES = {
    "oxigraph-0.4": partial(oxigraph, version="0.4.11", dialect="star"),
    "oxigraph-0.5": partial(oxigraph, version="0.5.13", dialect="rdf12"),
    "fuseki-5.3": partial(fuseki, version="5.3.0", dialect="star"),
    "fuseki-5.6": partial(fuseki, version="5.6.0", dialect="rdf12"),
    "rdf4j-5": partial(rdf4j, version="5.2.1", dialect="star"),
    "plain": partial(fuseki, version="5.6.0", dialect="plain"),
    "fuseki-6": partial(fuseki, version="6.2.0", dialect="rdf12", java=25),
    "rdf4j-6": partial(rdf4j, version="6.0.0-M2", dialect="rdf12", java=25, profile=None),
}
SUPPORTED = ["oxigraph-0.4", "oxigraph-0.5", "fuseki-5.3", "fuseki-5.6", "rdf4j-5", "plain"]
CHOSEN = os.environ["RTC_TEST_STORES"].split(",") if os.environ.get("RTC_TEST_STORES") else SUPPORTED


def start(name, **options):
    """A context manager that gives the running `Store`."""
    return RECIPES[name](name, **options)


def parameter(name):
    """Keeps a store's tests in one of pytest's processes, so that it is started only once."""
    return pytest.param(name, marks=pytest.mark.xdist_group(name))


def only(*names):
    """Runs a test that takes `store` on these stores alone."""
    return pytest.mark.parametrize("store", [parameter(name) for name in names], indirect=True)


def title(name):
    recipe = RECIPES[name]
    product = {oxigraph: "Oxigraph", fuseki: "Fuseki", rdf4j: "RDF4J"}[recipe.func]
    return f"{product} {recipe.keywords['version']}"
