"""DESCRIBE, CONSTRUCT, `SELECT *` without variables, SERVICE, and triple terms in results."""

import json

import pytest

from rtc_rewriter import limits
from tests.support import rdf, stores
from tests.support.outside import STAFF


def graph(proxy, store, text, **params):
    reply = proxy.send(text, accept="application/n-triples", **params).ok()
    return sorted(
        " ".join(map(rdf.short, triple)) for triple in rdf.read_text(reply.text, store.dialect == "star")[None]
    )


def test_describe_closes_over_blank_nodes(store, load, proxy):
    load(":x :p [ :q [ :r :y ] ] ; :s :z . :y :t 1 . :z :u :x . _:a :v _:b . _:b :v _:a . :loop :w _:a .")
    assert graph(proxy, store, "DESCRIBE :x") == [":x :p _:", ":x :s :z", "_: :q _:", "_: :r :y"]
    assert graph(proxy, store, "DESCRIBE ?s { ?s :w [] }") == [":loop :w _:", "_: :v _:", "_: :v _:"]
    assert graph(proxy, store, "DESCRIBE * { ?a :t ?b OPTIONAL { ?a :none ?c } }") == [":y :t 1"]
    assert graph(
        proxy, store, "DESCRIBE ?s { ?s ?p ?o FILTER isIRI(?s) } ORDER BY DESC(?s) LIMIT 1", infer="false"
    ) == [":z :u :x"]
    for text in ("DESCRIBE :nobody", "DESCRIBE ?s { ?s :none [] }", "DESCRIBE ?n { :y :t ?n }", "DESCRIBE ?x"):
        assert graph(proxy, store, text) == []


def test_describe_of_a_compound_has_what_it_inherits_and_its_content(store, load, proxy):
    load(":top :by :ada . :c rtc:subCompoundOf :top . << :s :p :o >> rtc:elementOf :c .")
    for text in ("DESCRIBE :c", "DESCRIBE ?c { ?c rtc:subCompoundOf :top }"):
        triples = graph(proxy, store, text)
        assert {":c :by :ada", ":c rtc:subCompoundOf :top", ":s :p :o"} <= set(triples)
        assert not any(triple.startswith(":top") for triple in triples)


def test_describe_reads_the_querys_default_graph(store, load, proxy):
    load(":x :p 1 . :c rtc:elements << :x :p 2 >> .")
    assert graph(proxy, store, "DESCRIBE :x FROM :c") == [":x :p 2"]


def test_describe_takes_in_a_long_list(store, load, proxy):
    load(f":x :p ( {' '.join(map(str, range(300)))} ) .")
    assert len(graph(proxy, store, "DESCRIBE :x")) == 601


def test_describe_past_the_limit_is_refused(load, proxy, monkeypatch):
    monkeypatch.setattr(limits, "DESCRIBE_DEPTH", 6)
    load(":x " + ":p [ " * 7 + ":q 1" + " ]" * 7 + " .")
    reply = proxy.send("DESCRIBE :x", accept="text/turtle")
    assert (reply.status, "limit of 6" in reply.text) == (400, True)


@stores.only("rdf4j-5", "graphdb")
@pytest.mark.parametrize("accept", ["application/n-triples", "text/turtle"])
def test_a_blank_node_has_the_same_label_inside_a_triple_term(load, proxy, accept):
    load(":a :p _:n . << :a :p _:n >> rtc:elementOf :c .")
    reply = proxy.send("CONSTRUCT WHERE { ?s ?p ?o }", accept=accept, infer="false").ok()
    outside, inside = [word for word in reply.text.split() if word.startswith("_:")]
    assert outside == inside


def test_construct_where(store, load, proxy):
    load(STAFF.read_text())
    assert graph(proxy, store, "CONSTRUCT FROM :byHr WHERE { ?s :name ?n }") == [":ada :name Ada"]
    assert graph(proxy, store, "CONSTRUCT WHERE { :tuesday :licence ?l }") == [":tuesday :licence :cc0"]


@pytest.mark.parametrize(
    ("pattern", "rows"), [(":ada :name 'Ada'", 1), (":ada :name 'Eve'", 0), ("[] :name []", 2)]
)
def test_select_star_without_variables_has_no_columns(load, proxy, pattern, rows):
    load(STAFF.read_text())
    results = json.loads(proxy.send(f"SELECT * {{ GRAPH :org {{ {pattern} }} }}").ok().body)
    assert (results["head"]["vars"], results["results"]["bindings"]) == ([], [{}] * rows)


def test_helper_variables_never_clash_with_the_users(load, proxy):
    load(STAFF.read_text())
    names = " ".join(f"?_{hint}{number}" for hint in "debcx" for number in range(1, 9))
    text = f"SELECT * {{ VALUES ({names}) {{ ({'1 ' * 40}) }} GRAPH :org {{ [] :name ?n }} }}"
    assert proxy.rows(text) == ["1 " * 40 + "Ada", "1 " * 40 + "Ben"]


@pytest.mark.parametrize(
    ("inner", "rows"),
    [
        ("SELECT (SUM(?o) AS ?x) { ?s :p ?o }", [":a 3", ":b 5", ":none 0"]),
        ("SELECT (MAX(?o) AS ?x) { ?s :p ?o }", [":a 2", ":b 5", ":none -"]),
        ("SELECT (COUNT(*) + 1 AS ?x) { ?s :p ?o } HAVING (COUNT(*) < 2)", [":b 2", ":none 1"]),
        ("SELECT (?o AS ?x) { ?s :p ?o } ORDER BY DESC(?o) LIMIT 1", [":a 2", ":b 5"]),
        ("SELECT (?o AS ?x) { ?s :p ?o } ORDER BY ?o OFFSET 1", [":a 2"]),
    ],
)
def test_a_sub_query_is_evaluated_for_each_graph(load, proxy, inner, rows):
    load(
        ":a rtc:elements << :s :p 1 >>, << :s :p 2 >> . :b rtc:elements << :s :p 5 >> . :none a rtc:Compound ."
    )
    assert proxy.rows(f"SELECT ?g ?x {{ GRAPH ?g {{ {inner} }} }}") == rows


