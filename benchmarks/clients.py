"""Measures what the proxy's own HTTP client for queries saves, against the general libraries in its place."""

import importlib.util
import itertools
import statistics
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing

from benchmarks.data import Data
from benchmarks.engines import loaded
from benchmarks.other_clients import LIBRARIES
from benchmarks.throughput import QUERY, server
from benchmarks.timing import Client
from tests.support.processes import free_port

OWN = "the proxy's own client"
QUERIES: dict[str, Callable[[int], str]] = {
    "a look-up": lambda run: QUERY.format(run % 1000, 1000 + run),
    "a look-up in a compound": lambda run: (
        f"SELECT ?n {{ GRAPH :leaf{run % 50} {{ :p{run % 1000} :name ?n FILTER(?n != {1000 + run}) }} }}"
    ),
}
_ROUNDS = 16
_WARM_UP_ROUNDS = 2
_RUNS_A_ROUND = 300


def measure() -> dict[str, dict[str, float]]:
    """Returns the median milliseconds of each query, by the client that the proxy used."""
    if not importlib.util.find_spec("pyreqwest"):
        sys.exit("The benchmark of clients needs pyreqwest: .venv/bin/pip install pyreqwest")
    modules = {OWN: ["rtc_proxy"], **{name: ["benchmarks.other_clients", name] for name in LIBRARIES}}
    with ExitStack() as stack:
        store = stack.enter_context(loaded("oxigraph-0.5", Data(4000, False).as_compounds()))
        urls = {}
        for name, module in modules.items():
            port = free_port()
            command = [sys.executable, "-m", *module, "serve", "--store", store.query_url, "--port", str(port)]
            urls[name] = stack.enter_context(server(command, port))
        return {name: _in_turns(text, urls) for name, text in QUERIES.items()}


def _in_turns(text: Callable[[int], str], urls: dict[str, str]) -> dict[str, float]:
    """The proxies take turns, so that whatever else the machine does falls on all alike."""
    runs = itertools.count()
    seconds: dict[str, list[float]] = {name: [] for name in urls}
    for turn in range(_ROUNDS):
        for name, url in urls.items():
            with closing(Client(url)) as client:
                times = [client.send(text(next(runs)))[0] for _ in range(_RUNS_A_ROUND)]
            if turn >= _WARM_UP_ROUNDS:
                seconds[name] += times
    return {name: 1000 * statistics.median(times) for name, times in seconds.items()}
