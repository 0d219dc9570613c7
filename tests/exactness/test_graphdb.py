"""What GraphDB's engine does of its own: reasoning, pseudo-graphs, and limits that cut an answer silently."""

import pytest

from tests.support import proxies, rdf, stores

pytestmark = stores.only("graphdb-rules")
PREFIXES = (
    "PREFIX onto: <http://www.ontotext.com/> PREFIX owl: <http://www.w3.org/2002/07/owl#> "
    "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> "
)
BIRDS = f"""{PREFIXES}
    :Gull rdfs:subClassOf :Bird . :gull a :Gull ; owl:sameAs :mew .
    :c rtc:elements << :gull a :Gull >>, << :gull a :Bird >> ; rtc:subCompoundOf :top . :top :by :ada .
    :partOf rdfs:subPropertyOf rtc:subCompoundOf . :c :partOf :survey .
    :g {{ :tern a :Gull }}"""
ASSERTED = "{ COMPOUND ASSERTED :c { ?s a ?class } }"


@pytest.fixture
def birds(store, load):
    """It keeps its facts, so that those of one request could be mistaken for another's."""
    load(BIRDS)
    with proxies.in_thread(store, sole_writer=True, writable=True) as proxy:
        yield proxy


def test_infer_and_same_as_reach_the_store(birds):
    text = "SELECT ?s { ?s a :Bird }"
    assert birds.rows(text) == [":gull", ":mew", ":tern"]
    assert birds.rows(text, infer="false") == birds.rows(text, infer="false", rtc="off") == []
    assert birds.rows(text, sameAs="false") == [":gull", ":tern"]
    assert birds.rows(f"SELECT ?class {ASSERTED}") == [":Bird", ":Gull"]
    assert birds.rows(f"SELECT ?class {ASSERTED}", infer="false") == [":Gull"]
    birds.update("INSERT { :log :saw ?class } WHERE { :gull a ?class }", infer="false").ok()
    assert birds.rows("SELECT ?class { :log :saw ?class }") == [":Gull"]


@pytest.mark.parametrize("order", [1, -1])
def test_facts_are_kept_apart(birds, order):
    """Only reasoning makes :survey a compound."""
    text = PREFIXES + "SELECT ?class {} {{ GRAPH :survey {{ ?s a ?class }} }}"
    requests = [("", {"infer": "false"}, []), ("FROM onto:explicit", {}, []), ("", {}, [":Bird", ":Gull"])]
    for dataset, parameters, rows in requests[::order] * 2:
        assert birds.rows(text.format(dataset), **parameters) == rows


@pytest.mark.parametrize(
    "switch",
    ["explicit", "disable-sameAs", "distinct", "readwrite", "retain-bind-position", "skip-redundant-implicit"],
)
def test_a_switch_is_no_graph(birds, switch):
    content, inherited = "{ GRAPH :top { ?s a ?x } }", "{ :c :by ?x }"
    for where, rows in ((content, [":Bird", ":Gull"]), (inherited, [":ada"])):
        assert birds.rows(f"{PREFIXES}SELECT ?x FROM onto:{switch} {where}") == rows
        parameter = {"default-graph-uri": f"http://www.ontotext.com/{switch}"}
        assert birds.rows(f"SELECT ?x {where}", **parameter) == rows


@pytest.mark.parametrize(
    ("text", "rows"),
    [
        (f"SELECT ?class FROM onto:explicit {ASSERTED}", [":Gull"]),
        ("SELECT ?s FROM onto:disable-sameAs { :c :by [] . ?s a :Gull }", [":gull", ":tern"]),
        ("SELECT ?s FROM NAMED onto:disable-sameAs { :c :by [] . ?s a :Gull }", [":gull", ":tern"]),
        ("SELECT ?x FROM onto:explicit FROM :top { ?s a ?x }", [":Bird", ":Gull"]),
        (
            "SELECT DISTINCT ?g ?x FROM onto:explicit FROM NAMED :c { GRAPH ?g { ?s ?p ?o } ?g :by ?x }",
            [":c :ada"],
        ),
        ("SELECT ?x FROM onto:implicit { :gull a ?x }", [":Bird"]),
        ("SELECT ?x FROM onto:count { GRAPH :top { ?s a ?x } }", ["2"]),
    ],
)
def test_a_switch_keeps_its_meaning(birds, text, rows):
    assert birds.rows(PREFIXES + text) == rows


