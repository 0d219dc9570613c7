"""DESCRIBE on random stores with chains and cycles of blank nodes, against the oracle."""

import random
from collections import Counter
from itertools import pairwise

from tests.exactness.test_random import CASES, FIRST_SEED
from tests.support import generate, oracle, rdf, stores

BLANKS = ["_:n", *[f"_:d{number}" for number in range(6)]]
NAMES = [*generate.NODES, *generate.COMPOUNDS]
NEXT = rdf.ex("next")


def with_blank_nodes(chance, graph):
    """Adds a chain from a named node, and some links that may make a cycle or a second route."""
    chain = [chance.choice(NAMES), *chance.sample(BLANKS, chance.randrange(7))]
    others = [(chance.choice(chain), chance.choice(chain)) for _ in range(chance.choice([0, 0, 1, 2]))]
    links = {(subject, NEXT, value) for subject, value in [*pairwise(chain), *others]}
    return graph | links | {(chain[-1], NEXT, '"end"')}


def description(virtual, targets):
    shown, reached, frontier = virtual.shown(virtual.default), set(), set(targets)
    while frontier:
        reached |= frontier
        frontier = {o for s, _, o in shown if s in frontier and rdf.is_blank(o)} - reached
    contents = [virtual.home.content(name) for name in targets & virtual.home.compounds]
    return {triple for triple in shown if triple[0] in reached}.union(*contents)


def random_query(chance, virtual):
    """Returns a DESCRIBE, and the terms that it describes."""
    shown, names = virtual.shown(virtual.default), set(chance.sample(NAMES, chance.randint(1, 3)))
    predicate = chance.choice([*generate.PREDICATES, NEXT, rdf.SUB])
    subjects, values = ({triple[end] for triple in shown if triple[1] == predicate} for end in (0, 2))
    constants, where = " ".join(sorted(names)), f"{{ ?s {predicate} ?o }}"
    return chance.choice(
        [
            *[(f"DESCRIBE {constants}", names)] * 3,
            (f"DESCRIBE ?s {where}", subjects),
            (f"DESCRIBE ?o {constants} {where}", values | names),
            (f"DESCRIBE * {{ {where} FILTER(RAND() < 2) }}", subjects | values),
        ]
    )


@stores.only("oxigraph-0.5", "oxigraph-0.4", "tdb2", "graphdb")
def test_random_descriptions_agree_with_the_oracle(store, proxy):
    sizes = []
    for seed in range(FIRST_SEED, FIRST_SEED + CASES // 80):
        chance = random.Random(seed)
        dataset = {None: with_blank_nodes(chance, generate.Stores(chance, store.dialect).dataset()[None])}
        store.replace(trig := rdf.trig(dataset, store.dialect))
        for links in ("show", "show", "hide", "hide"):
            virtual = oracle.VirtualDataset(dataset, store.dialect, hide_links=links == "hide")
            text, targets = random_query(chance, virtual)
            reply = proxy.send(text, accept="application/n-triples", links=links).ok()
            answer = rdf.read_text(reply.text, store.dialect == "star")[None]
            expected = description(virtual, targets)
            case = f"RTC_TEST_SEED={seed} links={links}\n{text}\n{trig}"
            assert Counter(map(rdf.anonymous, answer)) == Counter(map(rdf.anonymous, expected)), case
            assert rdf.canonical_dataset({None: answer}) == rdf.canonical_dataset({None: expected}), case
            sizes.append(len(expected))
    assert sum(map(bool, sizes)) > len(sizes) // 2, "too few cases had an answer to compare"
