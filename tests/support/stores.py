"""Installs and starts the real stores that the tests and the benchmark run against."""

import glob
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import psutil
import pytest
from filelock import FileLock

from tests.support import web
from tests.support.outside import ROOT
from tests.support.processes import Process, container, docker_answers, free_port, wait_until

CACHE = Path(os.environ.get("RTC_TEST_CACHE", ROOT / ".cache" / "stores"))
JAVA_SOURCE = Path(__file__).parent / "java"
TDB2_LITERALS = "by value, but not in triple terms"
_RDF4J_4 = {"version": "4.3.15", "profile": "all-formats,native"}
_DECIMALS_LEFT = """;
    DELETE { ?s ?p ?spelled GRAPH ?g { ?s ?p ?spelled } } WHERE {
        { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } VALUES ?end { "" ".0" ".00" ".000" }
        BIND(IF(?end = "", REPLACE(STR(?o), ".0$", ""), CONCAT(STR(?o), SUBSTR(?end, 2))) AS ?text)
        BIND(STRDT(?text, DATATYPE(?o)) AS ?spelled) } ; DROP ALL"""
"""TDB2 reads `1.50` back as `1.5`, and then fails to delete it."""
QUICK_JAVA = " ".join(
    [
        # The tests' Java programs live too briefly for the best compiler and a parallel collector to pay.
        "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",
        # Jena's lexer has a method so long that Java would otherwise always interpret it.
        "-XX:-DontCompileHugeMethods",
        # Verifying the libraries' classes would slow every start of a store.
        "-XX:+UnlockDiagnosticVMOptions -XX:-BytecodeVerificationRemote",
    ]
)
"""These options are for the tests. The benchmarks run Java with its defaults."""
_ROOMY_HEAP = ["-Xms1g", "-Xmn512m"]
_SHARED_MEMORY = Path("/dev/shm")
_ROOM_FOR_STORES = 8 << 30
"""TDB2's files grow by about 100 kB with each commit, and a whole run makes thousands of commits."""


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
    literals: str = "as written"
    """Or "by value" everywhere, or `TDB2_LITERALS`."""
    reasons: bool = False
    open: Callable | None = None
    """What must be done to a server that has just started. It fails until the server listens."""

    def answers(self):
        headers = {"Accept": "application/sparql-results+xml"}
        return web.post(self.query_url, form={"query": "ASK {}"}, headers=headers).status == 200

    def update(self, text):
        web.post(self.update_url, form={"update": text}, timeout=900).ok()

    def add(self, trig):
        web.post(self.data_url, body=trig, headers={"Content-Type": self.trig_type}, timeout=900).ok()

    def replace(self, trig):
        self.update("DROP ALL" + _DECIMALS_LEFT * (self.literals == TDB2_LITERALS))
        if trig:
            self.add(trig)

    def restart(self):
        if self.process is None:
            pytest.skip("a container's store can't be restarted")
        self.process.restart()
        self.process.wait_until(self.open or self.answers, self.name)

    def beside(self, name, **settings):
        """Another repository of the same RDF4J or GraphDB, with these settings of GraphDB's."""
        base = f"{self.query_url.rpartition('/')[0]}/{name}"
        _create_repository(base, settings)
        return replace(self, query_url=base, update_url=f"{base}/statements", data_url=f"{base}/statements")

    def service(self, name):
        """Another service of a Fuseki that was started with `assembler=True`."""
        base = f"{self.query_url.removesuffix('/ds/sparql')}/{name}"
        return replace(self, query_url=f"{base}/sparql", update_url=f"{base}/update", data_url=f"{base}/data")


