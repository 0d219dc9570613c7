"""After each of many random writes, the index is what a rebuild would make, and each kept fact holds."""

import os
import random
from contextlib import suppress
from dataclasses import fields, is_dataclass

from rtc_proxy.store.index import operations
from rtc_rewriter.dataset import index as layout
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Kind
from rtc_rewriter.facts.costly import Unasserted
from rtc_rewriter.facts.inheritance import Annotations
from rtc_rewriter.facts.structure import Role
from rtc_rewriter.syntax.tree import TripleTerm
from tests.exactness.test_random import FIRST_SEED, STORES_OWN_ERRORS, budget_for, random_store
from tests.support import generate, index, rdf, stores
from tests.support.direct import Direct
from tests.support.generate_updates import Updates

WRITES = int(os.environ.get("RTC_TEST_CASES", 400)) // 4
WRITES_A_STORE = 10
_SAFE_IF_TRUE = {"is_element", "names_triples", "has_graphs", "by_two_parents", "by_restating"}
_ASKING = [
    *[
        f"GRAPH {name} {{ ?s {p} ?o . ?o ?p {generate.NODES[0]} }}"
        for name in generate.COMPOUNDS
        for p in generate.PREDICATES
    ],
    *[
        f"{name} ?p ?o . ?s {generate.PREDICATES[0]} ?x ; a {generate.NODES[0]}"
        for name in generate.COMPOUNDS[:2]
    ],
    *[f"GRAPH {name} {{ ?s ?p ?o }}" for name in (*generate.GRAPHS, "?g")],
    *[f"?g {p} ?o . ?s {p} ?h GRAPH ?g {{ ?a ?b ?c }} GRAPH ?h {{ ?a ?b ?c }}" for p in generate.PREDICATES],
    f"GRAPH {generate.GRAPHS[0]} {{ COMPOUND ?c {{ {generate.NODES[0]} ?p ?o }} }}",
]
"""Patterns whose rewriting takes facts of every kind."""


def requests(direct, seed):
    """Loads a random store. Gives a function that makes a random write, and returns its text."""
    chance = random.Random(seed)
    _, literals = random_store(direct, chance)
    if direct.store.literals == stores.TDB2_LITERALS:
        literals = [each for each in literals if "decimal" not in each]  # Its own DELETE misses 1.50.
    updates = Updates(chance, direct.store.dialect, literals, direct.home)

    def write(**options):
        text = updates.request(direct.stored().get(direct.home, ()))
        try:
            with suppress(Refusal):
                direct.update(text, **options)
        except AssertionError as error:
            # RDF4J refuses blank nodes after a DELETE DATA. Only a rewritten request gets the workaround.
            as_sent = "blank nodes not allowed in data block\nNone" in str(error)
            if not (as_sent or STORES_OWN_ERRORS.search(str(error)[:400])):
                raise
        return f"RTC_TEST_SEED={seed}\n{text}"

    return write


