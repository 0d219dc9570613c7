"""Read-only queries whose answers tell which dialect and engine a store has."""

from collections.abc import Collection

from rtc_rewriter.dialects import Dialect, dialect_for
from rtc_rewriter.syntax import vocabulary as v

_TERM = "<urn:rtc-proxy:s> <urn:rtc-proxy:p> <urn:rtc-proxy:o>"

PROBES = {
    "rdf12": f"ASK {{ VALUES ?t {{ <<( {_TERM} )>> }} }}",
    "star": f"ASK {{ VALUES ?t {{ << {_TERM} >> }} }}",
    "lateral": "ASK { VALUES ?a { 1 } LATERAL { BIND(?a AS ?b) } FILTER(?b = 1) }",
    "jena": "ASK { FILTER(isLiteral(<http://jena.apache.org/ARQ/function#version>())) }",
    "rdf4j": f"ASK {{ VALUES ?a {{ 1 }} FILTER(!<{v.RDF}isTriple>(?a)) }}",
}
"""Each is true on a store that has the feature, and false or an error on any other."""


def detect(true_probes: Collection[str], server: str, name: str | None = None) -> Dialect:
    """`server` is the store's `Server` header. `name` overrides the dialect, but not the engine."""
    engine = "generic"
    if "lateral" in true_probes and "jena" in true_probes:
        engine = "jena"
    elif "lateral" in true_probes and server.lower().startswith("oxigraph"):
        engine = "oxigraph"
    elif "rdf4j" in true_probes:
        engine = "rdf4j"
    return dialect_for(name or next((n for n in ("rdf12", "star") if n in true_probes), "plain"), engine)