def _create_repository(url, graphdb, sail="openrdf:MemoryStore"):
    """`graphdb` has the settings of a GraphDB repository. Without them it is RDF4J's `sail`."""
    kinds = ("openrdf:SailRepository", sail)
    settings = ""
    if graphdb is not None:
        kinds = ("graphdb:SailRepository", "graphdb:Sail")
        chosen = {"ruleset": "empty", "enable_context_index": "true", **graphdb}
        settings = "".join(f'; graphdb:{key.replace("_", "-")} "{value}"' for key, value in chosen.items())
    configuration = f"""
        PREFIX rep: <http://www.openrdf.org/config/repository#>
        PREFIX sr: <http://www.openrdf.org/config/repository/sail#>
        PREFIX sail: <http://www.openrdf.org/config/sail#>
        PREFIX graphdb: <http://www.ontotext.com/config/graphdb#>
        [] a rep:Repository ; rep:repositoryID "{url.rpartition("/")[2]}" ; rep:repositoryImpl [
            rep:repositoryType "{kinds[0]}" ; sr:sailImpl [ sail:sailType "{kinds[1]}" {settings} ] ] ."""
    return web.request("PUT", url, body=configuration).ok()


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


def java_with(artifact):
    """The command that runs a Java source file with this library. Raises `Missing`."""
    return _java_after("-".join(artifact.split(":")[1:]), ["dependency:copy", f"-Dartifact={artifact}"])


def java_with_rdf4j(version=None, profile="all-formats"):
    """The same with RDF4J's libraries, which have its client and its formats."""
    version = version or RECIPES["rdf4j-5"].keywords["version"]
    goal = [
        "-f",
        JAVA_SOURCE / "pom.xml",
        "dependency:copy-dependencies",
        f"-Drdf4j={version}",
        f"-P{profile}",
    ]
    return _java_after(_rdf4j_folder(version), goal)


def java_with_rdf4j_4():
    """The same with the libraries of `native_store`, which know no RDF 1.2."""
    return java_with_rdf4j(**_RDF4J_4)


def _rdf4j_folder(version):
    """It is named after the list of libraries, so that a change to that list is installed."""
    return f"rdf4j-{version}-{zlib.crc32((JAVA_SOURCE / 'pom.xml').read_bytes()):08x}"


def _java_after(name, goal):
    java = _java(17)
    folder = _install(name, lambda directory: [["mvn", "-q", "-B", *goal, f"-DoutputDirectory={directory}"]])
    return [java, "-Dfile.encoding=UTF-8", "-Dstdout.encoding=UTF-8", "-cp", f"{folder}/*"]


@contextmanager
def _local(store, command, **options):
    with Process(command, **options) as store.process:
        store.process.wait_until(store.open or store.answers, store.name)
        yield store


def _folder_in_memory():
    """Gives a folder in which `fsync` costs nothing, if there is one with enough room.

    Its files outlast a killed process just as those on a disk do. A long fuzzing run would outgrow it.
    """
    if "RTC_TEST_CASES" in os.environ or not os.access(_SHARED_MEMORY, os.W_OK):
        return None
    room = min(shutil.disk_usage(_SHARED_MEMORY).free, psutil.virtual_memory().available)
    return _SHARED_MEMORY if room >= _ROOM_FOR_STORES else None


@contextmanager
def _on_java(store, port, version, jars, maven, arguments, test_options=()):
    """`maven(directory, source)` fetches the `jars`; `arguments(directory, source, host)` are Java's.

    A store on disk keeps its data in its working directory. The benchmarks get neither `test_options` nor a
    directory in memory.
    """
    if docker_answers():
        fetch = shlex.join(["mvn", "-q", "-B", *maven("/tmp/jars", "/source")])
        run = shlex.join(["java", *arguments("/tmp/jars", "/source", "0.0.0.0")])
        image = f"maven:3.9-eclipse-temurin-{version}"
        script = f"{fetch} && cd $(mktemp -d) && exec {run}"
        with container(image, ["sh", "-c", script], port, [(JAVA_SOURCE, "/source")]):
            wait_until(store.open or store.answers, store.name, 600)
            yield store
        return
    java = _java(version)
    folder = _install(jars, lambda directory: [["mvn", "-q", "-B", *maven(directory, JAVA_SOURCE)]])
    options, parent = [], None
    if "PYTEST_CURRENT_TEST" in os.environ:
        options = [*test_options, *["-XX:+UseTransparentHugePages"] * (sys.platform == "linux")]
        parent = _folder_in_memory()
    with (
        tempfile.TemporaryDirectory(prefix="rtc-store-", dir=parent) as scratch,
        _local(store, [java, *options, *arguments(folder, JAVA_SOURCE, "127.0.0.1")], cwd=scratch),
    ):
        yield store


