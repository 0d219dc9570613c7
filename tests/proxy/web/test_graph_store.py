"""The Graph Store Protocol on the whole dataset, and the media types of Jena's and RDF4J's clients."""

import json

import pyoxigraph as ox
import pytest

from tests.support import index, proxies, rdf, stores, web

DATA = ':c rtc:subCompoundOf :top . :s :p _:x {| rtc:elementOf :c |} . :g { _:x :p "é\\n"@fr, 1 }'
TRIG = {"Content-Type": "application/trig"}


def triples_with_p(reply):
    """Star stores have quoted triples as subjects, which the parser here can't read."""
    lines = [line for line in reply.text.splitlines(True) if "rtc#element" not in line and "<<" not in line]
    dataset = rdf.dataset_of(ox.parse("".join(lines), ox.RdfFormat.from_media_type(reply.type)))
    return {
        name: found for name, graph in dataset.items() if (found := {x for x in graph if x[1] == rdf.ex("p")})
    }


@pytest.mark.parametrize("media_type", ["application/trig", "application/n-quads"])
def test_get_gives_the_whole_dataset(store, load, proxy, media_type):
    load(DATA)
    reply = web.get(f"{proxy.url}/store", headers={"Accept": media_type}).ok()
    expected = rdf.parse(':s :p _:x . :c { :s :p _:x } :top { :s :p _:x } :g { _:x :p "é\\n"@fr, 1 }')
    expected[None] |= expected[rdf.ex("g")] if store.union_default else set()
    assert reply.type == media_type
    assert rdf.canonical_dataset(triples_with_p(reply)) == rdf.canonical_dataset(expected)


@pytest.mark.parametrize("media_type", ["application/trig", "application/n-quads"])
def test_one_graph_comes_as_the_default_graph_of_a_dataset_format(load, proxy, media_type):
    load(DATA)
    reply = web.get(f"{proxy.url}/store?graph={rdf.EX}top", headers={"Accept": media_type}).ok()
    assert (reply.type, rdf.canonical_dataset(triples_with_p(reply))) == (
        media_type,
        rdf.canonical_dataset(rdf.parse(":s :p [] .")),
    )


POSTED = (
    rdf.PREFIXES
    + """:new rtc:subCompoundOf :top . :d :p _:b .
    :c { :s :p 2, _:b } :new { :s :p 3 } :g { :s :p 4 } :h { :s :p _:b }"""
)


def assert_posted(proxy):
    assert proxy.rows("SELECT * { COMPOUND DIRECT ?c { :s :p ?o } }") == [":c 2", ":c _:", ":c _:", ":new 3"]
    assert proxy.rows("SELECT * { GRAPH ?g { :s :p ?o } }", rtc="off") == [":g 4", ":h _:"]
    assert proxy.ask("ASK { :d :p ?b GRAPH :top { :s :p ?b, 3 } GRAPH :h { :s :p ?b } }")


def test_post_adds_each_graph_where_insert_data_would(load, proxy):
    load(DATA)
    assert web.post(f"{proxy.url}/store", body=POSTED, headers=TRIG).status == 204
    assert_posted(proxy)


@stores.only("oxigraph-0.5", "tdb2")
def test_post_keeps_the_index_right(load, direct):
    load(DATA)
    direct.build_index()
    with proxies.in_thread(direct.store, writable=True, index=True) as proxy:
        web.post(f"{proxy.url}/store", body=POSTED, headers=TRIG).ok()
        index.assert_right(direct.stored(), direct.store)
        assert_posted(proxy)
        assert "rtc-proxy" not in web.get(f"{proxy.url}/store").ok().text


def test_post_of_n_quads_without_compounds(load, proxy):
    load("")
    body = "<urn:s> <urn:p> <urn:o> .\n<urn:s> <urn:p> <urn:o> <urn:g> .\n"
    web.post(f"{proxy.url}/store", body=body, headers={"Content-Type": "application/n-quads"}).ok()
    assert set(web.get(f"{proxy.url}/store?format=nquads&infer=false").ok().text.splitlines()) == set(
        body.splitlines()
    )