def test_optional_keeps_a_filter_that_reads_its_left_side(load, proxy):
    load(":c rtc:elements << :a :p 1 >>, << :a :q 2 >>, << :b :p 3 >>, << :b :q 2 >> .")
    text = "SELECT ?s ?y { GRAPH :c { ?s :p ?x OPTIONAL { ?s :q ?y FILTER(?y > ?x) } } }"
    assert proxy.rows(text) == [":a 2", ":b -"]


@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.3", "fuseki-5.6")
def test_lateral(load, proxy):
    load(STAFF.read_text())
    text = (
        "SELECT ?g ?p { ?g :statedAt [] LATERAL { SELECT ?g ?p { GRAPH "
        "?g { ?s ?p ?o } } ORDER BY DESC(?p) LIMIT 1 } }"
    )
    assert proxy.rows(text) == [":monday :reportsTo", ":tuesday :title"]


@stores.only("oxigraph-0.4", "fuseki-5.3", "rdf4j-5")
def test_triple_terms_reach_the_client_as_triple_terms(store, load, proxy):
    load(':c rtc:elements << << :a :b "x >> \\"y\\" é😀"@en >> :saidBy _:who >> .')
    term = (rdf.ex("a"), rdf.ex("b"), '"x >> \\"y\\" é😀"@en')
    text = "SELECT ?t { GRAPH :c { ?t :saidBy [] } }"
    assert rdf.solutions(proxy.send(text).ok().body) == [{"t": term}]
    assert "<triple>" in proxy.send(text, accept="application/sparql-results+xml").ok().text
    for kind in ("text/csv", "text/tab-separated-values"):
        assert "<< <http://example.org/a> <http://example.org/b> " in proxy.send(text, accept=kind).ok().text
    built = proxy.send("CONSTRUCT { ?t :p 1 } { GRAPH :c { ?t :saidBy [] } }", accept="text/turtle").ok()
    assert rdf.read_text(built.text, star=True)[None] == {(term, rdf.ex("p"), rdf.integer(1))}


@stores.only("oxigraph-0.4", "fuseki-5.3", "rdf4j-5")
def test_all_of_sparql_star_works_on_every_star_store(load, proxy):
    load("<< :a a :B >> :by :ada . :a a :B .")
    assert proxy.rows("SELECT ?who { :a a :B {| :by ?who |} }") == [":ada"]
    assert proxy.rows("SELECT ?who { << :a a :B >> :by ?who }") == [":ada"]
    assert proxy.rows("SELECT ?s { ?t :by [] FILTER isTRIPLE(?t) BIND(SUBJECT(?t) AS ?s) }") == [":a"]


@stores.only("plain")
def test_a_triple_term_is_refused_where_the_store_has_none(proxy):
    reply = proxy.send("SELECT * { :c rtc:elements <<( ?s ?p ?o )>> }")
    assert (reply.status, "no triple terms" in reply.text) == (400, True)


@pytest.mark.parametrize(
    "rest",
    [
        "?x :is ?y . GRAPH :c { ?v :p ?v }",
        "?x :is ?y . GRAPH :c { :a ?v :a }",
        "FILTER EXISTS { GRAPH :c { ?v :p :a } }",
        "FILTER EXISTS { GRAPH ?g { ?v :p ?v } }",
        "?x :has ?w FILTER(sameTerm(?v, ?w) && EXISTS { { GRAPH :c { ?w :p :a } } UNION { ?w :p :b } })",
    ],
)
def test_a_literal_that_may_reach_an_elements_subject_or_predicate(load, proxy, rest):
    load(":x :is :y ; :has 1, :a, :p . :c rtc:elements << :a :p :a >> .")
    assert proxy.rows(f"SELECT ?x {{ ?x :is [] OPTIONAL {{ ?x :has ?v }} {rest} }}") == [":x"]


def test_minus_does_not_see_the_graph_variable(load, proxy):
    load(":c rtc:elements << :a :p :a >>, << :a :q :a >> .")
    inside = "?b :p ?b . ?b :p ?c MINUS { ?g :q ?b }"
    assert proxy.rows(f"SELECT * {{ GRAPH ?g {{ {inside} }} VALUES ?d {{ :b :c }} }}") == []


def test_an_optional_is_not_given_a_value_from_outside_its_group(load, proxy):
    load(":c rtc:elements << :b :q :a >> .")
    inside = "OPTIONAL { :b ?d ?c } ?d :q ?a"
    assert proxy.rows(f"SELECT * {{ VALUES ?d {{ UNDEF :b }} GRAPH ?g {{ {inside} }} }}") == []


def test_a_filter_waits_for_what_undef_leaves_open(load, proxy):
    load(":c rtc:elements << :a :p :b >> .")
    assert proxy.rows("SELECT ?o { VALUES ?o { :z UNDEF } GRAPH :c { :a :p ?o } FILTER(BOUND(?o)) }") == [":b"]


@stores.only("fuseki-5.6", "tdb2", "rdf4j-5", "graphdb")
def test_a_stores_own_name_for_its_default_graph(store, load, proxy):
    load(":c rtc:subCompoundOf :top . :top :by :ada .")
    name = "http://rdf4j.org/schema/rdf4j#nil" if store.union_default else "urn:x-arq:DefaultGraph"
    assert proxy.rows(f"SELECT ?x FROM <{name}> {{ :c :by ?x }}") == [":ada"]
