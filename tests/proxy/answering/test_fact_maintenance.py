"""Sharing the effect of a write among the IRIs that it doesn't mention changes no answer."""

import random
from types import SimpleNamespace

from rtc_proxy.answering.fact_maintenance import FactMaintenance
from rtc_rewriter.dataset.stored import ALL_FORMS, LINKS
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.dialects import dialect_for
from rtc_rewriter.facts import UNKNOWN, structure
from rtc_rewriter.facts.changes import ANY, SOME_COMPOUND, Change, Quad
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

NAMES = [t.Iri(f"urn:x:{number}") for number in range(8)]
PREDICATES = [v.ELEMENT_OF, v.ELEMENTS, v.SUB_COMPOUND_OF, v.REIFIES, *NAMES]


def random_change(chance):
    def quads():
        node, pick = [*NAMES, *NAMES, ANY, SOME_COMPOUND], chance.choice
        graph = pick([*[None] * 20, *NAMES])
        return (Quad(pick(node), pick(PREDICATES), pick(node), graph, graph is None),) * chance.randrange(2)

    return Change(quads(), quads(), False, ALL_FORMS, True, (), ())


def test_the_shared_effects_are_those_of_each_write_in_turn():
    chance, dialect = random.Random(0), dialect_for("rdf12")
    changes = [random_change(chance) for _ in range(40)]
    maintenance, kept = FactMaintenance(SimpleNamespace(change=changes.__getitem__)), 0
    roles = [structure.Role(links, parent, *[False] * 5) for links in (frozenset(), LINKS) for parent in (0, 1)]
    for _ in range(2000):
        name, first = chance.choice(NAMES), chance.randrange(35)
        question, answer = chance.choice(
            [
                (structure.role(dialect, DEFAULT_GRAPH, name), chance.choice(roles)),
                (structure.ancestors(dialect, name), frozenset(NAMES[:1])),
            ]
        )
        expected, numbers = answer, range(first, first + chance.randrange(6))
        for number in numbers:
            expected = expected if expected is UNKNOWN else question.after_write(expected, changes[number])
        assert maintenance.after_writes(question, answer, numbers) == expected
        kept += expected is not UNKNOWN
    assert 200 < kept < 2000
