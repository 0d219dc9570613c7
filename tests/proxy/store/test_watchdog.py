"""The embedded store stops working on what nobody waits for, and loses nothing by that."""

import itertools
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from urllib.parse import quote, urlsplit

import psutil
import pytest

from tests.support import proxies
from tests.support.outside import STAFF
from tests.support.processes import wait_until

CROSS = "{ " + " ".join(f"?s{number} ?p{number} ?o{number} ." for number in range(8)) + " }"
RUNAWAY = f"SELECT (COUNT(*) AS ?n) {CROSS}"
NAMES = "SELECT ?n { GRAPH :org { ?s :name ?n } }"


def store_of(proxy):
    children = psutil.Process(proxy.process.popen.pid).children(recursive=True)
    return next((child for child in children if child.name() == "oxigraph"), None)


def request_for(text):
    return f"GET /sparql?infer=false&query={quote(text)} HTTP/1.1\r\nHost: x\r\n\r\n".encode()


def is_idle(proxy):
    try:
        return (store := store_of(proxy)) and store.cpu_percent(0.5) < 5
    except psutil.Error:
        return False


@pytest.mark.long
@pytest.mark.parametrize("workers", [1, 2])
def test_past_the_time_limit_while_others_read_and_write(workers):
    done, written = Event(), []

    def write():
        for number in itertools.takewhile(lambda _: not done.is_set(), itertools.count()):
            proxy.update(f"INSERT DATA {{ GRAPH :log {{ :s :p {number} }} }}").ok()
            written.append(str(number))

    def read():
        while not done.wait(0.01):
            assert proxy.ask("ASK { :ada :name ?n }")

    with (
        proxies.as_command(STAFF, "--writable", "--timeout", 4, "--workers", workers) as proxy,
        ThreadPoolExecutor() as pool,
    ):
        first, others = store_of(proxy), [pool.submit(write), pool.submit(read)]
        try:
            assert proxy.send(RUNAWAY, infer="false").status == 504
            wait_until(lambda: not first.is_running(), "the store to be ended", 30)
            before = len(written)
            wait_until(lambda: len(written) > before, "a write after the restart", 30)
        finally:
            done.set()
        assert [each.result() for each in others] == [None, None]
        wait_until(lambda: is_idle(proxy), "the store to rest", 30)
        assert proxy.rows("SELECT ?o { GRAPH :log { :s :p ?o } }") == sorted(written)


def test_an_update_past_the_time_limit():
    with proxies.as_command(STAFF, "--writable", "--timeout", 1) as proxy:
        reply = proxy.update(f"INSERT {{ :s :count ?n }} WHERE {{ {RUNAWAY} }}", infer="false")
        assert reply.status == 504
        wait_until(lambda: is_idle(proxy), "the store to rest", 30)
        assert (proxy.ask("ASK { :s :count ?n }"), proxy.rows(NAMES)) == (False, ["Ada", "Ben"])


def test_a_client_that_leaves():
    with proxies.as_command(STAFF) as proxy:
        with socket.create_connection(("127.0.0.1", urlsplit(proxy.url).port)) as client:
            client.sendall(request_for(RUNAWAY))
            wait_until(lambda: store_of(proxy).cpu_percent(0.5) > 20, "the store to be busy", 30)
        wait_until(lambda: is_idle(proxy), "the store to rest", 30)
        assert proxy.rows(NAMES) == ["Ada", "Ben"]


def test_a_store_that_stops_by_itself_is_left_alone():
    with proxies.as_command(STAFF) as proxy:
        first = store_of(proxy)
        with socket.create_connection(("127.0.0.1", urlsplit(proxy.url).port)) as client:
            client.sendall(request_for(f"SELECT * {CROSS}"))
            assert client.recv(100).startswith(b"HTTP/1.1 200")
        time.sleep(2)
        assert (store_of(proxy), proxy.rows(NAMES)) == (first, ["Ada", "Ben"])


def test_queries_leave_no_threads_behind():
    with proxies.as_command(STAFF) as proxy:
        before = store_of(proxy).num_threads()
        for number in range(200):
            proxy.ask(f"ASK {{ ?s :name {number} }}")
        assert store_of(proxy).num_threads() < before + 50
