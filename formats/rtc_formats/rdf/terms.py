"""Provides the constants and functions for pyoxigraph's terms that the readers share."""

from collections.abc import Callable
from typing import Any, TypeAlias

from pyoxigraph import BlankNode, DefaultGraph, Literal, NamedNode, Quad, Triple

from rtc_rewriter.syntax import vocabulary as v

REIFIES = NamedNode(v.REIFIES.value)
OCCURRENCE_OF = NamedNode(v.OCCURRENCE_OF.value)

QUOTED_LABEL = "quoted-"
"""This prefix starts the label of a blank reifier that stands for an RDF-star quoted triple."""

Leaf: TypeAlias = NamedNode | BlankNode | Literal | DefaultGraph


def map_leaves(quad: Quad, change: Callable[[Leaf], Leaf]) -> Quad:
    """Returns `quad` with `change` applied to each of its terms, including the terms inside triple terms."""

    def visit(term: Any) -> Any:
        return Triple(*map(visit, term)) if type(term) is Triple else change(term)

    return Quad(*map(visit, quad))


def is_valid_iri(iri: str) -> bool:
    try:
        NamedNode(iri)
    except ValueError:
        return False
    return True
