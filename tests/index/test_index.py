"""Building, using, checking and dropping the index."""

import re

import pytest

from rtc_proxy.store.index import operations
from tests.support import index, proxies, rdf, stores, web
from tests.support.direct import Direct
from tests.support.outside import STAFF

everywhere = stores.only(*index.STORES)
ODD = r"""
    <http://example.org/\u00e6\U0001F426#x> rtc:subCompoundOf :top ;
        rtc:elements << :a :p "tab\there\n\"q\" \\u0041"@en >>, << :a :p -1.50 >>, << :a :p 1e3 >>,
            << :a :p "true"^^<http://www.w3.org/2001/XMLSchema#boolean> >>,
            << :a :p "" >>, << :a :p "_:b" >>, << _:b :p _:b >>,
            << :a :p "2020-01-01"^^:day >>, << :a :p +7 >> .
    _:b :name "the same node" ."""


def on(store, *arguments):
    dialect = ["--dialect", "plain"] * (store.dialect == "plain")
    return proxies.run(*arguments, "--store", store.query_url, *dialect)


@everywhere
def test_it_has_the_same_terms_as_the_elements(direct, load, proxy):
    text = "SELECT * { GRAPH :top { ?s :p ?o } OPTIONAL { ?s :name ?n } }"
    load(ODD)
    expected = rdf.multiset(rdf.solutions(proxy.send(text).ok().body))
    direct.build_index()
    with proxies.in_thread(direct.store, index=True) as indexed:
        assert rdf.multiset(rdf.solutions(indexed.send(text).ok().body)) == expected
        assert indexed.rows("SELECT ?s { GRAPH <http://example.org/æ🐦#x> { ?s :p -1.50 } }") == [":a"]
    assert (sum(expected.values()), direct.on_index(operations.verify)) == (9, [])


@everywhere
def test_the_commands(direct, load):
    store = direct.store
    load(":c rtc:subCompoundOf :top ; rtc:elements << :a :p [] >> . :d a rtc:Compound . :g { :s :p :o }")
    before = rdf.canonical_dataset(direct.stored())
    assert (done := on(store, "index", "verify")).returncode == 1 and "no finished index" in done.stdout
    assert on(store, "index", "build").stdout == "Indexed 3 compounds.\n"
    assert "Index: finished" in on(store, "check").stdout
    store.add(rdf.turtle_for(store, ":c rtc:elements << :x :y :z >> . :new a rtc:Compound ."))
    store.update(f"INSERT DATA {{ GRAPH {index.graph_of('<urn:none>')} {{ <urn:a> <urn:b> <urn:c> }} }}")
    done = on(store, "index", "verify")
    named = {*map(rdf.ex, ("c", "top", "new")), index.graph_of("<urn:none>")}
    assert (done.returncode, set(re.findall("<.*>", done.stdout))) == (1, named)
    direct.build_index()
    assert on(store, "index", "verify").returncode == 0

    load(":c rtc:subCompoundOf :top ; rtc:elements << :a :p [] >> . :d a rtc:Compound . :g { :s :p :o }")
    direct.build_index()
    assert on(store, "index", "drop").stdout == "Dropped the index.\n"
    assert rdf.canonical_dataset(direct.stored()) == before
    assert rdf.short_rows(direct.results("SELECT ?g { GRAPH ?g {} }")) == [":g"]


def test_a_whole_block_reaches_the_store_as_it_was_written(staff):
    block = "?n :key ?k ; :to+ ?a . ?a :to* ?b FILTER NOT EXISTS { ?m :replaces ?n } OPTIONAL { ?n :label ?l }"
    sent = " ".join(staff.explain(f"SELECT * {{ GRAPH :org {{ {block} }} }}").text.split())
    body = block.replace("; :to+", ". ?n :to+").replace(" FILTER", " . FILTER").replace(" }", " . }")
    assert sent.endswith(f"WHERE {{ GRAPH {index.graph_of(rdf.ex('org'))} {{ {body} }} }}")


def chain(length):
    links = [f":c{n + 1} rtc:subCompoundOf :c{n} ." for n in range(length - 1)]
    return " ".join([*links, *[f"<< :s :p {n} >> rtc:elementOf :c{n} ." for n in range(length)]])


def index_size(direct):
    text = "SELECT (COUNT(*) AS ?n) { GRAPH ?g { ?s ?p ?o } }"
    return int(rdf.short_rows(direct.results(text))[0])


