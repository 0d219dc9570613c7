"""Times writes to compounds beside the same change to real named graphs, which take a copy for each level."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import ENGINES, loaded
from benchmarks.timing import Client
from benchmarks.workload import STRIDE
from tests.support import proxies, rdf, stores

DATA = Data(100_000, unasserted=False)
Times = dict[str, tuple[float, float]]
"""This has the time of each write, on named graphs and through the proxy."""
_RUNS = 150
_LONG_RUNS = 3
_CONTENT = "SELECT * { GRAPH :parent0 { ?s :name ?name } }"
_FIRST_QUERY = "SELECT * { GRAPH :leaf7 { ?s :name ?name } }"


def _quads(run: int, triples: str, as_graphs: bool) -> str:
    leaf = run * STRIDE % DATA.leaves
    names = [f":leaf{leaf}", *[f":parent{DATA.parent_of(leaf)}", ":root"] * as_graphs]
    return " ".join(f"GRAPH {name} {{ {triples} }}" for name in names) + f" {triples}" * as_graphs


def _replace(run: int, as_graphs: bool) -> str:
    old, new = (_quads(run, f":new{run} :name {value} .", as_graphs) for value in ("?old", f'"Newer {run}"'))
    return f"DELETE {{ {old} }} INSERT {{ {new} }} WHERE {{ {_quads(run, f':new{run} :name ?old', False)} }}"


def _many(run: int, as_graphs: bool) -> str:
    triples = " ".join(f':many{run}_{number} :name "Person {number}" .' for number in range(200))
    return f"INSERT DATA {{ {_quads(run, triples, as_graphs)} }}"


def _one(verb: str, name: str) -> Callable[[int, bool], str]:
    def text(run: int, as_graphs: bool) -> str:
        triple = f':new{run} :name "{name} {run}" .'
        return f"{verb} DATA {{ {_quads(run, triple, as_graphs)} }}"

    return text


_SMALL = {
    "insert a triple": (_one("INSERT", "New"), _RUNS),
    "replace a triple": (_replace, _RUNS),
    "delete a triple": (_one("DELETE", "Newer"), _RUNS),
    "insert 200 triples": (_many, _RUNS // 5),
}


def _answer(url: str, text: str) -> object:
    with closing(Client(url)) as client:
        return rdf.multiset(rdf.solutions(client.send(text)[1]))


def _check_same(graphs: stores.Store, proxy: proxies.Proxy, text: str, what: str) -> None:
    if _answer(graphs.query_url, text) != _answer(proxy.endpoint, text):
        raise AssertionError(f"After '{what}', the compounds differ from the named graphs.")


def _file(folder: str, data: Data, as_graphs: bool) -> Path:
    path = Path(folder) / ("graphs.trig" if as_graphs else "compounds.ttl")
    path.write_text(PREFIXES + "".join(data.as_graphs() if as_graphs else data.as_compounds()), "utf-8")
    return path


@contextmanager
def _serving(engine: str) -> Iterator[proxies.Proxy]:
    """Serves the compounds from a store on disk, with the index where that store can have one."""
    with ExitStack() as stack:
        where: list[object]
        if engine == "embedded":
            where = [_file(stack.enter_context(tempfile.TemporaryDirectory()), DATA, as_graphs=False)]
        else:
            store = stack.enter_context(loaded(engine, DATA.as_compounds()))
            where = ["--store", store.query_url, *["--index"] * (not store.union_default)]
        yield stack.enter_context(proxies.as_command(*where, "--writable", seconds=900))


def small(engine: str) -> Times:
    """Returns milliseconds. Each write has new constants, and names another compound."""
    times: Times = {}
    with (
        loaded(engine.replace("embedded", "oxigraph-0.5"), DATA.as_graphs()) as store,
        _serving(engine) as served,
    ):
        for name, (text, runs) in _SMALL.items():
            with closing(Client(store.update_url)) as direct, closing(Client(served.endpoint)) as proxy:
                pairs = [
                    (direct.send(text(run, True), "update")[0], proxy.send(text(run, False), "update")[0])
                    for run in range(runs)
                ]
            on_graphs, proxied = (1000 * statistics.median(x) for x in zip(*pairs[runs // 3 :], strict=True))
            times[name] = on_graphs, proxied
            _check_same(store, served, _CONTENT, name)
    return times


def first_answer(data: Data) -> tuple[float, float]:
    """Returns the seconds from a file to the first answer, with `oxigraph load` and with `rtc-proxy serve`."""
    oxigraph = Path(sys.executable).with_name("oxigraph")
    with tempfile.TemporaryDirectory() as folder:
        graphs, compounds = _file(folder, data, as_graphs=True), _file(folder, data, as_graphs=False)
        started = time.perf_counter()
        command = [oxigraph, "load", "--location", f"{folder}/graphs", "--file", graphs]
        subprocess.run(command, check=True, capture_output=True)
        with stores.start("oxigraph-0.5", location=f"{folder}/graphs") as store:
            expected = _answer(store.query_url, _FIRST_QUERY)
            on_graphs = time.perf_counter() - started
        started = time.perf_counter()
        with proxies.as_command(compounds, "--data-dir", f"{folder}/data", seconds=900) as proxy:
            found = _answer(proxy.endpoint, _FIRST_QUERY)
            proxied = time.perf_counter() - started
            if found != expected or "urn:rtc-proxy:index:" not in proxy.explain(_FIRST_QUERY).text:
                raise AssertionError("The first answer is wrong, or is not from the index.")
    return on_graphs, proxied


def _long_updates(scale: int, run: int = 0) -> dict[str, tuple[str, str]]:
    """Returns each update, with the triples that `:c` has before it. No two runs have the same length."""

    def values(count: int, word: str) -> list[str]:
        return [f':k :p{number % 10} "{word} {number}" .' for number in range(count * scale + run)]

    def each(verb: str, triples: list[str]) -> str:
        return " ;\n".join(f"{verb} DATA {{ GRAPH :c {{ {triple} }} }}" for triple in triples)

    old = values(200, "old")
    replacing = (
        f"WITH :c DELETE {{ :k ?p ?o }} INSERT {{ {' '.join(values(200, 'new'))} }} WHERE {{ :k ?p ?o }}"
    )
    return {
        "Fuseki: 200 `DELETE DATA` operations": (each("DELETE", old), " ".join(old)),
        "Fuseki: 500 `INSERT DATA` operations": (each("INSERT", values(500, "new")), " ".join(old)),
        "Fuseki: 200 values replaced by one `DELETE`/`INSERT`": (replacing, " ".join(old)),
    }


def long(scale: int, engine: str = "fuseki-5.6") -> Times:
    """Returns seconds on a store in memory, for updates of `scale` times the size in their names."""
    times: Times = {}
    with (
        stores.start(engine) as bare,
        stores.start(engine) as store,
        proxies.as_command("--store", store.query_url, "--writable", "--timeout", "900") as served,
    ):
        for name in _long_updates(scale):
            pairs = []
            for run in range(1 + _LONG_RUNS):  # The first run only warms Java up.
                text, before = _long_updates(scale, run)[name]
                bare.replace(f"{PREFIXES} :c {{ {before} }}")
                store.replace(f"{PREFIXES} :c rtc:subCompoundOf :root .")
                served.update(f"INSERT DATA {{ GRAPH :c {{ {before} }} }}").ok()
                with closing(Client(bare.update_url)) as direct, closing(Client(served.endpoint)) as proxy:
                    pairs.append((direct.send(text, "update")[0], proxy.send(text, "update")[0]))
                _check_same(bare, served, "SELECT * { GRAPH :c { ?s ?p ?o } }", name)
            on_graphs, proxied = map(statistics.median, zip(*pairs[1:], strict=True))
            times[name] = on_graphs, proxied
    return times


def measure() -> dict[str, object]:
    return {
        "small": {engine: small(engine) for engine in ENGINES},
        "first answer": [first_answer(DATA), first_answer(Data(10 * DATA.elements, unasserted=False))],
        "long": long(1),
        "longer": long(10),
    }
