"""Whatever a proxy keeps holds while the store's version does, and no longer."""

import asyncio
import re
import threading
import time
from contextlib import ExitStack

import pytest

from rtc_proxy.answering.catalog import Catalog
from rtc_proxy.store.version.signals import NoSignal, counted_writes
from tests.support import faults, index, proxies, rdf, sql, stores, watching, web
from tests.support.direct import Direct
from tests.support.outside import STAFF
from tests.support.processes import wait_until
from tests.support.watching import health, write_directly

DATA = ":c rtc:subCompoundOf :top ; rtc:elements << :a :p 1 >> . :a :p 1 . :top :by :ada ."
VALUES = "SELECT ?o { GRAPH :top { ?s :p ?o } }"
UNASSERTED = "INSERT DATA { :d rtc:subCompoundOf :top . << :b :p 2 >> rtc:elementOf :d }"
SEEN_BY = {"oxigraph": "stamp", "graphdb": "fingerprint", "tdb2": "counters", "fuseki": "counters"}
watched = stores.only(*watching.STORES, "oxigraph-0.4", "fuseki-5.3")


def watching_proxy(store, stack, **settings):
    proxy = stack.enter_context(proxies.in_thread(store, watch=store.name != "graphdb", **settings))
    wait_until(lambda: health(proxy)["changes"] == SEEN_BY[store.name.partition("-")[0]], "the version")
    return proxy


def learned(proxy, text):
    """Sends the query until the proxy has every fact that it can use, and returns the reply."""
    for _ in range(3):
        proxy.explain(text)
        wait_until(lambda: not health(proxy)["learning"], "the catalog")
    return proxy.send(text).ok()


def changes_noticed(proxy):
    return float(
        re.search(r"^rtc_proxy_store_changes_total (\S+)", web.get(f"{proxy.url}/metrics").text, re.M)[1]
    )


@watched
@pytest.mark.parametrize("max_age", [0, 0.5])
def test_a_direct_write_voids_costly_facts_and_kept_answers(store, load, max_age):
    load(DATA)
    with ExitStack() as stack:
        proxy = watching_proxy(store, stack, catalog_max_age=max_age)
        tag = learned(proxy, VALUES).headers["ETag"]
        time.sleep(max_age)
        assert proxy.send(VALUES).headers["ETag"] == tag
        write_directly(store, UNASSERTED)
        time.sleep(max_age)
        assert (proxy.rows(VALUES), proxy.send(VALUES).headers["ETag"] != tag) == (["1", "2"], True)
        # A deletion leaves GraphDB's fingerprint as it was.
        write_directly(store, "DELETE DATA { :c rtc:subCompoundOf :top }")
        time.sleep(max_age)
        assert proxy.rows(VALUES) == ["2"]


@pytest.mark.long
@stores.only("oxigraph-0.5")
def test_costly_facts_wait_until_a_store_that_changed_has_been_quiet(store, load, monkeypatch):
    learn, asked, released = Catalog._learn, [], threading.Event()

    async def held_up(catalog, question, begun):
        if question.kind.name == "COSTLY":
            asked.append(question.text)
            await asyncio.to_thread(released.wait, 30)
        return await learn(catalog, question, begun)

    monkeypatch.setattr(Catalog, "_learn", held_up)
    load(DATA)
    with ExitStack() as stack:
        proxy = watching_proxy(store, stack, catalog_max_age=0)
        assert proxy.rows(VALUES) == ["1"]
        time.sleep(3)
        write_directly(store, UNASSERTED)
        assert proxy.rows(VALUES) == ["1", "2"]
        released.set()
        wait_until(lambda: not health(proxy)["learning"], "the catalog")
        assert len(asked) == 1
        wait_until(lambda: proxy.explain(VALUES) and len(set(asked)) > 1, "another costly question")


@watched
def test_a_proxys_own_writes_are_not_taken_for_those_of_others(store, load):
    load(DATA)
    with ExitStack() as stack:
        proxy = watching_proxy(store, stack, catalog_max_age=0, writable=True)
        before = changes_noticed(proxy)
        for number in range(2, 6):
            proxy.update(f"INSERT DATA {{ GRAPH :c {{ :a :p {number} }} }}").ok()
            assert len(proxy.rows(VALUES)) == number
        assert changes_noticed(proxy) == before
        write_directly(store, UNASSERTED)
        assert changes_noticed(proxy) == before + 1


@watched
def test_a_write_is_planned_from_a_direct_one_that_came_just_before(store, load):
    load(DATA)
    with ExitStack() as stack:
        proxy = watching_proxy(store, stack, catalog_max_age=3600, writable=True)
        assert proxy.rows("SELECT * { GRAPH :new { ?s ?p ?o } }") == []
        write_directly(store, "INSERT DATA { :new rtc:subCompoundOf :top }")
        proxy.update("INSERT DATA { GRAPH :new { :a :p 3 } }").ok()
        assert proxy.rows(VALUES) == ["1", "3"]


