"""Works around GraphDB's fault in the scope of a sub-query's variables."""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds.common import Fresh


def with_aliased_variables_renamed(node: Any, fresh: Fresh) -> Any:
    """In `SELECT (?a AS ?b)`, GraphDB gives the inner `?a` the value of an `?a` joined with the sub-query.

    So the inner variable gets a name of its own. This runs once, on the whole query, because other workarounds
    add such sub-queries. EXISTS is left alone, because there a value may rightly come from outside.

    SELECT (?a AS ?b) { ?a :p ?o }  →  SELECT (?own AS ?b) { ?own :p ?o }

    Evidence: `test_a_variable_that_a_subquery_renames_gets_a_value_from_outside`.
    """
    if isinstance(node, t.Exists | t.Triples | t.Values):
        return node
    node = map_children(node, lambda child: with_aliased_variables_renamed(child, fresh))
    if not isinstance(node, t.Select):
        return node
    if any(isinstance(inner, t.Service) for inner in walk(node, skip=(t.Triples, t.Values))):
        return node  # The body of a SERVICE is text, so its variables can't be renamed.
    aliased = [column.expression for column in node.columns or () if isinstance(column.expression, t.Var)]
    return renamed(node, {name: fresh("own") for name in aliased if name not in in_scope(node)})
