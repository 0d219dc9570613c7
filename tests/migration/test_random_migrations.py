"""Random stores are migrated in tiny batches, with interruptions, and are compared with a model."""

import os
import random
from contextlib import suppress

import pytest

from rtc_proxy.errors import Problem
from tests.support import generate, migration, rdf, spellings, stores
from tests.support.rdf import ex

CASES = int(os.environ.get("RTC_TEST_CASES", 12))
SEED = int(os.environ.get("RTC_TEST_SEED", 0))
HOME = ex("home")


def random_store(store, chance):
    """Returns a dataset, and the graph that holds its compounds."""
    literals = generate.LITERALS + chance.choice(spellings.FAMILIES) * (chance.random() < 0.5)
    maker = generate.Stores(chance, store.dialect, literals)
    dataset = maker.dataset()
    for name in maker.some([ex("g3"), generate.COMPOUNDS[0], "_:graph", "_:k"]):
        dataset[name] = {maker.triple() for _ in range(chance.randint(1, 6))}
    home = HOME if chance.random() < 0.3 else None
    if home:
        dataset[home], dataset[None] = dataset[None], {maker.triple()}
    store.replace(rdf.trig(dataset, store.dialect))
    return migration.as_kept(dataset, store), home


def migrate_with_interruptions(store, chance, to, chosen, asserting, home):
    """Checks at each interruption that every name has the triples that it had."""

    def contents():
        return rdf.canonical_dataset(migration.contents(migration.stored(store), store.dialect, home))

    def interrupt():
        if chance.random() < 0.25:
            raise migration.Interrupted

    before = contents()
    for after_update in (interrupt, interrupt, None):
        with suppress(migration.Interrupted):
            migration.migrate(store, to, chosen, asserting, chance.choice([1, 3, 8, 1000]), home, after_update)
        yield before, contents()
    assert not migration.migrate(store, to, chosen, asserting, home=home).work


def assert_stored(store, expected, seed):
    found = migration.stored(store)
    if rdf.canonical_dataset(found) != rdf.canonical_dataset(expected):
        assert anonymous(found) == anonymous(expected), f"seed {seed}"
        pytest.fail(f"seed {seed}: the blank nodes differ")


def anonymous(dataset):
    return sorted(repr(rdf.anonymous((*x, name))) for name, triples in dataset.items() for x in triples)


def seeds(store):
    return range(SEED, SEED + stores.share_of(store, CASES))


def test_random_graphs_become_compounds(store):
    for seed in seeds(store):
        chance = random.Random(seed)
        dataset, home = random_store(store, chance)
        asserting = chance.random() < 0.7
        after = migration.with_compounds(dataset, store.dialect, (), False, home)
        movable = sorted(name for name in dataset.keys() - after.keys() if rdf.is_iri(name))
        chosen = movable[:2] if chance.random() < 0.3 else []
        for _ in migrate_with_interruptions(store, chance, "compounds", chosen, asserting, home):
            pass
        assert_stored(store, migration.with_compounds(dataset, store.dialect, chosen, asserting, home), seed)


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
        for before, now in migrate_with_interruptions(store, chance, "graphs", chosen, retracting, home):
            assert now == before, f"seed {seed}"
        assert_stored(store, migration.with_graphs(dataset, store.dialect, chosen, retracting, home), seed)
