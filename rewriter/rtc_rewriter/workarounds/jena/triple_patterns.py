"""Works around TDB2's fault in matching a triple pattern that has one variable twice."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds.common import Fresh, hide_equalities_in


def split_repeated_variables(group: t.Group, fresh: Fresh) -> t.Group:
    """Gives a triple pattern's object a variable of its own, if it repeats the subject or the predicate.

    TDB2 identifies an IRI by its offset in the node file, and a number or a Boolean by its value. For
    `?a :p ?a` it compares the two without regard to their kind, so an IRI can match a literal. We compare the
    terms in a filter, which is hidden so that Jena doesn't merge the variables again.

        ?a :p ?a  →  ?a :p ?same FILTER(COALESCE(sameTerm(?a, ?same), false))

    Evidence: `test_a_repeated_variable_matches_an_iri_with_a_number`.
    """
    tests: list[t.Filter] = []

    def split(triple: t.Triple) -> t.Triple:
        if not _repeats_its_object(triple):
            return triple
        other = fresh("same")
        tests.append(t.Filter(hide_equalities_in(b.call("SAMETERM", triple.object, other))))
        return t.Triple(triple.subject, triple.predicate, other)

    block = [
        t.Triples(tuple(map(split, element.triples))) if isinstance(element, t.Triples) else element
        for element in group.elements
    ]
    return t.Group((*block, *tests)) if tests else group


def _repeats_its_object(triple: t.Triple) -> bool:
    return (
        isinstance(triple.object, t.Var)
        and triple.object in (triple.subject, triple.predicate)
        and isinstance(triple.predicate, t.Var | t.Iri)
    )
