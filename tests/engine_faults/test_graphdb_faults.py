"""The faults that `workarounds/graphdb/` and the end marker avoid, each shown on the bare engine."""

import pytest

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.workarounds.end_marker import with_end_marker
from tests.support import rdf, stores
from tests.support.bare_engine import GONE, assert_fault, outcome, with_workarounds
from tests.support.direct import Direct

pytestmark = stores.only("graphdb")
ONE_TRIPLE = ":a :p :b ."


# Paths

CHAIN = ":a :p :b . :b :p :c ."


@pytest.mark.parametrize("path", [":a :p? ?y", "?s :p :b . ?s :p? ?y"])
def test_a_zero_or_one_path_in_a_join_with_a_union_takes_more_steps(direct, path):
    query = f"SELECT ?y {{ {path} {{ :b :p ?x }} UNION {{ :b :p :a }} }}"
    assert_fault(direct, CHAIN, query, right=[":a", ":b"], wrong=[":a", ":b", ":c"])


@pytest.mark.parametrize(
    "query",
    ["SELECT ?s (?x AS ?y) { ?s :p* :a . :b :p ?x }", "SELECT ?s ?y { ?s :p* :a . :b :p ?x BIND(?x AS ?y) }"],
)
def test_an_expression_misses_a_variable_beside_a_path_that_takes_no_step(direct, query):
    assert_fault(direct, CHAIN, query, right=[":a :c"], wrong=[":a -"])


@pytest.mark.parametrize("pattern", [":a :q|:p+ ?x", "{ :a :q ?x } UNION { :a :p+ ?x }"])
def test_an_alternative_path_keeps_the_value_of_its_end_for_a_row_that_has_none(direct, pattern):
    query = f"SELECT ?n {{ VALUES (?n ?x) {{ (1 :a) (2 UNDEF) }} FILTER EXISTS {{ {pattern} }} }}"
    assert_fault(direct, f"{CHAIN} :b :q :a .", query, right=["2"], wrong=[])


# Expressions


def test_a_comparison_with_an_unbound_variable_is_false(direct):
    assert_fault(direct, ONE_TRIPLE, "SELECT ?s { ?s :p ?o FILTER(!(?unbound = ?o)) }", right=[], wrong=[":a"])


def test_bound_is_false_in_a_bind(direct):
    query = "SELECT ?v { ?s :p ?o BIND(BOUND(?s) AS ?v) }"
    assert_fault(direct, ONE_TRIPLE, query, right=["true"], wrong=["false"])


# EXISTS


def test_an_exists_over_a_subquery_is_tested_too_early(direct):
    query = "SELECT ?s { ?s :p ?o FILTER EXISTS { SELECT ?s { ?x :p ?s } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":a"])


def test_an_exists_over_a_bind_is_tested_too_early(direct):
    query = "SELECT ?s { ?s :p ?o FILTER EXISTS { ?x :p ?s BIND(?x AS ?y) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":a"])


def test_the_end_of_a_path_under_exists_keeps_its_value_for_the_next_row(direct):
    """One of the two rows is lost. Which one depends on the order in which the store reads them."""
    data = ":s :q :x . :t :q :y . :x :k :e . :y :k :f ."
    query = "SELECT ?none { ?s :q ?o FILTER EXISTS { { ?s :r ?x } UNION { ?s :q ?x, ?z } ?x :k+ ?y } }"
    assert_fault(direct, data, query, right=["-", "-"], wrong=["-"])


# BIND, VALUES and sub-queries


def test_a_bind_reads_a_variable_that_is_bound_after_it(direct):
    assert_fault(direct, ONE_TRIPLE, "SELECT ?v { BIND(?s AS ?v) ?s :p ?o }", right=["-"], wrong=[":a"])


def test_a_bind_reads_the_other_side_of_a_join(direct):
    assert_fault(direct, ONE_TRIPLE, "SELECT ?v { ?s :p ?o { BIND(?s AS ?v) } }", right=["-"], wrong=[":a"])


def test_a_repeated_row_of_values_counts_once(direct):
    query = "SELECT ?s { VALUES ?s { :a :a } { SELECT DISTINCT ?s { ?s :p ?o } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a", ":a"], wrong=[":a"])


def test_rows_of_values_that_agree_through_undef_count_once(direct):
    query = "SELECT ?s { ?s :p ?o OPTIONAL { VALUES ?s { :a UNDEF } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a", ":a"], wrong=[":a"])


def test_the_outermost_select_joins_a_subquery_twice_with_values(direct):
    query = "SELECT ?n { VALUES (?s ?n) { (:a 0) (:a 1) } { SELECT ?s { ?s :p ?o } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=["0", "1"], wrong=["0", "0", "1", "1"])


def test_a_trailing_values_gives_its_value_to_an_optional(direct):
    query = "SELECT ?x { OPTIONAL { ?x :p :b } } VALUES ?x { :c :d }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":c", ":d"])


def test_a_variable_that_a_subquery_renames_gets_a_value_from_outside(direct):
    query = "SELECT ?x { ?s :q ?o OPTIONAL { { SELECT (?s AS ?x) { ?s :p ?y } } FILTER(isIRI(?o)) } }"
    assert_fault(direct, ":a :p :b . :c :q :d .", query, right=[":a"], wrong=["-"])


