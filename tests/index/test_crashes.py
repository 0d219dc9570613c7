"""After `kill -9` at any moment the index is right, or known to be unfinished, and the data is whole."""

import itertools
import json
import random
import tarfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from http.client import HTTPException

import psutil
import pytest

from benchmarks.data import PREFIXES, Data
from rtc_proxy.store.version import lease
from tests.support import forked, index, proxies, stores, web
from tests.support.direct import Direct
from tests.support.outside import ROOT, STAFF
from tests.support.processes import Process, have_ended, wait_until
from tests.support.watching import wait_for_index

PEOPLE = PREFIXES + "".join(Data(4000, unasserted=True).as_compounds())
SIZE = "SELECT (COUNT(*) AS ?n) { GRAPH :root { ?s ?p ?o } }"


def write_text(chance):
    one, other = (f":k{chance.randrange(5)}" for _ in range(2))
    triple = f":s{chance.randrange(4)} :p {chance.choice([':o', 1])}"
    return chance.choice(
        [
            f"INSERT DATA {{ COMPOUND {one} {{ {triple} }} }}",
            f"INSERT DATA {{ COMPOUND {one} {{ [] :p [] }} {one} rtc:subCompoundOf {other} }}",
            f"DELETE DATA {{ COMPOUND {one} {{ {triple} }} }}",
            f"DELETE WHERE {{ {one} rtc:subCompoundOf ?c }}",
            f"DROP SILENT GRAPH {one}",
        ]
    )


def keep_writing(proxy, seed, done):
    chance = random.Random(seed)
    with suppress(OSError, HTTPException):
        while proxy.update(write_text(chance)).status == 204:
            done.append(seed)


def kill(process):
    family = [psutil.Process(process.popen.pid)]
    for each in (family := family + family[0].children(recursive=True)):
        with suppress(psutil.NoSuchProcess):
            each.kill()
    process.popen.wait()
    have_ended(family[1:])


def verify(*where):
    return proxies.run("index", "verify", *where).stdout


def test_killing_the_embedded_store_during_writes(tmp_path):
    for seed in range(3):
        done = []
        with proxies.as_command(STAFF, "--data-dir", tmp_path, "--writable") as proxy:
            (writer := threading.Thread(target=keep_writing, args=(proxy, seed, done))).start()
            wait_until(lambda done=done: len(done) > 10, "some writes")
            kill(proxy.process)
            writer.join()
        assert verify("--data-dir", tmp_path) == "The index is right.\n"


@stores.only("tdb2")
def test_killing_tdb2_during_writes(direct, load):
    load("")
    done = []
    with proxies.as_command("--store", direct.store.query_url, "--index", "--writable") as proxy:
        (writer := threading.Thread(target=keep_writing, args=(proxy, 0, done))).start()
        wait_until(lambda: len(done) > 10, "some writes")
        if direct.store.process:
            direct.store.process.popen.kill()
        direct.store.restart()
        kill(proxy.process)
        writer.join()
    index.assert_right(direct.stored(), direct.store)


@pytest.mark.long
@pytest.mark.parametrize(
    "marker", [b"DROP SILENT GRAPH <urn:rtc-proxy:index:0", b"SHA256", b"/store", b"ready 1"]
)
def test_killing_the_proxy_during_a_build(oxigraph, between, marker, monkeypatch):
    """Just as the store takes one of its steps."""
    oxigraph.replace(PEOPLE)
    (direct := Direct(oxigraph)).build_index()
    oxigraph.update(f"{PREFIXES} DELETE DATA {{ :leaf0 rtc:subCompoundOf :parent0 }}")
    reached = threading.Event()

    def stop_there(handler):
        if marker not in handler.body + handler.path.encode():
            return handler.relay()
        reached.set()
        return time.sleep(1)

    between.marker, between.fault = b"", stop_there
    with Process([proxies.COMMAND, "index", "build", "--store", between.query_url], forked.Fork) as process:
        assert reached.wait(60)
        kill(process)
    assert not index.is_ready(direct.stored())
    with proxies.in_thread(oxigraph) as proxy:
        assert proxy.rows(SIZE) == ["3960"]
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH ?g {} }") == ["121"]
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 1)
    with proxies.in_thread(oxigraph, index=True) as proxy:
        assert proxy.rows(SIZE) == ["3960"]
        wait_for_index(proxy)
        assert (proxy.rows(SIZE), verify("--store", oxigraph.query_url)) == (["3960"], "The index is right.\n")


