"""What the worked examples, the W3C suites and the model don't reach."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support import proxies, rdf, stores, web
from tests.support.outside import STAFF

TURTLE = {"Content-Type": "text/turtle"}


def test_an_insert_is_stored_as_the_specifications_turtle_would_load(load, proxy, direct):
    load(":s :p :o {| rtc:elementOf :c |} .")
    expected = direct.everything()
    load("")
    for _ in range(2):
        proxy.update("INSERT DATA { COMPOUND :c { :s :p :o , :o } }").ok()
        assert direct.everything() == expected


def test_a_blank_node_stays_one_node(load, proxy):
    load(":c a rtc:Compound . :a :n 1, 2 .")
    proxy.update("INSERT DATA { _:x :in :default . GRAPH :c { _:x :in :c } GRAPH :g { _:x :in :g } }").ok()
    assert proxy.rows("SELECT ?x { ?x :in :default GRAPH :c { ?x :in :c } GRAPH :g { ?x :in :g } }") == ["_:"]
    proxy.update("INSERT { GRAPH :c { :a :has [ :n ?n ] } } WHERE { :a :n ?n }").ok()
    assert proxy.rows("SELECT ?n { GRAPH :c { :a :has [ :n ?n ] } }") == ["1", "2"]
    proxy.update("DELETE WHERE { GRAPH :c { :a :has ?x . ?x :n 1 } }").ok()
    assert proxy.rows("SELECT ?n { :a :has [ :n ?n ] }") == ["2"]


def test_blank_nodes_are_inserted_after_a_deletion(load, proxy):
    load(":c a rtc:Compound . :a :n 1, 2 .")
    proxy.update("DELETE DATA { :a :n 1 } ; INSERT DATA { [] :n 3 . GRAPH :c { :a :n 4 } }").ok()
    assert proxy.rows("SELECT ?s ?n { ?s :n ?n }") == ["2 :a", "3 _:", "4 :a"]


def test_a_blank_compound_is_written_through_a_variable(load, proxy):
    load("_:c a rtc:Compound ; :by :ada .")
    proxy.update("INSERT { GRAPH ?c { :s :p :o } } WHERE { ?c :by :ada }").ok()
    assert proxy.rows("SELECT ?c { COMPOUND ?c { :s :p :o } }") == ["_:"]


def test_unlinking_keeps_a_name_that_is_named_or_annotated(load, proxy):
    load(":c a rtc:Compound .")
    proxy.update(
        "INSERT DATA { << :s :p 1 ~ :named >> rtc:elementOf :c . "
        "<< :s :p 2 ~ _:a >> rtc:elementOf :c ; :by :ada ."
        " << :s :p 3 ~ _:b >> rtc:elementOf :c . << :s :p 4 ~ _:d >> rtc:elementOf :c, :other }"
    ).ok()
    proxy.update("CLEAR GRAPH :c").ok()
    assert proxy.rows("SELECT ?n ?o { << :s :p ?o ~ ?n >> }") == [":named 1", "_: 2", "_: 4"]
    assert proxy.rows("SELECT ?c ?o { GRAPH ?c { :s :p ?o } }") == [":other 4"]


@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.3", "rdf4j-5")
def test_deleting_one_triple_of_a_name_keeps_its_others(load, proxy):
    load("")
    proxy.update("INSERT DATA { :s :p 1 | :n . :s :p 2 | :n . :n rtc:elementOf :c }").ok()
    proxy.update("DELETE DATA { GRAPH :c { :s :p 1 } }").ok()
    assert proxy.rows("SELECT ?o { GRAPH :c { :s :p ?o } }") == ["2"]


def test_retracting_leaves_stored_graphs_alone(load, proxy):
    load(":s :p :o {| rtc:elementOf :c |} . :g { :s :p :o . :c :note 1 }")
    proxy.update("DROP GRAPH :c").ok()
    assert proxy.rows("SELECT ?g ?p { GRAPH ?g { ?s ?p ?o } }") == [":g :note", ":g :p"]


def test_inferred_triples_can_be_read_but_not_deleted(load, proxy):
    load(STAFF.read_text())
    proxy.update(
        "DELETE DATA { :monday :licence :cc0 } ; INSERT { :copy :of ?l } WHERE { :monday :licence ?l }"
    ).ok()
    assert proxy.rows("SELECT * { :monday :licence ?a . :copy :of ?b }") == [":cc0 :cc0"]


def test_using_and_its_parameters_take_compounds(load, proxy):
    load(STAFF.read_text())
    proxy.update("INSERT { :a :saw ?n } USING :monday WHERE { ?s :name ?n }").ok()
    proxy.update("INSERT { :b :saw ?n } WHERE { ?s :name ?n }", **{"using-graph-uri": rdf.EX + "tuesday"}).ok()
    assert proxy.rows("SELECT * { ?a :saw ?n }") == [":a Ada", ":b Ada", ":b Ben"]


def test_clearing_the_default_graph_leaves_the_compounds(load, proxy):
    load(STAFF.read_text())
    proxy.update("CLEAR DEFAULT").ok()
    assert proxy.rows("SELECT (COUNT(*) AS ?n) { COMPOUND UNASSERTED :org { ?s ?p ?o } }") == ["5"]
    assert proxy.rows("SELECT * { ?c :statedBy ?who }") == []


@pytest.mark.parametrize(
    "ending",
    [
        "DROP COMPOUND :nothing",
        "COPY :nothing TO :org",
        "INSERT DATA { :s :p }",
        "DELETE { :s :p ?o } WHERE { GRAPH :org { :ada :reportsTo+ ?o } }",
        "LOAD <file:///no/such/file.ttl> INTO GRAPH :org",
    ],
)
def test_a_refused_or_failed_request_changes_nothing(load, proxy, direct, ending):
    load(STAFF.read_text())
    before = direct.everything()
    assert proxy.update(f"INSERT DATA {{ GRAPH :monday {{ :eve :name 'Eve' }} }} ; {ending}").status >= 400
    assert direct.everything() == before


def test_load_into_a_compound(load, proxy):
    async def document(scope, receive, send):
        await send(
            {"type": "http.response.start", "status": 200, "headers": [(b"content-type", b"text/turtle")]}
        )
        await send({"type": "http.response.body", "body": (rdf.PREFIXES + ":s :p [ :q 1 ] .").encode()})

    load(":c a rtc:Compound .")
    with proxies.serving(document, lifespan="off") as url:
        proxy.update(f"LOAD <{url}/data.ttl> INTO GRAPH :c").ok()
    assert proxy.rows("SELECT * { GRAPH ?g { ?s ?p ?o } ?s ?p ?o }") == [":c 1 :q _:", ":c _: :p :s"]


def test_an_update_that_touches_no_compound_goes_on_byte_for_byte(between):
    text = "insert data {GRAPH :g {:s :p 1}} ;\ndelete {?s :name ?n} where {?s :name ?n} ; drop graph :g # é"
    with proxies.in_thread(between.query_url, writable=True) as proxy:
        proxy.update(text).ok()
    assert [each.body for each in between.seen if each.path == "/update"] == [(rdf.PREFIXES + text).encode()]


def test_put_replaces_a_compounds_content_and_keeps_its_annotations(load, proxy):
    load(STAFF.read_text())
    url = f"{proxy.url}/store?graph={rdf.EX}monday"
    assert (
        web.request("PUT", url, body=rdf.PREFIXES + ":eve :knows [ :name 'Z' ] .", headers=TURTLE).status == 204
    )
    assert web.post(url, body=(rdf.PREFIXES + ":eve :age 3 .").encode("utf-16"), headers=TURTLE).status == 204
    assert {p for _, p, _ in rdf.parse(web.get(url).ok().text.replace("PREFIX", "#"))[None]} == set(
        map(rdf.ex, ["knows", "name", "age"])
    )
    assert proxy.rows("SELECT * { :monday :statedAt ?at }") == ["2022-02-14"]
    assert proxy.rows("SELECT * { :ada ?p ?o }") == ["Ada :name"]


@pytest.mark.parametrize(
    ("body", "kind", "status", "message"),
    [
        ("<a:s> <a:p> 1 .\n<a:s> <a:p> .", "text/turtle", 400, "line 2"),
        ("<a:g> { <a:s> <a:p> 1 }", "application/trig", 400, "graph of its own"),
        ("s,p,o", "text/csv", 415, "Turtle"),
    ],
)
def test_a_bad_put_changes_nothing(oxigraph, body, kind, status, message):
    with proxies.in_thread(oxigraph, writable=True) as proxy:
        reply = web.request(
            "PUT", f"{proxy.url}/store?graph={rdf.EX}org", body=body, headers={"Content-Type": kind}
        )
        assert (reply.status, message in reply.text) == (status, True)
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH :org { ?s ?p ?o } }") == ["5"]


@pytest.mark.long
def test_concurrent_writers_on_two_workers_lose_nothing(store):
    store.replace("")
    options = [
        "--store",
        store.query_url,
        "--dialect",
        store.dialect,
        "--workers",
        "2",
        "--writable",
        "--sole-writer",
    ]
    step = (
        "DELETE { GRAPH :c { :n :is ?n } } INSERT { GRAPH :c { :n :is ?m } "
        "} WHERE { GRAPH :c { :n :is ?n } BIND(?n + 1 AS ?m) }"
    )

    def write(number):
        proxy.update(
            f"INSERT DATA {{ COMPOUND :c{number} {{ :s :p {number} }} :c{number} rtc:subCompoundOf :c }}"
        ).ok()
        assert proxy.ask(f"ASK {{ GRAPH :c {{ :s :p {number} }} }}")
        proxy.update(step).ok()

    with proxies.as_command(*options) as proxy, ThreadPoolExecutor(6) as pool:
        proxy.update("INSERT DATA { COMPOUND :c { :n :is 0 } }").ok()
        list(pool.map(write, range(24)))
        assert proxy.rows("SELECT ?n { GRAPH :c { :n :is ?n } }") == ["24"]
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH :c { :s :p ?o } }") == ["24"]


def test_an_operation_that_comes_to_nothing_is_not_sent_as_written(oxigraph, proxy_in_front_of):
    """Without a prologue, nothing at all is left of its text."""
    proxy = proxy_in_front_of(oxigraph.name)
    before = proxy.rows("SELECT * { ?s ?p ?o }")
    web.post(proxy.endpoint, form={"update": "COPY SILENT <urn:missing> TO DEFAULT"}).ok()
    assert proxy.rows("SELECT * { ?s ?p ?o }") == before != []
