"""Measures the hop through the proxy, a bare forwarder, Trifid and nginx, all in front of the same store."""

import json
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

from benchmarks import nginx
from benchmarks.data import PREFIXES, Data
from benchmarks.engines import loaded
from benchmarks.timing import Way
from benchmarks.workload import Query
from tests.support import proxies, stores, web
from tests.support.processes import Process, free_port

QUERY = "SELECT ?n {{ :p{} :name ?n FILTER(?n != {}) }}"
"""It needs no rewriting, so every peer can answer it."""
TRIFID = "5.3.0"
CONNECTIONS = 32
_ROUNDS = 3
_SECONDS = 2
_NGINX = """upstream store {{ server {store}; keepalive 64; }}
  server {{ listen 127.0.0.1:{port}; location /sparql {{
    proxy_pass http://store/query; proxy_http_version 1.1; proxy_set_header Connection ""; }} }}"""


@contextmanager
def server(command: list[str], port: int) -> Iterator[str]:
    url = f"http://127.0.0.1:{port}/sparql"
    with Process(command) as process:
        process.wait_until(lambda: web.get(url), command[0])
        yield url


def _rate(url: str, folder: Path) -> float:
    """No text is sent twice."""
    script = folder / "request.lua"
    text = PREFIXES + QUERY.format("%d", "%d")
    script.write_text(
        'wrk.headers["Content-Type"] = "application/sparql-query"\n'
        'wrk.headers["Accept"] = "application/sparql-results+json"\n'
        "local n = 1000 + os.time() % 1000 * 1000000\n"
        f"local text = [==[{text}]==]\n"
        "request = function() n = n + 1; return wrk.format('POST', nil, nil, text:format(n % 1000, n)) end"
    )
    command = ["wrk", "-t1", f"-c{CONNECTIONS}", f"-d{_SECONDS}s", "-s", str(script), url]
    output = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    rate = re.search(r"Requests/sec:\s*([\d.]+)", output)
    assert rate and "Non-2xx" not in output, output
    return float(rate[1])


def _trifid(store_url: str, port: int) -> list[str]:
    home = stores.CACHE / f"trifid-{TRIFID}"
    if not (program := home / "node_modules" / ".bin" / "trifid").exists():
        subprocess.run(["npm", "install", "--silent", "--prefix", home, f"trifid@{TRIFID}"], check=True)
    settings = {
        "server": {"listener": {"host": "127.0.0.1", "port": port}, "logLevel": "error"},
        "plugins": {
            "proxy": {
                "module": "@zazuko/trifid-plugin-sparql-proxy",
                "paths": "/sparql",
                "config": {"endpointUrl": store_url},
            }
        },
    }
    (home / "trifid.json").write_text(json.dumps(settings))
    return [str(program), "--config", str(home / "trifid.json")]


def measure() -> dict[str, dict[str, float]]:
    if not (shutil.which("wrk") and shutil.which("npm")):
        sys.exit("The throughput benchmark needs wrk, nginx and npm: apt-get install wrk nginx-light npm")
    ports = [free_port() for _ in range(3)]
    query = Query("", lambda run: QUERY.format(run % 1000, 1000 + run))
    found: dict[str, list[tuple[float, float]]] = defaultdict(list)
    with (
        loaded("oxigraph-0.5", Data(4000, False).as_compounds()) as store,
        tempfile.TemporaryDirectory() as name,
    ):
        folder, url = Path(name), store.query_url
        nginx_command = nginx.command(name, _NGINX.format(store=url.split("/")[2], port=ports[0]))
        with (
            server(nginx_command, ports[0]) as by_nginx,
            server([sys.executable, "-m", "benchmarks.forwarder", url, str(ports[1])], ports[1]) as bare,
            server(_trifid(url, ports[2]), ports[2]) as trifid,
            proxies.as_command("--store", url) as proxy,
        ):
            peers = {
                "the store alone": url,
                "nginx": by_nginx,
                "rtc-proxy": proxy.endpoint,
                "a bare forwarder, on Starlette and aiohttp": bare,
                f"Trifid {TRIFID}": trifid,
            }
            for turn in range(_ROUNDS):
                for who, address in peers.items():
                    (way := Way(address)).take_turn(query, 1000 * turn)
                    found[who].append((way.ms, _rate(address, folder)))
    return {
        who: {"ms": statistics.median(x for x, _ in runs), "rate": statistics.median(x for _, x in runs)}
        for who, runs in found.items()
    }
