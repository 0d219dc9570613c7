"""The time from a query's text to the text for the store, beside rdflib's `parseQuery` on the same text."""

import asyncio
import statistics
import time
from collections.abc import Callable

from rdflib.plugins.sparql.parser import parseQuery

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import loaded
from rtc_proxy.answering.answerer import Answerer, Operation
from rtc_proxy.settings import Settings

_RUNS = 400


def _text(constant: int, shape: int = 0) -> str:
    """`shape` chooses between IRIs and variables, and among operators, without changing the length."""
    ends = [f":e{bit}" if shape >> bit & 1 else f"?e{bit}" for bit in range(2)]
    operators = [("<", ">", "<=", ">=", "=", "!=")[shape // 4 // 6**place % 6] for place in range(3)]
    return (
        f"{PREFIXES}SELECT ?s ?n WHERE {{ GRAPH :leaf4 {{ ?s :name ?n ; "
        f":reportsTo {ends[0]} }} ?s :worksIn {ends[1]} "
        f'FILTER(?n {operators[0]} "Person {constant}" && STRLEN(?n) {operators[1]} '
        f"3 && ?s {operators[2]} :p{constant}) }}"
        " ORDER BY ?n LIMIT 10"
    )


KINDS: dict[str, Callable[[int], str]] = {
    "repeated text": lambda run: _text(0),
    "known shape, new constants": lambda run: _text(run + 1),
    "new shape": lambda run: _text(0, run + 1),
}


async def _measure(url: str) -> dict[str, tuple[float, float]]:
    answerer = Answerer(Settings(url, catalog_max_age=3600))
    results = {}
    for kind, make in KINDS.items():
        ours, theirs = [], []
        for text in map(make, range(_RUNS)):
            started = time.perf_counter()
            operation = Operation(text, False, answerer.defaults)
            outgoing, _ = await answerer.outgoing(operation, await answerer.read_view(operation))
            ours.append(time.perf_counter() - started)
            assert outgoing.rewritten
        for text in map(make, range(_RUNS)):
            started = time.perf_counter()
            parseQuery(text)
            theirs.append(time.perf_counter() - started)
        results[kind] = statistics.median(ours) * 1000, statistics.median(theirs) * 1000
    await answerer.close()
    return results


def measure() -> dict[str, tuple[float, float]]:
    """Milliseconds: ours, and rdflib's."""
    with loaded("oxigraph-0.5", Data(4000, False).as_compounds()) as store:
        return asyncio.run(_measure(store.query_url))
