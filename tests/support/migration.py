"""Runs migrations and exports in this process, and says what they should give, by docs/migrating.md."""

import asyncio
import io
import json
from collections import Counter

from rtc_proxy.migration.targets import RunningTarget
from rtc_proxy.migration.to_compounds import GraphsToCompounds
from rtc_proxy.migration.to_graphs import CompoundsToGraphs
from rtc_proxy.settings import Settings
from rtc_proxy.store.client import Store
from rtc_proxy.store.export import stored_quads
from rtc_proxy.store.write_clock import WriteClock
from rtc_rewriter.internal import Iri
from tests.support import rdf, spellings, web
from tests.support.oracle import StoredGraph
from tests.support.rdf import COMPOUND, ELEMENT_OF, ELEMENTS, REIFIES, SCOPE, SUB, TYPE

_PARTS = {rdf.SUBJECT, rdf.PREDICATE, rdf.OBJECT}
_MARKING = {ELEMENTS, ELEMENT_OF, SCOPE, SUB}
_NIL = "<http://www.openrdf.org/schema/sesame#nil>"


def stored(store):
    """Returns what the store keeps, with each value in one spelling if it doesn't keep them as written."""
    default = f"GRAPH {_NIL} {{ ?s ?p ?o }}" if "/repositories/" in store.query_url else "?s ?p ?o"
    query = f"SELECT * {{ {{ {default} }} UNION {{ GRAPH ?g {{ ?s ?p ?o }} }} }}"
    star = "application/x-sparqlstar-results+json, " * (store.trig_type == "application/x-trigstar")
    reply = web.post(
        store.query_url,
        form={"query": query, "infer": "false"},
        headers={"Accept": f"{star}application/sparql-results+json;q=0.5"},
    ).ok()
    text = reply.text
    if star:  # RDF4J's format differs from the standard's in the keys of a triple term.
        text = _with_standard_keys(json.loads(text))
    dataset = {None: set()}
    for row in rdf.solutions(text):
        dataset.setdefault(row.get("g"), set()).add((row["s"], row["p"], row["o"]))
    return as_kept(dataset, store)


def _with_standard_keys(results):
    def term(each):
        if each["type"] != "triple":
            return each
        return each | {
            "value": {name: term(each["value"][name[0]]) for name in ("subject", "predicate", "object")}
        }

    rows = [{name: term(each) for name, each in row.items()} for row in results["results"]["bindings"]]
    return {"results": {"bindings": rows}}


def as_kept(dataset, store):
    kept = (lambda x: x) if store.literals == "as written" else spellings.everywhere
    return {name: set(map(kept, triples)) for name, triples in dataset.items() if triples or not name}


def quads_of(dataset):
    return Counter(rdf.anonymous((*triple, name)) for name, triples in dataset.items() for triple in triples)


def assert_isomorphic(found, expected, case=""):
    """Shows only the quads that differ, since pytest's own comparison of whole datasets is unreadable."""
    left, right = quads_of(found), quads_of(expected)
    extra, missing = list((left - right).elements()), list((right - left).elements())
    assert not (extra or missing), f"{case}\nextra: {extra}\nmissing: {missing}"
    is_same = rdf.canonical_dataset(found) == rdf.canonical_dataset(expected)
    assert is_same, f"{case}: the blank nodes differ"


def _on(store, job, home=None, **settings):
    async def run():
        dialect = "plain" if store.dialect == "plain" else "auto"
        chosen = Settings(store.query_url, dialect=dialect, compounds_in=home and home[1:-1], **settings)
        client = Store(chosen, WriteClock(None))
        try:
            return await job(RunningTarget(client, await client.dialect(None)))
        finally:
            await client.close()

    return asyncio.run(run())


class Interrupted(Exception):
    pass


def migrate(store, to, chosen=(), asserting=True, batch_size=1000, home=None, after_update=None, **settings):
    """Returns the announcement. `after_update` is called after each update, and may raise `Interrupted`."""

    async def job(data):
        write = data.store.write

        async def watched(*arguments):
            await write(*arguments)
            after_update()

        if after_update:
            data.store.write = watched
        await data.check_nodes_are_not_merged()
        names = [Iri(name[1:-1]) for name in chosen]
        migration = (
            GraphsToCompounds(data, names, asserting, batch_size, io.StringIO())
            if to == "compounds"
            else CompoundsToGraphs(data, names, asserting, batch_size, io.StringIO())
        )
        announcement = await migration.survey(in_detail=True)
        if announcement.work:
            await migration.run(lambda _: None)
        return announcement

    return _on(store, job, home, **settings)


