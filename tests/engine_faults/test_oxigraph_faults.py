"""Oxigraph's faults, each shown on the bare engine."""

from xml.etree import ElementTree

import pytest

from rtc_rewriter.workarounds import guard_triple_terms
from tests.support import rdf, stores, web
from tests.support.bare_engine import (
    GONE,
    assert_fault,
    left_after,
    update_with_workarounds,
    with_workarounds,
)

on_every_oxigraph = stores.only("oxigraph-0.4", "oxigraph-0.5")
on_oxigraph_0_4 = stores.only("oxigraph-0.4")

WITH_A_TRIPLE_TERM = ":a :p 1 ; :q << :b :p :c >> ."
NO_TRIPLE = "a triple term that is not a valid"


def triple_term(direct, parts):
    return f"<< {parts} >>" if direct.dialect.star else f"<<( {parts} )>>"


@on_every_oxigraph
@pytest.mark.parametrize(("parts", "value"), [("?x :p :c", ":b"), (":b ?x :c", ":p")])
def test_a_triple_term_fails_on_a_value_that_makes_no_triple(direct, parts, value):
    query = f"SELECT ?x {{ VALUES ?x {{ 1 UNDEF }} LATERAL {{ ?s ?q {triple_term(direct, parts)} }} }}"
    assert_fault(direct, WITH_A_TRIPLE_TERM, query, right=[value], wrong=NO_TRIPLE)


@on_every_oxigraph
def test_a_triple_term_under_exists_matches_a_value_that_makes_no_triple(direct):
    query = f"SELECT ?x {{ :a :p ?x FILTER EXISTS {{ ?s ?q {triple_term(direct, '?x :p :c')} }} }}"
    assert_fault(direct, WITH_A_TRIPLE_TERM, query, right=[], wrong=["1"])


@on_every_oxigraph
def test_a_triple_term_fails_on_a_value_from_its_own_basic_graph_pattern(direct):
    query = f"SELECT ?x {{ :a :p ?x . ?s ?q {triple_term(direct, '?x :p :c')} }}"
    instead = with_workarounds(direct, query, lambda select: guard_triple_terms(select, select, direct.dialect))
    assert_fault(direct, WITH_A_TRIPLE_TERM, query, right=[], wrong=NO_TRIPLE, instead=instead)


@on_every_oxigraph
def test_a_join_passes_its_values_to_an_optional_inside_an_optional(direct):
    """The inner OPTIONAL binds `?x` to `:b`, so the outer one doesn't match the row in which `?x` is `:a`."""
    query = "SELECT ?x ?y { ?x :p 1 { ?x :p 1 OPTIONAL { ?y :q 2 OPTIONAL { ?x :q 2 } } } }"
    assert_fault(direct, ":a :p 1 . :b :q 2 .", query, right=[":a -"], wrong=[":a :b"])


@on_every_oxigraph
def test_a_join_passes_its_values_to_a_minus_inside_an_optional(direct):
    """The two sides of the MINUS share no variable, so it removes nothing."""
    query = "SELECT ?x ?y { ?x :p 1 { ?x :p 1 OPTIONAL { ?y :q 2 MINUS { ?x :p 1 } } } }"
    assert_fault(direct, ":a :p 1 . :b :q 2 .", query, right=[":a :b"], wrong=[":a -"])


@on_oxigraph_0_4
def test_an_aggregate_over_nothing_loses_its_row(direct):
    assert_fault(direct, "", "SELECT (COUNT(*) AS ?n) { FILTER(BOUND(?a)) }", right=["0"], wrong=[])


@on_oxigraph_0_4
def test_a_filter_is_pushed_into_a_sub_query_that_lacks_its_variable(direct):
    query = "SELECT ?x { :a :p ?x LATERAL { { SELECT ?s { ?s :p ?o } } FILTER(?x = 1) } }"
    assert_fault(direct, ":a :p 1 .", query, right=["1"], wrong=[])


@on_oxigraph_0_4
def test_a_filter_is_pushed_into_a_sub_query_that_hides_its_variable(direct):
    query = "SELECT ?s { { SELECT ?s { ?s :p ?x } } FILTER(?x = 1) }"
    assert_fault(direct, ":a :p 1 .", query, right=[], wrong=[":a"])


@on_oxigraph_0_4
@pytest.mark.parametrize(("use", "wrong"), [("BIND(?x AS ?v)", ["-"]), ("FILTER(BOUND(?x)) BIND(1 AS ?v)", [])])
def test_a_variable_counts_as_unbound_after_a_lateral_sub_query(direct, use, wrong):
    query = f"SELECT ?v {{ ?s :p ?x LATERAL {{ SELECT ?s {{ ?s :p ?o }} }} {use} }}"
    assert_fault(direct, ":a :p 1 .", query, right=["1"], wrong=wrong)


@on_every_oxigraph
def test_several_from_clauses_repeat_a_shared_triple(direct):
    """`plans/view.py` matches each triple pattern in each graph, under DISTINCT."""
    query = "SELECT ?x FROM :g FROM :h { :a :p ?x }"
    instead = "SELECT DISTINCT ?x { { GRAPH :g { :a :p ?x } } UNION { GRAPH :h { :a :p ?x } } }"
    assert_fault(direct, ":g { :a :p 1 } :h { :a :p 1 }", query, right=["1"], wrong=["1", "1"], instead=instead)


