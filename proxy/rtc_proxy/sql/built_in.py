"""Defines the built-in tables, which every store has, as SPARQL queries."""

from typing import NamedTuple

from rtc_proxy.settings import Settings
from rtc_proxy.sql.scans import ANNOTATIONS, COMPOUNDS, ELEMENTS, SAVED_QUERY

_PREFIXES = """PREFIX dct: <http://purl.org/dc/terms/>
PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX rdftm: <http://www.w3.org/2006/rdftm/>
PREFIX rtc: <https://w3id.org/rtc#>
"""
_COMPOUNDS = """# sql: ?compound iri, ?label text
SELECT ?compound (MIN(STR(?name)) AS ?label) %s{
  COMPOUND ?compound {}
  OPTIONAL { ?compound rdfs:label|dct:title ?name FILTER(isLiteral(?name)) }
} GROUP BY ?compound"""
_ANNOTATIONS = """# sql: ?compound iri, ?predicate iri, ?value text, ?inherited_from iri
SELECT %s ?compound ?predicate ?value ?inherited_from %s{
  %s
  FILTER(?predicate NOT IN (rtc:elements, rtc:elementOf, rdf:reifies, rdftm:scope))
  FILTER(?predicate != rdf:type || !sameTerm(?value, rtc:Compound))
}"""
_OWN = "{ COMPOUND ?compound {} ?compound ?predicate ?value }"
_INHERITED = """{
    { SELECT DISTINCT ?compound ?inherited_from {
        ?compound rtc:subCompoundOf+ ?inherited_from FILTER(!sameTerm(?compound, ?inherited_from)) } }
    ?inherited_from ?predicate ?value }"""
_OWN_BY_PREDICATE = "{ ?compound ?predicate ?value COMPOUND ?compound {} }"
_INHERITED_BY_PREDICATE = """{ ?inherited_from ?predicate ?value . ?compound rtc:subCompoundOf+ ?inherited_from
    FILTER(!sameTerm(?compound, ?inherited_from)) }"""
_ELEMENTS = """# sql: ?compound iri, ?subject text, ?predicate iri, ?object text, ?asserted boolean
SELECT ?compound ?subject ?predicate ?object ?asserted { %s }"""
_CONTENT = "SELECT ?compound ?subject ?predicate ?object { COMPOUND ?compound { ?subject ?predicate ?object } }"
_LABELS = "SELECT ?compound ?label %s{ { ?compound rdfs:label ?label } UNION { ?compound dct:title ?label } }"
_OF_BOTH_KINDS = """COMPOUND ?compound { ?subject ?predicate ?object }
    BIND(EXISTS { ?subject ?predicate ?object } AS ?asserted)"""
_OF_A_KIND = "{ COMPOUND %s ?compound { ?subject ?predicate ?object } BIND(%s AS ?asserted) }"


class ColumnQuery(NamedTuple):
    """An alternative SPARQL query for a table, which is used when a statement treats `column` specially."""

    column: str
    text: str


class Definition(NamedTuple):
    text: str
    as_stored: bool = False
    """If this is true, the query is run with `infer=false` and `links=show`, so it reads the stored triples."""
    size_rank: int = SAVED_QUERY
    without: ColumnQuery | None = None
    """This query gives the same rows without its column, which is costly to compute."""
    starting_from: ColumnQuery | None = None
    """This query gives the same rows, and is quicker if the statement filters on its column."""
    lookup: ColumnQuery | None = None
    """This query pairs each row's key with the values that its column, which is computed, may have."""


def definitions(settings: Settings) -> dict[str, Definition]:
    kinds = [kind for kind in ("asserted", "unasserted") if settings.elements in ("all", kind)]
    elements = " UNION ".join([_OF_A_KIND % (kind.upper(), str(kind == "asserted").lower()) for kind in kinds])
    # The embedded store has no reasoner, so one look-up of the stored triple tells whether an element is
    # asserted, in a single pass.
    in_one_pass = settings.embedded and settings.elements == "all" and not settings.compounds_in
    # What is said of a compound is in the graph that holds it.
    home = f"FROM <{settings.compounds_in}> " if settings.compounds_in else ""
    annotations = f"{_OWN} UNION {_INHERITED}" if settings.infer else _OWN
    by_predicate = (
        f"{_OWN_BY_PREDICATE} UNION {_INHERITED_BY_PREDICATE}" if settings.infer else _OWN_BY_PREDICATE
    )
    return {
        "annotations": Definition(
            _PREFIXES + _ANNOTATIONS % ("", home, annotations),
            as_stored=True,
            size_rank=ANNOTATIONS,
            starting_from=ColumnQuery("predicate", _PREFIXES + _ANNOTATIONS % ("DISTINCT", home, by_predicate)),
        ),
        "compounds": Definition(
            _PREFIXES + _COMPOUNDS % home,
            as_stored=True,
            size_rank=COMPOUNDS,
            lookup=ColumnQuery("label", _PREFIXES + _LABELS % home),
        ),
        "elements": Definition(
            _PREFIXES + _ELEMENTS % (_OF_BOTH_KINDS if in_one_pass else elements),
            as_stored=in_one_pass,
            size_rank=ELEMENTS,
            without=ColumnQuery("asserted", _CONTENT),
        ),
    }
