"""The statements that dashboards send, beside the SPARQL that one would write by hand."""

import json
import re
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path

from benchmarks.data import PARENTS, PREFIXES, Data
from benchmarks.sql import in_turns
from benchmarks.timing import Client
from tests.support import proxies, sql

ELEMENTS = 57_600
PANEL_ELEMENTS = 200_000
_EX = "http://example.org/"
_LABEL = "<http://www.w3.org/2000/01/rdf-schema#label>"
_CONTENT = "COMPOUND ?c { ?s ?p ?o }"
_COLUMNS = "e.compound, e.subject, e.predicate, e.object"
_BY_AUTHOR = f"""FROM elements e JOIN annotations a USING (compound)
    WHERE a.predicate = '{_EX}statedBy' AND a.value = '{_EX}author$parent'"""
_WITH_COMPOUNDS = f"SELECT {_COLUMNS}, c.label FROM elements e JOIN compounds c USING (compound)"
CASES = {
    "`COUNT(*)` of `elements`": ("SELECT COUNT(*) FROM elements", f"SELECT (COUNT(*) AS ?n) {{ {_CONTENT} }}"),
    "`COUNT(*)` of `elements` for each predicate": (
        "SELECT predicate, COUNT(*) FROM elements GROUP BY 1",
        f"SELECT ?p (COUNT(*) AS ?n) {{ {_CONTENT} }} GROUP BY ?p",
    ),
    "`LIMIT 1000` over a sub-query of `elements`": (
        "SELECT * FROM (SELECT * FROM elements) AS source LIMIT 1000",
        """SELECT * { { COMPOUND ASSERTED ?c { ?s ?p ?o } BIND(true AS ?a) }
            UNION { COMPOUND UNASSERTED ?c { ?s ?p ?o } BIND(false AS ?a) } } LIMIT 1000""",
    ),
    "`LIMIT 1000` over a sub-query of `elements` without `asserted`": (
        f"SELECT * FROM (SELECT {_COLUMNS} FROM elements e) AS source LIMIT 1000",
        f"SELECT * {{ {_CONTENT} }} LIMIT 1000",
    ),
    "`elements` joined to `annotations`, for one author": (
        f"SELECT {_COLUMNS} {_BY_AUTHOR}",
        f"SELECT * {{ ?c :statedBy :author$parent {_CONTENT} }}",
    ),
    "`COUNT(*)` of `elements` joined to `annotations`, for one author": (
        f"SELECT COUNT(*) {_BY_AUTHOR}",
        f"SELECT (COUNT(*) AS ?n) {{ ?c :statedBy :author$parent {_CONTENT} }}",
    ),
    "`elements` joined to `compounds`, for one label": (
        f"{_WITH_COMPOUNDS} WHERE c.label = 'Leaf $leaf'",
        f"SELECT * {{ ?c {_LABEL} 'Leaf $leaf' {_CONTENT} }}",
    ),
    "`elements` joined to `compounds`, for one compound IRI": (
        f"{_WITH_COMPOUNDS} WHERE c.compound = '{_EX}leaf$leaf'",
        f"SELECT * {{ :leaf$leaf {_LABEL} ?label COMPOUND :leaf$leaf {{ ?s ?p ?o }} }}",
    ),
}
"""Each case has its SQL and its SPARQL. `$parent` and `$leaf` change from run to run."""
PANELS = [
    "SELECT COUNT(DISTINCT subject, object), COUNT(DISTINCT compound) FROM elements "
    f"WHERE predicate LIKE '%{x}%'"
    for x in ("name", "reportsTo", "worksIn", "title", "example", "org")
]
"""No part of these can be left to the store, so each needs the whole table."""


@contextmanager
def _served(data: Data, *options: str) -> Iterator[tuple[proxies.Proxy, sql.Port]]:
    labels = "".join(f':leaf{n} {_LABEL} "Leaf {n}" .\n' for n in range(data.leaves))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "data.ttl").write_text(PREFIXES + "".join(data.as_compounds()) + labels)
        with proxies.as_command(path, "--sql-port", "0", "--writable", *options, seconds=900) as proxy:
            yield proxy, sql.Port(int(re.search(r":(\d+)/rtc", proxy.process.output)[1]))


def _filled(text: str, data: Data, run: int) -> str:
    return text.replace("$parent", str(run % PARENTS)).replace("$leaf", str(run % data.leaves))


def _ms(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - started)


def _write(proxy: proxies.Proxy) -> None:
    """A write ends all that the proxy keeps."""
    proxy.update(f"INSERT DATA {{ :clock :shows {time.time_ns()} }}").ok()


def measure(
    elements: int = ELEMENTS, panel_elements: int = PANEL_ELEMENTS
) -> dict[str, dict[str, list[float]]]:
    """A case has its rows, the ms of SPARQL and of SQL with no cache, and of SQL first and again with one."""
    data, cases = Data(elements, True), {}
    with _served(data, "--result-cache", "0") as (proxy, port), closing(Client(proxy.endpoint)) as client:

        def by_sparql(text: str, run: int) -> int:
            return len(json.loads(client.send(_filled(text, data, run))[1])["results"]["bindings"])

        def by_sql(text: str, run: int) -> int:
            return len(sql.rows(connection, _filled(text, data, run)))

        with port.connect() as connection:
            for name, (statement, query) in CASES.items():
                cases[name] = in_turns(partial(by_sparql, query), partial(by_sql, statement))
    with _served(data) as (proxy, port), port.connect() as connection:
        for name, (statement, _) in CASES.items():
            times = []
            for run in range(7):
                _write(proxy)
                times.append([_ms(partial(by_sql, statement, run)) for _ in range(2)])
            cases[name] += [statistics.median(each) for each in zip(*times, strict=True)]
    return {"cases": cases, "panels": _panels(Data(panel_elements, True))}


def _panels(data: Data) -> dict[str, list[float]]:
    with _served(data) as (proxy, port), ThreadPoolExecutor(len(PANELS)) as pool:
        ask = partial(port.rows, read_timeout=600)
        times = {"one statement": [_ms(lambda: ask(PANELS[0]))]}
        _write(proxy)
        times["six statements at once"] = [_ms(lambda: list(pool.map(ask, PANELS)))]
        times["a new statement, once the table is cached"] = [_ms(lambda: ask(PANELS[0].replace("name", "a")))]
        return times
