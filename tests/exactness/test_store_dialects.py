"""What a store reads beyond the standard gives the same on compounds as on its own named graphs."""

import json

import pyoxigraph as ox
import pytest

from rtc_rewriter import rewrite
from tests.support import proxies, rdf, stores, web

CONTENT = {
    ":g1": ":a :n 1, 2, 7 ; :p :b, :c . :b :p :d ; :n 4 . :c :p :d . :d :p :a .",
    ":g2": ":a :n 10 ; :p :e .",
    ":g3": ":x :q :y .",
}
ACCEPT = {"Accept": proxies.JSON}
BESIDE = ":a :label 'A' ."
CDT = "<http://w3id.org/awslabs/neptune/SPARQL-CDTs/{}>"
AGGREGATE = "<http://jena.apache.org/ARQ/function/aggregate#{}>"
JENA = [
    "SELECT (MEDIAN(?n) AS ?m) (STDEV(?n) AS ?d) (MODE(STRLEN(STR(?n))) AS ?o) { GRAPH :g1 { ?s :n ?n } }",
    "SELECT ?g (VAR_POP(DISTINCT ?n) AS ?v) (VAR_SAMP(?n) AS ?w) (VARIANCE(?n) AS ?x) (STDEV_POP(?n) AS ?y) "
    "(STDEV_SAMP(?n) AS ?z) { GRAPH ?g { ?s :n ?n } } GROUP BY ?g",
    "SELECT * { GRAPH ?g { SELECT (MEDIAN(?n) AS ?m) (STDEV_POP(?n) AS ?d) (MAX(?n) AS ?x) { ?s :n ?n } } }",
    f"SELECT * {{ GRAPH ?g {{ SELECT ({AGGREGATE.format('var_pop')}(?n) AS ?d) {{ ?s :n ?n }} }} }}",
    f"SELECT (AGG {AGGREGATE.format('stdev')}(?n) AS ?d) {{ GRAPH :g1 {{ ?s :n ?n }} }}",
    "SELECT * { GRAPH ?g { SELECT (FOLD(?n ORDER BY DESC(?n)) AS ?l) { ?s :n ?n } } }",
    "SELECT (FOLD(DISTINCT ?s, ?n) AS ?map) { GRAPH :g2 { ?s :n ?n } }",
    f"SELECT * {{ GRAPH :g1 {{ :a :n ?n UNFOLD({CDT.format('List')}(?n, 4) AS ?x, ?i) "
    "OPTIONAL { ?s :n ?x } } }",
    "SELECT * { GRAPH ?g { UNFOLD('[4, 10]'^^" + CDT.format("List") + " AS ?x) ?s :n ?x } }",
    "SELECT ?s COUNT(*) (SUM(?n) + 1) STR(?s) 'x' { GRAPH :g1 { ?s :n ?n } } GROUP BY ?s",
    "SELECT * { GRAPH :g1 { SELECT ?s COUNT(*) { ?s :n ?n } GROUP BY ?s } }",
    "SELECT * { GRAPH :g1 { ?s :p ?o } } GROUP BY ?s (STR(?o) AS ?t)",
    "SELECT * { GRAPH :g1 { ?s :n ?n BIND(?n MOD 2 + IDIV(?n, 2) + ?n IDIV 3 * MOD(?n, 5) AS ?x) } }",
    "SELECT * { GRAPH :g2 { ?s :n ?n FILTER(STRLEN(VERSION()) > 0) BIND(IRI('http://b/', 'c') AS ?i) "
    "BIND(CALL(<http://www.w3.org/2005/xpath-functions#abs>, -1) AS ?c) "
    "BIND(ADJUST('2020-01-01T00:00:00Z'^^<http://www.w3.org/2001/XMLSchema#dateTime>, '') AS ?d) } }",
    "SELECT * { GRAPH ?g { ?s :n ?n LET (?m := ?n + 1) } }",
    "SELECT * { GRAPH :g1 { ?s :p ?o OPTIONAL { ?s :n ?n } LET(?n:=2) } }",
    "SELECT * { GRAPH ?g { ?s :p ?o FILTER(?n != 1) NOT EXISTS { ?o :n ?n } ?s :n ?n EXISTS { ?s :p [] } } }",
    "SELECT * { GRAPH ?g { ?s :p ?o SEMIJOIN { ?s :n ?n } } }",
    "SELECT * { GRAPH ?g { ?s :p ?o ANTIJOIN { ?s :n [] } } }",
    "SELECT * { GRAPH ?g { ?s ?p ?o ANTIJOIN { ?x :n 10 } } }",
    "SELECT * { GRAPH :g1 { ?s :p ?o OPTIONAL { ?o :n ?n } SEMIJOIN { :a :n ?n } } }",
    *[
        f"SELECT * {{ GRAPH {graph} {{ {start} {path} ?o }} }}"
        for path in (
            ":p{2}",
            ":p{1,3}",
            ":p{,2}",
            ":p{0}",
            "(:p{2})+",
            ":p^:p",
            "DISTINCT(:p/:p)",
            "multi(:p/:p)",
        )
        for graph, start in ((":g1", ":a"), ("?g", "?s"))
    ],
]
NEWER_JENA = ["SELECT * { GRAPH :g1 { ?s :n ?n FILTER(EBV(?n - 1)) } }"]
RDF4J = [
    "SELECT ?s (COALESCE(?l, MIN(?n)) AS ?x) { GRAPH :g1 { ?s :n ?n } OPTIONAL { ?s :label ?l } } GROUP BY ?s",
    "SELECT (?count + 1 AS ?m) (COUNT(?n) AS ?count) { GRAPH :g1 { ?s :n ?n } }",
    "SELECT * { GRAPH :g1 { ?s :n [] } } GROUP BY ?s",
    "SELECT (rdf:object(?t) AS ?o) ?n { VALUES ?t { << :a :b :c >> } GRAPH :g2 { ?s :n ?n } }",
    "SELECT ?s FROM DEFAULT { ?s :label ?l }",
    "SELECT * FROM DEFAULT FROM :g2 { ?s :label ?l ; :n ?n }",
    "SELECT * FROM DEFAULT FROM NAMED :g2 { ?s :label ?l GRAPH ?g { ?s :n ?n } }",
    "SELECT * { GRAPH :g1 { ?s :n ?n } } BINDINGS ?s ?n { (:a 1) (:b UNDEF) }",
    "SELECT ?g (ROUND(<http://rdf4j.org/aggregate#variance_population>(?n)) AS ?v) "
    "{ GRAPH ?g { ?s :n ?n } } GROUP BY ?g",
    "SELECT ?t { GRAPH :g2 { ?s :n ?n FILTER(DATATYPE(?n) = xsd:integer && fn:string-length('a') > 0) } "
    "BIND(owl:Class AS ?t) }",
    "SELECT ?s FROM sesame:nil { ?s :label ?l FILTER NOT EXISTS { ?s rdfs:label ?l } }",
]
OXIGRAPH = [
    "SELECT ?s (COALESCE(?ungrouped, MIN(?n)) AS ?x) (BOUND(?n) AS ?b) { GRAPH :g1 { ?s :n ?n } } GROUP BY ?s",
    "SELECT (COALESCE(STR(?s), MIN(?n)) AS ?x) { GRAPH :g1 { ?s :n ?n } }",
    "SELECT * { GRAPH :g1 { SELECT (COALESCE(?s, MIN(?n)) AS ?x) { ?s :n ?n } } }",
    "SELECT * { GRAPH :g2 { ?s :n ?n "
    "BIND(ADJUST('2020-01-01T00:00:00Z'^^<http://www.w3.org/2001/XMLSchema#dateTime>, "
    "'PT1H'^^<http://www.w3.org/2001/XMLSchema#dayTimeDuration>) AS ?d) } }",
]
QUERIES = {
    "fuseki-5.3": [query for query in JENA if "JOIN" not in query],
    "fuseki-5.6": JENA + NEWER_JENA,
    "graphdb": RDF4J,
    "rdf4j-5": RDF4J,
    "oxigraph-0.5": OXIGRAPH,
}


