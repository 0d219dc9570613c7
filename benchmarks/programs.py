"""Times queries on the two shapes of data that public programs write, beside real named graphs.

The compounds are in the embedded store, on disk, and the named graphs in a second Oxigraph.
"""

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from benchmarks import history, table_rows
from benchmarks.data import PREFIXES
from benchmarks.engines import loaded, settle
from benchmarks.timing import Way, time_in_turns
from benchmarks.workload import Query
from tests.support import proxies, stores

COMPOUNDS = 20_000
Times = dict[str, tuple[float, float]]
"""This has the milliseconds of each query, on named graphs and through the proxy."""


@dataclass
class _Reworded(Way):
    """This way asks its own wording of the query that is being timed."""

    query: Query | None = None

    def take_turn(self, query: Query, first: int) -> None:
        super().take_turn(self.query or query, first)


@contextmanager
def _serving(lines: Iterator[str], *options: str) -> Iterator[proxies.Proxy]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "data.trig"
        path.write_text(PREFIXES + "".join(lines), "utf-8")
        arguments = (path, "--data-dir", f"{folder}/data", "--result-cache", "0", "--timeout", "900")
        with proxies.as_command(*arguments, *options, seconds=900) as proxy:
            yield proxy


def _timed(graphs: stores.Store, proxy: proxies.Proxy, pairs: Iterable[tuple[Query, Query]]) -> Times:
    """Each of `pairs` is a query for the named graphs, and the same question for the proxy."""
    times: Times = {}
    for query, reworded in pairs:
        settle(proxy, [reworded.text(0)])
        direct, proxied = Way(graphs.query_url), _Reworded(proxy.endpoint, query=reworded)
        time_in_turns(query, [direct, proxied])
        if direct.answers != proxied.answers:
            raise AssertionError(f"The answers to '{query.name}' differ.")
        if any(answer.startswith("0 rows") for answer in direct.answers):
            raise AssertionError(f"'{query.name}' has no answer to compare.")
        times[query.name] = direct.ms, proxied.ms
    return times


def measure(compounds: int = COMPOUNDS) -> dict[str, Times]:
    """Returns the times of each set-up, under its label in the table."""
    changes, rows = history.History(compounds), table_rows.TableRows(compounds)
    measured: dict[str, Times] = {}
    with loaded("oxigraph-0.5", changes.as_graphs()) as graphs:
        with _serving(changes.as_compounds(), "--compounds-in", history.GRAPH) as proxy:
            pairs = [(query, query) for query in history.queries(changes)]
            measured["a change history, with `--compounds-in`"] = _timed(graphs, proxy, pairs)
        with _serving(changes.as_compounds()) as proxy:
            pairs = history.queries_by_keyword(changes)
            measured["a change history, by `COMPOUND` with no option"] = _timed(graphs, proxy, pairs)
    with loaded("oxigraph-0.5", rows.as_graphs()) as graphs, _serving(rows.as_compounds()) as proxy:
        pairs = [(query, query) for query in table_rows.queries(rows)]
        measured["a table, with a blank sub-compound for each row"] = _timed(graphs, proxy, pairs)
    return measured
