"""Stores graphs as compounds, in the most awkward way that still means the same."""

import itertools

from tests.support import rdf
from tests.support.rdf import COMPOUND, ELEMENT_OF, ELEMENTS, REIFIES, SUB, TYPE


def as_nested_compounds(graphs, dialect, asserted=lambda number: number % 3):
    """Each graph becomes a diamond of compounds, whose elements overlap and mix every encoding."""
    stored = set()
    numbers = itertools.count()
    for index, (name, triples) in enumerate(graphs.items()):
        left, right, bottom = f"<urn:part:{index}:left>", f"_:part{index}", f"<urn:part:{index}:bottom>"
        stored |= {
            (name, TYPE, COMPOUND),
            (left, SUB, name),
            (right, SUB, name),
            (bottom, SUB, left),
            (bottom, SUB, right),
        }
        holders = [name, left, right, bottom]
        for position, triple in enumerate(sorted(triples, key=str)):
            if asserted(position):
                stored.add(triple)
            for holder in (holders[position % 4], holders[position // 2 % 4]):
                stored |= _element(triple, holder, next(numbers), dialect)
    return {None: stored}


def _element(triple, holder, number, dialect):
    encoding = "classic" if dialect == "plain" else ("term", "reifier", "classic")[number % 3]
    node = triple if encoding == "term" else f"_:element{number}"
    naming = {None: set() if encoding == "term" else {(node, REIFIES, triple)}}
    inverse = number % 2 or (encoding == "term" and dialect == "rdf12")
    link = (holder, ELEMENTS, node) if inverse else (node, ELEMENT_OF, holder)
    return {link} | (rdf.with_classic_statements(naming) if encoding == "classic" else naming)[None]
