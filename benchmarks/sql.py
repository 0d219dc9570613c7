"""The SQL port beside SPARQL and CSV, on the embedded store."""

import csv
import io
import itertools
import json
import re
import statistics
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from urllib.request import urlopen

import psutil

from benchmarks.data import PARENTS, PREFIXES, Data
from benchmarks.timing import Client
from tests.support import proxies, sql

ELEMENTS = 1_000_000
_SECONDS = 4
_EX = "http://example.org/"
_FACTS = "SELECT ?s ?p ?o { GRAPH :root { ?s ?p ?o } }"
_OF_ONE = """SELECT ?compound ?subject ?predicate ?object ?asserted {{ VALUES ?compound {{ :{0} }}
    {{ COMPOUND ASSERTED :{0} {{ ?subject ?predicate ?object }} BIND(true AS ?asserted) }} UNION
    {{ COMPOUND UNASSERTED :{0} {{ ?subject ?predicate ?object }} BIND(false AS ?asserted) }} }}"""


def in_turns(*ways: Callable[[int], int]) -> list[float]:
    """The rows, and each way's median in ms. A way gets a new number each time, and gives its count of rows."""
    times: list[list[float]] = [[] for _ in ways]
    end = time.monotonic() + _SECONDS
    for run in itertools.takewhile(lambda run: run < 4 or time.monotonic() < end, range(1000)):
        counts = set()
        for number, way in enumerate(ways):
            started = time.perf_counter()
            counts.add(way(run * len(ways) + number))
            times[number].append(time.perf_counter() - started)
        (rows,) = counts
    return [rows, *[1000 * statistics.median(each[len(each) // 3 :]) for each in times]]


def measure(elements: int = ELEMENTS) -> dict[str, list[float]]:
    """By case: rows, the ms of SPARQL and of SQL, and the proxy's memory in MB. Each client parses its rows."""
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "data.ttl").write_text(PREFIXES + "".join(Data(elements, True).as_compounds()))
        options = ("--sql-port", "0", "--result-cache", "0", "--queries", sql.save(Path(folder), facts=_FACTS))
        with proxies.as_command(path, *options, seconds=900) as proxy:
            return cases(proxy, sql.Port(int(re.search(r":(\d+)/rtc", proxy.process.output)[1])))


def cases(proxy: proxies.Proxy, port: sql.Port) -> dict[str, list[float]]:
    with closing(Client(proxy.endpoint)) as client, port.connect() as connection:

        def by_sparql(text: str) -> int:
            return len(json.loads(client.send(text)[1])["results"]["bindings"])

        def by_sql(text: str) -> int:
            return len(sql.rows(connection, text))

        def download(_: int) -> int:
            with urlopen(f"{proxy.url}/queries/facts?format=csv") as reply:
                return len(list(csv.reader(io.TextIOWrapper(reply, "utf-8", newline="")))) - 1

        def one(name: Callable[[int], str], order: str = "") -> tuple[Callable[[int], int], ...]:
            return (
                lambda run: by_sparql(_OF_ONE.format(name(run)) + (order and f" ORDER BY ?{order}")),
                lambda run: by_sql(
                    f"SELECT * FROM elements WHERE compound = '{_EX}{name(run)}'"
                    + (order and f" ORDER BY {order}")
                ),
            )

        def leaf(run: int) -> str:
            return f"leaf{run}"

        def parent(run: int) -> str:
            return f"parent{run % PARENTS}"

        ways = {
            "the `elements` of a leaf": one(leaf),
            "the `elements` of a leaf, with `ORDER BY`": one(leaf, "subject"),
            "the `elements` of a parent": one(parent),
            "a whole table, compared with its CSV download": (
                download,
                lambda _: by_sql("SELECT * FROM facts"),
            ),
            "a whole table with `ORDER BY`, compared with its unsorted CSV download": (
                download,
                lambda _: by_sql("SELECT * FROM facts ORDER BY o"),
            ),
        }
        process = psutil.Process(proxy.process.popen.pid)
        return {name: [*in_turns(*pair), process.memory_info().rss / 10**6] for name, pair in ways.items()}
