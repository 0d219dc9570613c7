"""Works around RDF4J's fault with VALUES under EXISTS."""

from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible
from rtc_rewriter.syntax.walk import map_children
from rtc_rewriter.workarounds.common import Fresh


def with_values_compared(test: t.Exists, fresh: Fresh) -> t.Exists:
    """Gives each VALUES under an EXISTS new variables, and compares those with the old ones in a filter.

    RDF4J tests an EXISTS before the variables of a VALUES in it are bound, and GraphDB lets the VALUES
    overwrite the values that they have from outside.

    VALUES ?x { … }  →  { VALUES ?v { … } BIND(COALESCE(?x, ?v) AS ?x) FILTER(?x is compatible with ?v) }

    Evidence: `test_an_exists_over_values_is_tested_too_early`.
    Evidence: `test_values_under_exists_ignore_the_value_from_outside`.
    """

    def visit(node: Any) -> Any:
        if isinstance(node, t.Exists | t.Triples):
            return node  # A nested EXISTS has had this workaround already, and triples hold no VALUES.
        if isinstance(node, t.Select):
            return replace(node, where=visit(node.where))
        if isinstance(node, t.Values):
            return _as_comparisons(node, fresh)
        return map_children(node, visit)

    return map_children(test, visit)


def _as_comparisons(values: t.Values, fresh: Fresh) -> t.Group:
    columns = {name: fresh("v") for name in values.variables}
    block: b.Block = [t.Values(tuple(columns.values()), values.rows)]
    for name, column in columns.items():
        block.append(t.Bind(b.call("COALESCE", name, column), name))
        block.append(t.Filter(compatible(name, b.call("COALESCE", column, name))))
    return t.Group(tuple(block))
