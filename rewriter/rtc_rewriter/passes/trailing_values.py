"""Moves a VALUES that follows a query in front of the pattern that it narrows, where the planner sees it.

SELECT * { GRAPH ?g { P } } VALUES ?g { :a :b }  →  SELECT * { VALUES ?g { :a :b } GRAPH ?g { P } }
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.plans.constraints import passed_through
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.iris import may_have_dot_segment
from rtc_rewriter.syntax.scope import surely_bound
from rtc_rewriter.syntax.walk import transform, walk

_MOST_ROWS = 1000
_JOINED = (t.Triples, t.Graph, t.Compound, t.Group, t.Union, t.Select)


def push_trailing_values(select: t.Select, ctx: Context) -> t.Select:
    def visit(node: Any) -> Any:
        return _pushed(node, node.values, ctx) if isinstance(node, t.Select) and node.values else node

    return transform(select, visit)


def _pushed(select: t.Select, values: t.Values, ctx: Context) -> t.Select:
    """Copies each useful column into the WHERE, as a semi-join. The VALUES stays unless it is now idle."""
    nodes = walk(select.where, skip=(t.Triples, t.Values))
    graphs = {node.name for node in nodes if isinstance(node, t.Graph | t.Compound)}
    elements, is_idle = list(select.where.elements), False
    for position, variable in enumerate(values.variables):
        # Other engines pass the values to a stored pattern by themselves.
        if not (variable in graphs or ctx.dialect.needs_lateral) or not passed_through(select, variable):
            continue
        cells = dict.fromkeys(row[position] for row in values.rows)
        # Two IRIs that differ only in dot segments may be the same to the store.
        names = [cell for cell in cells if isinstance(cell, t.Iri) and not may_have_dot_segment(cell.value)]
        binders = [n for n, x in enumerate(elements) if isinstance(x, _JOINED) and variable in surely_bound(x)]
        if binders and 0 < len(names) == len(cells) <= _MOST_ROWS:
            elements.insert(binders[0], b.values(variable, names))
            is_idle = len(values.variables) == 1 and len(names) == len(values.rows)
    if len(elements) == len(select.where.elements):
        return select
    # A sub-query must be alone in its group.
    grouped = [t.Group((each,)) if isinstance(each, t.Select) else each for each in elements]
    return replace(select, where=t.Group(tuple(grouped)), values=None if is_idle else values)
