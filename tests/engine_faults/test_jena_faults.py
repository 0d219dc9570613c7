"""Jena's faults, each shown on the bare engine."""

import pytest

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import Assignment
from rtc_rewriter.syntax.walk import transform
from tests.support import stores
from tests.support.bare_engine import assert_fault, with_workarounds
from tests.support.direct import Direct

on_every_jena = stores.only("fuseki-5.3", "fuseki-5.6", "tdb2")
on_jena_5_6 = stores.only("fuseki-5.6", "tdb2")


@on_jena_5_6
@pytest.mark.parametrize(
    "right_side",
    [
        pytest.param("{ ?c :p ?d { OPTIONAL { ?c :q ?b } } }", id="a join with an OPTIONAL"),
        pytest.param("{ { ?c :p ?d MINUS { ?c :q ?d } } ?c :p ?b }", id="a join after a MINUS"),
        pytest.param("OPTIONAL { ?c :p ?b {} UNION { ?b :p ?a } }", id="a join on one branch of a UNION"),
    ],
)
def test_a_hash_join_that_is_never_read_fails(direct, right_side):
    query = f"SELECT * {{ ?a :none ?b {right_side} }}"
    assert_fault(direct, ":a :p :b .", query, right=[], wrong='"this.hashTable" is null')


@on_every_jena
@pytest.mark.parametrize("optional", ["OPTIONAL { ?x :q 2 }", "{ OPTIONAL { ?x :q 2 } }"])
def test_an_optional_sees_a_variable_that_is_bound_after_it(direct, optional):
    """The OPTIONAL comes first in its group, so it binds `?x` to `:b`, which has no `:p`."""
    query = f"SELECT ?x {{ ?x :p 1 {{ {optional} ?x :p 1 }} }}"
    assert_fault(direct, ":a :p 1 . :b :q 2 .", query, right=[], wrong=[":a"])


@on_every_jena
def test_a_nested_optional_sees_a_variable_that_is_bound_only_around_it(direct):
    """The innermost OPTIONAL binds `?x` to 2, so the one around it doesn't match the row in which `?x` is 1."""
    query = "SELECT ?x ?y { :a :p ?x OPTIONAL { :a :p ?x OPTIONAL { :a :q ?y OPTIONAL { :a :q ?x } } } }"
    assert_fault(direct, ":a :p 1 ; :q 2 .", query, right=["1 -"], wrong=["1 2"])


@on_every_jena
def test_minus_removes_a_row_that_differs_if_another_variable_is_unbound(direct):
    query = "SELECT * { VALUES (?a ?b ?c) { (1 2 UNDEF) } MINUS { VALUES (?a ?b ?c) { (1 3 4) } } }"
    assert_fault(direct, "", query, right=["1 2 -"], wrong=[])


@on_every_jena
@pytest.mark.parametrize("comparison", ["sameTerm(?x, ?y)", "?x = ?y"])
def test_an_unbound_variable_passes_for_equal_to_another(direct, comparison):
    query = f"SELECT ?x {{ ?x :p :b {{ ?y :none :b }} UNION {{}} FILTER({comparison}) }}"
    assert_fault(direct, ":a :p :b .", query, right=[], wrong=[":a"])


@on_every_jena
@pytest.mark.parametrize("unbound", ["VALUES ?x { 2 UNDEF }", "{ SELECT ?x {} }"])
def test_a_filter_is_tested_before_its_variable_is_bound(direct, unbound):
    query = f"SELECT ?x {{ {unbound} :a :p ?x FILTER(BOUND(?x)) }}"
    assert_fault(direct, ":a :p 1 .", query, right=["1"], wrong=[])


def with_binds_as_assignments(select):
    """Marks each BIND as one that the rewriter added, because the workaround covers only those."""
    return transform(select, lambda x: Assignment(x.expression, x.variable) if type(x) is t.Bind else x)


@on_jena_5_6
def test_a_bind_under_exists_fails(direct):
    query = "SELECT ?y { :a :p ?x OPTIONAL { ?y :p ?x FILTER EXISTS { BIND(:b AS ?x) } } }"
    instead = with_workarounds(direct, query, with_binds_as_assignments)
    error = "Managed to turn an assigned variable"
    assert_fault(direct, ":a :p :b .", query, right=[":a"], wrong=error, instead=instead)


@on_every_jena
def test_a_predicate_that_is_no_iri_drops_the_row_under_not_exists(direct):
    query = "SELECT ?p { VALUES ?p { 1 } FILTER NOT EXISTS { ?s ?p ?o . ?o :q ?x } }"
    assert_fault(direct, ":a :p :b .", query, right=["1"], wrong=[])


