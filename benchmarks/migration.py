"""Times `migrate` in both directions, and `export`, beside a `load` of the same graphs as compounds."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.data import PREFIXES, Data
from tests.support import proxies, stores

STORES = {"embedded": None, "Oxigraph": "oxigraph-0.5", "Fuseki, TDB2": "tdb2", "GraphDB": "graphdb"}
GRAPHS = 100
Figures = dict[str, tuple[float, float]]
"""This has the seconds of each command, and its peak memory in MB."""


def _write_graphs(path: Path, triples: int, graphs: int) -> None:
    data = Data(triples, unasserted=False)
    with path.open("w", encoding="utf-8") as file:
        file.write(PREFIXES)
        for leaf, triple, _ in data.facts():
            file.write(f":graph{leaf * graphs // data.leaves} {{ {triple} }}\n")


@contextmanager
def _empty(name: str | None) -> Iterator[list[str]]:
    """Yields the options that name a new store on disk."""
    with tempfile.TemporaryDirectory() as folder:
        if name is None:
            yield ["--data-dir", f"{folder}/data"]
            return
        with stores.start(name, **({"location": folder} if name.startswith("oxigraph") else {})) as store:
            yield ["--store", store.query_url]


def _timed(*arguments: object) -> tuple[float, float]:
    """The memory is the largest of the command's processes, which for the embedded store may be its server."""
    started = time.perf_counter()
    with subprocess.Popen([proxies.COMMAND, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise AssertionError(f"rtc-proxy {arguments[0]} failed.")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def measure(
    triples: int = 1_000_000, graphs: int = GRAPHS, titles: list[str] | None = None
) -> dict[str, Figures]:
    measured: dict[str, Figures] = {}
    with tempfile.TemporaryDirectory() as folder:
        _write_graphs(path := Path(folder) / "graphs.trig", triples, graphs)
        for title in titles or STORES:
            with _empty(STORES[title]) as store:
                figures = measured[title] = {"load": _timed("load", path, "--graphs-as-compounds", *store)}
            with _empty(STORES[title]) as store:
                figures["load as graphs"] = _timed("load", path, *store)
                figures["export"] = _timed("export", Path(folder) / "export.nq", *store)
                for to in ("compounds", "graphs"):
                    figures[f"to {to}"] = _timed("migrate", "--to", to, "--yes", *store)
            print(title, figures, file=sys.stderr)
    return measured
