"""Provides a small in-memory RDF graph, indexed for the translation's look-ups.

Its terms are N-Triples text.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import pyoxigraph as ox

from rtc_formats.rdf.statements import Term
from rtc_formats.rdf.terms import is_valid_iri
from rtc_formats.topicmaps import psi

Triple = tuple[str, str, str]
NOT_TRANSLATED = "not translated"
"""This label starts each line of a report that counts something the target model can't express."""


class Value(NamedTuple):
    text: str
    datatype: str
    language: str | None = None


def node(iri: str) -> str:
    return f"<{iri}>"


def is_iri(term: Term) -> bool:
    return isinstance(term, str) and term[0] == "<"


def is_literal(term: Term) -> bool:
    return isinstance(term, str) and term[0] == '"'


def term_for(value: Value) -> str:
    """Returns `value` as an RDF term.

    An address that is not a valid IRI stays a literal of type xsd:anyURI, so that it survives a round trip.
    """
    if value.datatype == psi.ANY_URI and is_valid_iri(value.text):
        return node(value.text)
    if value.language:
        return str(ox.Literal(value.text, language=value.language))
    return str(ox.Literal(value.text, datatype=ox.NamedNode(value.datatype)))


def value_of(term: str) -> Value:
    if is_iri(term):
        return Value(term[1:-1], psi.ANY_URI)
    literal = next(ox.parse(f"_:s <a:p> {term} .", ox.RdfFormat.N_TRIPLES)).object
    assert isinstance(literal, ox.Literal)
    return Value(literal.value, psi.STRING if literal.language else literal.datatype.value, literal.language)


class Graph:
    """Holds triples in sorted order.

    The methods take a `predicate` to follow, and a `top` or `kind` to start from, as a bare IRI without angle
    brackets. Every other argument, and the property that `inverses` takes, is N-Triples text.
    """

    def __init__(self, triples: Iterable[tuple[str, str, str]] = ()) -> None:
        self.triples = sorted(set(triples))
        self._objects: dict[tuple[str, str], list[str]] = defaultdict(list)
        self._subjects: dict[tuple[str, str], list[str]] = defaultdict(list)
        for subject, predicate, value in self.triples:
            self._objects[subject, predicate].append(value)
            self._subjects[predicate, value].append(subject)

    def objects(self, subject: str, predicate: str) -> list[str]:
        return self._objects.get((subject, node(predicate)), [])

    def subjects(self, predicate: str, value: str) -> list[str]:
        return self._subjects.get((node(predicate), value), [])

    def descendants(self, top: str, predicate: str) -> set[str]:
        """Returns `top`, and every node from which a chain of `predicate` leads to `top`."""
        found, frontier = set(), {node(top)}
        while frontier:
            found |= frontier
            frontier = {lower for upper in frontier for lower in self.subjects(predicate, upper)} - found
        return found

    def instances(self, kind: str) -> set[str]:
        return {
            each
            for narrower in self.descendants(kind, psi.SUB_CLASS_OF)
            for each in self.subjects(psi.RDF_TYPE, narrower)
        }

    def inverses(self, predicate: str) -> list[str]:
        both = {*self.objects(predicate, psi.INVERSE_OF), *self.subjects(psi.INVERSE_OF, predicate)}
        return sorted(filter(is_iri, both))
