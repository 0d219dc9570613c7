"""The plan that is chosen, as /explain tells it. That every plan is exact is for the random tests."""

import random
import re

import pytest

from benchmarks.data import PREFIXES, Data
from benchmarks.engines import settle
from benchmarks.workload import small_write
from rtc_rewriter.plans import content
from rtc_rewriter.plans.reachability import distances, hub_labels, on_cycles
from tests.support import proxies, stores


@pytest.fixture
def people(oxigraph, monkeypatch):
    monkeypatch.setattr(content, "_LARGE", 2000)
    oxigraph.replace(PREFIXES + "".join(Data(8000, unasserted=True).as_compounds()))
    return oxigraph


def plans(proxy, text):
    settle(proxy, [text])
    return re.findall(r"^# .*?: (\w+):", proxy.explain(text).text, re.M)


@pytest.mark.parametrize(
    ("pattern", "by_default", "as_sole_writer"),
    [
        ("GRAPH :leaf4 { :p41 ?p ?o }", "members", "members"),
        ("GRAPH :parent0 { ?s :name ?n }", "members", "members"),
        ("GRAPH :parent0 { :p7 :name ?n }", "members", "lookup"),
        ("GRAPH :root { :p77 ?p ?o }", "triples", "lookup"),
        ("GRAPH :root { ?s :name ?n }", "members", "stored"),
        ("GRAPH :root { ?s :title ?n }", "members", "members"),
        ("COMPOUND ASSERTED :root { :p77 ?p ?o }", "lookup", "lookup"),
        ("GRAPH ?c { :p50 :reportsTo :board }", "lookup", "lookup"),
        ("GRAPH ?c { ?s :name ?n }", "triples", "triples"),
        ("VALUES ?c { :leaf1 } GRAPH ?c { ?s :name ?n }", "members", "members"),
    ],
)
def test_the_plan_fits_what_is_bound_and_known(people, pattern, by_default, as_sole_writer):
    text = f"SELECT * {{ {pattern} }}"
    with (
        proxies.in_thread(people, catalog_max_age=5) as default,
        proxies.in_thread(people, sole_writer=True) as sole,
    ):
        assert (plans(default, text), plans(sole, text)) == ([by_default], [as_sole_writer])
        assert default.rows(text) == sole.rows(text) != []


def test_no_arms_for_what_the_store_lacks_and_no_needless_distinct(people):
    text = "SELECT * { GRAPH :leaf4 { ?s :name ?n } }"
    with proxies.in_thread(people, sole_writer=True) as proxy:
        settle(proxy, [text])
        rewritten = proxy.explain(text).text
    assert "rtc:elementOf" in rewritten
    assert not any(
        word in rewritten for word in ("rtc:elements", "rdf:subject", "scope", "subCompoundOf", "DISTINCT")
    )


def test_not_exists_does_not_read_the_compound_for_each_row(people):
    with proxies.in_thread(people) as proxy:
        text = "SELECT ?s { GRAPH :parent0 { ?s :name [] FILTER NOT EXISTS { [] :reportsTo ?s } } }"
        assert "MINUS" in proxy.explain(text).text


@stores.only("tdb2")
def test_a_deletion_leaves_the_look_up_of_a_subject(store):
    data = Data(2000, unasserted=False)
    store.replace(PREFIXES + "".join(data.as_compounds()))
    text = "SELECT * { GRAPH :root { :p77 ?p ?o } }"
    with proxies.in_thread(store, sole_writer=True) as proxy:
        assert plans(proxy, text) == ["lookup"]
        for run in range(2):
            proxy.update(small_write(data, run))
        assert plans(proxy, text) == ["lookup"]


@stores.only("graphdb")
@pytest.mark.parametrize(("name", "scans"), [(":c", 0), ("?g", 1)])
def test_graphdb_is_read_for_named_graphs_only_if_a_query_lists_them(direct, monkeypatch, name, scans):
    direct.load(PREFIXES + ":c rtc:elements << :a :p :b >> .")
    asked, answer = [], direct.answer
    monkeypatch.setattr(direct, "answer", lambda question: asked.append(question.text) or answer(question))
    rewritten = direct.rewrite(f"{PREFIXES}SELECT ?s {{ GRAPH {name} {{ ?s :p [] }} }}")
    assert len(re.findall(r"GRAPH \?", "".join(asked))) == scans
    assert "GRAPH" not in rewritten.text


@pytest.mark.parametrize("seed", range(30))
def test_hubs_join_to_the_closure(seed):
    chance = random.Random(seed)
    edges = {}
    for _ in range(chance.randrange(1, 60)):
        edges.setdefault(chance.randrange(30), []).append(chance.randrange(30))
    closure = {(start, end) for start in edges for end, _ in distances(edges, start)}
    leaving, arriving = hub_labels(edges, 10_000)
    assert {(start, end) for start, hub in leaving for other, end in arriving if hub == other} == closure
    assert set(on_cycles(edges)) == {start for start, end in closure if start == end}