def as_graphs(store):
    store.replace(rdf.PREFIXES + BESIDE + "".join(f"{name} {{ {text} }}" for name, text in CONTENT.items()))


def as_compounds(store, proxy):
    store.replace(rdf.PREFIXES + BESIDE)
    blocks = "".join(f"COMPOUND UNASSERTED {name} {{ {text} }}" for name, text in CONTENT.items())
    proxy.update(f"INSERT DATA {{ {blocks} }}").ok()


def from_store(store, query, accept=proxies.JSON):
    return web.post(store.query_url, form={"query": rdf.PREFIXES + query}, headers={"Accept": accept}).ok()


def table(reply):
    return (
        (sorted(json.loads(reply.body)["head"]["vars"]), rdf.short_rows(reply.body))
        if reply.status == 200
        else reply.text
    )


@stores.only(*QUERIES)
def test_a_stores_own_syntax_works_on_compounds(store, proxy, direct):
    as_graphs(store)
    expected = {query: table(from_store(store, query)) for query in QUERIES[store.name]}
    assert not [query for query, (_, rows) in expected.items() if not rows]

    def differences(proxy):
        found = {query: table(proxy.send(query)) for query in expected}
        return "\n".join(f"{x}\n  {found[x]}\n  {expected[x]}" for x in expected if found[x] != expected[x])

    assert not (wrong := differences(proxy)), wrong
    as_compounds(store, proxy)
    assert not (wrong := differences(proxy)), wrong
    if not store.union_default:
        direct.build_index()
        with proxies.in_thread(store, index=True) as indexed:
            assert not (wrong := differences(indexed)), wrong