@stores.only(*index.STORES)
def test_random_writes_keep_the_index_right(store, home):
    direct = Direct(store, home)
    for seed in range(FIRST_SEED, FIRST_SEED + stores.share_of(direct.store, WRITES) // WRITES_A_STORE):
        with budget_for(seed):
            write = requests(direct, seed)
            direct.build_index()
            index.assert_right(direct.stored(), direct.store, layout.COPIES, home)
            for _ in range(WRITES_A_STORE):
                note = write(index=True)
                try:
                    index.assert_right(direct.stored(), direct.store, layout.COPIES, home)
                except AssertionError as error:
                    error.add_note(note)
                    raise
            assert direct.on_index(operations.verify) == [], note


def learn(direct):
    for pattern in _ASKING:
        if direct.home and not pattern.startswith("GRAPH"):
            pattern = f"GRAPH {direct.home} {{ {pattern} }}"
        direct.rewrite(f"SELECT * {{ {pattern} }}", "sole writer", plan="stored")
    for name in generate.COMPOUNDS:
        direct.rewrite(f"INSERT DATA {{ COMPOUND {name} {{ {name} {name} {name} }} }}", "sole writer")


def covers(kept, true, name=""):
    """Whether a rewriting that goes by `kept` is right where `true` holds."""
    if isinstance(kept, Unasserted) and isinstance(true, Unasserted):
        listed = {triple for each in kept.by_part.values() for triple in each}
        new = {triple for each in true.by_part.values() for triple in each} - listed
        same_iris = {triple[:2] for triple in new} <= {triple[:2] for triple in kept.later}
        # GraphDB returns a nested triple term as an IRI, so only a write can have listed such an element.
        nested = {p for s, p, o in kept.later if TripleTerm in (type(s), type(o))}
        return same_iris and true.unsendable <= kept.unsendable | nested
    if isinstance(kept, Role) and kept.is_compound != true.is_compound:
        return False
    if getattr(kept, "found", False):
        return True
    if isinstance(kept, Annotations) and not kept.complete:
        return covers(kept.parents, true.parents, "parents")  # Its lists rule nothing out.
    if is_dataclass(kept) and is_dataclass(true):
        return all(covers(getattr(kept, x.name), getattr(true, x.name), x.name) for x in fields(kept))
    if name == "inheritance_depth":
        return kept is None or (true is not None and true <= kept)
    if name in ("sampled", "literals_as_written", "default_may_repeat", "hides_default"):
        return True  # These speak of the store's settings, which a later look may see less clearly.
    if name == "parents" and None in (kept, true):
        return True
    if name in ("complete", "class_is_node"):
        return true or not kept
    if isinstance(kept, frozenset):
        return true <= kept
    return kept == true or (kept is True and (not name or name in _SAFE_IF_TRUE))


@stores.only(*[name for name in stores.CHOSEN if name not in ("rdf4j-5", "graphdb-rules")])
def test_facts_that_outlast_random_writes_still_hold(store, home):
    direct = Direct(store, home)
    kept = 0
    for seed in range(FIRST_SEED, FIRST_SEED + stores.share_of(direct.store, WRITES) // WRITES_A_STORE // 2):
        write = requests(direct, seed)
        learn(direct)
        for _ in range(WRITES_A_STORE):
            note = write()
            old, direct.answers = direct.answers, {}
            learn(direct)
            still = {key: old[key] for key in direct.answers if key in old and key[0].kind is not Kind.HINT}
            for key, answer in still.items():
                # These two are safe while they list too little, and the others while they list too much.
                least = any(word in key[0].text for word in ("subCompoundOf+ ?c .", '"edge_set"'))
                pair = (answer, direct.answers[key])[:: -1 if least else 1]
                name = key[0].name if key[0].name == "inheritance_depth" else ""
                assert covers(*pair, name), f"{note}\n{key[0].text}\n{pair}"
            direct.answers |= still
            kept += len(still)
    assert kept > 50


@stores.only("graphdb", "oxigraph-0.4", "fuseki-5.3")
def test_an_element_with_a_triple_term_is_found_by_the_facts_that_outlast_its_deletion(direct):
    element = ":c :p << :b :p :a >>"
    links = f":v rtc:elements << {element} >>, << :c :q :d >>, << :x :p :y >>"
    direct.load(f"{rdf.PREFIXES} {element} . :c :q :d . {links} .")
    expected = {
        "?s :p ?o": [":y :x", "<< :b :p :a >> :c"],
        ":c ?p << :b :p :a >>": [":p"],
        "?s :p << ?x :p ?y >> ; :q :d": [":c :b :a"],
        "?s :p << ?x :p ?x >>": [],
    }

    def rewritten(pattern):
        return direct.rewrite(
            f"{rdf.PREFIXES} SELECT * {{ GRAPH :v {{ {pattern} }} }}", "sole writer", plan="lookup"
        )

    for pattern in expected:
        rewritten(pattern)
    direct.update(f"{rdf.PREFIXES} DELETE DATA {{ {element} }}")
    assert any(isinstance(answer, Unasserted) and answer.later for answer in direct.answers.values())
    assert "VALUES" in rewritten("?s :p ?o").text, "the plan must list the unasserted elements"
    for pattern, rows in expected.items():
        query = rewritten(pattern)
        found = rdf.solutions(direct.select(query.text, query.end_marker))
        assert sorted(" ".join(rdf.short(row[name]) for name in sorted(row)) for row in found) == rows
