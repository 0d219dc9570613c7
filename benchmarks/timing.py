"""Times queries over HTTP."""

import hashlib
import http.client
import re
import statistics
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from urllib.parse import urlsplit

from benchmarks.data import PREFIXES
from benchmarks.workload import Query
from tests.support import rdf

_SECONDS = 0.8
_MOST_RUNS = 400
_COMPARED = 2
"""The first runs, whose answers are kept."""


@dataclass(frozen=True)
class Timing:
    ms: float
    answers: tuple[str, ...]
    """A digest of the rows of the first runs."""


def plain(text: str, default: str = "") -> str:
    """A query of the workload, as SPARQL. `default` names the store's own default graph, if it must."""
    return re.sub(r"DEFAULT \{ (.*?) \}", rf"GRAPH <{default}> {{ \1 }}" if default else r"\1 .", text)


class Client:
    """On one connection, which is kept alive."""

    def __init__(self, url: str, default: str = "") -> None:
        self._address = urlsplit(url)
        self._connection = http.client.HTTPConnection(self._address.netloc, timeout=900)
        self._default = default

    def close(self) -> None:
        self._connection.close()

    def send(self, text: str, kind: str = "query") -> tuple[float, bytes]:
        """The seconds that it took, and the reply."""
        body = (PREFIXES + plain(text, self._default)).encode()
        headers = {"Content-Type": f"application/sparql-{kind}", "Accept": "application/sparql-results+json"}
        started = time.perf_counter()
        self._connection.request("POST", self._address.path, body, headers)
        response = self._connection.getresponse()
        reply = response.read()
        seconds = time.perf_counter() - started
        if response.status >= 300:
            raise RuntimeError(f"{response.status} for {text}: {reply[:300]!r}")
        return seconds, reply


def timed(
    url: str, query: Query, first: int = 0, write: Callable[[int], str] | None = None, default: str = ""
) -> Timing:
    """The median, after the first third of the runs has warmed up. `write` goes before each, untimed."""
    times: list[float] = []
    answers = []
    started = time.perf_counter()
    with closing(Client(url, default)) as client:
        for run in range(first, first + _MOST_RUNS):
            if write:
                client.send(write(run), "update")
            seconds, reply = client.send(query.text(run))
            times.append(seconds)
            if len(answers) < _COMPARED:
                answers.append(_digest(reply, query.any_rows))
            enough = len(times) >= (6 if seconds < _SECONDS / 2 else _COMPARED) and not len(times) % 2
            if enough and time.perf_counter() - started > _SECONDS:
                break
    return Timing(statistics.median(times[max(1, len(times) // 3) :]) * 1000, tuple(answers))


def _digest(reply: bytes, any_rows: bool) -> str:
    rows = sorted(repr(sorted(row.items())) for row in rdf.solutions(reply))
    return f"{len(rows)} rows " + ("" if any_rows else hashlib.sha256(repr(rows).encode()).hexdigest())
