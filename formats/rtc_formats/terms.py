"""The terms that reading a document needs."""

from pyoxigraph import NamedNode

from rtc_rewriter.syntax import vocabulary as v

REIFIES = NamedNode(v.REIFIES.value)
OCCURRENCE_OF = NamedNode(v.OCCURRENCE_OF.value)

QUOTED_LABEL = "quoted-"
"""Starts the label of a blank reifier that stands for an RDF-star quoted triple."""
