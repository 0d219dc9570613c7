"""Paths that are long, cyclic, or run through blank nodes, and the limits on them."""

from itertools import pairwise

import pytest

from rtc_rewriter import limits
from tests.support import rdf

COUNT = "SELECT (COUNT(*) AS ?n) {{ {} }}".format


def chain(nodes, asserted, extra=""):
    """`nodes`, each linked to the next by :next, in two sub-compounds of :c."""
    lines = [":c0 rtc:subCompoundOf :c . :c1 rtc:subCompoundOf :c .", extra]
    for number, (node, following) in enumerate(pairwise(nodes)):
        lines.append(f":c{number % 2} rtc:elements << {node} :next {following} >> .")
        lines.append(f"{node} :next {following} ." * asserted)
    return "\n".join(lines)


def named(length):
    return [f":n{number}" for number in range(length + 1)]


def blank(length):
    return [":n0", *[f"_:n{number}" for number in range(1, length + 1)]]


@pytest.mark.parametrize("asserted", [True, False])
def test_a_chain_of_a_thousand(load, proxy, asserted):
    load(chain(named(1000), asserted))
    assert proxy.rows(COUNT("GRAPH :c { :n0 :next+ ?o }")) == ["1000"]
    assert proxy.rows(COUNT("GRAPH :c { ?s :next* :n1000 }")) == ["1001"]
    assert proxy.ask("ASK { GRAPH :c { :n0 :next+ :n1000 } }")
    assert proxy.rows("SELECT ?g { GRAPH ?g { :n0 :next+ :n1000 } }") == [":c"]
    assert proxy.rows(COUNT("GRAPH :c0 { :n0 :next+ ?o }")) == ["1"]


def test_all_pairs_of_a_long_chain(load, proxy):
    load(chain(named(300), asserted=False))
    assert "hub" in proxy.explain(COUNT("GRAPH :c { ?s :next+ ?o }")).text
    assert proxy.rows(COUNT("GRAPH :c { ?s :next+ ?o }")) == [str(300 * 301 // 2)]


def test_a_path_does_not_leave_the_compound_by_an_asserted_triple(load, proxy):
    load(chain(named(3), asserted=True, extra=":n2 :next :outside . :n3 :next :n0 ."))
    assert proxy.rows("SELECT ?o { GRAPH :c { :n0 :next+ ?o } }") == [":n1", ":n2", ":n3"]
    assert proxy.rows(COUNT("GRAPH :c { ?s :next+ ?o }")) == ["6"]


def test_a_cycle(load, proxy):
    load(chain([":n0", "_:b", ":n2", ":n0"], asserted=False))
    assert proxy.rows("SELECT ?o { GRAPH :c { :n0 :next+ ?o } }") == [":n0", ":n2", "_:"]
    assert proxy.rows("SELECT ?x { GRAPH :c { ?x :next+ ?x } }") == [":n0", ":n2", "_:"]


def test_a_thousand_asserted_blank_nodes(load, proxy):
    load(chain(blank(1000), asserted=True))
    assert proxy.rows(COUNT("GRAPH :c { :n0 :next+ ?o }")) == ["1000"]


def test_unasserted_blank_nodes_up_to_the_limit(load, proxy):
    load(chain(blank(limits.BLANK_DEPTH), asserted=False))
    assert proxy.rows(COUNT("GRAPH :c { :n0 :next+ ?o }")) == [str(limits.BLANK_DEPTH)]


def test_unasserted_blank_nodes_past_the_limit_are_refused(load, proxy):
    load(chain(blank(limits.BLANK_DEPTH + 1), asserted=False))
    reply = proxy.send(COUNT("GRAPH :c { :n0 :next+ ?o }"))
    assert (reply.status, f"{limits.BLANK_DEPTH} steps, which is the limit" in reply.text) == (400, True)


def test_blank_nodes_on_the_way_need_no_unrolling(load, proxy):
    load(chain([*blank(200), ":end"], asserted=False))
    assert proxy.ask("ASK { GRAPH :c { :n0 :next+ :end } }")


@pytest.mark.parametrize(
    ("limit", "message"), [("PATH_EDGES", "steps to choose from"), ("PATH_ROWS", "too many pairs")]
)
def test_a_path_past_a_size_limit_is_refused(load, proxy, monkeypatch, limit, message):
    monkeypatch.setattr(limits, limit, 20)
    load(chain(named(30), asserted=False))
    reply = proxy.send(COUNT(f"GRAPH :c {{ ?s :next+ ?{limit} }}"))
    assert (reply.status, message in reply.text, "20" in reply.text) == (400, True, True)


def test_a_path_over_inherited_triples(load, proxy):
    load(
        ":a rtc:subCompoundOf :top . :top :derivedFrom :b . "
        ":b rtc:subCompoundOf :other . :other :derivedFrom :z ."
    )
    assert proxy.rows("SELECT ?x { :a :derivedFrom+ ?x }") == [":b", ":z"]
    assert proxy.rows("SELECT ?x { :a :derivedFrom+ ?x }", infer="false") == []


def test_a_path_of_no_steps_sees_the_inferred_class(load, proxy):
    load(":a rtc:subCompoundOf :top .")
    assert proxy.rows("SELECT ?class { :a a/:subClassOf* ?class }") == ["rtc:Compound"]


def test_a_hierarchy_a_thousand_deep(load, proxy):
    links = "".join(f":n{number + 1} rtc:subCompoundOf :n{number} ." for number in range(1000))
    load(links + ":n0 :by :ada . :n1000 rtc:elements << :s :p :o >> .")
    assert proxy.rows("SELECT ?o { GRAPH :n0 { :s :p ?o } }") == [":o"]
    assert proxy.rows("SELECT ?who { :n1000 :by ?who }") == [":ada"]


@pytest.mark.parametrize("value", ['"a\\tb\\n\\"c\\" \\\\users é"', '"chat"@fr', '"2020-01-01"^^:when'])
def test_a_literal_at_the_end_of_a_path_comes_back_unchanged(load, proxy, value):
    load(chain([":n0", ":n1", value], asserted=False))
    (row,) = rdf.solutions(proxy.send("SELECT ?o { GRAPH :c { :n1 :next+ ?o } }").ok().body)
    assert row["o"] == next(iter(rdf.parse(f":s :p {value} .")[None]))[2]
    assert proxy.rows(f"SELECT ?s {{ GRAPH :c {{ ?s :next+ {value} }} }}") == [":n0", ":n1"]
