"""RDF4J as an unknown engine: its default graph is a union, and a plain DELETE reaches into every graph."""

from dataclasses import replace

import pytest

from tests.support import proxies, rdf, stores, web
from tests.writes import test_state_machine

pytestmark = stores.only("rdf4j-5")

DATA = """:s :p 1 {| rtc:elementOf :c |} . :s :p 2 {| rtc:elementOf :c |} . :c :by :ada .
    :archive { :s :p 1, [] . :c :by :ada } :other { :s :p 1 }"""
GRAPHS = "SELECT * { GRAPH ?g { ?s ?p ?o } }"
ELEMENTS = "SELECT ?o { COMPOUND :c { :s :p ?o } }"
NIL = "http://rdf4j.org/schema/rdf4j#nil"


@pytest.fixture
def generic(store):
    plain = replace(store, dialect="plain")
    with proxies.in_thread(plain, engine="generic", writable=True, catalog_max_age=0) as proxy:
        store.replace(rdf.turtle_for(plain, DATA))
        yield proxy


@pytest.mark.parametrize(
    ("update", "elements", "asserted"),
    [
        ("DELETE DATA { GRAPH :c { :s :p 1 } }", ["2"], ["2"]),
        ("DELETE WHERE { COMPOUND ?c { ?s ?p ?o } }", [], []),
        ("CLEAR DEFAULT", ["1", "2"], []),
        ("DROP GRAPH :c", [], []),
        ("COPY :other TO :c", ["1"], ["1"]),
        ("COPY :c TO DEFAULT", ["1", "2"], ["1", "2"]),
        ("PUT", [], []),
    ],
)
def test_named_graphs_are_untouched(generic, update, elements, asserted):
    before = generic.rows(GRAPHS, rtc="off")
    if update == "PUT":
        web.request(
            "PUT", f"{generic.url}/store?graph={rdf.EX}c", body="", headers={"Content-Type": "text/turtle"}
        ).ok()
    else:
        generic.update(update).ok()
    assert generic.rows(GRAPHS, rtc="off") == before
    assert generic.rows(ELEMENTS) == elements
    assert generic.rows(f"SELECT ?o FROM <{NIL}> {{ :s :p ?o }}", rtc="off") == asserted


def test_a_graph_of_the_same_request_is_untouched(store, generic):
    store.update("DROP NAMED")
    generic.update("INSERT DATA { GRAPH :new { :s :p 1 } } ; DELETE DATA { GRAPH :c { :s :p 1 } }").ok()
    assert (generic.rows(GRAPHS, rtc="off"), generic.rows(ELEMENTS)) == ([":new 1 :p :s"], ["2"])


def test_a_deletion_is_refused_where_a_named_graph_holds_compounds(store, generic, direct):
    store.update(f"{rdf.PREFIXES} ADD DEFAULT TO :backup")
    before = direct.everything()
    deleting = generic.update("DELETE DATA { GRAPH :c { :s :p 1 } }")
    putting = web.request(
        "PUT", f"{generic.url}/store?graph={rdf.EX}c", body="", headers={"Content-Type": "text/turtle"}
    )
    assert [(x.status, "--engine" in x.text) for x in (deleting, putting)] == [(400, True)] * 2
    assert direct.everything() == before


def test_random_writes_agree_with_the_model_on_an_unknown_engine(store, home):
    test_state_machine.run(replace(store, dialect="plain"), home, engine="generic", catalog_max_age=0)
