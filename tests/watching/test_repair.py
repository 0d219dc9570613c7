"""After a write that didn't maintain it, the index is unused until a proxy has repaired it."""

import asyncio
import os
import threading
import time
from contextlib import suppress

import pytest

from benchmarks.data import PREFIXES, Data
from rtc_proxy.store.index import leased, operations, repair
from rtc_proxy.store.index.targets import RunningStore
from rtc_proxy.store.version import lease
from rtc_proxy.store.version.source import VersionSource
from rtc_rewriter.dataset import index as layout
from tests.exactness.test_random import FIRST_SEED, budget_for
from tests.support import index, proxies, rdf, stores
from tests.support.direct import Direct
from tests.support.processes import wait_until
from tests.support.watching import assert_index_becomes_right, health, wait_for_index, write_directly
from tests.writes.test_random_maintenance import requests

REPAIRS = int(os.environ.get("RTC_TEST_CASES", 400)) // 10
PEOPLE = PREFIXES + "".join(Data(800, unasserted=True).as_compounds())
SIZE = "SELECT (COUNT(*) AS ?n) { GRAPH :root { ?s ?p ?o } }"
ONE_MORE = "INSERT DATA { << :new :name 'New' >> rtc:elementOf :leaf3 }"
with_an_index = stores.only("oxigraph-0.5", "tdb2")


async def mend(target, progress):
    source = VersionSource(target._store, target.dialect)
    await (held := lease.Lease(target._store, source, "builder")).acquire()
    async with leased.holding(target._store, source, held) as shared:
        await leased.mend(shared, progress)


