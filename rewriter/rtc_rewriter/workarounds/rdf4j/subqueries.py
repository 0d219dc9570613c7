"""Works around RDF4J's faults in sub-queries, and builds the sub-queries of other workarounds."""

from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import map_children, walk
from rtc_rewriter.workarounds.common import Fresh, with_hash_salt

_CONTAINERS = (t.Group, t.Union, t.Optional, t.Minus, t.Graph)


def as_subquery(group: t.Group, fresh: Fresh) -> t.Select:
    """Projects every variable of the group. A SELECT needs a column, so an unbound one stands in for none."""
    return t.Select(group, b.columns(in_scope(group) or [fresh("none")]))


def with_salted_distinct(select: t.Select, parent: Any, fresh: Fresh) -> t.Select:
    """Adds a column to a DISTINCT sub-query that has three or more and no LIMIT, and projects it away again.

    RDF4J hashes a row by XOR, so rows of similar IRIs collide, and a large DISTINCT takes quadratic time. The
    added column spreads the hashes. This fault is about speed, and has no test.

    SELECT DISTINCT ?a ?b ?c { A }  →  SELECT ?a ?b ?c { SELECT DISTINCT ?a ?b ?c (CONCAT(…) AS ?salt) { A } }
    """
    if parent is None or len(select.columns or ()) <= 2 or select.limit is not None:
        return select
    with_salt = with_hash_salt(select, fresh)
    if with_salt is select:
        return select
    return t.Select(t.Group((with_salt,)), select.columns)


def with_projection_kept(select: t.Select, fresh: Fresh) -> t.Select:
    """RDF4J drops a projection that shows every term of the triples and expressions, whatever else it hides.

    The variables of a VALUES or a BIND then stay in the rows, where DISTINCT sees them. So the pattern gets a
    filter that always holds, on a variable that the projection doesn't show.

    SELECT ?s ?p ?o { ?s ?p ?o VALUES ?x { … } }  →  SELECT ?s ?p ?o { … FILTER(COALESCE(?none, true)) }

    Evidence: `test_a_projection_that_hides_only_values_is_dropped`.
    Evidence: `test_a_projection_that_hides_only_a_bind_is_dropped`.
    """
    shown = in_scope(select).keys()
    if in_scope(select.where).keys() <= shown:
        return select
    for node in walk(select.where, skip=(t.Values, t.Filter, t.Optional, t.Triple)):
        if isinstance(node, t.Triple) and not shown >= {node.subject, node.predicate, node.object}:
            return select
    return with_true_filter(select, fresh)


def with_equal_subqueries_told_apart(group: t.Group, fresh: Fresh) -> t.Group:
    """RDF4J fails to order a join of three or more sub-queries if two of them are equal.

    So a sub-query that repeats one of an earlier element gets a filter that always holds, on a new variable.

    { SELECT … { A } } { SELECT … { A } }
      →  { SELECT … { A } } { SELECT … { A FILTER(COALESCE(?none, true)) } }

    Evidence: `test_a_join_of_three_subqueries_fails_if_two_are_equal`.
    """
    if len(group.elements) < 2:
        return group
    earlier: list[t.Node] = []

    def told_apart(node: Any) -> Any:
        if isinstance(node, t.Select):
            return with_true_filter(node, fresh) if node in earlier else node
        return map_children(node, told_apart) if isinstance(node, _CONTAINERS) else node

    elements = []
    for element in group.elements:
        elements.append(told_apart(element) if earlier else element)
        inside = walk(element, skip=(t.Triples, t.Values, t.Filter, t.Bind, t.Select))
        earlier += [node for node in inside if isinstance(node, t.Select)]
    return t.Group(tuple(elements))


def with_true_filter(select: t.Select, fresh: Fresh) -> t.Select:
    always = t.Filter(b.call("COALESCE", fresh("none"), b.TRUE))
    return replace(select, where=t.Group((*select.where.elements, always)))