@contextmanager
def oxigraph(name, version, dialect, port=None, location=None, union=False):
    port = port or free_port()
    base = f"http://127.0.0.1:{port}"
    store = Store(name, dialect, f"{base}/query", f"{base}/update", f"{base}/store", literals="by value")
    if docker_answers() and location is None and not union:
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
    where = ["--location", location] * bool(location) + ["--union-default-graph"] * union
    with _local(store, [environment / "bin" / "oxigraph", "serve", "--bind", f"127.0.0.1:{port}", *where]):
        yield store


def fuseki(
    name, version, dialect, java=17, port=None, tdb2=False, union=False, padded=True, assembler=False,
    metrics=True,
):  # fmt: skip
    port = port or free_port()
    base = f"http://127.0.0.1:{port}/ds"

    def maven(directory, _):
        artifact = f"org.apache.jena:jena-fuseki-server:{version}"
        return ["dependency:copy", f"-Dartifact={artifact}", f"-DoutputDirectory={directory}"]

    def arguments(directory, source, host):
        main = ["-cp", f"{directory}/*", "org.apache.jena.fuseki.main.cmds.FusekiMainCmd", "--quiet"]
        main += ["--metrics"] * metrics
        data = ["--tdb2", "--loc=.", "--update"] if tdb2 else ["--mem"]
        data += ["--set", "tdb2:unionDefaultGraph=true"] * union
        data = [f"--config={source}/fuseki-services.ttl"] if assembler else [*data, "/ds"]
        return [*main, *(["--localhost"] if host == "127.0.0.1" else []), f"--port={port}", *data]

    store = Store(name, dialect, f"{base}/sparql", f"{base}/update", base, union_default=union)
    store.literals = TDB2_LITERALS if tdb2 else store.literals
    if tdb2 and padded:  # TDB2 would hide any other term that began at byte 163 of its node file.
        padding = f"DATA {{ <urn:s> <urn:p> '{'x' * 200}' }}"
        store.open = lambda: store.update(f"INSERT {padding} ; DELETE {padding}") or True
    return _on_java(store, port, java, f"fuseki-{version}", maven, arguments)


def _behind_our_endpoint(name, dialect, java, port, jars, pom, options, graphdb=None, **repository):
    port = port or free_port()
    base = f"http://127.0.0.1:{port}/repositories/test"
    trig = "application/x-trigstar" if dialect == "star" else "application/trig"

    def maven(directory, source):
        return [
            "-f",
            f"{source}/{pom}",
            "dependency:copy-dependencies",
            f"-DoutputDirectory={directory}",
            *options,
        ]

    def arguments(directory, source, host):
        quiet = ["-Dgraphdb.stats.default=disabled", f"-Dlogback.configurationFile={source}/logback.xml"]
        main = [f"{source}/Endpoint.java", host, str(port)]
        return ["-cp", f"{directory}/*", "-Dgraphdb.home=.", *quiet, *main]

    store = Store(name, dialect, base, f"{base}/statements", f"{base}/statements", trig, union_default=True)
    store.reasons = bool(graphdb) and graphdb["ruleset"] != "empty"
    store.open = partial(_create_repository, base, graphdb, **repository)
    # GraphDB allocates so much for each transaction that a small heap is collected all the time.
    return _on_java(store, port, java, jars, maven, arguments, _ROOMY_HEAP if graphdb else ())


def rdf4j(name, version, dialect, java=17, profile="all-formats", port=None, **repository):
    options = [f"-Drdf4j={version}", *([f"-P{profile}"] if profile else [])]
    jars = _rdf4j_folder(version)
    return _behind_our_endpoint(name, dialect, java, port, jars, "pom.xml", options, **repository)


