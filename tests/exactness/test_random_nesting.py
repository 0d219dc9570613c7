"""Deeply nested operators over a few triples that mostly match. Engines stumble at unbound variables."""

import itertools
import random
from contextlib import suppress

import pytest

from tests.exactness.test_random import CASES, FIRST_SEED
from tests.support import algebra, generate, oracle, rdf, stores

NAMES = ["?a", "?b", "?c", "?d"]
KINDS = {"triples": 12, "OPTIONAL": 10, "UNION": 6, "MINUS": 2, "FILTER": 2, "BIND": 2, "group": 2, "GRAPH": 2}
KINDS |= {"VALUES": 1, "select": 1}
COMPOUND = generate.COMPOUNDS[0]
DATA = (
    f":a :p :b . :b :p :c . :b :q :a . {COMPOUND} rtc:elements << :a :p :b >>, << :b :p :a >>, << :c :q :c >> ."
)
REWRITTEN = ("GRAPH", COMPOUND, [("triples", [("?z", generate.PREDICATES[1], "?z")])])
"""It has one match, and keeps a query from passing as it is."""


class Nesting:
    def __init__(self, chance):
        self.chance = chance
        self.names = list(NAMES)
        self.numbers = itertools.count()

    def triples(self):
        subject, value = self.chance.sample(self.names, 2)
        return "triples", [(subject, self.chance.choice(generate.PREDICATES), value)]

    def condition(self):
        one, other = self.chance.sample(self.names, 2)
        test = self.chance.choice(
            [("BOUND", one), ("isIRI", one), ("sameTerm", one, other), ("EXISTS", [self.triples()])]
        )
        return self.chance.choice([test, ("!", test)])

    def values(self, count):
        return "VALUES", self.chance.choice(NAMES), self.chance.choices([*generate.NODES[:3], None], k=count)

    def element(self, depth):
        (kind,) = self.chance.choices(list(KINDS), KINDS.values())
        if kind == "FILTER":
            return kind, self.condition()
        if kind == "BIND":
            value = self.chance.choice([*self.names, self.condition()])
            self.names.append(f"?v{next(self.numbers)}")
            return kind, value, self.names[-1]
        if kind == "VALUES":
            return self.values(2)
        if kind == "triples" or not depth:
            return self.triples()
        if kind == "GRAPH":
            return kind, COMPOUND, self.group(self.chance.randrange(depth))
        if kind == "select":
            columns, distinct = self.chance.sample(NAMES, 2), self.chance.random() < 0.3
            return kind, algebra.Select(self.group(depth - 1), columns, distinct)
        return kind, *[self.group(depth - 1) for _ in range(2 if kind == "UNION" else 1)]

    def group(self, depth):
        first = [self.triples()] * (self.chance.random() < 0.6)
        return first + [self.element(depth) for _ in range(self.chance.choice([1, 1, 2]))]

    def query(self):
        group = self.group(3)
        return algebra.Select(
            [*([("GRAPH", COMPOUND, group)] if self.chance.random() < 0.15 else group), REWRITTEN]
        )

    def long_query(self):
        """Returns a group of several shallow elements, so that each meets what earlier ones leave unbound."""
        elements = [self.triples(), *[self.element(1) for _ in range(self.chance.randint(2, 4))]]
        return algebra.Select([*elements, ("FILTER", self.condition()), REWRITTEN])

    def query_bound_late(self):
        """Returns a join whose right side binds a variable only after a nested operator may have used it."""
        nested = self.chance.choice([("group", self.group(1)), self.element(2)])
        right = [nested, self.triples()]
        joined = self.chance.choice([("group", right), ("OPTIONAL", right), ("UNION", right, [self.triples()])])
        return algebra.Select([self.triples(), joined, REWRITTEN])

    def query_with_trailing_values(self):
        """Returns a query in which VALUES follows the whole query or a sub-query, which may count its rows."""
        roll = self.chance.random
        group = self.group(self.chance.randrange(3))
        where = [*([("GRAPH", COMPOUND, group)] if roll() < 0.4 else group), REWRITTEN]
        select = algebra.Select(where, values=self.values(self.chance.randint(1, 3)))
        if roll() < 0.4:
            select.columns, select.count = self.chance.sample(NAMES, 2), ("?n", "*", False)
        return select if roll() < 0.7 else algebra.Select([self.triples(), ("select", select)])


