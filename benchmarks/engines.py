"""Each query in each set-up, beside the same engine with real named graphs. Every store is on disk."""

import itertools
import json
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import pyoxigraph as ox

from benchmarks import publications, workload
from benchmarks.data import PREFIXES, Data
from benchmarks.timing import Client, Way, plain, time_in_turns
from benchmarks.workload import Query
from tests.support import proxies, stores, watching, web
from tests.support.processes import wait_until

ENGINES = ("embedded", "oxigraph-0.5", "tdb2", "graphdb")
_NIL = "http://rdf4j.org/schema/rdf4j#nil"
_WARMING = 10**6
"""The first run's number while a store warms up, so that no text is timed that it has seen."""
_WARM_SECONDS = 12
_LONGEST_REPAIR = 3600
_DIRECT_WRITE_SECONDS = 10


@dataclass
class Measured:
    """For one engine and size."""

    engine: str
    elements: int
    queries: dict[str, dict[str, tuple[float, float]]] = field(default_factory=dict)
    """By set-up and query: the ms on named graphs, and through the proxy."""
    load_s: float = 0
    index_s: float = 0
    verify_s: float = 0
    repair_s: float = 0
    """From a direct write of one triple until a proxy uses the index again."""


@contextmanager
def loaded(engine: str, lines: Iterator[str]) -> Iterator[stores.Store]:
    with ExitStack() as stack:
        if engine.startswith("oxigraph"):
            folder = stack.enter_context(tempfile.TemporaryDirectory())
            files = ox.Store(folder)
            files.bulk_load(PREFIXES + "".join(lines), ox.RdfFormat.TRIG)
            files.optimize()
            del files
            yield stack.enter_context(stores.start(engine, location=folder))
            return
        store = stack.enter_context(stores.start(engine))
        while batch := "".join(itertools.islice(lines, 250_000)):
            store.add(PREFIXES + batch)
        yield store


def settle(proxy: proxies.Proxy, texts: list[str]) -> None:
    """Let the catalog learn what these queries can use. One costly fact can lead to another."""

    def has_learned() -> bool:
        """Keeps waiting if /health says that the store doesn't answer, since the store may only be busy."""
        return not json.loads(web.get(f"{proxy.url}/health").body).get("learning", True)

    for _ in range(3):
        for text in texts:
            web.post(f"{proxy.url}/explain", form={"query": PREFIXES + text}, timeout=900).ok()
        wait_until(has_learned, "the catalog", 900)


def _warm_up(url: str, queries: list[Query], default: str = "") -> None:
    """Java compiles what it runs often. Without this, whichever way is timed first would seem the slowest.

    A query that stays slow drops out, so that it leaves the time to the others. Its first run is always slower.
    """
    until = time.monotonic() + _WARM_SECONDS
    with closing(Client(url, default)) as client:
        for run in itertools.count(_WARMING):
            most = 2 if run == _WARMING else 0.1
            quick = [
                each for each in queries if time.monotonic() < until and client.send(each.text(run))[0] < most
            ]
            if not (queries := quick):
                return


@contextmanager
def _named_graphs(engine: str, lines: Iterator[str], queries: list[Query]) -> Iterator[stores.Store]:
    with loaded(engine, lines) as store:
        if not engine.startswith("oxigraph"):
            _warm_up(store.query_url, queries, _NIL * store.union_default)
        yield store


