"""The faults that `workarounds/rdf4j/` avoids in queries, each shown on the bare engine.

GraphDB is built on RDF4J but has a planner of its own, so it shares only some of them.
"""

import pytest

from tests.support import stores
from tests.support.bare_engine import assert_fault

ONE_TRIPLE = ":a :p :b ."


# Joins


@stores.only("rdf4j-5", "graphdb")
def test_a_hash_join_loses_a_row_whose_shared_variable_is_unbound(direct):
    query = "SELECT ?s { { SELECT ?s { ?s :p ?o } } { SELECT ?s {} } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=[])


# Paths

CHAIN = ":a :p :b . :b :p :c ."


@stores.only("rdf4j-5")
@pytest.mark.parametrize("where", [":b :p ?x { :b :p+ ?y }", ":b :p ?x { :b :p+ ?y } UNION { :b :p :a }"])
def test_a_hash_join_loses_rows_if_a_path_shares_a_constant_with_the_other_side(direct, where):
    assert_fault(direct, CHAIN, f"SELECT ?x ?y {{ {where} }}", right=[":c :c"], wrong=[])


@stores.only("rdf4j-5")
def test_a_zero_or_one_path_from_a_constant_to_itself_has_no_match(direct):
    assert_fault(direct, CHAIN, "SELECT ?x { :a :p? :a . :a :p ?x }", right=[":b"], wrong=[])


@stores.only("rdf4j-5")
def test_a_union_takes_a_star_path_and_a_plus_path_for_equal(direct):
    query = "SELECT ?y { { SELECT ?y { :b :p* ?y } } UNION { SELECT ?y { :b :p+ ?y } } :a :p ?x }"
    assert_fault(direct, CHAIN, query, right=[":b", ":c", ":c"], wrong=[":b", ":b", ":c", ":c"])


# OPTIONAL


@stores.only("rdf4j-5")
def test_an_optional_with_a_subquery_loses_its_filter(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { { SELECT ?x { ?x :p ?y } } FILTER NOT EXISTS { ?x :p ?z } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=["-"], wrong=[":a"])


@stores.only("rdf4j-5")
def test_an_optional_with_a_subquery_loses_a_filter_on_its_left_side(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { { SELECT ?x { ?x :p ?y } } FILTER(?x != ?s) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=["-"], wrong=[":a"])


@stores.only("rdf4j-5")
def test_an_optional_subquery_loses_a_match_whose_shared_variable_is_unbound(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { SELECT ?s ?x { ?x :p ?y } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=["-"])


@stores.only("rdf4j-5", "graphdb")
def test_a_bind_under_optional_reads_the_left_side(direct):
    query = "SELECT ?o ?x { ?s :p ?o OPTIONAL { {} UNION { ?s :q ?o } BIND(?s AS ?x) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b -"], wrong=[":b :a"])


@stores.only("rdf4j-5")
def test_a_bind_under_optional_overwrites_the_left_side(direct):
    query = "SELECT ?o { ?s :p ?o OPTIONAL { ?s :p ?x BIND(?s AS ?o) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b"], wrong=[":a"])