@stores.only("fuseki-5.6")
@pytest.mark.parametrize(
    ("query", "accept"),
    [
        (
            "CONSTRUCT { :z :has ?n GRAPH ?g { ?s :m ?n } { :y :has ?n } } { GRAPH ?g { ?s :n ?n } }",
            "application/trig",
        ),
        ("CONSTRUCT { :z :has ?n GRAPH ?g { ?s :m ?n } } { GRAPH ?g { ?s :n ?n } }", "text/turtle"),
        ("CONSTRUCT WHERE { GRAPH ?g { ?s :n ?n } }", "application/n-quads"),
        ("JSON { 's': ?s, 'n' : ?n, 'k': 1 } { GRAPH :g1 { ?s :n ?n } } ORDER BY ?n", "application/json"),
        ("JSON { 's': ?s } { GRAPH :g1 { ?s :none ?n } }", "application/json"),
    ],
)
def test_jenas_other_forms(store, proxy, query, accept):
    def content(reply):
        return (
            json.loads(reply.body)
            if "json" in accept
            else sorted(map(str, ox.parse(reply.body, ox.RdfFormat.from_media_type(accept))))
        )

    as_graphs(store)
    expected = content(from_store(store, query, accept))
    assert bool(expected) != (":none" in query)
    as_compounds(store, proxy)
    assert content(proxy.send(query, accept=accept).ok()) == expected


@stores.only("fuseki-5.6")
@pytest.mark.parametrize("accept", ["application/trig", "application/n-quads"])
def test_an_unparsed_construct_keeps_its_graphs(store, proxy, accept):
    as_graphs(store)
    reply = proxy.send("CONSTRUCT WHERE { GRAPH :g3 { ?s ?p ?o } }", accept=accept, rtc="off").ok()
    quads = ox.parse(reply.body, ox.RdfFormat.from_media_type(accept))
    assert rdf.dataset_of(quads) == rdf.parse(":g3 { :x :q :y }")


@stores.only("fuseki-5.6")
def test_what_has_no_exact_form_over_elements_is_refused_there_alone(store, proxy):
    as_compounds(store, proxy)
    store.add(rdf.PREFIXES + ":a :next :b ; :list (1) .")
    for pattern, rows, message in [
        (":a :next{1,} ?o", [":b"], "no exact form"),
        (":a :list ?l . ?l <http://jena.apache.org/ARQ/list#member> ?o", ["1"], "a function of the store"),
    ]:
        assert proxy.rows(f"SELECT ?o {{ {pattern} GRAPH :g3 {{ ?x ?y ?z }} }}") == rows
        reply = proxy.send(f"SELECT ?o {{ GRAPH :g1 {{ {pattern} }} }}")
        assert (reply.status, message in reply.text) == (400, True)


