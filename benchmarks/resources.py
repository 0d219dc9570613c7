"""Memory under a huge result, the catalog's cost, and the speed of writes."""

import http.client
import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from urllib.parse import urlsplit

import psutil

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import loaded
from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.rdf.quoting import quoting_for
from rtc_proxy.store.uploads import stage
from rtc_rewriter.dialects import dialect_for
from tests.support import proxies, stores, web
from tests.support.outside import DATA
from tests.support.processes import Process

MB = 10**6


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def slow_client() -> dict[str, float]:
    """A 1 GB result, read at under 100 MB/s after a pause of 5 seconds: slower than the store writes it."""
    rows = " ".join(map(str, range(1000)))
    text = f"SELECT * {{ VALUES ?a {{ {rows} }} VALUES ?b {{ {rows} }} BIND('{'x' * 800}' AS ?text) }}"
    with stores.start("oxigraph-0.5") as store, proxies.as_command("--store", store.query_url) as proxy:
        proxy.ask("ASK {}")
        process = psutil.Process(proxy.process.popen.pid)
        before = peak = process.memory_info().rss
        connection = http.client.HTTPConnection(urlsplit(proxy.url).netloc)
        connection.request("POST", "/sparql", text, {"Content-Type": "application/sparql-query"})
        response = connection.getresponse()
        time.sleep(5)
        size = 0
        while piece := response.read(MB):
            size += len(piece)
            peak = max(peak, process.memory_info().rss)
            time.sleep(0.01)
        connection.close()
    return {"result_mb": size / MB, "growth_mb": (peak - before) / MB}


def catalog() -> dict[int, float]:
    """What a refresh adds to a query, in ms, with 100,000 sub-compounds, by the number of elements."""
    text = "SELECT * { GRAPH :leaf4 { ?s :name ?n } :leaf4 :statedBy ?who }"
    costs = {}
    hierarchy = (
        f":leaf{n} rtc:subCompoundOf :parent{n % 100} . :parent{n % 100} :statedBy :a .\n"
        for n in range(100_000)
    )
    with loaded("oxigraph-0.5", hierarchy) as store:
        done = 0
        for size in (100_000, 1_000_000):
            for start in range(done, size, 100_000):
                # Half of them go straight into a parent, which the catalog must not read through.
                holders = (
                    (n, f":leaf{n % 100_000}" if n % 2 == 0 else ":parent0")
                    for n in range(start, start + 100_000)
                )
                store.add(PREFIXES + "".join(f"{c} rtc:elements << :p{n} :name {n} >> .\n" for n, c in holders))
            done = size
            with proxies.as_command("--store", store.query_url, "--catalog-max-age", "3600") as proxy:
                fresh, cached = (
                    statistics.median(
                        _seconds(lambda h=headers: proxy.explain(text, headers=h)) for _ in range(9)
                    )
                    for headers in ({"Cache-Control": "no-cache"}, {})
                )
            costs[size] = (fresh - cached) * 1000
    return costs


def _load(url: str, path: Path) -> tuple[float, float]:
    """Seconds, and the most memory in MB."""
    started, peak = time.perf_counter(), 0
    with Process([proxies.COMMAND, "load", path, "--store", url, "--into", "http://example.org/c"]) as process:
        watched = psutil.Process(process.popen.pid)
        while process.popen.poll() is None:
            peak = max(peak, watched.memory_info().rss)
            time.sleep(0.02)
        assert process.popen.returncode == 0, process.output
    return time.perf_counter() - started, peak / MB


def loading(engine: str) -> dict[str, float]:
    results = {}
    with tempfile.TemporaryDirectory() as folder:
        for size in (100_000, 1_000_000):
            path = Path(folder) / f"{size}.ttl"
            path.write_text(PREFIXES + "".join(f"{triple} .\n" for _, triple, _ in Data(size, False).facts()))
            with stores.start(engine) as store:
                results["load_s"], results[f"memory_mb_{size}"] = _load(store.query_url, path)
        with stores.start(engine) as store, tempfile.TemporaryFile() as encoded:
            with Documents.of_files([path], quoting_for(store.dialect)) as documents:
                stage(
                    documents.encoded(store.dialect, "http://example.org/c"),
                    dialect_for(store.dialect),
                    encoded,
                )
            headers = {"Content-Type": store.trig_type, "Content-Length": str(encoded.tell())}
            encoded.seek(0)
            body = iter(lambda: encoded.read(2**18), b"")
            results["store_s"] = _seconds(
                lambda: web.post(store.data_url, body=body, headers=headers, timeout=900).ok()
            )
    return results


def opera() -> float:
    """Seconds from starting `serve` on the Italian Opera topic map to its first answer."""
    started = time.perf_counter()
    with proxies.as_command(DATA / "topicmaps" / "ItalianOpera.ltm") as proxy:
        assert proxy.ask("ASK { ?work <http://psi.ontopedia.net/composed_by> ?composer }")
        return time.perf_counter() - started


def inserting(engine: str) -> dict[int, float]:
    """Seconds for one INSERT DATA into a compound, by its number of triples."""
    times = {}
    with stores.start(engine) as store, proxies.as_command("--store", store.query_url, "--writable") as proxy:
        for size in (2000, 1000, 10_000):  # The first only warms up.
            store.replace("")
            triples = "".join(f"{triple} .\n" for _, triple, _ in Data(size, False).facts())
            times[size] = _seconds(
                lambda body=triples: proxy.update(f"INSERT DATA {{ COMPOUND :c {{ {body} }} }}").ok()
            )
            assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH :c { ?s ?p ?o } }") == [str(size)]
    return {size: times[size] for size in (1000, 10_000)}