def test_a_write_during_a_build_is_taken_into_the_index(oxigraph, between):
    def write_first(handler):
        between.fault = None
        other.update("INSERT DATA { GRAPH :org { :a :b :c } }").ok()
        handler.relay()

    with proxies.in_thread(oxigraph, writable=True) as other:
        between.marker, between.fault = b"ready 1", write_first
        done = proxies.run("index", "build", "--store", between.query_url)
    assert (done.returncode, between.fault) == (0, None)
    index.assert_right(Direct(oxigraph).stored(), oxigraph)


def test_a_store_that_is_down_gets_it_when_it_returns(tmp_path):
    with stores.start("oxigraph-0.5", location=tmp_path) as store:
        store.add(PEOPLE)
        store.process.popen.kill()
        with proxies.as_command("--store", store.query_url, "--index") as proxy:
            store.restart()
            wait_until(lambda: json.loads(web.get(f"{proxy.url}/health").body).get("index") == "ready", "it")
            assert proxy.rows(SIZE) == ["4000"]


@pytest.mark.long
def test_writers_that_race_on_two_workers(oxigraph):
    options = ("--store", oxigraph.query_url, "--index", "--writable", "--workers", "2")

    def write_and_read(seed):
        chance = random.Random(seed)
        for number in range(15):
            proxy.update(write_text(chance)).ok()
            own = f":own{seed}-{number}"
            proxy.update(
                f"INSERT DATA {{ {own} rtc:subCompoundOf :mine{seed} COMPOUND {own} {{ :a :b {number} }} }}"
            ).ok()
            assert proxy.rows(f"SELECT (COUNT(*) AS ?n) {{ GRAPH :mine{seed} {{ ?s ?p ?o }} }}") == [
                str(number + 1)
            ]

    with proxies.as_command(*options) as proxy, ThreadPoolExecutor() as pool:
        list(pool.map(write_and_read, range(4)))
    index.assert_right(Direct(oxigraph).stored(), oxigraph)


FIRST_RELEASE = {
    "SELECT ?s ?o { GRAPH :year { ?s ?p ?o } }": [
        ":lagoon :heron",
        ":reeds :coot",
        "1.5 _:",
        "Hègre\ttab :egret",
    ],
    "SELECT ?g { GRAPH ?g {} }": [":monday", ":stored", ":year", "_:"],
    "SELECT ?c { ?c :by :ada }": [":monday", ":year", "_:"],
}


@pytest.fixture
def first_release(tmp_path):
    """A directory that it wrote: by loading a file, and by an update that is still in the store's log."""
    with tarfile.open(ROOT / "tests" / "data" / "format-1.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def is_whole(folder, **settings):
    with proxies.in_thread(data_dir=folder, **settings) as proxy:
        assert {text: proxy.rows(text) for text in FIRST_RELEASE} == {
            x: sorted(y) for x, y in FIRST_RELEASE.items()
        }
        assert len(proxy.rows("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }", rtc="off")) == 14
        return index.PREFIX in proxy.explain("ASK { GRAPH :year { ?s ?p ?o } }").text


def test_a_directory_of_the_first_release_opens_whole(first_release):
    manifest = json.loads((first_release / "rtc-proxy.json").read_text())
    assert manifest["format"] == 1
    assert [is_whole(first_release, index=each) for each in (False, None, False)] == [False, True, False]
    assert json.loads((first_release / "rtc-proxy.json").read_text()) == {**manifest, "format": 2}


def test_killing_the_proxy_during_the_upgrade(first_release):
    """Ever later after the format has changed, until once the index was finished first."""
    manifest = first_release / "rtc-proxy.json"
    for step in itertools.count():
        manifest.write_text(manifest.read_text().replace('"format": 2', '"format": 1'))
        command = [proxies.COMMAND, "serve", "--port", "0", "--data-dir", first_release]
        with Process(command, forked.Fork) as process:
            while '"format": 2' not in manifest.read_text():
                assert process.popen.poll() is None, process.output
                time.sleep(0.001)
            time.sleep(0.02 * 1.6**step)
            kill(process)
        if (verdict := verify("--data-dir", first_release)) == "The index is right.\n":
            break
        assert "no finished index" in verdict
    assert is_whole(first_release)
