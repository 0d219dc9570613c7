"""Records a log line and a few metrics for each request. Both are written in batches, which costs far less."""

import asyncio
import json
import logging
import os
import time
from collections.abc import Callable
from functools import lru_cache

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

from rtc_proxy.answering.answerer import Operation

log = logging.getLogger("rtc_proxy")
METRICS_DIR = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)
_BATCH_SECONDS = 0.05
_quoted = lru_cache(maxsize=1024, typed=True)(json.dumps)


def to_logger(lines: list[str]) -> None:
    for line in lines:
        logging.getLogger("rtc_proxy.requests").info(line)


class Monitor:
    def __init__(self, write_lines: Callable[[list[str]], None]) -> None:
        self._write_lines = write_lines
        self._registry = CollectorRegistry()
        labels = ("route", "status", "rewritten")
        self._requests = Counter("rtc_proxy_requests", "Requests answered.", labels, registry=self._registry)
        self._seconds = Histogram(
            "rtc_proxy_request_seconds",
            "Time to the last byte.",
            ("route",),
            buckets=_BUCKETS,
            registry=self._registry,
        )
        self._lines: list[str] = []
        self._times: dict[tuple[str, int | str, bool | None], list[float]] = {}

    def record(
        self, route: str, client: str, method: str, operation: Operation | None, status: int | str, size: int,
        started: float,
    ) -> None:  # fmt: skip
        """Records one request. Neither the query nor any header is logged, because they may hold secrets."""
        seconds = time.perf_counter() - started
        rewritten = operation.rewritten if operation else None
        phases = (
            "".join([f',"{k}_ms":{v * 1000:.2f}' for k, v in operation.timings.items()]) if operation else ""
        )
        if not self._lines:
            asyncio.get_running_loop().call_later(_BATCH_SECONDS, self.flush)
        self._times.setdefault((route, status, rewritten), []).append(seconds)
        self._lines.append(
            f'{{"time":{time.time():.3f},"client":{_quoted(client)},'
            f'"method":{_quoted(method)},"route":"{route}","status":{_quoted(status)},'
            f'"rewritten":{_quoted(rewritten)},"bytes":{size},"ms":{seconds * 1000:.2f}{phases}}}'
        )

    def flush(self) -> None:
        lines, self._lines = self._lines, []
        while self._times:
            (route, status, rewritten), times = self._times.popitem()
            self._requests.labels(route, status, "" if rewritten is None else _quoted(rewritten)).inc(
                len(times)
            )
            observe = self._seconds.labels(route).observe
            for seconds in times:
                observe(seconds)
        if lines:
            self._write_lines(lines)

    def metrics(self) -> bytes:
        self.flush()
        if METRICS_DIR not in os.environ:
            return generate_latest(self._registry)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