@stores.only("rdf4j-5")
def test_a_filter_on_a_union_under_optional_misses_the_left_side(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { { ?o :q ?x } UNION { ?x :p :b } FILTER(BOUND(?o)) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=["-"])


@stores.only("graphdb")
def test_a_nested_optional_is_given_values_from_outside_both(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { ?x :p ?y OPTIONAL { ?o :p ?y } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=["-"], wrong=[":a"])


@stores.only("rdf4j-5", "graphdb")
def test_a_subquery_in_a_nested_optional_is_given_values_from_outside_both(direct):
    """The VALUES makes the outer OPTIONAL a bind join."""
    query = """SELECT ?x {
        ?s :p ?o OPTIONAL { VALUES ?n { 1 } { ?x :p ?y OPTIONAL { SELECT ?o { ?o :p ?z } } } }
    }"""
    assert_fault(direct, ONE_TRIPLE, query, right=["-"], wrong=[":a"])


# MINUS


@stores.only("rdf4j-5", "graphdb")
def test_a_minus_under_optional_takes_outer_values_for_shared_variables(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { { ?x :p ?y } UNION { ?z :q ?y } MINUS { ?z :p ?w } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=["-"])


@stores.only("graphdb")
def test_an_optional_under_minus_is_given_the_values_of_the_left_side(direct):
    query = "SELECT ?s { ?s :p ?o MINUS { ?x :q ?s OPTIONAL { ?o :p ?s } } }"
    assert_fault(direct, ":a :p :b . :b :q :a .", query, right=[], wrong=[":a"])


@stores.only("rdf4j-5")
def test_an_empty_minus_removes_every_row(direct):
    query = "SELECT ?s { ?s :p ?o FILTER EXISTS { ?s :p ?x MINUS {} } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=[])


@stores.only("rdf4j-5")
def test_a_minus_under_optional_sees_a_variable_of_the_outer_left_side(direct):
    query = "SELECT ?x { ?s :p ?o OPTIONAL { ?s :p ?x MINUS { ?o :p ?x } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=["-"], wrong=[":b"])


@stores.only("graphdb")
def test_a_minus_sees_a_variable_of_a_neighbouring_group(direct):
    query = "SELECT ?x { ?s :p ?o { ?s :p ?x MINUS { ?o :p ?x } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":b"])


# EXISTS


@stores.only("rdf4j-5", "graphdb")
def test_an_exists_over_values_is_tested_too_early(direct):
    query = "SELECT ?x { ?s :p ?o . ?s :p ?x FILTER EXISTS { VALUES ?x { :y :z } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":b"])


@stores.only("graphdb")
def test_values_under_exists_ignore_the_value_from_outside(direct):
    query = "SELECT ?o { ?s :p ?o FILTER EXISTS { ?s :p ?x VALUES ?o { :y :z } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":b"])


# Filters


@stores.only("rdf4j-5")
def test_same_term_under_exists_takes_an_outer_variable_for_unbound(direct):
    query = "SELECT ?s { ?s :p ?o FILTER EXISTS { FILTER(sameTerm(?s, :a)) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=[])


@stores.only("rdf4j-5")
def test_a_filter_is_pushed_into_the_right_side_of_a_minus(direct):
    query = "SELECT ?s { ?s :p ?o MINUS { ?s :p ?x } FILTER(isIRI(?o)) }"
    assert_fault(direct, ONE_TRIPLE, query, right=[], wrong=[":a"])


@stores.only("rdf4j-5", "graphdb")
def test_a_filter_in_a_nested_group_sees_the_group_around_it(direct):
    query = "SELECT ?x { VALUES ?x { :b :c } { FILTER EXISTS { ?x :p ?o } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b", ":c"], wrong=[])


# VALUES and BIND


@stores.only("rdf4j-5")
def test_a_minus_takes_a_column_of_undef_for_a_match(direct):
    query = "SELECT ?s { ?s :p ?o FILTER EXISTS { ?x :p ?y MINUS { VALUES ?y { UNDEF UNDEF } } } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":a"], wrong=[])


@stores.only("rdf4j-5")
def test_one_row_of_values_is_copied_into_another_scope(direct):
    query = "SELECT ?y { ?s :p ?o MINUS { ?o :p ?x VALUES ?s { :z } } ?s :p ?y }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b"], wrong=[])


@stores.only("rdf4j-5")
def test_the_null_of_a_failed_bind_is_no_error(direct):
    query = "SELECT ?w { BIND(?unbound AS ?v) BIND(isIRI(?v) AS ?w) }"
    assert_fault(direct, "", query, right=["-"], wrong=["false"])


@stores.only("rdf4j-5", "graphdb")
def test_the_null_of_a_failed_bind_matches_nothing(direct):
    query = "SELECT ?o { ?s :p ?o { BIND(?unbound AS ?o) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b"], wrong=[])


# Empty solutions and projections


@stores.only("rdf4j-5", "graphdb")
def test_count_skips_an_empty_solution(direct):
    assert_fault(direct, "", "SELECT (COUNT(*) AS ?n) {}", right=["1"], wrong=["0"])


@stores.only("rdf4j-5")
def test_a_left_join_loses_an_empty_solution(direct):
    assert_fault(direct, "", "SELECT ?s { OPTIONAL { SELECT ?s { ?s :p ?o } } }", right=["-"], wrong=[])


@stores.only("rdf4j-5")
def test_a_projection_that_hides_only_values_is_dropped(direct):
    query = "SELECT DISTINCT ?s ?p ?o { ?s ?p ?o VALUES ?x { 1 2 } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b :p :a"], wrong=[":b :p :a", ":b :p :a"])


@stores.only("rdf4j-5")
def test_a_projection_that_hides_only_a_bind_is_dropped(direct):
    query = "SELECT DISTINCT ?s ?p ?o { ?s ?p ?o { BIND(1 AS ?x) } UNION { BIND(2 AS ?x) } }"
    assert_fault(direct, ONE_TRIPLE, query, right=[":b :p :a"], wrong=[":b :p :a", ":b :p :a"])


@stores.only("rdf4j-5", "graphdb")
def test_a_trailing_values_is_joined_before_grouping(direct):
    query = "SELECT (COUNT(*) AS ?n) { ?s :p ?o } VALUES ?s { :a :x }"
    assert_fault(direct, ":a :p :b . :c :p :d .", query, right=["2", "2"], wrong=["1"])


@stores.only("rdf4j-5", "graphdb")
@pytest.mark.parametrize("shape", ["{0} {0} {1}", "{0} {0} {0}", "{{ {0} {1} }} {{ {0} ?s :p ?x }}"])
def test_a_join_of_three_subqueries_fails_if_two_are_equal(direct, shape):
    where = shape.format("{ SELECT ?s { ?s :p :b } }", "{ SELECT ?s ?o { ?s :p ?o } }")
    assert_fault(direct, ONE_TRIPLE, f"SELECT ?s {{ {where} }}", right=[":a"], wrong="NullPointerException")