def exported(store):
    async def job(data):
        return b"".join([chunk async for chunk in stored_quads(data.store)])

    return _on(store, job)


def graph_of(triples, dialect):
    return StoredGraph(triples, dialect, lambda triple: triple)


def contents(dataset, dialect, home=None):
    """Returns each name's triples, whether a graph or a compound has them. No migration may change that."""
    holder = graph_of(dataset.get(home, ()), dialect)
    found = {
        name: dataset.get(name, set()) | (holder.content(name) if name in holder.compounds else set())
        for name in (dataset.keys() | holder.compounds) - {None, home}
    }
    return {name: triples for name, triples in found.items() if triples}


def with_compounds(dataset, dialect, chosen=(), asserting=True, home=None):
    """Returns the dataset after `migrate --to compounds`."""
    result = {home: set()} | {name: set(triples) for name, triples in dataset.items()}
    before = graph_of(result[home], dialect)
    naming = rdf.SUBJECT if dialect == "plain" else REIFIES
    names_of_triples = {s for triples in dataset.values() for s, p, _ in triples if p == naming}
    for name in chosen or dataset.keys() - {None, home}:
        if graph_of(dataset[name], dialect).compounds or name in names_of_triples:
            continue
        linked = {
            triple for node, compound in before.links if compound == name for triple in before.stands_for(node)
        }
        for triple in result.pop(name):
            result[home] |= {triple} if asserting else set()
            if triple in linked:
                continue
            node = triple if dialect == "star" else f"_:link{len(result[home])}"
            result[home] |= {(node, ELEMENT_OF, name), *[(node, REIFIES, triple)] * (dialect != "star")}
    return rdf.with_classic_statements(result) if dialect == "plain" else result


def _inherited(graph, compounds):
    own = {ELEMENTS, ELEMENT_OF, REIFIES, SCOPE, *(_PARTS if graph.dialect == "plain" else ())}
    said = [
        (s, p, o) for s, p, o in graph.triples if s in compounds and p not in own and (p, o) != (TYPE, COMPOUND)
    ]
    return {(heir, p, o) for s, p, o in said for heir in graph.below(s) if rdf.is_resource(heir)}


def with_graphs(dataset, dialect, chosen=(), retracting=True, home=None):
    """Returns the dataset after `migrate --to graphs`."""
    result = {home: set()} | {name: set(triples) for name, triples in dataset.items()}
    graph = graph_of(result[home], dialect)
    compounds = (
        graph.compounds & {x for name in chosen for x in (name, *graph.below(name))}
        if chosen
        else graph.compounds
    )
    links = {(node, c) for node, c in graph.membership if c in compounds and graph.stands_for(node)}
    elements = {triple for node, _ in links for triple in graph.stands_for(node)}
    for name in compounds:
        elements |= graph.content(name) - dataset.get(name, set())
        result[name] = dataset.get(name, set()) | graph.content(name)
    triples = result[home] | _inherited(graph, compounds)
    triples -= {x for node, c in links for x in ((node, ELEMENT_OF, c), (c, ELEMENTS, node))}
    if retracting:
        elements -= {x for name in graph.compounds - compounds for x in graph.content(name, direct=True)}
        triples -= {x for x in elements if x[1] not in _MARKING and x[1:] != (TYPE, COMPOUND)}
    for node in {node for node, _ in links if rdf.is_blank(node)}:
        mentions = {x for x in triples if node in (x[0], x[2])}
        if all(s == node and p in (REIFIES, *_PARTS) for s, p, _ in mentions):
            triples -= mentions
    triples |= _inherited(graph_of(triples, dialect), compounds)
    result[home] = triples - {(name, TYPE, COMPOUND) for name in compounds if result[name]}
    return {name: triples for name, triples in result.items() if triples or not name}
