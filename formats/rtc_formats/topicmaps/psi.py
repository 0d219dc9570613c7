"""Lists the published subject identifiers (PSIs) of topic maps, and the RDF terms that the guidelines use."""

from rtc_rewriter.syntax.vocabulary import RDF, RDFTM

TM = "http://psi.topicmaps.org/iso13250/model/"
XTM1 = "http://www.topicmaps.org/xtm/1.0/core.xtm#"
XSD = "http://www.w3.org/2001/XMLSchema#"
_RDFS = "http://www.w3.org/2000/01/rdf-schema#"
_OWL = "http://www.w3.org/2002/07/owl#"

STRING, ANY_URI = XSD + "string", XSD + "anyURI"
TOPIC_NAME, NAME_TYPE = TM + "topic-name", TM + "name-type"
TYPE_INSTANCE, INSTANCE, TYPE = TM + "type-instance", TM + "instance", TM + "type"
SORT, DISPLAY = XTM1 + "sort", XTM1 + "display"
UNTYPED_ASSOCIATION, UNTYPED_OCCURRENCE, UNTYPED_ROLE = XTM1 + "association", XTM1 + "occurrence", XTM1 + "role"
UNTYPED = frozenset({UNTYPED_ASSOCIATION, UNTYPED_OCCURRENCE, UNTYPED_ROLE})

RDF_TYPE, STATEMENT = RDF + "type", RDF + "Statement"
LABEL, SUB_CLASS_OF, SUB_PROPERTY_OF = _RDFS + "label", _RDFS + "subClassOf", _RDFS + "subPropertyOf"
SAME_AS, INVERSE_OF = _OWL + "sameAs", _OWL + "inverseOf"

LANGUAGES = RDFTM + "rfc3066/"
INFORMATION_RESOURCE, SUBJECT_IDENTIFIER = RDFTM + "InformationResource", RDFTM + "subjectIdentifier"
NAME_PROPERTY, OCCURRENCE_PROPERTY = RDFTM + "NameProperty", RDFTM + "OccurrenceProperty"
N_ARY_PROPERTY, ROLE_PROPERTY = RDFTM + "N-aryProperty", RDFTM + "RoleProperty"
SUBJECT_ROLE, OBJECT_ROLE = RDFTM + "subject-role", RDFTM + "object-role"
SCOPE, VARIANT, VARIANT_SCOPE = RDFTM + "scope", RDFTM + "variant", RDFTM + "variant-scope"

BUILT_IN = {
    TYPE_INSTANCE: (RDF_TYPE, INSTANCE, TYPE),
    TM + "supertype-subtype": (SUB_CLASS_OF, TM + "subtype", TM + "supertype"),
}
"""This table maps each built-in association type to its RDF property, its subject role and its object role."""

PREFIXES = {"tm": TM, "rdftm": RDFTM, "rdfs": _RDFS, "owl": _OWL, "xsd": XSD}
