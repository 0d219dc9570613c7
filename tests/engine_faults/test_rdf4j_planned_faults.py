"""The faults of RDF4J that a plan or a pass avoids by choosing another form, each shown on the bare engine."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.workarounds.rdf4j.filters import may_misplace_filter
from tests.support import rdf, stores
from tests.support.bare_engine import assert_fault

QUOTED = ":c :has << :a :p :b >> ."
TWO_GRAPHS = ":g { :a :p :b } :h { :b :p :c }"


@stores.only("rdf4j-5")
def test_a_quoted_triple_pattern_ignores_its_own_earlier_binding(direct):
    query = "SELECT ?s { :c :has << ?s :p ?s >> }"
    instead = "SELECT ?s { :c :has ?t BIND(rdf:subject(?t) AS ?s) FILTER(sameTerm(rdf:object(?t), ?s)) }"
    assert_fault(direct, QUOTED, query, right=[], wrong=[":b"], instead=instead)


@stores.only("rdf4j-5")
def test_a_quoted_triple_pattern_loses_a_variable_that_a_filter_fixes(direct):
    query = "SELECT ?s { :c :has << ?s :p :b >> FILTER(?s = :a) }"
    instead = "SELECT ?s { :c :has ?t BIND(rdf:subject(?t) AS ?s) FILTER(?s = :a) }"
    assert_fault(direct, QUOTED, query, right=[":a"], wrong=[], instead=instead)


@stores.only("rdf4j-5")
def test_a_quoted_triple_pattern_fails_at_a_literal_for_its_subject(direct):
    query = "SELECT ?s { VALUES ?s { 1 2 } :c :has << ?s :p :b >> }"
    instead = "SELECT ?s { VALUES ?s { 1 2 } :c :has ?t FILTER(sameTerm(rdf:subject(?t), ?s)) }"
    assert_fault(direct, QUOTED, query, right=[], wrong="ClassCastException", instead=instead)


@stores.only("rdf4j-5", "graphdb")
def test_a_path_strays_into_another_graph(direct):
    path = "GRAPH ?g { ?s :p+ ?o }"
    instead = f"SELECT ?o ?s {{ {{ SELECT DISTINCT ?g {{ GRAPH ?g {{ ?x :p ?y }} }} }} {path} }}"
    right, wrong = [":b :a", ":c :b"], [":b :a", ":c :a", ":c :b"]
    assert_fault(direct, TWO_GRAPHS, f"SELECT ?o ?s {{ {path} }}", right=right, wrong=wrong, instead=instead)


@stores.only("rdf4j-5")
def test_a_path_of_length_zero_finds_a_node_in_one_graph_only(direct):
    query = "SELECT ?s { GRAPH ?g { ?s :p* ?s } }"
    instead = "SELECT ?s { GRAPH ?g { { ?s :p ?x } UNION { ?x :p ?s } } }"
    right, wrong = [":a", ":b", ":b", ":c"], [":a", ":b", ":c"]
    assert_fault(direct, TWO_GRAPHS, query, right=right, wrong=wrong, instead=instead)


@stores.only("rdf4j-5", "graphdb")
def test_an_optional_gives_a_value_to_a_variable_of_another_scope(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { BIND(?s AS ?x) } }"
    instead = "SELECT ?x { ?s :p ?o OPTIONAL { BIND(?own AS ?x) } }"
    assert_fault(direct, ":a :p :b .", query, right=["-"], wrong=[":a"], instead=instead)


@stores.only("rdf4j-5")
def test_a_filter_is_pushed_below_an_optional_that_binds_its_variable(direct):
    where = "?s :p ?o OPTIONAL { ?s :q ?x } OPTIONAL { ?s :p ?x }"
    query, unfiltered = f"SELECT ?x {{ {where} FILTER(isIRI(?x)) }}", f"SELECT ?x {{ {where} }}"
    assert_fault(direct, ":a :p :b .", query, right=[":b"], wrong=[])
    assert may_misplace_filter(parse(rdf.PREFIXES + unfiltered, star=True).tree.select.where, t.Var("x"))
