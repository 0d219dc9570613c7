"""The benchmark's queries: as the proxy and a store with named graphs take them, and as written by hand."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Query:
    name: str
    text: str
    by_hand: str | None = None
    """None if the query touches no compound, and so is the same."""


def _element(triple: str, holder: str, compound: str) -> str:
    links = f"{{ << {triple} >> rtc:elementOf {holder} }} UNION {{ {holder} rtc:elements << {triple} >> }}"
    return f"{links} {holder} rtc:subCompoundOf* {compound} ."


_JOIN = ("?s :name ?n", "?s :title ?t", "?s :reportsTo ?b")
_FACT = ":p50 :reportsTo :board"

QUERIES = [
    Query(
        "join in a leaf",
        f"SELECT ?s ?n ?t ?b {{ GRAPH :leaf4 {{ {' . '.join(_JOIN)} }} }}",
        f"SELECT ?s ?n ?t ?b {{ {' '.join(f'<< {triple} >> rtc:elementOf :leaf4 .' for triple in _JOIN)} }}",
    ),
    Query(
        "join in a parent",
        f"SELECT ?s ?n ?t ?b {{ GRAPH :parent0 {{ {' . '.join(_JOIN)} }} }}",
        f"SELECT DISTINCT ?s ?n ?t ?b {{ "
        f"{' '.join(_element(x, f'?d{i}', ':parent0') for i, x in enumerate(_JOIN))} }}",
    ),
    Query(
        "one subject in the root",
        "SELECT ?p ?o { GRAPH :root { :p77 ?p ?o } }",
        f"SELECT DISTINCT ?p ?o {{ {_element(':p77 ?p ?o', '?d', ':root')} }}",
    ),
    Query(
        "scan of the root",
        "SELECT ?s ?n { GRAPH :root { ?s :name ?n } }",
        f"SELECT DISTINCT ?s ?n {{ {_element('?s :name ?n', '?d', ':root')} }}",
    ),
    Query(
        "provenance of a fact",
        f"SELECT ?c ?who {{ GRAPH ?c {{ {_FACT} }} ?c :statedBy ?who }}",
        f"SELECT DISTINCT ?c ?who {{ {_element(_FACT, '?d', '?c')} ?c rtc:subCompoundOf*/:statedBy ?who }}",
    ),
    Query(
        "default graph into a compound",
        "SELECT ?s ?n { ?s :worksIn :office7 GRAPH :root { ?s :name ?n } }",
        f"SELECT DISTINCT ?s ?n {{ ?s :worksIn :office7 . {_element('?s :name ?n', '?d', ':root')} }}",
    ),
    Query(
        "filter by inherited annotation",
        "SELECT ?c ?s ?t { ?c :statedBy :author3 GRAPH ?c { ?s :title ?t } }",
        f"SELECT DISTINCT ?c ?s ?t {{ ?c rtc:subCompoundOf*/:statedBy :author3 . "
        f"{_element('?s :title ?t', '?d', '?c')} }}",
    ),
    Query(
        "path in a parent",
        "SELECT ?boss { GRAPH :parent0 { :p49 :reportsTo+ ?boss } }",
        # The nearest that SPARQL can say:
        # it checks each step, but not that the steps before it were inside too.
        f"SELECT DISTINCT ?boss {{ :p49 :reportsTo* ?s . ?s :reportsTo ?boss . "
        f"{_element('?s :reportsTo ?boss', '?d', ':parent0')} }}",
    ),
    Query(
        "count for each compound",
        "SELECT ?c (COUNT(*) AS ?n) { GRAPH ?c { ?s ?p ?o } } GROUP BY ?c",
        f"SELECT ?c (COUNT(*) AS ?n) {{ SELECT DISTINCT ?c ?s ?p ?o {{ "
        f"{_element('?s ?p ?o', '?d', '?c')} }} }} GROUP BY ?c",
    ),
    Query("all about one node", "SELECT ?p ?o { :p0 ?p ?o }"),
    Query("ordinary join", "SELECT ?n ?m { ?s :worksIn :office7 ; :name ?n ; :reportsTo [ :name ?m ] }"),
    Query("ordinary aggregate", "SELECT ?office (COUNT(*) AS ?n) { ?s :worksIn ?office } GROUP BY ?office"),
]
