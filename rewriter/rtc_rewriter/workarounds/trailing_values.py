"""Works around the faults of Jena, RDF4J and GraphDB in a VALUES that follows a query or a sub-query."""

from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import aggregates
from rtc_rewriter.syntax.walk import map_children, walk
from rtc_rewriter.workarounds.common import Fresh


def with_values_in_pattern(select: t.Select, fresh: Fresh) -> t.Select:
    """Moves a trailing VALUES into the WHERE, where it is an ordinary join and gets the workarounds for those.

    SELECT … { A } VALUES …  →  SELECT … { VALUES … { A } }

    The standard joins it after grouping, but RDF4J and GraphDB join it before. So the groups get a sub-query:

    SELECT ?k (COUNT(*) AS ?n) { A } GROUP BY ?k VALUES …
      →  SELECT ?k (?agg AS ?n) { VALUES … { SELECT ?k (COUNT(*) AS ?agg) { A } GROUP BY ?k } }

    Evidence: `test_a_trailing_values_is_joined_before_grouping`.
    Evidence: `test_a_trailing_values_gives_its_value_to_an_optional`.
    Evidence: `test_a_sub_query_with_a_trailing_values_is_given_values_from_outside`.
    """
    values = select.values
    if values is None or _may_have_unknown_aggregate(select):
        return select
    if select.group_by or aggregates(select):
        select = _with_grouping_in_subquery(select, fresh)
    elif select.having:
        return select  # Without groups, HAVING is a filter that must not see the variables of the VALUES.
    return replace(select, where=t.Group((values, select.where)), values=None)


def _may_have_unknown_aggregate(select: t.Select) -> bool:
    """A function that is named by an IRI may be one of the store's own aggregates, unless it is a cast."""
    nodes = walk((*(select.columns or ()), *select.order_by), skip=(t.Exists, t.Aggregate))
    functions = [node.function for node in nodes if isinstance(node, t.Call)]
    return any(isinstance(function, t.Iri) and not function.value.startswith(v.XSD) for function in functions)


def _with_grouping_in_subquery(select: t.Select, fresh: Fresh) -> t.Select:
    """Returns an ungrouped SELECT over a sub-query that gives the keys and aggregates of each group."""
    names = {aggregate: fresh("agg") for aggregate in aggregates(select)}

    def with_names(node: Any) -> Any:
        if isinstance(node, t.Aggregate):
            return names[node]
        return node if isinstance(node, t.Exists) else map_children(node, with_names)

    keys = b.columns(dict.fromkeys(key.variable for key in select.group_by if key.variable))
    columns = (*keys, *[t.Column(name, aggregate) for aggregate, name in names.items()])
    groups = t.Select(
        select.where,
        columns or (t.Column(fresh("row"), b.TRUE),),
        group_by=select.group_by,
        having=select.having,
    )
    ungrouped = replace(select, where=t.Group(), group_by=(), having=())
    return replace(map_children(ungrouped, with_names), where=t.Group((groups,)))
