"""The W3C update suites, with their named graphs as compounds. Each must pass if it does with real graphs."""

import re
from contextlib import ExitStack
from functools import cache

import pytest

from tests.support import outside, proxies, rdf, stores, w3c, web
from tests.support.direct import Direct
from tests.support.rdf import COMPOUND

UT = "http://www.w3.org/2009/sparql/tests/test-update#"
LABEL = "http://www.w3.org/2000/01/rdf-schema#label"
SUITES = {"star": ("sparql11", "rdf-star"), "rdf12": ("sparql11", "sparql12"), "plain": ("sparql11",)}

ORDINARY = """?s ?p ?o FILTER(?p != rtc:elementOf && !sameTerm(?o, rtc:Compound))
    FILTER NOT EXISTS { ?s rtc:elementOf [] FILTER(isBlank(?s)) }"""


def entries_for(name):
    suites = SUITES[stores.RECIPES[name].keywords["dialect"]]
    return [each for each in w3c.entries() if each.kind == "UpdateEvaluationTest" and each.suite in suites]


TESTS = [
    pytest.param(name, entry, marks=pytest.mark.xdist_group(name), id=f"{name}-{entry}")
    for name in stores.CHOSEN
    for entry in stores.part_of(name, entries_for(name) or [None])
]


def dataset_at(entry, node):
    dataset = {None: set()}
    files = [(None, each) for each in entry.all(node, UT + "data")]
    for graph in entry.all(node, UT + "graphData"):
        files.append((f"<{entry.one(graph, LABEL).value}>", entry.one(graph, UT + "graph")))
    for name, file in files:
        for inner, triples in rdf.read_dataset(w3c.path_of(file), entry.suite == "rdf-star").items():
            dataset.setdefault(inner or name, set()).update(triples)
    return dataset


def triples_of(proxy, pattern, **params):
    return rdf.solutions(proxy.send(f"SELECT DISTINCT * {{ {pattern} }}", **params).ok().body)


def rows_of(dataset):
    return [
        {"g": name, "s": s, "p": p, "o": o} for name, triples in dataset.items() if name for s, p, o in triples
    ]


@pytest.fixture(scope="module")
def compound_proxies(running):
    with ExitStack() as stack:
        options = {"writable": True, "catalog_max_age": 0, "new_graphs": "compound", "infer": False}
        yield cache(lambda name: stack.enter_context(proxies.in_thread(running(name), **options)))


@pytest.mark.parametrize(("store", "entry"), TESTS, indirect=["store"])
def test_with_compounds(store, compound_proxies, entry):
    outside.data("w3c")
    proxy = compound_proxies(store.name)
    before, after = dataset_at(entry, entry.action), dataset_at(entry, entry.result)
    path = w3c.path_of(entry.one(entry.action, UT + "request"))
    text = f"BASE <{path.as_uri()}>\n" + re.sub(
        r"<somescheme://[^>]*>", "<file:///no/such/file.ttl>", path.read_text()
    )

    # The elements start unasserted, so that the default graph's ordinary triples are just the suite's.
    named = {name: triples for name, triples in before.items() if name}
    store.replace(
        rdf.trig({None: {(name, rdf.TYPE, COMPOUND) for name in named} | before[None]}, store.dialect)
    )
    for name, triples in named.items():
        proxy.update(
            f"INSERT DATA {{ COMPOUND UNASSERTED {name} {{ {rdf.trig({None: triples}, store.dialect)} }} }}"
        ).ok()
    web.post(proxy.endpoint, form={"update": text}).ok()
    found = triples_of(proxy, "GRAPH ?g { ?s ?p ?o }")
    default = {rdf.anonymous((x["s"], x["p"], x["o"])) for x in triples_of(proxy, ORDINARY)}
    if rdf.canonical(found) != rdf.canonical(rows_of(after)) or not fits_the_rules(default, before, after):
        assert not passes_with_real_graphs(store, before, text, after), f"{found}\n{default}"


def fits_the_rules(default, before, after):
    """The suite's default graph, with what went into a compound asserted, and what left the last one
    retracted.
    """
    was, now = (
        {name: set(map(rdf.anonymous, graph)) for name, graph in each.items()} for each in (before, after)
    )
    held = {triple for name in now if name for triple in now[name]}
    inserted = {triple for name in now if name for triple in now[name] - was.get(name, set())}
    retracted = {triple for name in was if name for triple in was[name]} - held
    moved_back = now[None] - was[None]
    return (now[None] - retracted) | moved_back | inserted <= default <= now[None] | held


def passes_with_real_graphs(store, before, text, after):
    store.replace(rdf.trig(before, store.dialect))
    store.update(text)
    direct = Direct(store)
    named = rdf.solutions(direct.select("SELECT * { GRAPH ?g { ?s ?p ?o } }"))
    rows = rdf.solutions(
        direct.select(
            f"SELECT * {'FROM <http://rdf4j.org/schema/rdf4j#nil>' * store.union_default} {{ ?s ?p ?o }}"
        )
    )
    default = {rdf.anonymous((x["s"], x["p"], x["o"])) for x in rows}
    return rdf.canonical(named) == rdf.canonical(rows_of(after)) and default == set(
        map(rdf.anonymous, after[None])
    )