@on_every_oxigraph
def test_a_sub_query_inside_graph_runs_over_all_graphs_at_once(direct):
    """`passes/per_graph.py` makes the sub-query project the graph's name, and group by it."""
    query = "SELECT ?g ?n { GRAPH ?g { SELECT (COUNT(*) AS ?n) { :a :p ?x } } }"
    instead = "SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { :a :p ?x } } GROUP BY ?g"
    data = ":g { :a :p 1 } :h { :a :p 2 }"
    assert_fault(direct, data, query, right=[":g 1", ":h 1"], wrong=["- 2"], instead=instead)


@on_every_oxigraph
def test_a_minus_inside_graph_counts_the_graphs_name_as_shared(direct):
    """`passes/per_graph.py` leaves out a MINUS whose sides share no variable but the graph's name."""
    query = "SELECT ?x { GRAPH ?g { :a :p ?x MINUS { :a :p ?y } } }"
    instead = "SELECT ?x { GRAPH ?g { :a :p ?x } }"
    assert_fault(direct, ":g { :a :p 1 }", query, right=["1"], wrong=[], instead=instead)


@on_every_oxigraph
def test_a_filter_inside_graph_sees_the_graphs_name(direct):
    """`passes/variable_renaming.py` renames the variable that is out of scope."""
    query = "SELECT ?g { GRAPH ?g { :a :p ?x FILTER(BOUND(?g)) } }"
    instead = "SELECT ?g { GRAPH ?g { :a :p ?x FILTER(BOUND(?own)) } }"
    assert_fault(direct, ":g { :a :p 1 }", query, right=[], wrong=[":g"], instead=instead)


def bare_xml(store, query):
    headers = {"Accept": "application/sparql-results+xml"}
    return web.post(store.query_url, form={"query": query}, headers=headers).ok().body


def literal_in(xml):
    return ElementTree.fromstring(xml).findtext(".//{*}literal")


@on_every_oxigraph
def test_xml_results_have_a_carriage_return_unescaped(store, proxy):
    """An XML parser reads it as a line feed, so `results/relay.py` escapes it."""
    query = r'SELECT ("a\rb" AS ?x) {}'
    assert literal_in(bare_xml(store, query)) == "a\nb", GONE
    assert literal_in(proxy.send(query, format="xml").ok().body) == "a\rb"


@on_every_oxigraph
def test_xml_results_have_a_control_character_unescaped(store, proxy):
    """XML 1.0 has no way to write it, so `results/relay.py` refuses the answer."""
    query = r'SELECT ("\u0001" AS ?x) {}'
    assert b"\x01" in bare_xml(store, query), GONE
    reply = proxy.send(query, format="xml")
    assert reply.status == 406 and "U+0001" in reply.text


@on_oxigraph_0_4
def test_a_delete_reads_its_own_deletions(direct):
    data, update = ":a :p :b . :b :p :a .", "DELETE { ?s :p ?o } WHERE { ?s :p ?o FILTER EXISTS { ?o :p ?s } }"
    assert left_after(direct, data, rdf.PREFIXES + update) in ([":a :p :b"], [":b :p :a"]), GONE
    assert left_after(direct, data, update_with_workarounds(direct, update)) == []


@on_oxigraph_0_4
def test_an_insert_reads_its_own_insertions(direct):
    data = ":a :p :x . :b :p :x ."
    update = "INSERT { ?o :q ?s } WHERE { ?s :p ?o FILTER NOT EXISTS { ?o :q [] } }"
    right = [":a :p :x", ":b :p :x", ":x :q :a", ":x :q :b"]
    assert len(left_after(direct, data, rdf.PREFIXES + update)) == len(right) - 1, GONE
    assert left_after(direct, data, update_with_workarounds(direct, update)) == right


@on_every_oxigraph
def test_an_alternative_path_gives_a_repeated_row_once(direct):
    query, instead = "SELECT ?o { :a :p|:q ?o }", "SELECT ?o { { :a :p ?o } UNION { :a :q ?o } }"
    assert_fault(direct, ":a :p :b ; :q :b .", query, right=[":b", ":b"], wrong=[":b"], instead=instead)


@on_every_oxigraph
def test_values_inside_graph_leave_the_graphs_name_unbound(direct):
    query, instead = "SELECT ?g { GRAPH ?g { VALUES ?x { 1 } } }", "SELECT ?g { GRAPH ?g {} VALUES ?x { 1 } }"
    assert_fault(direct, ":g { :a :p :b }", query, right=[":g"], wrong=["-"], instead=instead)


@on_every_oxigraph
def test_a_path_between_two_known_nodes_gives_its_graph_for_each_route(direct):
    data, query = ":g { :a :p :b, :c . :b :p :c }", "SELECT ?g { GRAPH ?g { :a :p+ :c } }"
    instead = query.replace("SELECT", "SELECT DISTINCT")
    assert_fault(direct, data, query, right=[":g"], wrong=[":g", ":g"], instead=instead)

    direct.load(rdf.turtle_for(direct.store, data + " :k rtc:elements << :x :y :z >> ."))
    assert rdf.short_rows(direct.select(direct.rewrite(rdf.PREFIXES + query).text)) == [":g"]
