"""Work in the background reports its failures, and holds up no request past the time limit."""

import asyncio
import errno
import threading

import pytest

from rtc_proxy.answering import index_maintainer
from rtc_proxy.answering.catalog import Catalog
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.watchdog import Watchdog
from tests.support import proxies, web
from tests.support.outside import STAFF
from tests.support.processes import wait_until
from tests.support.watching import health

NAMES = "SELECT ?n { GRAPH :org { ?s :name ?n } }"
NEW = "SELECT * { GRAPH :new { :s :p ?o } }"
INSERT = "INSERT DATA { COMPOUND :new { :s :p 'faulty' } }"


async def full_disk(*_):
    raise OSError(errno.ENOSPC, "No space left on device")


def test_an_index_build_that_fails_is_logged_shown_and_tried_again_later(oxigraph, monkeypatch, caplog):
    monkeypatch.setattr(operations, "_fill", full_disk)
    with proxies.in_thread(oxigraph, index=True) as proxy:
        wait_until(lambda: health(proxy)["index"] == "failed", "the failure")
        assert "Building the index" in caplog.text and "No space left on device" in caplog.text
        assert proxy.rows(NAMES) == ["Ada", "Ben"]
        monkeypatch.undo()
        wait_until(lambda: health(proxy)["index"] == "ready", "the next build")


@pytest.fixture
def stalling(monkeypatch):
    """Stops each build of the index at its bulk load, until `released` is set."""
    stalled, released = threading.Event(), threading.Event()
    load = RunningStore.load

    async def stall(target, quads):
        stalled.set()
        await asyncio.to_thread(released.wait, 60)
        return await load(target, quads)

    monkeypatch.setattr(RunningStore, "load", stall)
    return stalled, released


def test_a_write_behind_a_stalled_build_of_the_embedded_store_fails_at_the_limit(stalling):
    stalled, released = stalling
    with proxies.in_thread(files=[STAFF], writable=True, timeout=1) as proxy:
        proxy.update("DELETE WHERE { :nothing ?p ?o }", rtc="off").ok()
        assert health(proxy)["index"] == "building" and stalled.wait(30)
        put = web.request("PUT", f"{proxy.url}/store?default", body="", headers={"Content-Type": "text/turtle"})
        replies = [proxy.update(INSERT), put]
        released.set()
        assert [(x.status, "1 s. Nothing was written" in x.text) for x in replies] == [(504, True)] * 2
        wait_until(lambda: health(proxy)["index"] == "ready", "the index")
        assert (proxy.rows(NEW), proxy.rows(NAMES)) == ([], ["Ada", "Ben"])
        proxy.update(INSERT).ok()


def test_a_stalled_build_of_an_external_store_holds_no_write_up(oxigraph, stalling):
    stalled, released = stalling
    with proxies.in_thread(oxigraph, index=True, writable=True) as proxy:
        assert stalled.wait(30)
        proxy.update(INSERT).ok()
        released.set()
        wait_until(lambda: health(proxy)["index"] == "ready", "the index")
        assert (proxy.rows(NEW), proxy.rows(NAMES)) == (["faulty"], ["Ada", "Ben"])


def test_a_build_gives_up_on_a_store_that_stalls(between, caplog, monkeypatch):
    monkeypatch.setattr(index_maintainer, "_TIMEOUTS_PER_STEP", 2)
    released = threading.Event()

    def stall_tables(handler):
        if "tab-separated" in handler.headers["Accept"]:
            released.wait(60)
        handler.relay()

    between.marker, between.fault = b"SELECT", stall_tables
    with proxies.in_thread(between.query_url, index=True, timeout=1) as proxy:
        wait_until(lambda: health(proxy)["index"] == "failed", "the failure", 30)
        released.set()
    assert "within the limit of 2 s" in caplog.text


def test_a_store_that_is_slow_to_describe_its_data_holds_up_neither_health_nor_metrics(between):
    released = threading.Event()

    def stall(handler):
        released.wait(60)
        handler.relay()

    between.marker, between.fault = b"SELECT", stall
    with proxies.in_thread(between.query_url, catalog_max_age=60) as proxy:
        assert health(proxy).items() >= {"status": "ok", "changes": "expiry", "faster_with": None}.items()
        assert 'changes="expiry"' in web.get(f"{proxy.url}/metrics").text
        released.set()
        wait_until(lambda: (health(proxy)["faster_with"] or "").startswith("--index"), "the advice")


def test_a_costly_fact_that_fails_is_logged_and_not_asked_again_at_once(oxigraph, monkeypatch, caplog):
    learn, asked = Catalog._learn, []

    async def failing(catalog, question, begun):
        if question.kind.name != "COSTLY":
            return await learn(catalog, question, begun)
        asked.append(question.text)
        return await full_disk()

    monkeypatch.setattr(Catalog, "_learn", failing)
    with proxies.in_thread(oxigraph, sole_writer=True, result_cache=0) as proxy:
        for _ in range(20):
            assert proxy.rows(NAMES) == ["Ada", "Ben"]
    assert len(asked) == len(set(asked)) > 0
    assert "Learning a costly fact" in caplog.text and "No space left on device" in caplog.text


def test_a_failure_of_the_watchdog_is_logged(monkeypatch, caplog):
    monkeypatch.setattr(Watchdog, "_let_others_finish", full_disk)
    patterns = " ".join(f"?s{n} ?p{n} ?o{n} ." for n in range(7))
    with proxies.in_thread(files=[STAFF], timeout=1) as proxy:
        assert proxy.send(f"SELECT (COUNT(*) AS ?n) {{ {patterns} }}", infer="false").status == 504
        wait_until(lambda: "Ending abandoned work in the embedded store failed" in caplog.text, "the log", 10)


@pytest.mark.long
@pytest.mark.parametrize("reply", ["late", "never"])
def test_an_unknown_outcome_is_shown_until_it_is_settled(between, caplog, reply):
    released = threading.Event()

    def apply_late(handler):
        if handler.path != "/update":
            return handler.relay()
        if reply == "never":
            handler.answer(504)  # A gateway gives up, and the store goes on.
        released.wait(60)
        return handler.relay() if reply == "late" else handler.forward()

    between.marker, between.fault = b"'faulty'", apply_late
    options = {"writable": True, "sole_writer": True, "timeout": 2, "catalog_max_age": 5}
    with proxies.in_thread(between.query_url, **options) as proxy:
        assert "ETag" in proxy.send(NEW).headers
        assert "outcome is unknown" in proxy.update(INSERT).text
        assert (health(proxy)["unsettled_write"], "The caches are off" in caplog.text) == (True, True)
        assert (proxy.rows(NEW), "ETag" in proxy.send(NEW).headers) == ([], False)
        released.set()
        wait_until(lambda: not health(proxy)["unsettled_write"], "the write to be settled", 30)
        # The facts from before the write took effect are gone, though they are younger than --catalog-max-age.
        assert (proxy.rows(NEW), "ETag" in proxy.send(NEW).headers) == (["faulty"], True)
    assert ("the store applied it" if reply == "late" else "may or may not") in caplog.text