@pytest.mark.parametrize(
    ("way", "length"), [("built", 1000), ("inserted", 300), ("downward", 20), ("upward", 20)]
)
def test_a_chain_keeps_to_the_budget(oxigraph, way, length):
    direct = Direct(oxigraph)
    oxigraph.replace(rdf.PREFIXES + chain(length) * (way == "built"))
    direct.build_index()
    with proxies.in_thread(oxigraph, index=True, writable=True) as proxy:
        statements = [f"{each} ." for each in chain(length).removesuffix(" .").split(" . ")]
        steps = {"built": [], "inserted": [chain(length)], "downward": statements, "upward": statements[::-1]}
        for text in steps[way]:
            proxy.update(f"INSERT DATA {{ {text} }}").ok()
        assert index_size(direct) <= (8 + 1) * length + 4
        for n, indexed in ((0, True), (7, True), (8, False), (length - 1, False)):
            text = f"SELECT (COUNT(*) AS ?n) {{ GRAPH :c{n} {{ ?s ?p ?o }} }}"
            assert (proxy.rows(text), index.PREFIX in proxy.explain(text).text) == ([str(length - n)], indexed)
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH ?g { :s :p 12 } }") == ["13"]


def test_one_compound_in_many_keeps_to_the_budget(oxigraph):
    direct = Direct(oxigraph)
    direct.build_index()
    with proxies.in_thread(oxigraph, index=True, writable=True) as proxy:
        for number in range(12):
            proxy.update(f"INSERT DATA {{ :org rtc:subCompoundOf :view{number} }}").ok()
            assert proxy.rows(f"SELECT (COUNT(*) AS ?n) {{ GRAPH :view{number} {{ ?s ?p ?o }} }}") == ["5"]
    assert index.assert_right(direct.stored(), oxigraph) != []


@everywhere
def test_documents_keep_it_right(direct, load):
    load(":c rtc:subCompoundOf :top ; rtc:elements << :a :p :b >> .")
    direct.build_index()
    with proxies.in_thread(direct.store, index=True, writable=True) as proxy:
        for method, graph, body in (
            ("POST", {"graph": "http://example.org/c"}, ":x :y [] ."),
            ("PUT", {"graph": "http://example.org/c"}, ":x :y 2 ."),
            ("PUT", {"graph": "http://example.org/g"}, ":e rtc:subCompoundOf :c ."),
            ("POST", {"default": ""}, "[] rtc:subCompoundOf :c ; rtc:elements << :k :l :m >> ."),
        ):
            headers = {"Content-Type": "text/turtle"}
            web.request(
                method, f"{proxy.url}/store", params=graph, body=rdf.PREFIXES + body, headers=headers
            ).ok()
            index.assert_right(direct.stored(), direct.store)
        assert proxy.rows("SELECT ?o { GRAPH :top { ?s ?p ?o } }") == ["2", ":m"]


@stores.only("graphdb", "rdf4j-5")
def test_a_union_default_graph_gets_none(store):
    done = on(store, "serve", "--index", "--port", "0")
    assert (done.returncode, "union of all graphs" in done.stderr) == (1, True)


def test_nor_does_oxigraph_with_one():
    with stores.start("oxigraph-0.5", union=True) as store:
        store.add(STAFF.read_text())
        before = Direct(store).stored()
        done = on(store, "index", "build")
        assert (done.returncode, "union of all graphs" in done.stderr) == (1, True)
        assert Direct(store).stored() == before


def test_a_store_that_has_become_a_union_is_refused(tmp_path):
    with stores.start("oxigraph-0.5", location=tmp_path) as store:
        store.add(STAFF.read_text())
        Direct(store).build_index()
    with stores.start("oxigraph-0.5", location=tmp_path, union=True) as store:
        assert "index drop" in on(store, "query", "-q", "SELECT * { ?s ?p ?o }").stderr
        on(store, "index", "drop")
        assert on(store, "query", "-q", "SELECT * { ?s ?p ?o }").returncode == 0


def test_a_dump_with_an_index_loads_as_its_data(oxigraph, tmp_path):
    Direct(oxigraph).build_index()
    oxigraph.update(f"INSERT DATA {{ GRAPH {index.graph_of(rdf.ex('org'))} {{ <urn:no> <urn:no> <urn:no> }} }}")
    dump = web.get(oxigraph.data_url, headers={"Accept": "application/n-quads"}).ok()
    (path := tmp_path / "dump.nq").write_bytes(dump.body)
    with proxies.in_thread(files=[path]) as proxy:
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH :org { ?s ?p ?o } }") == ["5"]
    oxigraph.replace("")
    on(oxigraph, "load", path)
    assert index.PREFIX not in repr(Direct(oxigraph).stored())


def test_explain_and_check_say_what_would_be_faster(oxigraph, staff):
    text = "ASK { GRAPH :org { ?s ?p ?o } }"
    with proxies.in_thread(oxigraph) as remote, proxies.in_thread(files=[STAFF], index=False) as bare:
        assert "# Faster with --index" in remote.explain(text).text
        assert "leave out --no-index" in bare.explain(text).text
        assert "Faster" not in remote.explain("ASK { ?s :name ?o }").text + staff.explain(text).text
    assert "Faster with: --index" in on(oxigraph, "check").stdout


@stores.only("graphdb")
def test_graphdb_is_not_told_to_have_one(store, load):
    load(":c a rtc:Compound .")
    assert "Changes: seen by GraphDB's fingerprint\nIndex: none\n\n" in on(store, "check").stdout
