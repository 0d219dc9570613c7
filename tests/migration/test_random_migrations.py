"""Random stores are migrated in tiny batches, with interruptions, and are compared with a model."""

import os
import random
import re
from contextlib import suppress

import pytest

from rtc_proxy.errors import Problem
from rtc_rewriter.migration.requests import Requests
from tests.support import generate, migration, rdf, spellings, stores
from tests.support.rdf import ex

CASES = int(os.environ.get("RTC_TEST_CASES", 12))
SEED = int(os.environ.get("RTC_TEST_SEED", 0))
HOME = ex("home")


def with_same_as(term):
    if isinstance(term, tuple):
        return tuple(map(with_same_as, term))
    return "<http://www.w3.org/2002/07/owl#sameAs>" if term == generate.PREDICATES[1] else term


def random_store(store, chance):
    """Returns a dataset, and the graph that holds its compounds."""
    literals = generate.LITERALS + chance.choice(spellings.FAMILIES) * (chance.random() < 0.5)
    maker = generate.Stores(chance, store.dialect, literals)
    dataset = maker.dataset()
    if not store.reasons and chance.random() < 0.5:  # GraphDB treats this predicate like no other.
        dataset = {name: set(map(with_same_as, triples)) for name, triples in dataset.items()}
    for name in maker.some([ex("g3"), generate.COMPOUNDS[0], "_:graph", "_:k"]):
        dataset[name] = {maker.triple() for _ in range(chance.randint(1, 6))}
    home = HOME if chance.random() < 0.3 else None
    if home:
        dataset[home], dataset[None] = dataset[None], {maker.triple()}
    store.replace(rdf.trig(dataset, store.dialect))
    return migration.as_kept(dataset, store), home


def assert_nothing_lost(found, expected, to, case):
    """A graph that joins a compound of its name also adds to the compounds above that."""
    if to == "compounds":
        assert not migration.quads_of(expected) - migration.quads_of(found), case
    else:
        migration.assert_isomorphic(found, expected, case)


def migrate_with_interruptions(store, chance, to, chosen, asserting, home):
    """Checks at each interruption that every name has the triples that it had."""

    def contents():
        return migration.contents(migration.stored(store), store.dialect, home)

    def interrupt():
        if chance.random() < 0.25:
            raise migration.Interrupted

    before = contents()
    for after_update in (interrupt, interrupt, None):
        with suppress(migration.Interrupted):
            migration.migrate(store, to, chosen, asserting, chance.choice([1, 3, 8, 1000]), home, after_update)
        assert_nothing_lost(contents(), before, to, "after an interruption")
    assert not migration.migrate(store, to, chosen, asserting, home=home).work


def assert_stored(store, expected, seed):
    migration.assert_isomorphic(migration.stored(store), expected, f"seed {seed}")


def seeds(store):
    return range(SEED, SEED + stores.share_of(store, CASES))


@stores.on_the_main_ones
def test_random_graphs_become_compounds(store):
    for seed in seeds(store):
        chance = random.Random(seed)
        dataset, home = random_store(store, chance)
        asserting = chance.random() < 0.7
        after = migration.with_compounds(dataset, store.dialect, (), False, home)
        movable = sorted(name for name in dataset.keys() - after.keys() if rdf.is_iri(name))
        chosen = movable[:2] if chance.random() < 0.3 else []
        migrate_with_interruptions(store, chance, "compounds", chosen, asserting, home)
        assert_stored(store, migration.with_compounds(dataset, store.dialect, chosen, asserting, home), seed)


@stores.on_the_main_ones
def test_random_compounds_become_graphs(store):
    for seed in seeds(store):
        chance = random.Random(seed)
        dataset, home = random_store(store, chance)
        retracting = chance.random() < 0.7
        graph = migration.graph_of(dataset.get(home, ()), store.dialect)
        names = sorted(filter(rdf.is_iri, graph.compounds))
        chosen = chance.sample(names, 1) if names and chance.random() < 0.5 else []
        taken = {x for name in chosen for x in (name, *graph.below(name))}
        if any(graph.below(name) & taken for name in graph.compounds - taken):
            with pytest.raises(Problem, match="would lose a part of their content"):
                migration.migrate(store, "graphs", chosen, home=home)
            chosen = []
        migrate_with_interruptions(store, chance, "graphs", chosen, retracting, home)
        assert_stored(store, migration.with_graphs(dataset, store.dialect, chosen, retracting, home), seed)


@stores.on_the_main_ones
def test_random_stores_lose_nothing_if_insertions_fail_silently(store, monkeypatch):
    whole, stopped = Requests.update, 0

    def lossy(requests, fill):
        operations = whole(requests, fill)
        may_be_lost = [
            x for x in operations if re.match(r"INSERT \{\s+(GRAPH|_:|\?t )", x) and ":work" not in x
        ]
        lost = chance.sample(may_be_lost, min(1, len(may_be_lost)))
        return tuple(x for x in operations if x not in lost)

    monkeypatch.setattr(Requests, "update", lossy)
    for seed in seeds(store):
        chance = random.Random(seed)
        dataset, home = random_store(store, chance)
        to = "graphs" if seed % 3 else "compounds"
        try:
            migration.migrate(store, to, batch_size=chance.choice([2, 1000]), home=home)
        except Problem as problem:
            stopped += "still where they were" in str(problem)
        found, expected = (
            migration.contents(x, store.dialect, home) for x in (migration.stored(store), dataset)
        )
        assert_nothing_lost(found, expected, to, f"seed {seed}")
    assert stopped
