"""No request can see the index, or write it, whether or not the proxy uses it."""

import json
from contextlib import contextmanager

import pytest

from tests.support import index, proxies, rdf, stores, web
from tests.support.processes import wait_until

pytestmark = stores.only(*[name for name in index.STORES if name != "fuseki-5.3"])

DATA = """:c rtc:subCompoundOf :top ; rtc:elements << :a :p :b >>, << :b :p [] >> . :a :p :b .
    [] rtc:subCompoundOf :top ; rtc:elements << :x :q 1 >> . :g { :s :p :o }"""
NAME = index.graph_of(rdf.ex("c"))
PATTERNS = [
    "GRAPH ?g { ?s ?p ?o }",
    "GRAPH ?g {}",
    "GRAPH ?g { ?s :p ?o } . GRAPH ?h { ?x ?y ?z OPTIONAL { GRAPH ?i { ?x :q ?n } } }",
    f"GRAPH {NAME} {{ ?s ?p ?o }}",
    f"GRAPH {index.DIRECTORY} {{ ?s ?p ?o }}",
    f"VALUES ?g {{ {NAME} :g }} GRAPH ?g {{ ?s ?p ?o }}",
    f"BIND(IRI(CONCAT('urn:rtc-', '{NAME[9:-1]}')) AS ?g) FILTER EXISTS {{ GRAPH ?g {{ ?s ?p ?o }} }}",
    "?s :p ?o FILTER NOT EXISTS { GRAPH ?g { ?s :p ?o } }",
]


def answers(proxy):
    found = []
    for switch in ("on", "off"):
        found += [proxy.rows(f"SELECT * {{ {pattern} }}", rtc=switch) for pattern in PATTERNS]
        for dataset in (f"FROM {NAME}", f"FROM NAMED {NAME}"):
            found.append(
                proxy.rows(
                    f"SELECT ?s {dataset} {{ {{ ?s ?p ?o }} UNION {{ GRAPH ?g {{ ?s ?p ?o }} }} }}", rtc=switch
                )
            )
        found.append(proxy.rows("SELECT * { ?s ?p ?o }", rtc=switch, **{"default-graph-uri": NAME[1:-1]}))
    return [*found, web.get(f"{proxy.url}/store", params={"graph": NAME[1:-1]}).status]


@contextmanager
def indexed(direct, load, **settings):
    load(DATA)
    direct.build_index()
    with proxies.in_thread(direct.store, writable=True, **settings) as proxy:
        yield proxy


def wait_for_index(proxy):
    wait_until(lambda: json.loads(web.get(f"{proxy.url}/health").body)["index"] == "ready", "the index")


@pytest.mark.parametrize("using", [True, False])
def test_every_read_has_the_answer_that_it_has_without(direct, load, proxy, using):
    load(DATA)
    expected = answers(proxy)
    with indexed(direct, load, index=using) as other:
        assert answers(other) == expected
        assert (NAME in other.explain("ASK { GRAPH :c { ?s ?p ?o } }").text) == using


@pytest.mark.parametrize("switch", ["on", "off"])
def test_its_graphs_can_not_be_named_in_a_write(direct, load, switch):
    with indexed(direct, load, index=True) as proxy:
        for text in (
            f"INSERT DATA {{ GRAPH {NAME} {{ :s :p :o }} }}",
            f"DROP SILENT GRAPH {index.DIRECTORY}",
            f"WITH {NAME} DELETE {{ ?s ?p ?o }} WHERE {{ ?s ?p ?o }}",
            f"ADD {NAME} TO :g",
        ):
            reply = proxy.update(text, rtc=switch)
            assert (reply.status, "kept for the index" in reply.text) == (400, True)
        headers = {"Content-Type": "text/turtle"}
        put = web.request("PUT", f"{proxy.url}/store", params={"graph": NAME[1:-1]}, body="", headers=headers)
        assert put.status == 400
    index.assert_right(direct.stored(), direct.store)


@pytest.mark.parametrize("switch", ["on", "off"])
@pytest.mark.parametrize(
    "text",
    [
        f"INSERT {{ GRAPH ?g {{ :no :no :no }} }} WHERE {{ BIND({NAME} AS ?g) }}",
        "DELETE WHERE { GRAPH ?g { ?s :p :o } }",
        "INSERT { :seen :in ?g } WHERE { GRAPH ?g { :s ?p ?o } }",
        "DROP NAMED",
        "CLEAR ALL ; INSERT DATA { :d rtc:subCompoundOf :e }",
    ],
)
def test_it_is_right_after_a_write_to_any_graph(direct, load, text, switch):
    with indexed(direct, load, index=True) as proxy:
        proxy.update(text, rtc=switch).ok()
        wait_for_index(proxy)
    index.assert_right(dump := direct.stored(), direct.store)
    assert index.PREFIX not in repr(index.without_index(dump))


def test_an_unparsed_write_does_not_read_it(direct, load):
    with indexed(direct, load, index=True) as proxy:
        proxy.update("DELETE WHERE { ?s :p ?o GRAPH ?g { ?s :p ?o } }", rtc="off").ok()
        assert proxy.ask("ASK { :a :p :b }")


def test_answers_are_right_between_an_unparsed_write_and_the_rebuild(direct, load):
    with indexed(direct, load, index=True) as proxy:
        proxy.update("INSERT DATA { :a :note 1 }", rtc="off").ok()
        assert index.is_ready(direct.stored())
        proxy.update("DELETE DATA { :c rtc:subCompoundOf :top }", rtc="off").ok()
        assert proxy.rows("SELECT ?s { GRAPH :top { ?s ?p ?o } }") == [":x"]
        wait_for_index(proxy)
        assert "urn:rtc-proxy:index:" in proxy.explain("ASK { GRAPH :top { ?s ?p ?o } }").text
        assert proxy.rows("SELECT ?s { GRAPH :top { ?s ?p ?o } }") == [":x"]


@pytest.mark.parametrize("way", ["update", "unparsed", "graph store", "load"])
def test_a_proxy_that_does_not_use_it_marks_it_stale(direct, load, tmp_path, way):
    with indexed(direct, load) as proxy:
        if way == "load":
            (path := tmp_path / "more.ttl").write_text("<urn:a> <urn:b> <urn:c> .")
            assert proxies.run("load", path, "--store", direct.store.query_url).returncode == 0
        elif way == "graph store":
            headers = {"Content-Type": "text/turtle"}
            web.post(f"{proxy.url}/store?default", body="<urn:a> <urn:b> <urn:c> .", headers=headers).ok()
        else:
            proxy.update("INSERT DATA { :a :b :c }", rtc="on" if way == "update" else "off").ok()
        assert not index.is_ready(direct.stored())
        assert proxy.rows("SELECT ?g { GRAPH ?g {} }") == [":c", ":g", ":top", "_:"]


def test_what_would_show_it_is_refused(direct, load):
    with indexed(direct, load, index=True) as proxy:
        if direct.dialect.engine == "jena":
            union = "ASK { GRAPH <urn:x-arq:UnionGraph> { ?s ?p ?o } }"
            replies = [proxy.send(union, rtc="off"), proxy.send("DESCRIBE :b", rtc="off")]
        else:
            replies = [proxy.send("SELECT * { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s ?p ?o } } }", rtc="off")]
            replies.append(proxy.send("ASK { ?s ?p ?o }", rtc="off", **{"union-default-graph": ""}))
        replies.append(proxy.send("ASK { \\u0047RAPH ?g { ?s ?p ?o } }", rtc="off"))
    assert {(reply.status, "the index" in reply.text) for reply in replies} == {(400, True)}
