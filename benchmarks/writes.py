"""Times writes to compounds beside the same change to real named graphs, which take a copy for each level."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import loaded
from benchmarks.timing import Client
from benchmarks.workload import STRIDE
from tests.support import proxies, rdf, stores

DATA = Data(100_000, unasserted=False)
Times = dict[str, tuple[float, float]]
"""This has the time of each write, on named graphs and through the proxy."""
_RUNS = 150
_LONG_RUNS = 3
_CONTENT = "SELECT * { VALUES ?g { :root :parent0 :leaf0 } GRAPH ?g { ?s ?p ?o } }"
_COUNT = "SELECT (COUNT(*) AS ?n) { GRAPH :root { ?s ?p ?o } }"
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
    "insert one triple": (_one("INSERT", "New"), _RUNS),
    "replace it": (_replace, _RUNS),
    "delete it": (_one("DELETE", "Newer"), _RUNS),
    "insert 200": (_many, _RUNS // 5),
}


def _check_same(graphs: Client, proxy: Client, text: str, what: str) -> None:
    one, other = (rdf.multiset(rdf.solutions(each.send(text)[1])) for each in (graphs, proxy))
    if one != other:
        raise AssertionError(f"After '{what}', the compounds differ from the named graphs.")


def _file(folder: str, name: str, as_graphs: bool) -> Path:
    path = Path(folder) / name
    path.write_text(PREFIXES + "".join(DATA.as_graphs() if as_graphs else DATA.as_compounds()), "utf-8")
    return path


def small() -> Times:
    """Returns milliseconds on the embedded store. Each write has new constants, and names another compound."""
    times: Times = {}
    with (
        tempfile.TemporaryDirectory() as folder,
        loaded("oxigraph-0.5", DATA.as_graphs()) as store,
        proxies.as_command(_file(folder, "data.ttl", False), "--writable", seconds=900) as served,
        closing(Client(store.update_url)) as direct,
        closing(Client(store.query_url)) as reading,
        closing(Client(served.endpoint)) as proxy,
    ):
        for name, (text, runs) in _SMALL.items():
            pairs = [
                (direct.send(text(run, True), "update")[0], proxy.send(text(run, False), "update")[0])
                for run in range(runs)
            ]
            on_graphs, proxied = (1000 * statistics.median(x) for x in zip(*pairs[runs // 3 :], strict=True))
            times[name] = on_graphs, proxied
            _check_same(reading, proxy, _COUNT, name)
        _check_same(reading, proxy, _CONTENT, "every write")
    return times


def first_answer() -> tuple[float, float]:
    """Returns the seconds from a file to the first answer, with `oxigraph load` and with `rtc-proxy serve`."""
    oxigraph = Path(sys.executable).with_name("oxigraph")
    with tempfile.TemporaryDirectory() as folder:
        graphs, compounds = _file(folder, "graphs.trig", True), _file(folder, "data.ttl", False)
        started = time.perf_counter()
        command = [oxigraph, "load", "--location", f"{folder}/graphs", "--file", graphs]
        subprocess.run(command, check=True, capture_output=True)
        with stores.start("oxigraph-0.5", location=f"{folder}/graphs") as store:
            with closing(Client(store.query_url)) as client:
                expected = rdf.multiset(rdf.solutions(client.send(_FIRST_QUERY)[1]))
            on_graphs = time.perf_counter() - started
        started = time.perf_counter()
        with proxies.as_command(compounds, "--data-dir", f"{folder}/data", seconds=900) as proxy:
            found = rdf.multiset(rdf.solutions(proxy.send(_FIRST_QUERY).ok().body))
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
        "200 `DELETE DATA` operations": (each("DELETE", old), " ".join(old)),
        "500 `INSERT DATA` operations": (each("INSERT", values(500, "new")), " ".join(old)),
        "200 values replaced by one `DELETE`/`INSERT`": (replacing, " ".join(old)),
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
                with closing(Client(bare.query_url)) as direct, closing(Client(served.endpoint)) as proxy:
                    _check_same(direct, proxy, "SELECT * { GRAPH :c { ?s ?p ?o } }", name)
            on_graphs, proxied = map(statistics.median, zip(*pairs[1:], strict=True))
            times[name] = on_graphs, proxied
    return times


def measure() -> dict[str, object]:
    return {"small": small(), "first answer": first_answer(), "long": long(1), "longer": long(10)}