@stores.only("graphdb", "rdf4j-5")
def test_a_quoted_triple_is_described(load, proxy):
    load(":s :p :o {| :by :ada |} .")
    assert "ada" in proxy.send("DESCRIBE << :s :p :o >>", accept="text/turtle").ok().text


@stores.only("graphdb", "rdf4j-5")
def test_the_stores_prefixes_serve_updates_and_errors_are_in_the_authors_text(store, proxy):
    store.replace("")
    proxy.update(
        "INSERT DATA { COMPOUND :c { :a a owl:Class } } ; PREFIX b: <urn:b:> INSERT DATA { b:a a owl:Class }"
    ).ok()
    assert proxy.rows("SELECT ?s { GRAPH :c { ?s a owl:Class } }") == [":a"]
    assert len(proxy.rows("SELECT ?s { ?s a owl:Class }")) == 2
    reply = web.post(proxy.endpoint, form={"query": "ASK { ?s a owl:Class ; nope:p rdfs:x }"})
    assert (reply.status, "column 24: the prefix 'nope:'" in reply.text) == (400, True)


def test_a_surrogate_pair_is_read_where_the_store_reads_it(store, load, proxy):
    load("")
    pair = r"\uD83E\uDD86"
    takes_it = (
        web.post(store.query_url, form={"query": f'ASK {{ ?s ?p "{pair}" }}'}, headers=ACCEPT).status == 200
    )
    reply = proxy.update(f'INSERT DATA {{ COMPOUND <urn:{pair}> {{ :s :p "{pair}" }} }}')
    assert (takes_it, reply.status) == ((False, 400) if "oxigraph" in store.name else (True, 204))
    if takes_it:
        assert proxy.rows("SELECT ?o { GRAPH <urn:🦆> { ?s ?p ?o } }") == ["🦆"]
        assert proxy.ask(f'ASK {{ GRAPH <urn:{pair}> {{ ?s ?p "{pair}" }} }}')
    assert "is not a character" in proxy.send(r'ASK { ?s ?p "\uDD86\uD83E" }').text


@pytest.mark.parametrize("dialect", ["star", "plain"])
@pytest.mark.parametrize("text", ["ASK {}", "CLEAR ALL"])
def test_a_store_from_before_sparql_12_is_sent_no_version(dialect, text):
    assert "VERSION" not in rewrite(f'VERSION "1.2" {text}', dialect)


def test_standard_sparql_is_all_that_another_engine_gets(staff):
    assert "unexpected 'MEDIAN'" in staff.send("SELECT (MEDIAN(?n) AS ?m) { ?s ?p ?n }").text


@pytest.mark.parametrize(
    "content",
    [
        f"@prefix ex: <{rdf.EX}> .\r\nex:a ex:b 1 .",
        f"prefix ex: <{rdf.EX}>",
        json.dumps({"@context": {"ex": rdf.EX}}),
    ],
)
def test_prefixes_from_a_file(oxigraph, tmp_path, content):
    (path := tmp_path / "prefixes").write_text(content, "utf-8-sig")
    (tmp_path / "saved.rq").write_text("SELECT ?o { GRAPH ex:c { ?s ex:p ?o } }")
    oxigraph.replace("")
    with proxies.in_thread(oxigraph, prefixes=str(path), queries=str(tmp_path), writable=True) as proxy:
        proxy.update("INSERT DATA { COMPOUND ex:c { ex:s ex:p 1 . ex:t ex:p 2 } }").ok()
        for _ in range(3):
            assert proxy.rows("SELECT ?o { GRAPH ex:c { ex:s ex:p ?o } }") == ["1"]
        assert proxy.rows("PREFIX ex: <urn:other:> SELECT ?o { ex:s ex:p ?o }") == []
        assert rdf.short_rows(web.get(f"{proxy.url}/queries/saved?s=ex:t").ok().body) == ["2"]


def test_a_file_without_prefixes_is_refused(tmp_path):
    (path := tmp_path / "prefixes").write_text("ex,http://example.org/")
    done = proxies.run("rewrite", "--prefixes", path, "-q", "ASK {}")
    assert (done.returncode, "declares no prefix" in done.stderr) == (1, True)