def _seconds(*arguments: object) -> float:
    started = time.perf_counter()
    subprocess.run([proxies.COMMAND, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def _file(folder: str, lines: Iterator[str]) -> Path:
    path = Path(folder) / "data.ttl"
    path.write_text(PREFIXES + "".join(lines), "utf-8")
    return path


def _serving(*arguments: object) -> AbstractContextManager[proxies.Proxy]:
    return proxies.as_command(*arguments, "--writable", "--result-cache", "0", "--timeout", "900", seconds=900)


class _Run:
    def __init__(self, engine: str, data: Data, queries: list[Query], graphs: stores.Store) -> None:
        self.measured = Measured(engine, data.elements)
        self.data, self.queries, self.graphs = data, queries, graphs

    def time(self, setup: str, proxy: proxies.Proxy) -> None:
        self.time_together({setup: proxy})

    def time_together(self, setups: dict[str, proxies.Proxy]) -> None:
        """Set-ups that are close take turns, since a store's speed drifts by more than they differ."""
        first = len(self.measured.queries) * 1000
        for query in self.queries:
            self._time(query, self._on_graphs(), {name: Way(x.endpoint) for name, x in setups.items()}, first)
        self._say_done(", ".join(setups))

    def time_with_writes(self, setup: str, proxy: proxies.Proxy) -> None:
        first = len(self.measured.queries) * 1000
        write = partial(workload.small_write, self.data)
        for query in self.queries:
            graphs = self._on_graphs()
            graphs.write, graphs.update_url = partial(write, as_graphs=True), self.graphs.update_url
            self._time(query, graphs, {setup: Way(proxy.endpoint, write=write)}, first)
        self._say_done(setup)

    def _on_graphs(self) -> Way:
        return Way(self.graphs.query_url, _NIL * self.graphs.union_default)

    def _time(self, query: Query, graphs: Way, setups: dict[str, Way], first: int) -> None:
        time_in_turns(query, [graphs, *setups.values()], first)
        for setup, way in setups.items():
            if way.answers != graphs.answers:
                raise AssertionError(f"The answers to '{query.name}' differ: {self.measured.engine}, {setup}.")
            self.measured.queries.setdefault(setup, {})[query.name] = graphs.ms, way.ms

    def _say_done(self, setup: str) -> None:
        print(time.strftime("%X"), self.measured.engine, self.data.elements, setup, file=sys.stderr)


def _embedded(run: _Run) -> None:
    measured, elements = run.measured, run.data.elements
    with tempfile.TemporaryDirectory() as folder:
        where = ("--data-dir", f"{folder}/data")
        measured.load_s = _seconds("load", _file(folder, run.data.as_compounds()), *where)
        measured.index_s = _seconds("index", "build", *where)
        with _serving(*where) as proxy:
            run.time("index", proxy)
            run.time_with_writes("index, writes", proxy)
    with (
        tempfile.TemporaryDirectory() as folder,
        _serving(_file(folder, Data(elements, True).as_compounds())) as proxy,
    ):
        run.time("index, unasserted", proxy)
    data = publications.Publications(elements)
    run.queries = publications.queries(data)
    with (
        _named_graphs("oxigraph-0.5", data.as_graphs(), run.queries) as run.graphs,
        tempfile.TemporaryDirectory() as folder,
        _serving(_file(folder, data.as_compounds())) as proxy,
    ):
        run.time("index, publications", proxy)


@contextmanager
def _written_directly(store: stores.Store) -> Iterator[None]:
    """Another program writes a triple, which is in no query's answer, now and at each interval."""
    done = threading.Event()

    def keep_writing() -> None:
        for number in itertools.count():
            watching.write_directly(store, f"INSERT DATA {{ :direct :number {number} }}")
            if done.wait(_DIRECT_WRITE_SECONDS):
                return

    with ThreadPoolExecutor(1) as pool:
        writing = pool.submit(keep_writing)
        try:
            yield
        finally:
            done.set()
        writing.result()


def _repair_seconds(store: stores.Store, proxy: proxies.Proxy) -> float:
    text = "ASK { GRAPH :root { :direct :note 'D' } }"
    started = time.perf_counter()
    watching.write_directly(store, "INSERT DATA { << :direct :note 'D' >> rtc:elementOf :leaf0 }")
    for state in ("repairing", "ready"):
        while watching.health(proxy)["index"] != state:
            if time.perf_counter() - started > _LONGEST_REPAIR:
                raise TimeoutError(f"The index of {store.name} never became {state}.")
            time.sleep(0.25)
    seconds = time.perf_counter() - started
    if not (proxy.ask(text) and "urn:rtc-proxy:index:" in proxy.explain(text).text):
        raise AssertionError(f"The repaired index of {store.name} lacks the direct write.")
    return seconds


def _external(run: _Run) -> None:
    measured, engine = run.measured, run.measured.engine
    on_java = not engine.startswith("oxigraph")
    samples = [plain(query.text(_WARMING + number)) for query in run.queries for number in range(2)]
    with (
        tempfile.TemporaryDirectory() as folder,
        stores.start(engine, **({} if on_java else {"location": f"{folder}/data"})) as store,
    ):
        where = ("--store", store.query_url)
        measured.load_s = _seconds("load", _file(folder, run.data.as_compounds()), *where)
        with _serving(*where) as proxy:
            if store.union_default:
                settle(proxy, samples)
            if on_java:
                _warm_up(proxy.endpoint, run.queries)
            run.time("default", proxy)
            if store.union_default:
                return
        with _serving(*where, "--watch") as proxy:
            settle(proxy, samples)
            if on_java:
                with _serving(*where, "--sole-writer") as promised:
                    settle(promised, samples)
                    for each in (proxy, promised):
                        _warm_up(each.endpoint, run.queries)
                    run.time_together({"sole writer": promised, "watch": proxy})
            else:
                run.time("watch", proxy)
            run.time_with_writes("watch, writes", proxy)
            if on_java:
                with _written_directly(store):
                    run.time("watch, direct writes", proxy)
        measured.index_s = _seconds("index", "build", *where)
        with _serving(*where, "--index") as proxy:
            if on_java:
                _warm_up(proxy.endpoint, run.queries)
            run.time("index", proxy)
            measured.verify_s = _seconds("index", "verify", *where)
            measured.repair_s = _repair_seconds(store, proxy)


def measure(engines: list[str], elements: int) -> Iterator[Measured]:
    data = Data(elements, unasserted=False)
    queries = workload.queries(data)
    for store, sharing in itertools.groupby(engines, lambda name: name.replace("embedded", "oxigraph-0.5")):
        with _named_graphs(store, data.as_graphs(), queries) as graphs:
            for engine in sharing:
                run = _Run(engine, data, queries, graphs)
                (_embedded if engine == "embedded" else _external)(run)
                yield run.measured
