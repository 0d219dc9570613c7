"""Recognises structural triples, which are those that encode compounds: links, reifiers, hierarchy and type.

An update can change a compound without naming it as a target, by writing such triples to the home graph:

    INSERT DATA { [] rdf:reifies <<( :s :p :o )>> ; rtc:elementOf :c }
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from rtc_rewriter.dataset.stored import MARKING, NAMING, Form
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

STRUCTURAL = frozenset({*MARKING, *NAMING, v.TYPE})
"""These are the predicates of structural triples. `rdf:type` counts only with the object `rtc:Compound`."""


class Link(NamedTuple):
    """Says that `triple` becomes a direct element of `compound`, and in which form it is stored."""

    compound: t.Iri | t.Var
    triple: t.TripleTerm
    form: Form


def structural_predicates(triple: t.Triple) -> frozenset[t.Iri]:
    """Returns the structural predicates that the template `triple` may have once its variables are bound."""
    predicate = triple.predicate
    found = STRUCTURAL if isinstance(predicate, t.Var) else STRUCTURAL.intersection([predicate])
    return found if isinstance(triple.object, t.Var) or triple.object == v.COMPOUND else found - {v.TYPE}


def marked_nodes(triple: t.Triple) -> list[t.Term]:
    """Returns the ends of the template `triple` that it may make compounds."""
    kinds = structural_predicates(triple)
    nodes = []
    if not kinds.isdisjoint((v.ELEMENTS, v.SUB_COMPOUND_OF, v.TYPE)):
        nodes.append(triple.subject)
    if not kinds.isdisjoint((v.ELEMENT_OF, v.SCOPE, v.SUB_COMPOUND_OF)):
        nodes.append(triple.object)
    return nodes


def explicit_links(triples: Iterable[t.Triple]) -> tuple[list[Link], list[t.Triple]]:
    """Splits the structural triples of an INSERT DATA into complete links and the remaining triples.

    A link is complete if it can be understood without reading the store. That is so for a blank reifier: it is
    new, so these triples are all that there is to know about it.
    """
    structural = [triple for triple in triples if structural_predicates(triple)]
    compounds = {node for triple in structural for node in marked_nodes(triple)}
    naming: dict[t.Term, list[t.Triple]] = defaultdict(list)
    holders: dict[t.Term, list[t.Triple]] = defaultdict(list)
    rest = []
    for triple in structural:
        if triple.predicate in NAMING:
            naming[triple.subject].append(triple)
        elif triple.predicate in (v.ELEMENT_OF, v.SCOPE, v.ELEMENTS):
            holders[triple.object if triple.predicate == v.ELEMENTS else triple.subject].append(triple)
        else:
            rest.append(triple)
    links = []
    for element in naming | holders:
        meant = None if element in compounds else _triple_named_by(element, naming[element])
        names = [x for link in holders[element] for x in marked_nodes(link) if isinstance(x, t.Iri)]
        if meant and len(names) == len(holders[element]) and (b.is_ground(meant[0]) or not names):
            links += [Link(name, *meant) for name in names]
        else:
            rest += [*naming[element], *holders[element]]
    return links, rest


def _triple_named_by(element: t.Term, naming: list[t.Triple]) -> tuple[t.TripleTerm, Form] | None:
    """Returns the one triple that a blank `element` stands for, with its form, or None if that is not certain.

    An element that is a triple term gives None, because the store may have it as the reifier of another triple.
    """
    parts = {triple.predicate: triple.object for triple in naming}
    if not isinstance(element, t.BlankNode) or len(parts) < len(naming):
        return None
    if len(parts) == 1 and isinstance(term := parts.get(v.REIFIES), t.TripleTerm):
        return term, Form.REIFIER
    if parts.keys() == {v.SUBJECT, v.PREDICATE, v.OBJECT}:
        subject, predicate = parts[v.SUBJECT], parts[v.PREDICATE]
        if isinstance(subject, t.Iri) and isinstance(predicate, t.Iri):
            return t.TripleTerm(subject, predicate, parts[v.OBJECT]), Form.CLASSIC
    return None