@on_every_jena
def test_a_distinct_sub_query_removes_duplicates_from_the_rows_before_it(direct):
    query = "SELECT ?x { VALUES ?x { :a :a } { SELECT DISTINCT ?x { ?x :p :b } } }"
    assert_fault(direct, ":a :p :b .", query, right=[":a", ":a"], wrong=[":a"])


@on_every_jena
def test_a_sub_query_runs_again_for_each_row_of_a_later_values(direct):
    """Each run of the sub-query makes another UUID, so the count is the number of runs."""
    query = """SELECT (COUNT(DISTINCT ?run) AS ?runs) {
        { SELECT ?run { BIND(STRUUID() AS ?run) } } :a :p ?x VALUES ?v { 1 2 }
    }"""
    assert_fault(direct, ":a :p :b .", query, right=["1"], wrong=["2"])


@stores.only("fuseki-5.3")
def test_an_empty_group_under_two_laterals_fails(direct):
    """`updates/index_maintenance.py` matches the preceding pattern twice, and so needs no empty group."""
    query = "SELECT ?z { ?x :p ?y LATERAL { ?x :p ?y LATERAL { {} UNION { ?x :p ?z } } } }"
    instead = "SELECT ?z { ?x :p ?y LATERAL { { ?x :p ?y } UNION { ?x :p ?y LATERAL { ?x :p ?z } } } }"
    assert_fault(direct, ":a :p :b .", query, right=["-", ":b"], wrong="Attempt to reassign", instead=instead)


@stores.only("tdb2")
def test_any_bound_name_passes_for_the_name_of_a_graph(direct):
    """`stored_graph` in `dataset/stored.py` asks for a triple of the graph."""
    query = "SELECT ?g { :a :p ?g FILTER EXISTS { GRAPH ?g {} } }"
    instead = "SELECT ?g { :a :p ?g FILTER EXISTS { GRAPH ?g { ?s ?p ?o } } }"
    assert_fault(direct, ":a :p :b . :g { :a :p :b }", query, right=[], wrong=[":b"], instead=instead)


@stores.only("tdb2")
def test_a_repeated_variable_matches_an_iri_with_a_number(store):
    """The test needs a new database, in which the first IRI is at offset 0 of the node file."""
    with stores.start(store.name, padded=False) as new:
        assert_fault(Direct(new), ":a :p 0 .", "SELECT ?x { ?x :p ?x }", right=[], wrong=["0"])


@on_every_jena
def test_a_bind_sees_a_variable_of_another_scope(direct):
    """`passes/variable_renaming.py` renames the variable that is out of scope."""
    query = "SELECT ?v { :a :p ?x { BIND(?x AS ?v) :a :p ?x } }"
    instead = "SELECT ?v { :a :p ?x { BIND(?own AS ?v) :a :p ?x } }"
    assert_fault(direct, ":a :p :b .", query, right=["-"], wrong=[":b"], instead=instead)


@on_every_jena
def test_a_filter_is_tested_straight_after_a_bind_that_fails(direct):
    query = "SELECT ?x { BIND(?none AS ?x) ?s :p ?x FILTER(isIRI(?x)) }"
    assert_fault(direct, ":a :p :b .", query, right=[":b"], wrong=[])


@on_every_jena
def test_a_sub_query_with_a_trailing_values_is_given_values_from_outside(direct):
    """The inner rows make two groups, unless the outer value of `?s` fills in the UNDEF."""
    counted = "SELECT ?s (COUNT(*) AS ?n) { VALUES ?s { UNDEF :a } } GROUP BY ?s VALUES ?x { 1 }"
    query = f"SELECT ?n {{ ?s :p ?o {{ {counted} }} }}"
    assert_fault(direct, ":a :p :b .", query, right=["1", "1"], wrong=["2"])


@on_every_jena
def test_a_path_does_not_match_a_triple_term_with_variables(direct):
    term = "<< ?x :p :b >>" if direct.dialect.star else "<<( ?x :p :b )>>"
    query = f"SELECT ?x {{ :e :q|:r {term} }}"
    instead = "SELECT (SUBJECT(?t) AS ?x) { :e :q|:r ?t FILTER(PREDICATE(?t) = :p && OBJECT(?t) = :b) }"
    data = ":e :q " + term.replace("?x", ":a") + " ."
    assert_fault(direct, data, query, right=[":a"], wrong=[], instead=instead)
