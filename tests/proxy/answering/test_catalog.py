"""How fresh the facts are, and how seldom the store is asked for them."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from benchmarks.engines import settle
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.facts import catalog_view, structure
from rtc_rewriter.plans import content
from tests.support import proxies, rdf, web
from tests.support.direct import Direct
from tests.support.processes import wait_until

NEW = "SELECT ?o { GRAPH :new { ?s ?p ?o } }"
WRITE = rdf.PREFIXES + "INSERT DATA { :new rtc:elements <<( :s :p 1 )>> }"


def test_a_direct_write_is_seen_within_the_maximum_age(oxigraph):
    with proxies.in_thread(oxigraph, catalog_max_age=0.3) as proxy:
        assert proxy.rows(NEW) == []
        oxigraph.update(WRITE)
        time.sleep(0.3)
        assert proxy.rows(NEW) == ["1"]


def test_no_cache_asks_for_fresh_facts(oxigraph):
    for settings in ({"catalog_max_age": 3600}, {"sole_writer": True}):
        oxigraph.replace("")
        with proxies.in_thread(oxigraph, **settings) as proxy:
            assert proxy.rows(NEW) == proxy.rows(NEW) == []
            oxigraph.update(WRITE)
            assert proxy.rows(NEW) == []
            assert proxy.rows(NEW, headers={"Cache-Control": "no-cache"}) == ["1"]


def test_a_write_through_the_proxy_is_seen_at_once(oxigraph):
    with proxies.in_thread(oxigraph, sole_writer=True, writable=True) as proxy:
        assert proxy.rows(NEW) == proxy.rows(NEW) == []
        proxy.update(WRITE, rtc="off").ok()
        assert proxy.rows(NEW) == ["1"]


def test_one_refresh_serves_all_who_wait_for_it(between):
    with proxies.in_thread(between.query_url, catalog_max_age=60) as proxy:
        assert proxy.is_healthy()
        between.marker, between.fault = b"?fact", lambda handler: (time.sleep(0.2), handler.relay())
        with ThreadPoolExecutor(20) as pool:
            answers = list(
                pool.map(
                    lambda n: proxy.rows(f"SELECT ?n{n} {{ GRAPH :monday {{ [] :name ?n{n} }} }}"), range(20)
                )
            )
    questions = [seen.body for seen in between.seen if b"?fact" in seen.body]
    assert (answers, len(questions)) == ([["Ada"]] * 20, len(set(questions)))


def test_a_query_that_a_write_overtakes_is_planned_again(between):
    """Its old plan on the new data would give one row: neither the answer before the write nor that after."""
    arrived, written = Event(), Event()

    def delay(handler):
        arrived.set()
        written.wait(30)
        handler.relay()

    between.fault = delay
    with (
        proxies.in_thread(between.query_url, sole_writer=True, writable=True) as proxy,
        ThreadPoolExecutor() as pool,
    ):
        answer = pool.submit(proxy.rows, "SELECT ?faulty { GRAPH :monday { :s :p ?faulty } }")
        assert arrived.wait(30)
        proxy.update(
            "INSERT DATA { << :s :p 1 >> rtc:elementOf :monday . :monday rtc:elements << :s :p 2 >> }"
        ).ok()
        written.set()
        assert answer.result() == ["1", "2"]


@pytest.mark.parametrize("settings", [{"sole_writer": True}, {"index": True}, {"catalog_max_age": 600}])
def test_facts_outlast_writes_that_leave_them_true(between, monkeypatch, settings):
    monkeypatch.setattr(content, "_SMALL", 0)
    texts = [
        "SELECT ?o { GRAPH :org { :zoe :age ?o } }",
        "SELECT ?o { GRAPH ?g { :zoe :age ?o } FILTER(?g = :org) }",
        "SELECT ?o { :zoe :age ?o }",
    ]
    with proxies.in_thread(between.query_url, writable=True, **settings) as proxy:
        wait_until(lambda: b"building" not in web.get(f"{proxy.url}/health").body, "the index")
        proxy.update("INSERT DATA { GRAPH :monday { :zed :age 0 } }").ok()
        settle(proxy, texts)
        for keyword, rows in (("INSERT", ["7"]), ("DELETE", [])):
            proxy.update(f"{keyword} DATA {{ GRAPH :monday {{ :zoe :age 7 }} }}").ok()
            between.seen.clear()
            assert [proxy.rows(text) for text in texts] == [rows] * 3
            assert len(between.seen) == 3, b"\n".join(seen.body for seen in between.seen).decode()


def test_every_worker_hears_what_a_write_changed(oxigraph):
    with proxies.as_command(
        "--store", oxigraph.query_url, "--sole-writer", "--writable", "--workers", "2"
    ) as proxy:
        for number in range(10):
            text = f"SELECT ?o {{ :monday :p{number} ?o GRAPH :new{number} {{}} }}"
            assert [proxy.rows(text) for _ in range(3)] == [[]] * 3
            proxy.update(f"INSERT DATA {{ :org :p{number} 1 COMPOUND :new{number} {{ :a :b :c }} }}").ok()
            assert [proxy.rows(text) for _ in range(3)] == [["1"]] * 3


@pytest.mark.parametrize(("age", "plan"), [(1, "members"), (60, "lookup")])
def test_costly_facts_are_learned_if_they_last(oxigraph, monkeypatch, age, plan):
    monkeypatch.setattr(content, "_SMALL", 0)
    text = "SELECT * { GRAPH :org { :ada :name ?n } }"
    with proxies.in_thread(oxigraph, catalog_max_age=age) as proxy:
        assert ": members:" in proxy.explain(text).text
        settle(proxy, [text])
        assert f": {plan}:" in proxy.explain(text).text


@pytest.mark.parametrize(("many", "asked"), [(2, True), (1, False)])
def test_a_large_hierarchy_is_not_searched_for_edge_sets(oxigraph, monkeypatch, many, asked):
    monkeypatch.setattr(catalog_view, "_MANY_SUB_COMPOUNDS", many)
    oxigraph.replace(
        rdf.PREFIXES + ":a rtc:subCompoundOf :top . :b rtc:subCompoundOf :a ; rdf:reifies <<( :s :p 1 )>> ."
    )
    direct = Direct(oxigraph)
    text = direct.rewrite(rdf.PREFIXES + "SELECT ?o { GRAPH :top { ?s :p ?o } }").text
    assert [row["o"]["value"] for row in direct.select(text)["results"]["bindings"]] == ["1"]
    search = structure.edge_sets_below(direct.dialect, DEFAULT_GRAPH)
    assert any(question == search for question, _ in direct.answers) is asked
