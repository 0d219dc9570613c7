"""Works around RDF4J's faults in property paths. GraphDB evaluates paths itself, and doesn't need these."""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import transform, walk
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.path_patterns import modifiers_in, paths_in, with_paths_replaced
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery, with_true_filter

_OUTSIDE_THE_JOIN = (t.Select, t.Filter, t.Bind, t.Values, t.Service)
"""The constants under these nodes never become join keys of the group around them."""
_ANY_LITERAL = t.Literal('""')


def with_path_faults_avoided(query: t.Select, fresh: Fresh) -> t.Select:
    """Applies this file's workarounds. They come before the others, which must see the new sub-queries."""
    if not paths_in(query):
        return query
    query = transform(query, _with_star_between_equal_ends)
    query = _with_star_told_from_plus(query, fresh)
    return transform(query, lambda node: _with_shared_constants_hidden(node, fresh))


def _with_star_between_equal_ends(node: Any) -> Any:
    """RDF4J finds no match for a `?` path from a constant to itself. A `*` path has the same single match.

    :a :p? :a  →  :a :p* :a

    Evidence: `test_a_zero_or_one_path_from_a_constant_to_itself_has_no_match`.
    """
    match node:
        case t.Triple(t.Iri() | t.Literal() as start, t.Repeat(path, "?"), end) if start == end:
            return replace(node, predicate=t.Repeat(path, "*"))
    return node


def _with_star_told_from_plus(query: t.Select, fresh: Fresh) -> t.Select:
    """RDF4J takes two paths for equal if they differ only in `*` and `+`, and evaluates one in place of both.

    That happens where it factors a common pattern out of a UNION. So each of those paths gets a sub-query with
    a filter that always holds, on a new variable.

    ?s :p+ ?o  →  { SELECT ?s ?o { ?s :p+ ?o FILTER(COALESCE(?none, true)) } }

    Evidence: `test_a_union_takes_a_star_path_and_a_plus_path_for_equal`.
    """

    def terms_of(triple: t.Triple) -> Hashable:
        # Sets ignore the direction, because `?o ^:p* ?s` and `?s :p* ?o` are one pattern to RDF4J.
        predicates = frozenset(node for node in walk(triple.predicate) if isinstance(node, t.Iri))
        return frozenset(map(_key, (triple.subject, triple.object))), predicates

    def is_recursive(triple: t.Triple) -> bool:
        return not {"*", "+"}.isdisjoint(modifiers_in(triple))

    variants = defaultdict(set)
    for path in filter(is_recursive, paths_in(query)):
        variants[terms_of(path)].add(modifiers_in(path))
    result: t.Select = with_paths_replaced(
        query,
        lambda triple: is_recursive(triple) and len(variants[terms_of(triple)]) > 1,
        lambda triple, in_graph: [with_true_filter(as_subquery(t.Group((in_graph(triple),)), fresh), fresh)],
    )
    return result


def _with_shared_constants_hidden(node: Any, fresh: Fresh) -> Any:
    """Puts a path in a sub-query if a constant at its end occurs in another element of the group as well.

    RDF4J represents each constant by a hidden variable, which a path binds and a triple pattern doesn't. A hash
    join counts that variable among its keys, so the rows of the two never match. A projection drops it.

    :a :p ?x { :a :p+ ?y }  →  :a :p ?x { SELECT ?y { :a :p+ ?y } }

    Evidence: `test_a_hash_join_loses_rows_if_a_path_shares_a_constant_with_the_other_side`.
    """
    if not isinstance(node, t.Group) or len(node.elements) < 2:
        return node
    elements_with = Counter(constant for element in node.elements for constant in _constants(element))

    def shares_an_end(triple: t.Triple) -> bool:
        ends = (triple.subject, triple.object)
        return bool(modifiers_in(triple)) and any(elements_with[_key(end)] > 1 for end in ends)

    return with_paths_replaced(
        node,
        shares_an_end,
        lambda triple, in_graph: [as_subquery(t.Group((in_graph(triple),)), fresh)],
        skip=_OUTSIDE_THE_JOIN,
    )


def _constants(element: t.Pattern) -> set[t.Node]:
    return {_key(node) for node in walk(element, skip=_OUTSIDE_THE_JOIN) if isinstance(node, t.Iri | t.Literal)}


def _key(node: t.Node) -> t.Node:
    """All literals count as one constant, because a query can write the same literal in several ways."""
    return _ANY_LITERAL if isinstance(node, t.Literal) else node
