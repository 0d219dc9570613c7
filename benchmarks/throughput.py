"""Requests a second through the proxy, a bare forwarder and nginx, all before the same store."""

import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import loaded, settle
from tests.support import proxies, web
from tests.support.processes import Process, free_port

QUERIES = {
    "pass-through": "SELECT ?n { :p7 :name ?n }",
    "repeated compound query": "SELECT ?s ?n { GRAPH :leaf4 { ?s :name ?n } }",
}
CONNECTIONS = 32
_ROUNDS = 3
_SECONDS = 2
_NGINX = """daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
http {{ access_log off; client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
  scgi_temp_path .; upstream store {{ server {store}; keepalive 64; }}
  server {{ listen 127.0.0.1:{port}; location /sparql {{
    proxy_pass http://store/query; proxy_http_version 1.1; proxy_set_header Connection ""; }} }} }}"""


@contextmanager
def _server(command: list[str], port: int) -> Iterator[str]:
    url = f"http://127.0.0.1:{port}/sparql"
    with Process(command) as process:
        process.wait_until(lambda: web.get(url), command[0])
        yield url


def _rate(url: str, text: str, folder: Path) -> float:
    script = folder / "request.lua"
    script.write_text(
        f'wrk.method = "POST"\nwrk.body = [==[{text}]==]\n'
        'wrk.headers["Content-Type"] = "application/sparql-query"\n'
        'wrk.headers["Accept"] = "application/sparql-results+json"\n'
    )
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{_SECONDS}s", "-s", str(script), url]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rate = re.search(r"Requests/sec:\s*([\d.]+)", output)
    assert rate and "Non-2xx" not in output, output
    return float(rate[1])


def measure() -> dict[str, dict[str, float]]:
    """The others are given the rewritten text, so that the store does the same work behind each."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not (nginx and shutil.which("wrk")):
        sys.exit("The throughput benchmark needs wrk and nginx: apt-get install wrk nginx-light")
    ports = free_port(), free_port()
    rates: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(list))
    with (
        loaded("oxigraph-0.5", Data(4000, False).as_compounds()) as store,
        tempfile.TemporaryDirectory() as name,
    ):
        folder = Path(name)
        (folder / "nginx.conf").write_text(_NGINX.format(store=store.query_url.split("/")[2], port=ports[0]))
        with (
            _server([nginx, "-p", name, "-c", "nginx.conf"], ports[0]) as by_nginx,
            _server(
                [sys.executable, "-m", "benchmarks.forwarder", store.query_url, str(ports[1])], ports[1]
            ) as bare,
            proxies.as_command("--store", store.query_url) as proxy,
        ):
            settle(proxy, list(QUERIES.values()))
            for _ in range(_ROUNDS):
                for kind, text in QUERIES.items():
                    rewritten = proxy.explain(text).text
                    rates[kind]["rtc-proxy"].append(_rate(proxy.endpoint, PREFIXES + text, folder))
                    rates[kind]["bare forwarder"].append(_rate(bare, rewritten, folder))
                    rates[kind]["nginx"].append(_rate(by_nginx, rewritten, folder))
    return {kind: {who: statistics.median(found) for who, found in row.items()} for kind, row in rates.items()}
