"""How fresh the facts are, and how seldom the store is asked for them."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from tests.support import proxies, rdf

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
