"""A row that passes a filter in several ways comes once, although optimizers turn `||` and IN into a UNION."""

import random

import pyoxigraph as ox

from tests.exactness.test_random import CASES, FIRST_SEED
from tests.support import rdf

TRIPLES = [":a :p :b", ":a :p :a", ":b :p 'x'", ":b :q :a"]
CONSTANTS = [":a", ":a", "<http://example.org/a>", ":b", '"x"', "'x'", "7"]
PLACES = [
    "GRAPH :c { ?s :p ?o FILTER(%s) }",
    "GRAPH ?g { ?s ?p ?o } FILTER(?g = :c) FILTER(%s)",
    "?s :p ?o FILTER(BOUND(?s) && (%s)) GRAPH :c { :b :q :a }",
    "GRAPH :c { :b :q ?x OPTIONAL { ?s :p ?o FILTER(%s) } }",
    "GRAPH :c { SELECT ?s ?o { ?s :p ?o } GROUP BY ?s ?o HAVING(%s) }",
]


def condition(chance, depth=2):
    variable, constant = chance.choice(["?s", "?o"]), chance.choice(CONSTANTS)
    options = ", ".join(chance.choices([*CONSTANTS, "?s"], k=chance.randint(1, 3)))
    tests = [f"{variable} = {constant}", f"{constant} = {variable}", f"sameTerm({variable}, {constant})"]
    tests += [f"{variable} IN ({options})", f"isIRI({variable})", f"sameTerm(STR({variable}), 'x')"]
    if depth and chance.random() < 0.4 * depth:
        operator = chance.choice([" || ", " || ", " || ", " && "])
        return operator.join(f"({condition(chance, depth - 1)})" for _ in range(chance.randint(2, 3)))
    return chance.choice(tests)


def test_random_disjunctions_agree_with_a_named_graph(load, direct):
    stated = "".join(f"{each} . " for each in TRIPLES)
    load(stated + "".join(f":c rtc:elements << {each} >> . " for each in TRIPLES))
    reference = ox.Store()
    reference.load(f"{rdf.PREFIXES}{stated} :c {{ {stated} }}", ox.RdfFormat.TRIG)
    if direct.may_have_index:
        direct.build_index()
    for seed in range(FIRST_SEED, FIRST_SEED + CASES // 4):
        chance = random.Random(seed)
        query = f"{rdf.PREFIXES}SELECT ?s ?o {{ {chance.choice(PLACES) % condition(chance)} }}"
        expected = rdf.solutions(reference.query(query).serialize(format=ox.QueryResultsFormat.JSON))
        rewritten = direct.rewrite(query, index=direct.may_have_index and seed % 2 == 1)
        answer = rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))
        assert rdf.multiset(answer) == rdf.multiset(expected), f"RTC_TEST_SEED={seed}\n{rewritten.text}"