@pytest.fixture
def writable(oxigraph, proxy_in_front_of):
    return proxy_in_front_of(oxigraph.name)


@pytest.mark.parametrize(
    ("method", "body", "message"),
    [
        ("PUT", ":g { :s :p :o }", "DROP ALL"),
        ("DELETE", "", "DROP ALL"),
        ("POST", ":g { :s :p :o } :org { :s :p }", "line"),
        ("POST", "_:g { :s :p :o } :org { :s :p :o }", "blank node"),
    ],
)
def test_a_refused_request_on_the_dataset_changes_nothing(writable, method, body, message):
    before = writable.rows(everything := "SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")
    reply = web.request(method, f"{writable.url}/store", body=rdf.PREFIXES + body, headers=TRIG)
    assert (reply.status, message in reply.text, writable.rows(everything)) == (400, True, before)


def test_the_default_graph_by_name_and_a_graph_as_trig(writable):
    for name, body in (("default", ":s :new 1 ."), (f"{rdf.EX}monday", ":monday { :s :new 2 }")):
        web.post(f"{writable.url}/store?graph={name}", body=rdf.PREFIXES + body, headers=TRIG).ok()
    assert writable.rows("SELECT ?o { GRAPH :org { :s :new ?o } }") == ["2"]
    default = rdf.parse(web.get(f"{writable.url}/store?graph=default&format=ntriples").ok().text)[None]
    assert {o for _, p, o in default if p == rdf.ex("new")} == {rdf.integer(1), rdf.integer(2)}


@pytest.mark.parametrize(
    "media_type", ["application/x-turtlestar", "text/x-turtlestar", "application/x-trigstar"]
)
def test_rdf4js_star_types_for_graphs(store, load, proxy, media_type):
    load("")
    url, plain = f"{proxy.url}/store?default&infer=false", store.dialect == "plain"
    value = ":o" if plain else '<<( :a :b "<<( )>>" )>>'
    web.post(url, body=f"{rdf.PREFIXES} :s :p {value} .", headers={"Content-Type": media_type}).ok()
    reply = web.get(url, headers={"Accept": media_type}).ok()
    expected = ":o" if plain else '<< :a :b "<<( )>>" >>'
    assert reply.type == media_type
    assert rdf.read_text(reply.text, star=True) == rdf.read_text(
        f"{rdf.PREFIXES} :s :p {expected} .", star=True
    )
    assert reply.text.count("<<(") == (0 if plain else 1)


@stores.only("oxigraph-0.4", "oxigraph-0.5", "graphdb")
def test_rdf4js_star_types_for_rows(load, proxy):
    load(":c rtc:elements << :s :p :o >> .")

    def ask(media_type):
        reply = proxy.send(
            "SELECT ?t { GRAPH :c { ?s ?p ?o } BIND(TRIPLE(?s, ?p, ?o) AS ?t) }", accept=media_type
        )
        assert reply.ok().type == media_type
        return reply.text

    (row,) = json.loads(ask("application/x-sparqlstar-results+json"))["results"]["bindings"]
    assert {key: x["value"] for key, x in row["t"]["value"].items()} == {x: rdf.EX + x for x in "spo"}
    assert "<triple><subject>" in ask("application/x-sparqlstar-results+xml")
    for media_type in ("text/x-tab-separated-values-star", "application/x-sparqlstar-results+tsv"):
        assert ask(media_type) == f"?t\n<< {' '.join(map(rdf.ex, 'spo'))} >>\n"


def test_jenas_binary_formats_are_refused_with_the_client_to_use(writable):
    asking = writable.send("SELECT * {}", accept="application/sparql-results+thrift")
    sending = web.post(
        f"{writable.url}/store?default", body="", headers={"Content-Type": "application/rdf+thrift"}
    )
    assert [(x.status, "RDFConnectionRemote" in x.text) for x in (asking, sending)] == [
        (406, True),
        (415, True),
    ]
