"""Two writable proxies and a direct writer share one store, and any of them or the store may die."""

import itertools
import os
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPException
from types import SimpleNamespace

import pytest
from hypothesis.stateful import run_state_machine_as_test

from rtc_proxy.results.reading import whole_results
from rtc_proxy.store.version import lease
from rtc_rewriter.errors import Refusal
from rtc_rewriter.index.stamping import Stamping
from tests.exactness.test_random import FIRST_SEED, STORES_OWN_ERRORS, check
from tests.index.test_crashes import kill, write_text
from tests.support import generate, index, proxies, rdf, stores, watching
from tests.support.direct import Direct
from tests.support.generate_updates import Updates
from tests.support.processes import wait_until
from tests.support.watching import assert_index_becomes_right, health, wait_for_index, write_directly
from tests.watching.test_repair import ONE_MORE, PEOPLE, SIZE
from tests.writes.test_state_machine import machine, settings_for

ROUNDS = int(os.environ.get("RTC_TEST_CASES", 400)) // 10
shared = stores.only(*watching.STORES)


class Cluster:
    """Stands in for one proxy. It gives each write to one of three writers, and each read to either proxy."""

    def __init__(self, store, stack, seed=0):
        self.store, self.direct, self.chance = store, Direct(store), random.Random(seed)
        self._stack = stack
        self.indexed = store.name != "graphdb"
        self.proxies = [self._start(), self._start()]
        self.writers = []

    def _start(self):
        options = ("--store", self.store.query_url, "--writable", "--catalog-max-age", "0")
        return self._stack.enter_context(proxies.as_command(*options, *["--index"] * self.indexed))

    def crash_proxy(self, number):
        kill(self.proxies[number].process)
        self.proxies[number] = self._start()

    def crash_store(self):
        self.store.process.popen.kill()
        self.store.restart()

    def send(self, text, **options):
        return self.chance.choice(self.proxies).send(text, **options)

    def update(self, text):
        """The direct writer sends the library's general form, which knows nothing of the index."""
        if self.indexed and self.chance.random() < 0.15:
            assert_index_becomes_right(self.chance.choice(self.proxies), self.store)
        if self.chance.random() < 0.25:
            with suppress(Refusal):
                rewritten = self.direct.rewrite(rdf.PREFIXES + text, "none")
                general = rewritten.text if rewritten else text
                does_nothing = all(line.startswith("PREFIX") for line in general.splitlines() if line)
                write_directly(self.store, "INSERT DATA {}" if does_nothing else general)
                self.writers.append("direct")
                return SimpleNamespace(ok=lambda: None, status=204)
        self.writers.append(number := self.chance.randrange(2))
        return self.proxies[number].update(text)

    def assert_index_verifies(self):
        if self.indexed:
            for proxy in self.proxies:
                wait_for_index(proxy)
            assert (
                proxies.run("index", "verify", "--store", self.store.query_url).stdout
                == "The index is right.\n"
            )
            index.assert_right(self.direct.stored(), self.store)


@contextmanager
def cluster_on_disk(store, folder):
    """The session's Oxigraph is in memory, where it neither outlives a restart nor lets updates overlap."""
    with ExitStack() as stack:
        if store.name.startswith("oxigraph"):
            store = stack.enter_context(stores.start(store.name, location=folder))
        if store.process is None:
            pytest.skip("a container's store can't be restarted")
        store.replace("")
        yield Cluster(store, stack, FIRST_SEED)


@pytest.mark.long
@shared
def test_random_writes_agree_with_the_model(store, tmp_path):
    with cluster_on_disk(store, tmp_path) as cluster:
        run_state_machine_as_test(
            machine(cluster.store, cluster, indexed=False, home=None), settings=settings_for(store)
        )
        assert set(cluster.writers) == {0, 1, "direct"}
        cluster.assert_index_verifies()


class ThroughProxies(Direct):
    """Lets `check` send its queries to the cluster."""

    def __init__(self, cluster):
        super().__init__(cluster.store)
        self._cluster, self._view = cluster, {}

    def rewrite(self, text, catalog, elements, infer, **_):
        self._view = {"elements": elements, "infer": str(infer).lower()}
        explained = self._cluster.send(text, route="explain", **self._view).ok()
        return (
            SimpleNamespace(text=text, end_marker=None)
            if explained.headers["RTC-Rewritten"] == "true"
            else None
        )

    def select(self, text, end_marker=None):
        reply = self._cluster.send(text, **self._view).ok()
        return whole_results(reply.body, reply.type)


