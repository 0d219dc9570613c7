"""Detects a store's dialect and engine from its answers to read-only queries."""

from collections.abc import Collection

from rtc_rewriter.dialects import Dialect, dialect_for
from rtc_rewriter.syntax import vocabulary as v

_XSD = "http://www.w3.org/2001/XMLSchema#"
_TERM = "<urn:rtc-proxy:s> <urn:rtc-proxy:p> <urn:rtc-proxy:o>"

PROBES = {
    # The term is looked up, because RDF4J's NativeStore parses one but fails when it reaches the storage.
    "rdf12": f"ASK {{ VALUES ?t {{ <<( {_TERM} )>> }} OPTIONAL {{ ?s ?p ?t }} }}",
    "star": f"ASK {{ VALUES ?t {{ << {_TERM} >> }} OPTIONAL {{ ?s ?p ?t }} }}",
    "lateral": "ASK { VALUES ?a { 1 } LATERAL { BIND(?a AS ?b) } FILTER(?b = 1) }",
    "jena": "ASK { FILTER(isLiteral(<http://jena.apache.org/ARQ/function#version>())) }",
    "rdf4j": f"ASK {{ VALUES ?a {{ 1 }} FILTER(!<{v.RDF}isTriple>(?a)) }}",
    "graphdb": "ASK { FILTER(<http://www.ontotext.com/sparql/functions/pi>() > 3) }",
    "canonical": 'ASK { VALUES ?a { 1.50 } FILTER(STR(?a) = "1.5") }',
    "adjust": f'ASK {{ FILTER(isLiteral(ADJUST(NOW(), "PT1H"^^<{_XSD}dayTimeDuration>))) }}',
    "virtuoso": 'ASK { FILTER(<bif:length>("ab") = 2) }',
}
"""Each probe is true on a store that has the feature, and false or an error on any other."""


_SIGNS = {
    "jena": {"lateral", "jena"},
    "graphdb": {"rdf4j", "graphdb"},
    "rdf4j": {"rdf4j"},
    "oxigraph": {"lateral", "canonical", "adjust"},
}
"""An engine is known by the probes that it passes, as a gateway may hide its name. The first match wins."""


def detect(true_probes: Collection[str], name: str | None = None, engine: str | None = None) -> Dialect:
    """Returns the dialect that the probes show. `name` and `engine` each override what the probes say."""
    return dialect_for(
        name or next((each for each in ("rdf12", "star") if each in true_probes), "plain"),
        engine or next((each for each, signs in _SIGNS.items() if signs.issubset(true_probes)), "generic"),
    )
