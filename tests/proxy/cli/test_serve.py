"""The real command: its processes, its data directory, its logs."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException

import psutil
import pytest
from starlette.applications import Starlette
from starlette.routing import Mount

import rtc_proxy
from rtc_proxy.store.embedded.supervisor import Supervisor
from tests.support import proxies, web
from tests.support.outside import STAFF
from tests.support.processes import have_ended, wait_until

SIZE = "SELECT (COUNT(*) AS ?n) { GRAPH :org { ?s ?p ?o } }"


def descendants(proxy):
    return psutil.Process(proxy.process.popen.pid).children(recursive=True)


def store_process(proxy):
    return next(each for each in descendants(proxy) if each.name() == "oxigraph")


def test_the_printed_curl_line_works_and_only_loopback_listens():
    with proxies.as_command(STAFF) as proxy:
        line = re.search("^curl .*", proxy.process.output, re.M)[0]
        assert (
            "http://example.org/org,5"
            in subprocess.run(line, shell=True, capture_output=True, text=True).stdout
        )
        everyone = [psutil.Process(proxy.process.popen.pid), *descendants(proxy)]
        listening = [x.laddr.ip for each in everyone for x in each.net_connections() if x.status == "LISTEN"]
        assert listening == ["127.0.0.1"] * 2


@pytest.mark.long
@pytest.mark.parametrize("workers", ["1", "2"])
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_nothing_outlives_the_proxy(tmp_path, ending, workers):
    with proxies.as_command(STAFF, "--workers", workers, env={**os.environ, "TMPDIR": str(tmp_path)}) as proxy:
        others = descendants(proxy)
        proxy.process.popen.send_signal(ending)
        proxy.process.popen.wait(30)
        assert have_ended(others)
        assert "Traceback" not in proxy.process.output
    assert not list(tmp_path.glob("*/store" if ending == signal.SIGKILL else "*"))


def test_the_embedded_store_is_started_again_if_it_dies():
    with proxies.as_command(STAFF) as proxy:
        (first := store_process(proxy)).kill()
        have_ended([first])
        proxy.process.wait_until(proxy.is_healthy, "the store")
        assert proxy.rows(SIZE) == ["5"]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets a port be reserved for a child")
def test_the_stores_port_is_not_free_before_it_starts(tmp_path):
    supervisor = Supervisor(tmp_path, writable=True, temporary=None)
    with socket.socket() as other, pytest.raises(OSError, match="in use"):
        other.bind(("127.0.0.1", supervisor._port))
    supervisor.stop()


def test_acknowledged_writes_survive_kill_9_and_files_load_once(tmp_path):
    arguments = [STAFF, "--data-dir", tmp_path / "data", "--writable"]
    acknowledged = []

    def write():
        try:
            for number in range(10_000):
                if proxy.update(f"INSERT DATA {{ GRAPH :empty {{ :s :p {number} }} }}").status != 204:
                    return
                acknowledged.append(str(number))
        except (OSError, HTTPException):
            return

    with proxies.as_command(*arguments) as proxy:
        proxy.update("DELETE DATA { :cy :name 'Cy' }").ok()
        (writer := threading.Thread(target=write)).start()
        wait_until(lambda: len(acknowledged) > 30, "some writes")
        others = descendants(proxy)
        store_process(proxy).kill()
        proxy.process.popen.kill()
        writer.join()
        have_ended(others)
    with proxies.as_command(*arguments) as proxy:
        assert set(acknowledged) <= set(proxy.rows("SELECT ?o { GRAPH :empty { :s :p ?o } }"))
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { :tuesday rtc:elements ?e }") == ["4"]
        assert not proxy.ask("ASK { :cy :name 'Cy' }")
        assert "in use" in proxies.run("query", "--data-dir", tmp_path / "data", "-q", "ASK {}").stderr


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.is_file() and path.read_bytes()) for path in folder.rglob("*")}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("rtc-proxy.json", '{"format": 3}', "from a newer rtc-proxy"),
        ("rtc-proxy.json", '{"format"', "damaged"),
        ("thesis.txt", "mine", "not a data directory"),
    ],
)
def test_a_directory_that_is_not_ours_to_open_is_left_untouched(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    before = snapshot(tmp_path)
    done = proxies.run("serve", STAFF, "--data-dir", tmp_path, "--port", "0")
    assert (done.returncode, message in done.stderr, snapshot(tmp_path)) == (1, True, before)


def test_a_load_that_was_cut_short_is_finished_without_doubling(tmp_path):
    (tmp_path / "staged.nq").write_text("_:a <urn:p> <urn:o> .\n")
    count = ["query", "--data-dir", tmp_path, "--format", "csv", "-q", "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"]
    for _ in range(2):
        (tmp_path / "staged.nq").write_text("_:a <urn:p> <urn:o> .\n")
        (tmp_path / "rtc-proxy.json").write_text(
            json.dumps({"format": 1, "loaded": {}, "loading": {"abc": "a.nt"}})
        )
        assert proxies.run(*count).stdout.split() == ["n", "1"]


@pytest.mark.long
def test_metrics_add_up_over_workers_and_each_request_has_a_log_line(oxigraph):
    environment = {
        **os.environ,
        "RTC_PROXY_STORE_AUTH": "admin:hunter2",
        "RTC_PROXY_READ_AUTH": "hunter3 other",
    }
    headers = {"Authorization": "Bearer hunter3"}
    with proxies.as_command("--store", oxigraph.query_url, "--workers", "2", env=environment) as proxy:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(lambda _: proxy.rows(SIZE, headers=headers), range(200))) == [["5"]] * 200
        series = 'rtc_proxy_requests_total{rewritten="true",route="/sparql",status="200"} 200.0'
        wait_until(lambda: series in web.get(f"{proxy.url}/metrics", headers=headers).text, "the metrics", 10)
        lines = [json.loads(line) for line in proxy.process.output.splitlines() if '"/sparql"' in line]
        assert [(line["status"], line["rewritten"]) for line in lines] == [(200, True)] * 200
        assert "hunter" not in proxy.process.output + proxies.run("serve", "--help", env=environment).stdout


def test_shutdown_lets_a_request_finish(between):
    arrived, released = threading.Event(), threading.Event()
    between.fault = lambda handler: (arrived.set(), released.wait(30), handler.relay())
    with proxies.as_command("--store", between.query_url) as proxy, ThreadPoolExecutor() as pool:
        answer = pool.submit(proxy.ask, "ASK { ?faulty :name 'Ada' }")
        assert arrived.wait(30)
        proxy.process.popen.terminate()
        with pytest.raises(subprocess.TimeoutExpired):
            proxy.process.popen.wait(0.5)
        released.set()
        assert (answer.result(), proxy.process.popen.wait(30)) == (True, 0)


def test_mistakes_at_the_command_line_get_no_traceback(tmp_path):
    (bad := tmp_path / "bad.ttl").write_text("<a:s> <a:p> 1 .\n<a:s> <a:p> .")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, message in [
            (["serve", "--port", "0", bad], "bad.ttl, line 2"),
            (["serve", "--port", taken.getsockname()[1]], "already in use"),
            (["serve", "--port", "0", "--store", "localhost:3030"], "starts with http"),
            (["serve", "--port", "0", "--store", "http://127.0.0.1:1/", STAFF], "rtc-proxy load"),
            (
                ["query", "--store", "http://127.0.0.1:1/", "-q", "ASK {}"],
                "Can't reach the store at http://127.0.0.1:1/",
            ),
            (["query", STAFF, "-q", "ASK {\n?s }"], "line 2, column 4"),
            (["query", STAFF], "-q TEXT"),
            (["query", STAFF, "-q", "ASK {}", "--format", "turtle"], "can't hold rows"),
            (["rewrite", "-q", "ASK { GRAPH ?g { ?s a+ ?o } }"], "against a store"),
        ]:
            done = proxies.run(*arguments)
            assert (done.returncode > 0, message in done.stderr, "Traceback" in done.stderr) == (
                True,
                True,
                False,
            ), done


def test_create_app_can_be_mounted_in_another_application(oxigraph):
    inner = rtc_proxy.create_app(oxigraph.query_url)

    async def lifespan_too(scope, receive, send):
        await (inner if scope["type"] == "lifespan" else outer)(scope, receive, send)

    outer = Starlette(routes=[Mount("/kb", inner)])
    with proxies.serving(lifespan_too) as url:
        assert proxies.Proxy(f"{url}/kb").rows(SIZE) == ["5"]
        assert f"<{url}/kb/sparql>" in web.get(f"{url}/kb/sparql").text


def test_create_app_runs_an_embedded_store_until_shutdown():
    before = set(psutil.Process().children(recursive=True))
    with proxies.serving(rtc_proxy.create_app(files=STAFF)) as url:
        assert proxies.Proxy(url).rows(SIZE) == ["5"]
        started = set(psutil.Process().children(recursive=True)) - before
    assert len(started) == 2
    assert have_ended(started)
    with pytest.raises(ValueError, match="must be one of"):
        rtc_proxy.create_app(elements="some")
