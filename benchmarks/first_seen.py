"""Times queries that the proxy has never seen, and paging, on the embedded store against real named graphs."""

import random
import statistics
import tempfile
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from benchmarks.data import PREFIXES
from benchmarks.engines import loaded
from benchmarks.long_queries import long_query
from benchmarks.publications import Publications
from benchmarks.timing import Client
from tests.support import proxies, rdf

_DATA = Publications(20_000)
_RUNS = {700: 150, 2000: 100, 14_000: 30}
"""This maps a length in characters to the number of queries of that length."""
_PAGED = 2000
_PAGES = 200


class Row(NamedTuple):
    """Each figure is a median over the queries."""

    graphs_ms: float
    proxy_ms: float
    ratio: float
    """This is the time through the proxy, divided by the time of the same query on named graphs."""
    microseconds_per_character: float
    """This is the time that the proxy adds, divided by the query's length."""


def _timed(graphs: Client, proxy: Client, texts: Iterable[str]) -> Row:
    """Sends each text once to each side in turn. The first fifth warms both up, and is not counted."""
    runs = []
    for text in texts:
        (theirs, expected), (ours, found) = graphs.send(text), proxy.send(text)
        if rdf.solutions(found) != rdf.solutions(expected):
            raise AssertionError(f"The answers differ for:\n{text}")
        runs.append((theirs * 1000, ours * 1000, ours / theirs, (ours - theirs) * 1e6 / len(PREFIXES + text)))
    return Row(*map(statistics.median, zip(*runs[len(runs) // 5 :], strict=True)))


def measure() -> dict[str, Row]:
    chance, rows = random.Random(5), {}
    with tempfile.TemporaryDirectory() as folder, loaded("oxigraph-0.5", _DATA.as_graphs()) as store:
        path = Path(folder) / "data.ttl"
        path.write_text(PREFIXES + "".join(_DATA.as_compounds()), "utf-8")
        with (
            proxies.as_command(path, "--result-cache", "0") as serving,
            closing(Client(store.query_url)) as graphs,
            closing(Client(serving.endpoint)) as proxy,
        ):
            for characters, runs in _RUNS.items():
                texts = [long_query(chance, _DATA, characters) for _ in range(runs)]
                rows[f"a new query, {characters / 1000:g} KB"] = _timed(graphs, proxy, texts)
            text = long_query(chance, _DATA, _PAGED)
            pages = [f"{text} LIMIT {10 + page % 7} OFFSET {page}" for page in range(_PAGES)]
            rows[f"another page of a known query, {_PAGED / 1000:g} KB"] = _timed(graphs, proxy, pages)
    return rows


if __name__ == "__main__":
    for name, row in measure().items():
        print(f"{name}: " + ", ".join(f"{key} {value:.1f}" for key, value in row._asdict().items()))
