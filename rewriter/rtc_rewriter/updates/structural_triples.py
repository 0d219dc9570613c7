"""Tells which written triples are about compounds, and reads the links that INSERT DATA spells out in full."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from rtc_rewriter.dataset.stored import MARKING, NAMING, Form
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

STRUCTURAL = frozenset({*MARKING, *NAMING, v.TYPE})
"""`rdf:type` counts with `rtc:Compound` alone."""


class Link(NamedTuple):
    compound: t.Iri | t.Var
    triple: t.TripleTerm
    form: Form


def structural_predicates(triple: t.Triple) -> frozenset[t.Iri]:
    """The predicates with which `triple`, a template, may say something of compounds."""
    predicate = triple.predicate
    found = STRUCTURAL if isinstance(predicate, t.Var) else STRUCTURAL.intersection([predicate])
    return found if isinstance(triple.object, t.Var) or triple.object == v.COMPOUND else found - {v.TYPE}


def marked_nodes(triple: t.Triple) -> list[t.Term]:
    """Those that it may make compounds."""
    kinds = structural_predicates(triple)
    nodes = []
    if not kinds.isdisjoint((v.ELEMENTS, v.SUB_COMPOUND_OF, v.TYPE)):
        nodes.append(triple.subject)
    if not kinds.isdisjoint((v.ELEMENT_OF, v.SCOPE, v.SUB_COMPOUND_OF)):
        nodes.append(triple.object)
    return nodes


def explicit_links(triples: Iterable[t.Triple]) -> tuple[list[Link], list[t.Triple]]:
    """For triples that are surely inserted: the links that need no look at the store, and the other triples
    about compounds. A blank node is new, so these triples are all that there is to know of it.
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
    """Not for a triple term, which the store may have as the name of another triple."""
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