@watched
@pytest.mark.parametrize("way", ["update", "unparsed", "upload", "load"])
def test_a_write_through_a_proxy_with_no_option_is_seen(store, load, proxy, way, tmp_path):
    load(DATA)
    (path := tmp_path / "more.ttl").write_text(f"{rdf.PREFIXES} :x :by :ben .")
    with ExitStack() as stack:
        watcher = watching_proxy(store, stack, catalog_max_age=0)
        assert watcher.rows("SELECT ?who { :x :by ?who }") == []
        if way == "load":
            assert proxies.run("load", path, "--store", store.query_url).returncode == 0
        elif way == "upload":
            web.post(
                f"{proxy.url}/store?default", body=path.read_text(), headers={"Content-Type": "text/turtle"}
            )
        else:
            proxy.update("INSERT DATA { :x :by :ben }", rtc="off" if way == "unparsed" else "on").ok()
        assert watcher.rows("SELECT ?who { :x :by ?who }") == [":ben"]
        assert proxy.rows("SELECT ?g { GRAPH ?g {} }") == [":c", ":top"]


@stores.only(*watching.STORES)
@pytest.mark.parametrize("settings", [{}, {"sole_writer": True}])
def test_without_watching_the_proxy_adds_nothing_to_the_store(store, load, settings):
    load(DATA)
    with proxies.in_thread(store, writable=True, **settings) as proxy:
        proxy.update("INSERT DATA { GRAPH :c { :a :p 2 } }").ok()
        assert proxy.rows(VALUES) == ["1", "2"]
    assert "urn:rtc-proxy" not in repr(Direct(store).stored())


@stores.only(*watching.STORES)
def test_a_sole_writers_broken_promise_is_noticed(store, load):
    load(DATA)
    with proxies.in_thread(store, sole_writer=True, catalog_max_age=0) as proxy:
        learned(proxy, VALUES)
        write_directly(store, UNASSERTED)
        assert proxy.rows(VALUES) == ["1", "2"]


def test_sql_tables_follow_the_version(oxigraph):
    oxigraph.replace(rdf.PREFIXES + DATA)
    write_directly(oxigraph, "INSERT DATA {}")
    statement = "SELECT COUNT(DISTINCT UPPER(object)) FROM elements"
    with sql.serving(oxigraph, watch=True, catalog_max_age=0) as port:
        assert [port.rows(statement) for _ in range(2)] == [[(1,)]] * 2
        write_directly(oxigraph, UNASSERTED)
        assert port.rows(statement) == [(2,)]


def test_a_version_that_can_not_be_read_counts_as_changed(oxigraph, between):
    Direct(oxigraph).build_index()
    text = "SELECT ?n { GRAPH :org { ?s :name ?n } }"
    with proxies.in_thread(between.query_url, index=True, catalog_max_age=0) as proxy:
        assert index.PREFIX in proxy.explain(text).text and "ETag" in proxy.send(text).headers
        between.marker, between.fault = b"AS ?text", lambda handler: handler.answer(500, b"Out of memory")
        assert (proxy.rows(text), "ETag" in proxy.send(text).headers) == (["Ada", "Ben"], False)
        assert index.graph_of(rdf.ex("org")) not in proxy.explain(text).text
        assert health(proxy)["index_reason"] == "the store's version can't be read"
        between.fault = None
        assert health(proxy)["index"] == "ready"


@stores.only("oxigraph-0.5", "tdb2")
@pytest.mark.parametrize(
    "text",
    [
        "",
        "# Nothing.",
        "INSERT DATA { :x :y 1 } ;",
        "INSERT DATA { :x :y 1 } # }",
        "INSERT DATA { :x :y 1 } ; # }",
        "BASE <urn:b:> INSERT DATA { :x :y ';' ; :y '''\n}''' } ;\n# ; }\n",
        "CLEAR SILENT GRAPH <urn:a#b>",
    ],
)
@pytest.mark.parametrize("rtc", ["on", "off"])
def test_an_update_may_end_in_any_way(store, load, text, rtc):
    load(DATA)
    Direct(store).build_index()
    with proxies.in_thread(store, index=True, writable=True) as proxy:
        proxy.update(text, rtc=rtc).ok()
        assert proxy.ask("ASK { :x :y ?o }") == ("INSERT" in text)


@stores.only("oxigraph-0.5", "tdb2")
@pytest.mark.parametrize("rtc", ["on", "off"])
@pytest.mark.parametrize("indexed", [True, False])
def test_an_update_with_a_dataset_in_its_parameters_replaces_the_stamp(store, load, rtc, indexed):
    load(DATA + " :g { :a :q 5 }")
    Direct(store).build_index()
    text, using = "INSERT { GRAPH :h { ?s :q ?o } } WHERE { ?s :q ?o }", {"using-graph-uri": rdf.EX + "g"}
    with (
        proxies.in_thread(store, index=indexed, writable=True) as writer,
        proxies.in_thread(store, watch=True, catalog_max_age=0) as reader,
    ):
        assert reader.rows("SELECT ?o { GRAPH :h { ?s ?p ?o } }") == []
        writer.update(text, rtc=rtc, **using).ok()
        assert reader.rows("SELECT ?o { GRAPH :h { ?s ?p ?o } }") == ["5"]


