"""Times queries over HTTP."""

import hashlib
import http.client
import re
import statistics
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from benchmarks.data import PREFIXES
from benchmarks.workload import Query
from tests.support import rdf

_SECONDS = 0.25
"""For one turn."""
_TURNS = 3
_MOST_RUNS = 200
_COMPARED = 2
"""The first runs, whose answers are kept."""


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


@dataclass
class Way:
    """One way to ask a query."""

    url: str
    default: str = ""
    write: Callable[[int], str] | None = None
    """It goes before each run, and is not timed."""
    update_url: str | None = None
    times: list[float] = field(default_factory=list)
    answers: list[str] = field(default_factory=list)
    """A digest of the rows of the first runs."""

    @property
    def ms(self) -> float:
        """The median, after the first third of the runs has warmed up."""
        return statistics.median(self.times[len(self.times) // 3 :]) * 1000

    def take_turn(self, query: Query, first: int) -> None:
        """An even number of runs, so that each write is undone."""
        started, before = time.perf_counter(), len(self.times)
        with (
            closing(Client(self.url, self.default)) as client,
            closing(Client(self.update_url or self.url)) as writer,
        ):
            while (runs := len(self.times) - before) % 2 or (
                runs < _MOST_RUNS and time.perf_counter() - started < _SECONDS
            ):
                run = first + len(self.times)
                if self.write:
                    writer.send(self.write(run), "update")
                seconds, reply = client.send(query.text(run))
                self.times.append(seconds)
                if len(self.answers) < _COMPARED:
                    self.answers.append(_digest(reply, query.any_rows))


def time_in_turns(query: Query, ways: Sequence[Way], first: int = 0) -> None:
    """So that whatever else the machine does falls on all alike. A way that takes seconds gets one turn."""
    for _ in range(_TURNS):
        for way in ways:
            if not way.times or min(way.times) < 1:
                way.take_turn(query, first)


def _digest(reply: bytes, any_rows: bool) -> str:
    """The labels of blank nodes are left out, because each store chooses its own."""
    found = rdf.solutions(reply)
    rows = sorted(repr(sorted((name, rdf.anonymous(term)) for name, term in row.items())) for row in found)
    return f"{len(rows)} rows " + ("" if any_rows else hashlib.sha256(repr(rows).encode()).hexdigest())