def dataset_for_the_oracle(direct):
    """Returns None for data on which the store itself departs from the standard."""
    dataset = index.without_index(direct.stored())
    if direct.store.union_default:
        own = rdf.solutions(
            direct.select(f"SELECT * {{ GRAPH <{direct.dialect.own_default}> {{ ?s ?p ?o }} }}")
        )
        dataset[None] = {(row["s"], row["p"], row["o"]) for row in own}
        return dataset if sum(map(len, dataset.values())) == len(set().union(*dataset.values())) else None
    subjects = [subject for graph in dataset.values() for subject, _, _ in graph]
    return None if any(isinstance(subject, tuple) for subject in subjects) else dataset


@pytest.mark.long
@shared
def test_random_reads_agree_with_the_oracle_through_writes_and_crashes(store, tmp_path):
    counts = []
    with cluster_on_disk(store, tmp_path) as cluster:
        store, direct, reader = cluster.store, cluster.direct, ThroughProxies(cluster)
        crashes = [lambda: cluster.crash_proxy(0), cluster.crash_store, lambda: cluster.crash_proxy(1)]
        for number in range(ROUNDS):
            chance = random.Random(seed := f"{FIRST_SEED} {number}")
            if number % 5 == 0:
                data = generate.Stores(chance, store.dialect).dataset(disjoint=store.union_default)
                write_directly(store, "DROP ALL")
                store.add(rdf.trig(data, store.dialect))
                write_directly(store, "INSERT DATA {}")
            text = Updates(chance, store.dialect, generate.LITERALS).request(direct.stored()[None])
            try:
                reply = cluster.update(text)
                assert reply.status in (204, 400), f"{reply.text}\n{text}"
            except AssertionError as error:
                if not (
                    STORES_OWN_ERRORS.search(str(error)[:600]) or "not allowed in data block" in str(error)
                ):
                    raise
            if number % 10 == 7:
                crashes[number // 10 % 3]()
            if cluster.indexed and number % 2:
                wait_for_index(chance.choice(cluster.proxies))
            if dataset := dataset_for_the_oracle(direct):
                for _ in range(4):
                    notes = [seed, text, rdf.trig(dataset, store.dialect)]
                    try:
                        check(reader, dataset, generate.LITERALS, chance, counts, notes.append)
                    except AssertionError as error:
                        pytest.fail("\n".join([*notes, repr(error)]), pytrace=False)
        cluster.assert_index_verifies()
    assert sum(map(bool, counts)) >= ROUNDS // 3, "too few cases had an answer to compare"


@pytest.mark.long
@shared
def test_no_acknowledged_write_is_lost_when_proxies_and_the_store_are_killed(store, tmp_path):
    acknowledged, sent, stopping = [[], [], []], set(), threading.Event()

    def keep_writing(writer):
        chance = random.Random(writer)
        for number in itertools.count():
            if stopping.wait(0.3 if writer == 2 else 0):
                return
            sent.add(value := f"{writer}-{number}")
            with suppress(OSError, HTTPException, AssertionError):
                if writer == 2:
                    write_directly(
                        cluster.store, f"INSERT DATA {{ << :a :b '{value}' >> rtc:elementOf :log2 }}"
                    )
                else:
                    cluster.proxies[writer].update(write_text(chance))
                    cluster.proxies[writer].update(
                        f"INSERT DATA {{ GRAPH :log{writer} {{ :a :b '{value}' }} }}"
                    ).ok()
                acknowledged[writer].append(value)
                continue
            time.sleep(0.1)

    def each_writes_some_more():
        before = list(map(len, acknowledged))
        wait_until(lambda: all(len(x) > n + 2 for x, n in zip(acknowledged, before, strict=True)), "writes")

    with cluster_on_disk(store, tmp_path) as cluster, ThreadPoolExecutor() as pool:
        cluster.proxies[0].update("INSERT DATA { :log rtc:elements << :a :c 0 >> }").ok()
        for writer in range(3):
            cluster.proxies[0].update(f"INSERT DATA {{ :log{writer} rtc:subCompoundOf :log }}").ok()
        writers = [pool.submit(keep_writing, writer) for writer in range(3)]
        try:
            for crash in (lambda: cluster.crash_proxy(0), cluster.crash_store, lambda: cluster.crash_proxy(1)):
                each_writes_some_more()
                crash()
            each_writes_some_more()
        finally:
            stopping.set()
        assert [writer.result() for writer in writers] == [None] * 3
        cluster.assert_index_verifies()
        for proxy in cluster.proxies:
            found = proxy.rows("SELECT ?o { GRAPH :log { :a :b ?o } }")
            assert set(itertools.chain(*acknowledged)) <= set(found) <= sent and len(found) == len(set(found))


@stores.only("oxigraph-0.5", "tdb2")
def test_racing_proxies_lose_no_increment_and_keep_the_index_in_use(store, tmp_path):
    """Each update reads what the one before it wrote, so two that overlapped would count as one."""
    increment = "WITH :c DELETE { :a :n ?n } INSERT { :a :n ?m } WHERE { :a :n ?n BIND(?n + 1 AS ?m) }"
    with cluster_on_disk(store, tmp_path) as cluster, ThreadPoolExecutor() as pool:
        wait_for_index(cluster.proxies[0])
        cluster.proxies[0].update("INSERT DATA { :c rtc:subCompoundOf :top COMPOUND :c { :a :n 0 } }").ok()
        list(pool.map(lambda proxy: [proxy.update(increment).ok() for _ in range(15)], cluster.proxies * 2))
        for proxy in cluster.proxies:
            assert proxy.rows("SELECT ?n { GRAPH :top { :a :n ?n } }") == ["60"]
            assert (health(proxy)["index"], "Mending" in proxy.process.output) == ("ready", False)
        cluster.assert_index_verifies()


def test_a_write_that_another_proxy_overtakes_is_planned_again(oxigraph, between):
    """`:new` becomes a compound after the write was planned for a stored graph of that name."""
    Direct(oxigraph).build_index()
    with (
        proxies.in_thread(between.query_url, index=True, writable=True, catalog_max_age=3600) as slow,
        proxies.in_thread(oxigraph, index=True, writable=True) as quick,
    ):

        def overtake(handler):
            between.fault = None
            quick.update("INSERT DATA { :new rtc:subCompoundOf :org }").ok()
            handler.relay()

        between.marker, between.fault = b"guard-passed", overtake
        slow.update("INSERT DATA { GRAPH :new { :s :p 'late' } }").ok()
        assert sum(b"'late'" in seen.body for seen in between.seen) == 2
        assert slow.rows("SELECT ?o { GRAPH :org { :s :p ?o } }") == ["late"]
    dump = Direct(oxigraph).stored()
    assert rdf.ex("new") not in dump
    index.assert_right(dump, oxigraph)


@pytest.mark.long
def test_another_proxy_takes_over_from_one_that_dies_during_a_repair(oxigraph, between):
    oxigraph.replace(PEOPLE)
    Direct(oxigraph).build_index()
    write_directly(oxigraph, ONE_MORE)
    comparing = threading.Event()
    between.marker, between.fault = b'"missing"', lambda _: (comparing.set(), time.sleep(20))
    with (
        proxies.as_command("--store", between.query_url, "--index") as dying,
        ExitStack() as stack,
    ):
        assert comparing.wait(30)
        survivor = stack.enter_context(proxies.as_command("--store", oxigraph.query_url, "--index"))
        time.sleep(lease.EXPIRY_SECONDS + 1)
        assert health(survivor)["index_reason"] == "another proxy or worker is at work on it"
        kill(dying.process)
        assert survivor.rows(SIZE) == ["801"]
        assert_index_becomes_right(survivor, oxigraph)


def test_a_dead_writers_lease_expires_while_direct_writes_go_on(oxigraph, monkeypatch):
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.5)
    direct = Direct(oxigraph)
    write_directly(oxigraph, Stamping(direct.dialect).take_lease("writer", "dead", ()))
    with (
        proxies.in_thread(oxigraph, watch=True, writable=True, timeout=10) as proxy,
        ThreadPoolExecutor() as pool,
    ):
        writing = pool.submit(proxy.update, "INSERT DATA { GRAPH :org { :a :b :c } }")
        while not writing.done():
            write_directly(oxigraph, "INSERT DATA {}")
            time.sleep(0.2)
        writing.result().ok()
