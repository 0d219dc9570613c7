"""Lists the IRIs that have a special meaning to the rewriter."""

from rtc_rewriter.syntax.tree import Iri

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
XSD = "http://www.w3.org/2001/XMLSchema#"
RTC = "https://w3id.org/rtc#"
RDFTM = "http://www.w3.org/2006/rdftm/"
PREFIXES = {"rdf": RDF, "rtc": RTC, "rdftm": RDFTM}

TYPE = Iri(RDF + "type")
FIRST = Iri(RDF + "first")
REST = Iri(RDF + "rest")
NIL = Iri(RDF + "nil")
STATEMENT = Iri(RDF + "Statement")
REIFIES = Iri(RDF + "reifies")
OCCURRENCE_OF = Iri(RDF + "occurrenceOf")
SUBJECT = Iri(RDF + "subject")
PREDICATE = Iri(RDF + "predicate")
OBJECT = Iri(RDF + "object")

COMPOUND = Iri(RTC + "Compound")
ELEMENTS = Iri(RTC + "elements")
ELEMENT_OF = Iri(RTC + "elementOf")
SUB_COMPOUND_OF = Iri(RTC + "subCompoundOf")
SCOPE = Iri(RDFTM + "scope")
SAME_AS = Iri("http://www.w3.org/2002/07/owl#sameAs")

NOTHING = Iri("urn:rtc-proxy:nothing")
"""This IRI is used in a pattern that must match nothing."""
