"""One log line and a few counters for each request."""

import json
import logging
import os
import time

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest, multiprocess

from rtc_proxy.protocol import Incoming

log = logging.getLogger("rtc_proxy")
requests_log = logging.getLogger("rtc_proxy.requests")
METRICS_DIR = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 120)


class Monitor:
    def __init__(self) -> None:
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
        self._series: dict[tuple[str, str, str], tuple[Counter, Histogram]] = {}

    def record(self, route: str, incoming: Incoming, status: int | str, size: int, started: float) -> None:
        """Neither the query nor any header is logged: they may hold secrets."""
        seconds = time.perf_counter() - started
        operation = incoming.operation
        rewritten = json.dumps(operation.rewritten) if operation and operation.rewritten is not None else "null"
        key = (route, str(status), rewritten.replace("null", ""))
        if key not in self._series:
            self._series[key] = self._requests.labels(*key), self._seconds.labels(route)
        counter, histogram = self._series[key]
        counter.inc()
        histogram.observe(seconds)
        if requests_log.isEnabledFor(logging.INFO):
            phases = (
                "".join([f',"{k}_ms":{v * 1000:.2f}' for k, v in operation.timings.items()])
                if operation
                else ""
            )
            client = (incoming.scope.get("client") or ("",))[0]
            requests_log.info(
                f'{{"time":{time.time():.3f},"client":{json.dumps(client)},"method":{json.dumps(incoming.method)},'
                f'"route":"{route}","status":{json.dumps(status)},"rewritten":{rewritten},"bytes":{size},'
                f'"ms":{seconds * 1000:.2f}{phases}}}'
            )

    def metrics(self) -> bytes:
        if METRICS_DIR not in os.environ:
            return generate_latest(self._registry)
        registry = CollectorRegistry()
        multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        return generate_latest(registry)