@stores.only(*index.STORES)
def test_random_changes_are_repaired(direct, monkeypatch):
    monkeypatch.setattr(leased, "_NOTICE_SECONDS", 0)
    differed = 0
    for seed in range(FIRST_SEED, FIRST_SEED + stores.share_of(direct.store, REPAIRS) // 4):
        # With a limit of 0 the store finds each difference again itself, as it does when there are many.
        monkeypatch.setattr(repair, "_MOST_NAMED", 0 if seed % 4 == 3 else 2000)
        with budget_for(seed):
            write = requests(direct, seed)
            direct.build_index()
            for _ in range(4):
                before = direct.stored()
                notes = [write() for _ in range(3)]
                direct.on_index(mend)
                try:
                    index.assert_right(after := direct.stored(), direct.store, layout.COPIES)
                except AssertionError as error:
                    error.add_note("\n".join(notes))
                    raise
                differed += {*before} != {*after} or any(len(before[x]) != len(after[x]) for x in before if x)
    assert differed >= stores.share_of(direct.store, REPAIRS) // 3


@pytest.mark.long
@with_an_index
def test_a_direct_write_is_answered_at_once_and_repaired_without_a_build(store, monkeypatch):
    store.replace(PEOPLE)
    Direct(store).build_index()
    monkeypatch.setattr(operations, "build", None)
    with proxies.in_thread(store, index=True, catalog_max_age=0) as proxy:
        for text, size in ((ONE_MORE, 801), ("DELETE DATA { :leaf4 rtc:subCompoundOf :parent4 }", 761)):
            assert index.graph_of(rdf.ex("root")) in proxy.explain(SIZE).text
            write_directly(store, text)
            assert proxy.rows(SIZE) == [str(size)]
            assert_index_becomes_right(proxy, store)
            assert proxy.rows(SIZE) == [str(size)]


@with_an_index
def test_a_direct_write_is_noticed_by_a_proxy_that_starts_later(store):
    store.replace(PEOPLE)
    Direct(store).build_index()
    write_directly(store, ONE_MORE)
    with proxies.as_command("--store", store.query_url, "--index") as proxy:
        assert "Index     stale, because a write did not maintain it" in proxy.process.output
        assert proxy.rows(SIZE) == ["801"]
        assert_index_becomes_right(proxy, store)


@pytest.fixture
def pausing(monkeypatch):
    """Stops each repair between its comparison and its rewriting, until `go_on` is set."""
    reached, go_on = threading.Event(), threading.Event()
    compare = repair.all_rows

    async def paused(target, text):
        rows = await compare(target, text)
        reached.set()
        await asyncio.to_thread(go_on.wait, 60)
        return rows

    monkeypatch.setattr(repair, "all_rows", paused)
    yield reached, go_on
    go_on.set()


@with_an_index
def test_writes_go_on_during_a_repair_and_do_not_undo_it(store, pausing, caplog):
    reached, go_on = pausing
    store.replace(PEOPLE)
    Direct(store).build_index()
    write_directly(store, f"{ONE_MORE} ; DELETE DATA {{ :leaf4 rtc:subCompoundOf :parent4 }}")
    options = {"index": True, "writable": True, "catalog_max_age": 0}
    with proxies.in_thread(store, **options) as one, proxies.in_thread(store, **options) as other:
        assert reached.wait(30)
        assert [health(proxy)["index"] for proxy in (one, other)] == ["repairing"] * 2
        # These two reverse the differences that the repair has found, and is about to act on.
        one.update("DELETE DATA { GRAPH :leaf3 { :new :name 'New' } }").ok()
        other.update("INSERT DATA { :leaf4 rtc:subCompoundOf :parent4 GRAPH :leaf9 { :a :b :c } }").ok()
        assert one.rows(SIZE) == ["801"]
        go_on.set()
        assert_index_becomes_right(other, store)
    assert (caplog.text.count("Mending it"), "interrupted" in caplog.text) == (1, False)


@pytest.mark.long
@with_an_index
def test_it_backs_off_under_constant_direct_writes(store, monkeypatch, caplog):
    store.replace(PEOPLE)
    Direct(store).build_index()
    attempts, compare = [], repair.all_rows

    async def interrupted(target, text):
        attempts.append(time.monotonic())
        write_directly(store, f"INSERT DATA {{ << :new :name {len(attempts)} >> rtc:elementOf :leaf3 }}")
        return await compare(target, text)

    monkeypatch.setattr(repair, "all_rows", interrupted)
    write_directly(store, ONE_MORE)
    with proxies.in_thread(store, index=True, catalog_max_age=0) as proxy:
        wait_until(lambda: caplog.text.count("A direct write interrupted") == 2, "two attempts")
        monkeypatch.undo()
        assert health(proxy)["index"] == "stale" and "backs off" in health(proxy)["index_reason"]
        assert proxy.rows(SIZE) == ["803"]
        assert_index_becomes_right(proxy, store)
    first, second = (int(line.split()[-2]) for line in caplog.messages if "interrupted" in line)
    assert second > first


def test_a_builder_that_was_replaced_changes_nothing(oxigraph, monkeypatch):
    """Its bulk load, which can have no guard, arrives after another proxy has taken over and finished."""
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.5)
    reached, go_on, load = threading.Event(), threading.Event(), RunningStore.load

    async def frozen(target, quads):
        if not reached.is_set():
            reached.set()
            go_on.wait(60)  # This stops the whole event loop, and so the renewals too.
        return await load(target, quads)

    def build():
        with suppress(leased.Problem):
            outcome.append(Direct(oxigraph).build_index())

    monkeypatch.setattr(RunningStore, "load", frozen)
    outcome = []
    (builder := threading.Thread(target=build)).start()
    assert reached.wait(30)
    with proxies.in_thread(oxigraph, index=True, writable=True, catalog_max_age=0) as proxy:
        wait_for_index(proxy)
        proxy.update("DELETE WHERE { GRAPH :org { ?s :name ?n } }").ok()
        go_on.set()
        builder.join()
        assert (outcome, proxy.rows("SELECT ?n { GRAPH :org { ?s :name ?n } }")) == ([], [])
        assert_index_becomes_right(proxy, oxigraph)


@stores.only("tdb2")
def test_what_was_written_before_fuseki_restarted_is_noticed(store):
    """The record is given the very count that the restarted server has, so only the run tells them apart."""
    store.replace(PEOPLE)
    Direct(store).build_index()
    store.update(rdf.PREFIXES + ONE_MORE)
    store.restart()
    counted = f"GRAPH {index.DIRECTORY} {{ {index.PREFIX}:version> {index.PREFIX}:writes>"
    store.update(f"DELETE WHERE {{ {counted} ?n }} }} ; INSERT DATA {{ {counted} 2 }} }}")
    with proxies.as_command("--store", store.query_url, "--index") as proxy:
        assert "because the store has restarted" in proxy.process.output
        assert proxy.rows(SIZE) == ["801"]
        assert_index_becomes_right(proxy, store)