def test_a_switch_in_an_update(birds):
    birds.update(
        f"{PREFIXES}INSERT {{ COMPOUND :d {{ ?s a ?class }} }} USING onto:explicit WHERE {ASSERTED}"
    ).ok()
    assert birds.rows("SELECT ?class { GRAPH :d { ?s a ?class } }") == [":Gull"]


def test_inferred_statements_are_not_merged_with_a_compound(birds):
    reply = birds.send(PREFIXES + "ASK FROM onto:implicit FROM :c { ?s ?p ?o }")
    assert (reply.status, "ontotext.com/implicit" in reply.text) == (400, True)


def test_an_update_does_not_merge_inferred_statements_with_a_compound(birds):
    update = "INSERT { COMPOUND :d { ?s ?p ?o } } USING onto:implicit USING :c WHERE { ?s ?p ?o }"
    reply = birds.update(PREFIXES + update)
    assert (reply.status, "ontotext.com/implicit" in reply.text) == (400, True)
    assert birds.rows("SELECT * { GRAPH :d { ?s ?p ?o } }") == []


def numbers(count):
    values = range(count)
    elements = "".join(f":c rtc:elements << :n{x} :next :n{x + 1} >> . :s :p {x} ." for x in values)
    return rdf.PREFIXES + elements


def is_cut(reply):
    return reply.status == 502 and "cut short by a limit" in reply.text


def test_the_limit_on_rows(store):
    limited = store.beside("limited", query_limit_results=20)
    limited.replace(numbers(30))
    with proxies.in_thread(limited) as proxy:
        for text in (
            "SELECT * { :s :p ?o }",
            "SELECT * { GRAPH :c { ?s ?p ?o } }",
            "CONSTRUCT WHERE { :s :p ?o }",
        ):
            for name in ("json", "xml"):
                assert is_cut(proxy.send(text, format=name)), text
        # One row, but it rests on a fact of thirty.
        assert is_cut(proxy.send("SELECT (COUNT(*) AS ?n) { GRAPH :c { :n0 :next+ ?o } }"))
        assert len(proxy.rows("SELECT * { :s :p ?o } LIMIT 20")) == 20
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { GRAPH :c { ?s ?p ?o } }") == ["30"]


@pytest.mark.parametrize("form", ["SELECT ?a", "SELECT (COUNT(*) AS ?n)", "ASK", "CONSTRUCT { :s :p ?a }"])
def test_the_limit_on_time(store, form):
    hurried = store.beside("hurried", query_timeout=1)
    hurried.replace(numbers(100))
    total = f"?a + ?b + ?c + ?d + ?e + ?f < {0 if form == 'ASK' else 1}"
    with proxies.in_thread(hurried) as proxy:
        assert is_cut(proxy.send(f"{form} {{ :s :p ?a, ?b, ?c, ?d, ?e, ?f FILTER({total}) }}", accept="*/*"))


@pytest.mark.parametrize(
    ("text", "triples"),
    [
        ("CONSTRUCT { :a :b :c . [] :d 1 } { :s :p 5 }", []),
        ("CONSTRUCT { :a :b :c . :a :d ?o } { :s :p ?o } ORDER BY DESC(?o) LIMIT 1", [":a :b :c", ":a :d 2"]),
        ("CONSTRUCT { << :s :p ?o >> :by :ada } { :s :p ?o FILTER(?o = 1) }", ["<< :s :p 1 >> :by :ada"]),
        ("CONSTRUCT { :a :b :c } { :s :p ?o }", [":a :b :c"]),
    ],
)
def test_the_end_marker_adds_nothing_to_a_graph(store, proxy, text, triples):
    store.replace(numbers(3))
    found = rdf.read_text(proxy.send(text, accept="text/turtle").ok().text, star=True)[None]
    assert sorted(" ".join(map(rdf.short, triple)) for triple in found) == triples
    assert "rtc-proxy" not in proxy.send(text, accept="application/rdf+xml").ok().text


def test_the_end_marker_keeps_the_order_and_the_columns(store, proxy):
    store.replace(numbers(3))
    assert proxy.send("SELECT ?o ?none { :s :p ?o } ORDER BY DESC(?o)", format="csv").text.split() == [
        "o,none",
        "2,",
        "1,",
        "0,",
    ]
    assert [proxy.ask(f"ASK {{ :s :p {value} }}") for value in (1, 5)] == [True, False]
