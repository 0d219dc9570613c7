"""The terms that reading and writing compounds needs."""

from pyoxigraph import NamedNode

from rtc_rewriter import vocabulary as v

TYPE, REIFIES, SUBJECT, PREDICATE, OBJECT = (
    NamedNode(iri.value) for iri in (v.TYPE, v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT)
)
OCCURRENCE_OF = NamedNode(v.OCCURRENCE_OF.value)

QUOTED_LABEL = "quoted-"
"""Starts the label of a blank reifier that stands for an RDF-star quoted triple."""
