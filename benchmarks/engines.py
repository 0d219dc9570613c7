"""Each query on each engine, in every way that it can be asked."""

import itertools
import json
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from benchmarks.data import PREFIXES, Data
from benchmarks.timing import Timing, timed
from benchmarks.workload import QUERIES
from tests.support import proxies, stores, web
from tests.support.processes import wait_until

ENGINES = ("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.6", "rdf4j-5")
CAP_SECONDS = 5
"""A hand-written query is given up on after this, for each 100,000 elements up to twice as long."""


@dataclass
class Measured:
    engine: str
    data: Data
    query: str
    graphs: Timing
    sole_writer: Timing
    default: Timing
    by_hand: Timing


@contextmanager
def loaded(engine: str, lines: Iterator[str]) -> Iterator[stores.Store]:
    with stores.start(engine) as store:
        while batch := "".join(itertools.islice(lines, 100_000)):
            store.add(PREFIXES + batch)
        yield store


def _warm_up(url: str, engine: str) -> None:
    """Java compiles what it runs often. Without this, whichever way is timed first would seem the slowest."""
    for query in QUERIES[:2] * 2 * (not engine.startswith("oxigraph")):
        timed(url, query.text, 120)


def _on_named_graphs(engine: str, size: int) -> dict[str, Timing]:
    with loaded(engine, Data(size, unasserted=False).as_graphs()) as store:
        # RDF4J's default graph is the union of all. This names the one that is stored as such.
        own_default = "FROM <http://rdf4j.org/schema/rdf4j#nil> {" if store.union_default else "{"
        _warm_up(store.query_url, store.name)
        timings = {}
        for query in QUERIES:
            text = query.text if query.by_hand else query.text.replace("{", own_default, 1)
            if store.union_default and query.by_hand:
                text = _with_own_default_graph(text)
            timings[query.name] = timed(store.query_url, text, 120)
        return timings


def _with_own_default_graph(text: str) -> str:
    for pattern in ("?c :statedBy ?who", "?s :worksIn :office7", "?c :statedBy :author3"):
        text = text.replace(pattern, f"GRAPH <http://rdf4j.org/schema/rdf4j#nil> {{ {pattern} }}")
    return text


def settle(proxy: proxies.Proxy, texts: list[str]) -> None:
    """Let the catalog learn what these queries can use.

    One costly fact can lead to a question about another.
    """
    for _ in range(3):
        for text in texts:
            proxy.explain(text)
        wait_until(lambda: not json.loads(web.get(f"{proxy.url}/health").body)["learning"], "the catalog", 900)


def _through_proxy(store: stores.Store, *options: str) -> dict[str, Timing]:
    with proxies.as_command("--store", store.query_url, *options) as proxy:
        if options:
            settle(proxy, [query.text for query in QUERIES])
            _warm_up(proxy.endpoint, store.name)
        return {query.name: timed(proxy.endpoint, query.text, 120) for query in QUERIES}


def measure(engine: str, sizes: list[int]) -> Iterator[Measured]:
    hopeless: set[str] = set()
    for size in sorted(sizes):
        graphs = _on_named_graphs(engine, size)
        cap = CAP_SECONDS * min(2, max(1, size / 100_000))
        for data in (Data(size, unasserted=False), Data(size, unasserted=True)):
            with ExitStack() as stack:
                store = stack.enter_context(loaded(engine, data.as_compounds()))
                sole_writer, default = _through_proxy(store, "--sole-writer"), _through_proxy(store)
                for query in QUERIES:
                    # One that was given up on is not tried again on as much data, or more.
                    by_hand = Timing(CAP_SECONDS * 1000, None)
                    if query.name not in hopeless:
                        by_hand = timed(store.query_url, query.by_hand or query.text, cap)
                        if by_hand.answer is None:  # Not every store can cancel it.
                            hopeless.add(query.name)
                            if store.process:
                                store.process.popen.kill()
                            stack.close()
                            store = stack.enter_context(loaded(engine, data.as_compounds()))
                    name = query.name
                    if not graphs[name].answer == sole_writer[name].answer == default[name].answer is not None:
                        raise AssertionError(f"The answers to '{name}' differ on {engine}, {data}.")
                    yield Measured(engine, data, name, graphs[name], sole_writer[name], default[name], by_hand)
