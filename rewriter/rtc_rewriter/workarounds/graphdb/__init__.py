"""Lists and orders the workarounds for GraphDB's own planner.

GraphDB is built on RDF4J, and leaves some patterns to it. So it gets RDF4J's workarounds as well, except
those for paths. GraphDB's own workarounds for paths, in `paths.py`, are called separately, before the ones
here. One of them, `with_joins_closed_before_expressions`, runs again on the finished query.
"""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds import rdf4j
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.graphdb.binds import with_binds_in_subqueries, with_groups_closed_after_binds
from rtc_rewriter.workarounds.graphdb.exists import with_nested_exists, with_subquery_variables_named
from rtc_rewriter.workarounds.graphdb.expressions import bound_as_same_term, with_comparison_error_kept
from rtc_rewriter.workarounds.graphdb.joins import with_lexical_join_keys
from rtc_rewriter.workarounds.graphdb.optional import with_right_sides_left_to_rdf4j
from rtc_rewriter.workarounds.graphdb.paths import with_joins_closed_before_expressions
from rtc_rewriter.workarounds.graphdb.quoted_triples import without_repeated_variables
from rtc_rewriter.workarounds.graphdb.subqueries import with_aliased_variables_renamed
from rtc_rewriter.workarounds.graphdb.unions import with_branches_marked, with_unions_joined_in_stages
from rtc_rewriter.workarounds.graphdb.values import with_rows_numbered, with_values_in_subquery


class Workarounds:
    """An instance serves one query, and is called on each of its nodes, children first."""

    def __init__(self, query: t.Select) -> None:
        self._for_rdf4j = rdf4j.Workarounds(query, own_planner=True)

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        match node:
            case t.Unary("!"):
                return with_comparison_error_kept(node)
            case t.Call("BOUND"):
                return bound_as_same_term(node)
            case t.Exists():
                return with_nested_exists(with_subquery_variables_named(self._for_rdf4j(node, parent, fresh)))
            case t.Select() if parent is None:
                query = with_values_in_subquery(with_aliased_variables_renamed(node, fresh), fresh)
                return with_joins_closed_before_expressions(self._for_rdf4j(query, parent, fresh), fresh)
            case t.Group():
                return self._group(node, parent, fresh)
        return self._for_rdf4j(node, parent, fresh)

    def _group(self, group: t.Group, parent: Any, fresh: Fresh) -> t.Group:
        # Some workarounds split off a new group, which the walk over the query will not visit. So they are
        # given one of these two functions, to apply the remaining workarounds to it.
        def finish(part: t.Group, around: Any = None) -> t.Group:
            return finish_after_keys(with_lexical_join_keys(part, fresh, finish_after_keys), around)

        def finish_after_keys(part: t.Group, around: Any = None) -> t.Group:
            return with_binds_in_subqueries(self._for_rdf4j(part, around, fresh))

        group = t.Group(tuple([_element(element, fresh) for element in group.elements]))
        group = with_right_sides_left_to_rdf4j(group, fresh)
        group = with_groups_closed_after_binds(group, finish)
        group = with_binds_in_subqueries(group)
        group = with_unions_joined_in_stages(group, parent, finish)
        return finish(group, parent)


def _element(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    match element:
        case t.Triples():
            return without_repeated_variables(element, fresh)
        case t.Union():
            return with_branches_marked(element, fresh)
        case t.Values():
            return with_rows_numbered(element, fresh)
    return element
