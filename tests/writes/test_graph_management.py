"""Replacing a compound as a graph, and names that are both a stored graph and a compound."""

import pytest

from tests.support import rdf, web

NESTED = """:c rtc:subCompoundOf :top ; :by :ada . :top :licence :open . :s :p 1 {| rtc:elementOf :c |} .
    :child rtc:subCompoundOf :c . :s :p 2 {| rtc:elementOf :child |} . :source { :s :p 3 }"""
BOTH = ":g :by :ada . :s :p 1 {| rtc:elementOf :g |} . :s :p 2 {| rtc:elementOf :g |} . :g { :s :p 1, 3 }"
INSERT = "INSERT DATA { GRAPH :c { :s :p 3 } }"


def stored(proxy):
    return proxy.rows("SELECT ?g ?o { GRAPH ?g { :s :p ?o } }", rtc="off")


def elements(proxy):
    return proxy.rows("SELECT ?c ?o { COMPOUND ?c { :s :p ?o } }")


@pytest.mark.parametrize(
    "filling",
    [
        INSERT,
        f"CREATE GRAPH :c ; {INSERT}",
        "WITH :c INSERT { :s :p 3 } WHERE {}",
        "ADD :source TO :c",
        "INSERT { GRAPH ?g { :s :p 3 } } WHERE { VALUES ?g { :c } }",
    ],
)
def test_a_compound_that_is_dropped_and_filled_again_stays_in_its_place(load, proxy, filling):
    load(NESTED)
    proxy.update(f"DROP SILENT GRAPH :c ; {filling}").ok()
    assert elements(proxy) == [":c 3", ":child 2", ":top 3"]
    assert proxy.rows("SELECT * { :c :by ?a ; :licence ?b }") == [":ada :open"]
    assert stored(proxy) == [":source 3"]


def test_a_compound_that_has_only_its_elements_survives_being_replaced(load, proxy):
    load(":s :p 1 {| rtc:elementOf :c |} .")
    proxy.update(f"DROP GRAPH :c ; {INSERT}").ok()
    assert (elements(proxy), stored(proxy)) == ([":c 3"], [])


@pytest.mark.parametrize(
    "request_", ["DROP GRAPH :c", f"DROP COMPOUND :c ; {INSERT}", f"{INSERT} ; DROP GRAPH :c"]
)
def test_any_other_drop_ends_the_compound(load, proxy, request_):
    load(NESTED)
    proxy.update(request_).ok()
    assert (elements(proxy), proxy.rows("SELECT * { :c ?p ?o }")) == ([":child 2"], [])


@pytest.mark.parametrize(
    ("update", "in_graph", "in_compound"),
    [
        ("INSERT DATA { GRAPH :g { :s :p 4 } }", "13", "124"),
        ("DELETE DATA { GRAPH :g { :s :p 1, 3 } }", "", "2"),
        ("DELETE WHERE { GRAPH ?g { :s :p 1 } }", "3", "2"),
        ("WITH :g DELETE { :s :p ?o } INSERT { :s :p 4 } WHERE { :s :p ?o }", "", "4"),
        ("DELETE DATA { COMPOUND :g { :s :p 1, 3 } }", "13", "2"),
        ("CLEAR GRAPH :g", "", ""),
        ("DROP GRAPH :g", "", ""),
        ("DROP COMPOUND :g", "13", ""),
        ("INSERT DATA { GRAPH :h { :s :p 4 } } ; MOVE :h TO :g", "", "4"),
        ("ADD GRAPH :g TO COMPOUND :g", "13", "123"),
        ("COPY GRAPH :g TO COMPOUND :g", "13", "13"),
        ("MOVE GRAPH :g TO COMPOUND :g", "", "13"),
        ("ADD COMPOUND :g TO GRAPH :g", "123", "12"),
        ("COPY COMPOUND :g TO GRAPH :g", "12", "12"),
        ("MOVE COMPOUND :g TO GRAPH :g", "12", ""),
    ],
)
def test_a_name_that_is_both(load, proxy, update, in_graph, in_compound):
    load(BOTH)
    proxy.update(update).ok()
    assert (stored(proxy), elements(proxy)) == ([f":g {x}" for x in in_graph], [f":g {x}" for x in in_compound])
    assert proxy.ask("ASK { :g :by :ada }") == (not update.startswith("DROP"))


@pytest.mark.parametrize(("method", "left"), [("PUT", [":g 4"]), ("DELETE", [])])
def test_the_graph_store_protocol_replaces_both(load, proxy, method, left):
    load(BOTH)
    body = rdf.PREFIXES + ":s :p 4 ." if method == "PUT" else None
    web.request(
        method, f"{proxy.url}/store?graph={rdf.EX}g", body=body, headers={"Content-Type": "text/turtle"}
    ).ok()
    assert (stored(proxy), elements(proxy)) == ([], left)


def test_a_graph_is_converted_and_converted_back(load, proxy, direct):
    load(":g :by :ada . :g { :s :p 1, [ :p 2 ] }")
    before = direct.everything()
    proxy.update("MOVE GRAPH :g TO COMPOUND :g").ok()
    assert (stored(proxy), elements(proxy)) == ([], [":g 1", ":g _:"])
    again = proxy.update("MOVE GRAPH :g TO COMPOUND :g")
    assert (again.status, "no stored graph" in again.text, len(elements(proxy))) == (400, True, 2)
    proxy.update("MOVE COMPOUND :g TO GRAPH :g").ok()
    assert direct.everything() == before


def test_create_graph_on_a_compound_goes_as_it_does_on_a_stored_graph(store, load, proxy, direct):
    load(NESTED)
    before = direct.everything()
    on_graph = web.post(store.update_url, form={"update": rdf.PREFIXES + "CREATE GRAPH :source"})
    assert (proxy.update("CREATE GRAPH :c").status < 300) == (on_graph.status < 300)
    assert direct.everything() == before
