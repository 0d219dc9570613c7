"""Works around RDF4J's faults in projection and DISTINCT, and builds the sub-queries of other workarounds."""

from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, with_hash_salt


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
    always = t.Filter(b.call("COALESCE", fresh("none"), b.TRUE))
    return replace(select, where=t.Group((*select.where.elements, always)))
