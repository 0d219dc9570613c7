"""Random stores under random queries, against the oracle. `make fuzz` runs many more."""

import os
import random
import re
from http.client import HTTPException
from unittest import mock

import pyoxigraph as ox
import pytest

from rtc_rewriter.dataset import index
from rtc_rewriter.errors import Refusal
from rtc_rewriter.plans.content import PLANS
from tests.support import algebra, generate, oracle, rdf, spellings, stores
from tests.support.direct import CATALOGS, Direct

CASES = int(os.environ.get("RTC_TEST_CASES", 400))
QUERIES_A_STORE = 10
FIRST_SEED = int(os.environ.get("RTC_TEST_SEED", 0))
# The stores fail so on their own graphs too: Jena and RDF4J when a join puts a literal or a blank node where an
# IRI must be, and GraphDB at `(:p+)+` inside GRAPH.
STORES_OWN_ERRORS = re.compile(
    'Unidentified predicate|Not a URI or blank node|ClassCastException|"this.val" is null'
)


def literals_for(chance):
    """Half of the stores have several spellings of one value."""
    return [*generate.LITERALS, *chance.choice(spellings.FAMILIES) * (chance.random() < 0.5)]


def check(direct, dataset, literals, chance, counts, note, indexed=False, hide_links=False):
    store = direct.store
    # TDB2 itself matches a query's triple terms by one spelling, and returns their parts in another.
    quoting = literals == generate.LITERALS or "triple terms" not in store.literals
    queries = generate.Queries(chance, store.dialect, literals, quoting, hide_links)
    query = queries.query()
    catalog, plan = chance.choice(CATALOGS), chance.choice([None, None, *PLANS])
    view = {"elements": chance.choice(["all"] * 5 + ["asserted", "unasserted"]), "infer": chance.random() < 0.9}
    view["hide_links"] = hide_links
    if store.reasons:
        direct.infer = view["infer"]
        dataset = direct.stored()
    virtual = oracle.VirtualDataset(
        dataset,
        store.dialect,
        union_default=store.union_default,
        literals=store.literals,
        home=direct.home,
        **view,
    )
    text = algebra.Text(store.dialect).select(query)
    ways = {"plan": plan, "index": indexed and chance.random() < 0.75, "by_template": chance.random() < 0.3}
    catalog = "default" if ways["index"] and catalog == "none" else catalog
    note(f"{text}\ncatalog={catalog} {ways} {view}")
    try:
        expected = algebra.Evaluator(virtual).query(query)
        rewritten = direct.rewrite(text, catalog, **ways, **view)
        if rewritten is None:
            # The store would get it as it is, faults and all. So ask only whether that was right to do.
            assert rdf.multiset(algebra.Evaluator(oracle.Stored(virtual)).query(query)) == rdf.multiset(
                expected
            )
            return
        answer = rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))
    except algebra.TooLarge:
        return
    except Refusal:
        assert catalog == "none"
        return
    except AssertionError as error:
        if STORES_OWN_ERRORS.search(str(error)[:400]):
            return
        raise
    if queries.own_matches - {node for s, _, o in dataset[None] for node in (s, o)}:
        return  # Such a path is the store's own, and Oxigraph doesn't match a constant that the graph lacks.
    if queries.lists_nodes and queries.own_ends & queries.predicates:
        return  # The store decides too whether it matches a predicate that is no node.
    if queries.lists_nodes and store.reasons:
        return  # That too is the store's own: with rules, GraphDB lists some nodes twice.
    if store.literals == "by value":
        answer = [{name: spellings.everywhere(term) for name, term in row.items()} for row in answer]
    assert rdf.multiset(answer) == rdf.multiset(expected), rewritten.text
    counts.append(len(expected))


def budget_for(seed):
    """The random stores are too small to pass the real one."""
    return mock.patch.object(index, "COPIES", 2 if seed % 3 == 0 else index.COPIES)


def random_store(direct, chance, hide_links=False):
    """Loads one, and gives it with its literals."""
    store = direct.store
    literals = literals_for(chance)
    maker = generate.Stores(chance, store.dialect, literals)
    dataset = maker.dataset(disjoint=store.union_default)
    for graph in dataset.values() if hide_links else ():
        graph |= maker.around_links().difference(*dataset.values())
    if store.literals == stores.TDB2_LITERALS and (scales := spellings.DECIMALS.intersection(literals)):
        # In its own graphs TDB2 tells 1.5 from 1.50, but prints both alike. Only triple terms get both.
        one = dict.fromkeys(scales, chance.choice(sorted(scales)))
        dataset = {name: {(s, p, one.get(o, o)) for s, p, o in graph} for name, graph in dataset.items()}
        literals = [one.get(each, each) for each in literals]
    if direct.home:
        dataset[None], dataset[direct.home] = dataset.get(direct.home, set()), dataset[None]
    if store.reasons:
        dataset[None] |= set(chance.sample(generate.SCHEMA, 2))
    direct.load(rdf.trig(dataset, store.dialect))
    return dataset, literals


def failures_of(direct, seed, counts):
    """One random store, and its queries. Every other store has an index, which some of its queries use."""
    hide_links = generate.hides_links(seed)
    dataset, literals = random_store(direct, random.Random(seed), hide_links)
    trig = rdf.trig(dataset, direct.store.dialect)
    if indexed := direct.may_have_index and seed % 2 == 1:
        with budget_for(seed):
            direct.build_index()
    for number in range(QUERIES_A_STORE):
        notes = [f"RTC_TEST_SEED={seed}, query {number}", trig]
        chance = random.Random(f"{seed} {number}")
        try:
            check(direct, dataset, literals, chance, counts, notes.append, indexed, hide_links)
        except (AssertionError, ValueError, OSError, HTTPException) as error:
            yield dataset, [*notes, repr(error)]


def test_random_queries_agree_with_the_oracle(store, home):
    direct = Direct(store, home)
    counts, cases = [], stores.share_of(direct.store, CASES)
    for seed in range(FIRST_SEED, FIRST_SEED + cases // QUERIES_A_STORE):
        for _, notes in failures_of(direct, seed, counts):
            pytest.fail("\n".join(notes), pytrace=False)
    assert sum(map(bool, counts)) >= cases // 6, "too few cases had an answer to compare"


@pytest.mark.parametrize("seed", range(40))
def test_the_oracle_agrees_with_oxigraph_on_the_written_out_dataset(seed):
    """A check on the checker, on the queries where Oxigraph keeps to the standard."""
    chance = random.Random(seed)
    virtual = oracle.VirtualDataset(generate.Stores(chance, "rdf12").dataset(), "rdf12")
    written = {None: virtual.default.view} | {name: virtual.merge([name])[0] for name in virtual.names}
    engine = ox.Store()
    engine.extend(ox.parse(rdf.trig(written, "rdf12"), ox.RdfFormat.TRIG))
    compared = 0
    while compared < 10:
        query = generate.Queries(chance, "rdf12").query()
        text = algebra.Text("rdf12").select(query)
        per_graph = re.search(r"GRAPH.*(SELECT|MINUS|OPTIONAL|VALUES|BIND|FILTER|\{ +\}|[+]\))", text)
        if per_graph or re.search(r"COMPOUND|FROM|[|*?]\)|\||!\(\^?<|OPTIONAL \{ \{|COUNT", text):
            continue
        try:
            expected = algebra.Evaluator(virtual).query(query)
        except algebra.TooLarge:
            continue
        answer = rdf.solutions(engine.query(text).serialize(format=ox.QueryResultsFormat.JSON))
        assert rdf.multiset(answer) == rdf.multiset(expected), text
        compared += 1
