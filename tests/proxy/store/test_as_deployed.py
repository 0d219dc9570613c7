"""Stores behind gateways and servlet containers, with a union for their default graph, and after a restart."""

import json

import pytest

from tests.support import proxies, rdf, stores, web
from tests.support.outside import STAFF, unavailable

NAMES = "SELECT ?n { GRAPH :org { ?s :name ?n } }"


def engine_of(proxy):
    return json.loads(web.get(f"{proxy.url}/health").ok().body)["engine"]


def test_behind_a_gateway_that_hides_the_server_header(between):
    def anonymously(handler):
        reply = handler.forward()
        handler.answer(reply.status, reply.body, {"Content-Type": reply.type, "Server": "nginx"})

    between.marker, between.fault = b"", anonymously
    for given, taken in (("auto", "oxigraph"), ("generic", "generic")):
        with proxies.as_command("--store", between.query_url, "--engine", given) as proxy:
            assert (engine_of(proxy), proxy.rows(NAMES)) == (taken, ["Ada", "Ben"])


@pytest.mark.parametrize(
    ("given", "sent"), [("GDB eyJ1c2Vy.c2ln=", "GDB eyJ1c2Vy.c2ln="), ("abc", "Bearer abc")]
)
def test_a_token_may_name_its_scheme(between, given, sent):
    with proxies.in_thread(between.query_url, store_auth=given) as proxy:
        assert proxy.ask("ASK {}")
    assert {seen.headers["Authorization"] for seen in between.seen} == {sent}


def test_letters_beyond_ascii(load, proxy):
    """Our endpoint for RDF4J and GraphDB reads an unlabelled body as Latin-1."""
    load(':a :name "Ærø" . :c a rtc:Compound .')
    proxy.update('INSERT DATA { :b :name "Ærø" GRAPH :c { :d :name "Ærø" } }').ok()
    for target in ("default", f"graph={rdf.EX}c"):
        body = f'{rdf.PREFIXES} :e{target[0]} :name "Ærø" .'
        web.post(f"{proxy.url}/store?{target}", body=body, headers={"Content-Type": "text/turtle"}).ok()
    assert proxy.rows('SELECT ?s { ?s :name "Ærø" }') == [":a", ":b", ":d", ":ed", ":eg"]
    assert proxy.rows('SELECT ?s { GRAPH :c { ?s :name "Ærø" } }') == [":d", ":eg"]


@stores.only("tdb2", "graphdb", "graphdb-rules")
def test_a_store_on_disk_is_restarted_under_the_proxy(store):
    store.replace("")
    with proxies.in_thread(store, writable=True, sole_writer=True) as proxy:
        proxy.update("INSERT DATA { COMPOUND :c { :s :p 1, 'two', 3.5 } :c rtc:subCompoundOf :top }").ok()
        assert proxy.rows(text := "SELECT ?o { COMPOUND ASSERTED :top { :s :p ?o } }") == ["1", "3.5", "two"]
        store.restart()
        proxy.update("DELETE DATA { GRAPH :top { :s :p 1 } }").ok()
        assert proxy.rows(text) == ["3.5", "two"]


FOUND = {
    "oxigraph-0.5": ("oxigraph", "Reasoning: none", "graph: its own", "Literals: by value\n"),
    "fuseki-5.6": ("jena", "graph: its own", "Literals: as written"),
    "tdb2": ("jena", "graph: its own", "Literals: by value in triples"),
    "graphdb": ("graphdb", "Reasoning: none", "graph: the union of all", "Literals: as written"),
    "graphdb-rules": ("graphdb", "Reasoning: the ruleset rdfsplus-optimized"),
}


@stores.only(*FOUND)
def test_check_says_what_kind_of_store_it_is(store, load):
    load(STAFF.read_text())
    report = proxies.run("check", "--store", store.query_url).stdout
    assert [part for part in FOUND[store.name] if part not in report] == [], report


@pytest.mark.long
def test_tdb2_with_a_union_for_its_default_graph(tmp_path):
    try:
        running = stores.start("tdb2", union=True)
        with running as store, proxies.in_thread(store, writable=True) as proxy:
            refusals = _writes_to_compounds(store, proxy, tmp_path)
            assert [text for text in refusals if "unionDefaultGraph" not in text] == []
            assert "(unionDefaultGraph)" in proxies.run("check", "--store", store.query_url).stdout
            proxy.update(
                "INSERT DATA { GRAPH :g { :c rtc:elements << :s :p 1 >> ; rtc:subCompoundOf :top } }"
            ).ok()
            assert proxy.rows("SELECT ?o { GRAPH :top { :s :p ?o } }") == ["1"]
            assert proxy.update("DELETE WHERE { GRAPH :top { ?s ?p ?o } }").status == 400
            assert proxy.rows("SELECT * { GRAPH <urn:x-arq:DefaultGraph> { ?s ?p ?o } }", rtc="off") == []
    except stores.Missing as reason:
        unavailable(f"tdb2 {reason}")


def _writes_to_compounds(store, proxy, folder):
    for text in (
        "INSERT DATA { COMPOUND :c { :s :p :o } }",
        "INSERT DATA { << :s :p :o >> rtc:elementOf :c }",
        "CREATE COMPOUND :c",
    ):
        yield proxy.update(text).text
    (path := folder / "one.nt").write_text("<urn:s> <urn:p> <urn:o> .")
    yield proxies.run("load", path, "--store", store.query_url, "--into", "urn:c").stderr
    with proxies.in_thread(store, writable=True, new_graphs="compound") as making:
        headers = {"Content-Type": "text/turtle"}
        yield web.request("PUT", f"{making.url}/store?graph=urn:c", body=path.read_text(), headers=headers).text


def test_oxigraph_with_a_union_for_its_default_graph():
    with stores.start("oxigraph-0.5", union=True) as store, proxies.in_thread(store, writable=True) as proxy:
        proxy.update("INSERT DATA { COMPOUND :c { :s :p 1, 2, [] } GRAPH :g { :s :p 1 } }").ok()
        proxy.update("DELETE WHERE { GRAPH :c { :s :p 2 } }").ok()
        assert proxy.rows("SELECT ?o { COMPOUND ASSERTED :c { :s :p ?o } }") == ["1", "_:"]
        assert "may be the union" in proxies.run("check", "--store", store.query_url).stdout