class NestingWithPaths(Nesting):
    """Its patterns share constants, which often stand at the ends of a path with `+`, `*` or `?`."""

    def triples(self):
        pick, roll = self.chance.choice, self.chance.random
        ends, predicate = [pick(generate.NODES[:2]), pick(self.names)], generate.PREDICATES[0]
        if roll() < 0.65:
            predicate = algebra.Path(pick("+*?"), (predicate,))
            if roll() < 0.3:
                ends[1] = pick(generate.NODES[:3])
            elif roll() < 0.2:
                ends = self.chance.sample(self.names, 2)
            if roll() < 0.2:
                steps = self.chance.sample([predicate, pick(generate.PREDICATES)], 2)
                predicate = algebra.Path(pick("/|"), tuple(steps))
        if roll() < 0.35:
            ends.reverse()
        return "triples", [(ends[0], predicate, ends[1])]

    def part(self):
        def group():
            return [self.triples() for _ in range(self.chance.randint(1, 2))]

        right_side = self.chance.choice([group(), [("UNION", group(), group())]])
        return self.chance.choice(
            [
                self.triples(),
                self.element(1),
                ("group", group()),
                ("UNION", group(), group()),
                ("OPTIONAL", right_side),
                ("FILTER", ("EXISTS", right_side)),
                self.values(2),
                ("GRAPH", COMPOUND, group()),
            ]
        )

    def query(self):
        return algebra.Select([*[self.part() for _ in range(self.chance.randint(2, 3))], REWRITTEN])


def evaluator_for(direct, **view):
    store = direct.store
    return algebra.Evaluator(
        oracle.VirtualDataset(direct.stored(), store.dialect, union_default=store.union_default, **view)
    )


def answer_to(direct, text, **options):
    rewritten = direct.rewrite(text, **options)
    return rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))


@pytest.mark.parametrize(
    ("make_query", "share", "least_answered"),
    [
        pytest.param(lambda chance: Nesting(chance).query(), 1, 0.5, id="deep"),
        pytest.param(lambda chance: Nesting(chance).long_query(), 0.5, 0.08, id="long"),
        pytest.param(
            lambda chance: Nesting(chance).query_with_trailing_values(), 0.25, 0.3, id="trailing-values"
        ),
        pytest.param(lambda chance: Nesting(chance).query_bound_late(), 0.25, 0.3, id="bound-late"),
        pytest.param(lambda chance: NestingWithPaths(chance).query(), 0.5, 0.4, id="paths"),
    ],
)
def test_random_nestings_agree_with_the_oracle(direct, make_query, share, least_answered):
    direct.load(rdf.turtle_for(direct.store, DATA))
    evaluators = {hiding: evaluator_for(direct, hide_links=hiding) for hiding in (False, True)}
    if direct.may_have_index:
        direct.build_index()
    answered, cases = 0, stores.share_of(direct.store, int(share * CASES))
    for seed in range(FIRST_SEED, FIRST_SEED + cases):
        query = make_query(random.Random(seed))
        text = algebra.Text(direct.store.dialect).select(query)
        with suppress(algebra.TooLarge):
            hiding = generate.hides_links(seed)
            expected = evaluators[hiding].query(query)
            answer = answer_to(direct, text, index=direct.may_have_index and seed % 2 == 1, hide_links=hiding)
            assert rdf.multiset(answer) == rdf.multiset(expected), f"RTC_TEST_SEED={seed}\n{text}"
            answered += bool(expected)
    assert answered >= int(least_answered * cases), "too few cases had an answer to compare"
