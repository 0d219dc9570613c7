"""Paths and hierarchies whose steps are spread over two stored graphs, which `GRAPH ?g` must keep apart."""

import random

from tests.exactness.test_random import CASES, FIRST_SEED
from tests.exactness.test_random_nesting import answer_to, evaluator_for
from tests.support import algebra, generate, rdf, stores
from tests.support.algebra import Path
from tests.support.generate import COMPOUNDS, GRAPHS
from tests.support.rdf import ELEMENTS, SUB

P, Q = generate.PREDICATES
VARIABLES = ["?a", "?b", "?c"]
QUERIES_A_STORE = 10
PATHS = [
    *[Path("+", (step,)) for step in (P, P, SUB, Path("^", (P,)), Path("/", (P, P)), Path("|", (P, Q)))],
    Path("+", (Path("!", (Q, ELEMENTS)),)),
    Path("/", (Q, Path("+", (P,)))),
]
REWRITTEN = ("GRAPH", rdf.ex("k"), [("triples", [(rdf.ex("x"), rdf.ex("y"), rdf.ex("z"))])])
"""This pattern has one match, and keeps a query from passing as it is."""


def data(chance):
    """No triple is in both graphs, because some stores would match it twice in their default graph."""
    steps = {(s, p, o) for p in (P, P, Q, SUB) for _ in range(3) for s, o in [chance.sample(COMPOUNDS, 2)]}
    lines = [f"{chance.choice(GRAPHS)} {{ {' '.join(step)} }}" for step in sorted(steps)]
    for graph, name in zip(GRAPHS, chance.sample(COMPOUNDS, 2), strict=True):
        lines.append(f"{graph} {{ {name} rtc:elements << {graph} :in {name} >> }}")
    return "\n".join([*lines, ":k rtc:elements << :x :y :z >> ."])


def pattern(chance):
    def triples(predicates):
        subject, value = chance.sample([*VARIABLES, *chance.sample(COMPOUNDS, 2)], 2)
        return "triples", [(subject, chance.choice(predicates), value)]

    in_compound = [("triples", [("?in", rdf.ex("in"), chance.choice(VARIABLES))])]
    compound = ("COMPOUND", chance.choice([*VARIABLES, *COMPOUNDS]), in_compound, None, False)
    inside = [triples([*PATHS, *PATHS, P, SUB]) for _ in range(chance.choice([1, 1, 2]))]
    graph = ("GRAPH", "?g", chance.choice([inside, inside, inside, [compound], [*inside, compound]]))
    other = ("GRAPH", chance.choice([*GRAPHS, "?g", "?h"]), [triples([P, Q])])
    tested = ("FILTER", ("EXISTS", [graph]))
    return chance.choice(
        [[graph], [graph], [other, graph], [graph, other], [other, ("OPTIONAL", [graph])], [other, tested]]
    )


def test_random_paths_stay_in_their_graph(direct):
    answered, cases = 0, stores.share_of(direct.store, CASES // 4)
    for seed in range(FIRST_SEED, FIRST_SEED + cases // QUERIES_A_STORE):
        chance = random.Random(seed)
        direct.load(rdf.turtle_for(direct.store, stored := data(chance)))
        hiding = generate.hides_links(seed)
        evaluator = evaluator_for(direct, hide_links=hiding)
        for _ in range(QUERIES_A_STORE):
            query = algebra.Select([*pattern(chance), REWRITTEN])
            text, expected = algebra.Text(direct.store.dialect).select(query), evaluator.query(query)
            found = rdf.multiset(answer_to(direct, text, hide_links=hiding))
            assert found == rdf.multiset(expected), f"RTC_TEST_SEED={seed}\n{stored}\n{text}"
            answered += bool(expected)
    assert answered >= cases // 3, "too few cases had an answer to compare"