def native_store():
    """RDF4J's NativeStore, which parses RDF-star but can't store it."""
    return rdf4j("rdf4j-native", dialect="plain", sail="openrdf:NativeStore", **_RDF4J_4)


def graphdb(name, version, dialect, ruleset="empty", port=None):
    """Its engine, under the free licence that it carries. Its server isn't on Maven Central."""
    settings = {"ruleset": ruleset, "disable_sameAs": str(ruleset == "empty").lower()}
    options = [f"-Dgraphdb={version}"]
    return _behind_our_endpoint(name, dialect, 17, port, f"graphdb-{version}", "graphdb.xml", options, settings)


RECIPES = {
    "oxigraph-0.4": partial(oxigraph, version="0.4.11", dialect="star"),
    "oxigraph-0.5": partial(oxigraph, version="0.5.13", dialect="rdf12"),
    "fuseki-5.3": partial(fuseki, version="5.3.0", dialect="star"),
    "fuseki-5.6": partial(fuseki, version="5.6.0", dialect="rdf12"),
    "tdb2": partial(fuseki, version="5.6.0", dialect="rdf12", tdb2=True),
    "graphdb": partial(graphdb, version="10.8.9", dialect="star"),
    "graphdb-rules": partial(graphdb, version="10.8.9", dialect="star", ruleset="rdfsplus-optimized"),
    "rdf4j-5": partial(rdf4j, version="5.2.1", dialect="star"),
    "plain": partial(fuseki, version="5.6.0", dialect="plain"),
    "fuseki-6": partial(fuseki, version="6.2.0", dialect="rdf12", java=25),
    "rdf4j-6": partial(rdf4j, version="6.0.0-M2", dialect="rdf12", java=25, profile=None),
}
SUPPORTED = [name for name, recipe in RECIPES.items() if "java" not in recipe.keywords]
_NAMED = os.environ.get("RTC_TEST_STORES")
CHOSEN = _NAMED.split(",") if _NAMED else SUPPORTED


def start(name, **options):
    """A context manager that gives the running `Store`."""
    return RECIPES[name](name, **options)


_SECONDARY = ("fuseki-5.3", "fuseki-5.6", "rdf4j-5", "graphdb-rules", "plain")
"""They are older than another, or differ from it by a setting."""


def takes_variants(name):
    """Secondary stores run no random test a second time in another set-up, unless more was asked for."""
    return bool(_NAMED) or "RTC_TEST_CASES" in os.environ or name not in ("oxigraph-0.4", *_SECONDARY)


def share_of(store, cases):
    """Secondary stores get fewer random cases, unless a number was asked for."""
    smaller = store.name in ("oxigraph-0.4", *_SECONDARY) and "RTC_TEST_CASES" not in os.environ
    return cases // 2 if smaller else cases


def a_third_of(suite):
    """All of it, if the stores were asked for by name."""
    return suite if _NAMED else suite[::3]


def part_of(name, suite):
    return a_third_of(suite) if name in _SECONDARY else suite


def parameter(name):
    """Keeps a store's tests in one of pytest's processes, so that it is started only once."""
    return pytest.param(name, marks=pytest.mark.xdist_group(name))


def only(*names):
    """Runs a test that takes `store` on these stores alone."""
    return pytest.mark.parametrize(
        "store", [parameter(name) for name in names if name in CHOSEN], indirect=True
    )


def on_the_main_ones(test):
    """Spares the secondary stores a slow test, unless they were asked for by name."""
    return only(*[name for name in CHOSEN if _NAMED or name not in _SECONDARY])(test)


def title(name):
    recipe = RECIPES[name]
    product = {oxigraph: "Oxigraph", fuseki: "Fuseki", rdf4j: "RDF4J", graphdb: "GraphDB"}[recipe.func]
    detail = ", TDB2" * recipe.keywords.get("tdb2", False)
    detail += f", `{recipe.keywords['ruleset']}`" if "ruleset" in recipe.keywords else ""
    return f"{product} {recipe.keywords['version']}{detail}"