@stores.only("graphdb")
def test_graphdb_is_asked_for_its_last_commit(store, load):
    load(DATA)
    with faults.in_front_of(store) as between:
        with proxies.in_thread(between.query_url.replace("/query", "/repositories/test")) as proxy:
            health(proxy)
            between.seen.clear()
            proxy.send(VALUES, headers={"Cache-Control": "no-cache"}).ok()
        assert {seen.headers.get("X-GraphDB-Local-Consistency") for seen in between.seen} == {"last-committed"}
        assert any(b"SYSINFO" in seen.body for seen in between.seen)


@stores.only("rdf4j-5")
def test_a_store_with_no_version_can_not_be_watched(store):
    done = proxies.run("serve", "--store", store.query_url, "--watch", "--port", "0")
    assert (done.returncode, "would show the stamp" in done.stderr) == (1, True)


def test_nor_can_an_oxigraph_that_would_show_the_stamp():
    with stores.start("oxigraph-0.5", union=True) as store:
        store.add(STAFF.read_text())
        before = Direct(store).stored()
        done = proxies.run("serve", "--store", store.query_url, "--watch", "--port", "0")
        assert (done.returncode, "would show the stamp" in done.stderr) == (1, True)
        assert Direct(store).stored() == before


@stores.only("fuseki-5.6")
def test_a_fuseki_without_counters(store):
    with stores.start(store.name, metrics=False) as bare:
        bare.add(rdf.PREFIXES + DATA)
        where = ("--store", bare.query_url)
        done = proxies.run("serve", *where, "--watch", "--port", "0")
        assert (done.returncode, "Start Fuseki with --metrics" in done.stderr) == (1, True)
        assert "Changes: direct writes can't be seen" in proxies.run("check", *where).stdout
        with proxies.as_command(*where, "--index") as proxy:
            assert re.search("Warning: Direct writes can't be seen.*--metrics", proxy.process.output)
            assert (health(proxy)["changes"], health(proxy)["index"]) == ("stamp", "ready")
            bare.update(f"{rdf.PREFIXES} {UNASSERTED} ; {watching.REPLACING_THE_STAMP}")
            watching.assert_index_becomes_right(proxy, bare)


@stores.only("tdb2")
def test_which_of_fusekis_requests_count(store, configured_fuseki):
    own, other = configured_fuseki.service("ds"), configured_fuseki.service("memory")
    with (
        proxies.in_thread(own, watch=True, catalog_max_age=0) as every,
        proxies.in_thread(own, watch=True, catalog_max_age=0, watch_dataset=("ds",)) as chosen,
    ):

        def noticed(action):
            before = [changes_noticed(proxy) for proxy in (every, chosen)]
            action()
            return [changes_noticed(x) > old for x, old in zip((every, chosen), before, strict=True)]

        assert noticed(own.answers) == [False, False]
        assert noticed(lambda: own.add("<urn:a> <urn:b> <urn:c> .")) == [True, True]
        assert noticed(lambda: own.update("DELETE DATA { <urn:a> <urn:b> <urn:c> }")) == [True, True]
        assert noticed(lambda: other.update("INSERT DATA {}")) == [True, False]
    done = proxies.run("serve", "--store", own.query_url, "--watch", "--watch-dataset", "typo", "--port", "0")
    assert (done.returncode, "no dataset /typo" in done.stderr) == (1, True)
    metrics = web.get(own.query_url.replace("/ds/sparql", "/$/metrics")).text
    with pytest.raises(NoSignal, match="don't count the requests of this dataset"):
        counted_writes(metrics, "/dsx/sparql", ())


@stores.only(*watching.STORES)
def test_the_start_health_metrics_and_check_agree(store, load):
    load(DATA)
    indexed, seen_by = store.name != "graphdb", SEEN_BY[store.name.partition("-")[0]]
    state, where = "ready" if indexed else "off", ("--store", store.query_url)
    with proxies.as_command(*where, *["--index"] * indexed) as proxy:
        assert re.search(f"Changes   seen by .*{seen_by}.*\nIndex     {state}\n\n", proxy.process.output)
        assert health(proxy).items() >= {"changes": seen_by, "index": state, "faster_with": None}.items()
        metrics = web.get(f"{proxy.url}/metrics").text
        assert f'rtc_proxy_index_state{{state="{state}"}} 1.0' in metrics and f'changes="{seen_by}"' in metrics
    verdict = "finished, and right" if indexed else "none"
    assert re.search(f"Changes: .*{seen_by}.*\nIndex: {verdict}\n", proxies.run("check", *where).stdout)
    if indexed:
        with proxies.as_command(*where) as proxy:
            assert "Faster    with --index" in proxy.process.output
            assert (health(proxy)["changes"], health(proxy)["faster_with"][:7]) == ("expiry", "--index")
        store.update(rdf.PREFIXES + UNASSERTED)
        done = proxies.run("check", *where)
        assert (done.returncode, "wrong for 2 of the compounds" in done.stdout) == (1, True)