def test_a_join_of_subqueries_loses_one_of_two_equal_numbers(direct):
    """Which of `1` and `1.0` is lost depends on the order in which the store reads them."""
    query = "SELECT ?p { { SELECT ?p ?n { :a ?p ?n } } { SELECT ?n { :a :p ?n } } }"
    assert_fault(direct, ":a :p 1, 1.0 .", query, right=[":p", ":p"], wrong=[":p"])


# OPTIONAL


def test_an_optional_loses_values_where_its_right_side_leaves_them_unbound(direct):
    query = "SELECT ?s { ?s :p ?o OPTIONAL { { ?o :q ?s } UNION {} } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=["-"])


def test_an_optional_repeats_rows_where_a_shared_variable_may_be_unbound(direct):
    query = "SELECT ?none { OPTIONAL { ?s :p ?o . ?x :p ?y } OPTIONAL { ?s :p ?o } }"
    assert_fault(direct, ":a :p :b . :c :p :d .", query, right=["-"] * 4, wrong=["-"] * 6)


def test_an_optional_loses_the_rows_of_a_minus_in_it(direct):
    query = "SELECT ?s { OPTIONAL { ?s :p ?o MINUS { ?s :q ?x } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=["-"])


def test_a_filter_is_tested_before_an_optional_that_fills_in_an_undef(direct):
    query = "SELECT ?x { VALUES ?x { UNDEF :z } OPTIONAL { ?s :p ?x } FILTER(isIRI(?x)) }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b", ":z"], wrong=[":z"])


# Quoted triples


def test_a_variable_twice_in_a_quoted_triple_matches_two_terms(direct):
    """The fault depends on the plan. Without the first triple, a new repository gives the right answer."""
    query = "SELECT ?s { :c :has ?t . :c :has << ?s :p ?s >> }"
    assert_fault(direct, ":c :has << :a :p :b >> .", query, right=[], wrong=[":b"])


# Paths


def test_a_path_between_two_known_nodes_strays_into_another_graph(direct):
    path = "GRAPH ?g { :a :p+ :c }"
    instead = f"SELECT ?g {{ {{ SELECT DISTINCT ?g {{ GRAPH ?g {{ ?x :p ?y }} }} }} {path} }}"
    data = ":g { :a :p :b } :h { :b :p :c }"
    assert_fault(direct, data, f"SELECT ?g {{ {path} }}", right=[], wrong=[":h"], instead=instead)


# UNION


def test_a_union_with_a_path_is_taken_for_one_path(direct):
    query = "SELECT ?s { { GRAPH ?g { ?s :p+ :c } } UNION { GRAPH ?g { ?s :q :c } } {} UNION { SELECT ?x {} } }"
    assert_fault(direct, ":g { :a :p :b }", query, right=[], wrong=[":a"])


def test_a_path_between_constants_in_a_union_matches_other_nodes(direct):
    """The fault needs the BINDs, such as `with_branches_marked` adds. So the query is also run without them."""
    query = """SELECT ?m {
        { :c :p+ :b BIND(1 AS ?m) } UNION { :c :q :b BIND(1 AS ?n) } {} UNION { SELECT ?x {} }
    }"""
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=["1"])
    without_binds = "SELECT ?x { { :c :p+ :b } UNION { :c :q :b } {} UNION { SELECT ?x {} } }"
    assert outcome(direct, with_workarounds(direct, without_binds)) == []


def test_the_unions_of_a_join_are_multiplied_out(direct):
    """The fault costs only time, so this counts the joins in the plan that GraphDB explains."""

    def joins_in_plan(query):
        (plan,) = outcome(direct, query.replace("WHERE", "FROM <http://www.ontotext.com/explain> WHERE", 1))
        return plan.count("Begin optimization group")

    direct.load(rdf.turtle_for(direct.store, ":a :p :b ; :q :c . :c :r :d ."))
    unions = " ".join(f"{{ ?s :p ?o{n} }} UNION {{ ?s :q ?o{n} . ?o{n} :r ?z{n} }}" for n in range(7))
    query = f"SELECT ?s WHERE {{ {unions} }}"
    in_stages = with_workarounds(direct, query)
    assert joins_in_plan(query) == 2**7, GONE
    assert joins_in_plan(in_stages) == 2**5 + 2**2
    assert outcome(direct, in_stages) == outcome(direct, query) == [":a"] * 2**7


# Limits


def test_an_answer_that_a_limit_cuts_looks_whole(store):
    limited = Direct(store.beside("three-rows", query_limit_results=3))
    limited.load(rdf.PREFIXES + ":short :p 1, 2 . :long :p 1, 2, 3, 4 .")
    assert len(outcome(limited, "SELECT ?o { :long :p ?o }")) == 3, GONE

    def ends_with_marker(query):
        marked, marker = with_end_marker(parse(rdf.PREFIXES + query, star=True).tree, t.Var("end"), t.Var)
        return marker.column in rdf.solutions(limited.select(to_text(marked, star=True)))[-1]

    assert ends_with_marker("SELECT ?o { :short :p ?o }")
    assert not ends_with_marker("SELECT ?o { :long :p ?o }")
