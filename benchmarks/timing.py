"""Times one query over HTTP."""

import hashlib
import http.client
import statistics
import time
from dataclasses import dataclass
from urllib.parse import urlsplit

from benchmarks.data import PREFIXES
from tests.support import rdf

_HEADERS = {"Content-Type": "application/sparql-query", "Accept": "application/sparql-results+json"}
_SECONDS = 0.6
_MOST_RUNS = 300


@dataclass(frozen=True)
class Timing:
    ms: float
    answer: str | None
    """A digest of the rows. None if it was given up on, and `ms` is only the least that it takes."""


def timed(url: str, text: str, cap: float) -> Timing:
    """The median over a kept-alive connection, after the first third of the runs has warmed the store up."""
    address = urlsplit(url)
    connection = http.client.HTTPConnection(address.netloc, timeout=cap)
    times: list[float] = []
    try:
        while len(times) < _MOST_RUNS and (sum(times) < _SECONDS or (len(times) < 4 and sum(times) < cap / 2)):
            started = time.perf_counter()
            connection.request("POST", address.path, (PREFIXES + text).encode(), _HEADERS)
            response = connection.getresponse()
            pieces = []
            while piece := response.read1(2**20):
                pieces.append(piece)
                if time.perf_counter() - started > cap:
                    raise TimeoutError
            response.read()
            times.append(time.perf_counter() - started)
            if response.status != 200:
                raise RuntimeError(f"{response.status} for {text}: {b''.join(pieces)[:300]!r}")
    except TimeoutError:
        return Timing(cap * 1000, None)
    finally:
        connection.close()
    rows = sorted(repr(sorted(row.items())) for row in rdf.solutions(b"".join(pieces)))
    return Timing(
        statistics.median(times[len(times) // 3 :]) * 1000, hashlib.sha256(repr(rows).encode()).hexdigest()
    )
