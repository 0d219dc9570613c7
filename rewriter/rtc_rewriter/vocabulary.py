"""The terms that the rewriter gives a meaning to."""

from rtc_rewriter.syntax.tree import Iri

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RTC = "https://w3id.org/rtc#"
PREFIXES = {"rdf": RDF, "rtc": RTC}

TYPE = Iri(RDF + "type")
FIRST = Iri(RDF + "first")
REST = Iri(RDF + "rest")
NIL = Iri(RDF + "nil")
REIFIES = Iri(RDF + "reifies")
SUBJECT = Iri(RDF + "subject")
PREDICATE = Iri(RDF + "predicate")
OBJECT = Iri(RDF + "object")

COMPOUND = Iri(RTC + "Compound")
ELEMENTS = Iri(RTC + "elements")
ELEMENT_OF = Iri(RTC + "elementOf")
SUB_COMPOUND_OF = Iri(RTC + "subCompoundOf")

NOT_INHERITED = (ELEMENTS, ELEMENT_OF, REIFIES)
