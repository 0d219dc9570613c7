"""Knows the predicates that an engine answers by running code, such as a text search, and not from triples."""

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t

_ON_RDF4J = ("http://www.openrdf.org/contrib/lucenesail#", "http://spinrdf.org/spif#")
_NAMESPACES = {
    "jena": (
        *[
            f"http://{host}/ARQ/{x}#"
            for host in ("jena.apache.org", "jena.hpl.hp.com")
            for x in ("list", "property")
        ],
        "http://jena.apache.org/text#query",
        "http://jena.apache.org/spatial#",
        "java:",
    ),
    "rdf4j": _ON_RDF4J,
    "graphdb": (*_ON_RDF4J, "http://www.ontotext.com/connectors/", "http://www.ontotext.com/fts"),
}


def check_no_property_function(block: t.Triples, dialect: Dialect) -> None:
    """Refuses a property function in a block that is matched against elements, where it would find nothing."""
    for triple in block.triples:
        name = triple.predicate
        if isinstance(name, t.Iri) and name.value.startswith(_NAMESPACES.get(dialect.engine, ())):
            raise Refusal(
                f"<{name.value}> is a function of the store, which can't read a compound's elements. "
                "Move it out of the GRAPH or COMPOUND block."
            )
