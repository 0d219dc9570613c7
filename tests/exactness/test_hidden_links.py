"""`links=hide` leaves the links out of the views, and changes nothing else."""

import pytest

from tests.exactness.test_query_forms import graph
from tests.support import proxies, rdf, stores, web

HIDE = {"links": "hide"}
DATA = """:top :by :ada . :c rtc:subCompoundOf :top ; rtc:elements << :a :p :b >> . :a :p :b .
    [] rdf:subject :x ; rdf:predicate :p ; rdf:object :y ; rtc:elementOf :c ; :sure false .
    :named rdf:subject :x ; rdf:predicate :p ; rdf:object :z ; rtc:elementOf :c .
    [] rdf:subject :unlinked ."""
IN_A_GRAPH = ":g { :a :q :b . :k rtc:elements << :a :q :b >> }"
OF_COMPOUND = [":c :by :ada", f":c {rdf.short(rdf.TYPE)} rtc:Compound", ":c rtc:subCompoundOf :top"]
CONTENT = [":a :p :b", ":x :p :y", ":x :p :z"]
LINKS = "SELECT ?p { ?s ?p ?o FILTER(?p IN (rtc:elements, rtc:elementOf)) }"
LINES = {"Accept": "application/n-triples"}
on_one_store = stores.only("oxigraph-0.5")


@pytest.fixture
def hiding(store, load):
    load(DATA + IN_A_GRAPH)
    with proxies.in_thread(store, writable=True, sole_writer=True, hide_links=True) as proxy:
        yield proxy


@stores.only("oxigraph-0.4", "oxigraph-0.5", "tdb2", "graphdb")
def test_the_view_has_no_links(store, load, proxy):
    load(DATA)
    assert proxy.rows(LINKS, **HIDE) == []
    assert proxy.rows("SELECT * { ?e rdf:subject ?s }", **HIDE) == [":named :x", "_: :unlinked"]
    assert proxy.rows("SELECT ?p { ?e :sure false ; ?p ?o }", **HIDE) == [":sure"]
    assert proxy.rows("SELECT ?o { :c (!rdf:type)+ ?o }", **HIDE) == [":ada", ":top"]
    assert proxy.rows("SELECT ?a { ?a :none* ?b FILTER(?a IN (:y, :z)) }", infer="false", **HIDE) == [":z"]
    assert graph(proxy, store, "DESCRIBE :c", **HIDE) == sorted([*OF_COMPOUND, *CONTENT])


@on_one_store
def test_a_query_that_meets_no_link_passes_as_it_is(load, proxy):
    def is_rewritten(text):
        return proxy.explain(text, infer="false", **HIDE).headers["RTC-Rewritten"] == "true"

    load(DATA)
    for pattern in ("?s :p ?o", ":a ?p ?o", "?s a/:p* ?o", ":named rdf:subject ?o", "?s :p ?o . ?o :p* ?x"):
        assert not is_rewritten(f"ASK {{ {pattern} }}"), pattern
    assert is_rewritten("ASK { ?s ?p ?o }")
    load(":a :p :b . :c rtc:subCompoundOf :top . [] rdf:subject :a .")
    assert not is_rewritten("ASK { ?s ?p ?o }")


@on_one_store
def test_a_request_overrides_the_default_through_every_cache(hiding):
    for subject, links in (("a", 0), ("b", 0), ("x", 0), ("c", 1), ("named", 1), ("c", 1)):
        text = f"SELECT ?p {{ :{subject} ?p ?o FILTER(?p IN (rtc:elements, rtc:elementOf)) }}"
        assert hiding.rows(text, infer="false") == []
        assert len(hiding.rows(text, infer="false", links="show")) == links
    hiding.update("INSERT DATA { :a rtc:elementOf :c }").ok()
    assert hiding.rows("SELECT ?p { :a ?p ?o }", infer="false") == [":p"]


@on_one_store
def test_what_cannot_be_honoured_is_refused(hiding):
    for given in ({"links": "false"}, {"links": ""}, {"rtc": "off", **HIDE}):
        reply = hiding.send(LINKS, **given)
        assert (reply.status, reply.text.startswith("links")) == (400, True)
    assert len(hiding.rows(LINKS, rtc="off")) == len(hiding.rows(LINKS, rtc="off", links="show")) == 3


@on_one_store
def test_the_graph_store_hides_them(hiding):
    for query in ("default", f"graph={rdf.EX}g", "format=nquads"):
        assert "rtc#element" not in web.get(f"{hiding.url}/store?{query}", headers=LINES).ok().text
        assert "rtc#element" in web.get(f"{hiding.url}/store?{query}&links=show", headers=LINES).ok().text


@on_one_store
def test_an_update_reads_no_links_but_writes_them(hiding):
    content = "SELECT * { GRAPH :c { ?a ?b ?c } }"
    hiding.update("DELETE WHERE { ?s ?p ?o }", infer="false").ok()
    assert hiding.rows(content) == [":a :p :b", ":x :p :y"]
    hiding.update("DELETE DATA { GRAPH :c { :x :p :y } } ; INSERT DATA { GRAPH :c { :n :p :m } }").ok()
    assert hiding.rows(content) == [":a :p :b", ":n :p :m"]
    hiding.update("DELETE DATA { << :a :p :b >> rtc:elementOf :c . :c rtc:elements << :a :p :b >> }").ok()
    assert hiding.rows(content) == [":n :p :m"]
    hiding.update("DROP GRAPH :c").ok()
    assert hiding.rows(LINKS, rtc="off") == []


@on_one_store
def test_a_copy_leaves_them_out_and_a_move_does_not_lose_them(hiding):
    def stored(name):
        return hiding.rows(f"SELECT ?p {{ GRAPH {name} {{ ?s ?p ?o }} }}", rtc="off")

    before = stored(":g")
    hiding.update("COPY :g TO :copy", infer="false").ok()
    assert stored(":copy") == [":q"]
    for target in (":h", "DEFAULT", "COMPOUND :g"):
        reply = hiding.update(f"MOVE GRAPH :g TO {target}")
        assert (reply.status, "links=show" in reply.text) == (400, True)
    hiding.update("MOVE :copy TO :moved").ok()
    hiding.update("MOVE :c TO COMPOUND :d").ok()
    hiding.update("MOVE :g TO :h", links="show", infer="false").ok()
    assert (stored(":moved"), stored(":h")) == ([":q"], before)
    assert hiding.rows("SELECT * { GRAPH :d { ?a ?b ?c } }") == CONTENT
