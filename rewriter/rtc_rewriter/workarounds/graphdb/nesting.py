"""GraphDB's own planner goes wrong on what is nested under OPTIONAL and MINUS.

It loses values or repeats rows where either side may leave a shared variable unbound, and loses the rows of an
inner MINUS. A pattern with a sub-query is left to RDF4J's evaluation, so such a right side is given one.
"""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_select, one_row


def past_the_planner(group: t.Group, fresh: Fresh) -> t.Group:
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional | t.Minus) and _is_at_risk(block, element.pattern):
            filters, rest = split_filters(element.pattern)
            element = type(element)(t.Group((one_row(fresh), t.Group(tuple(rest)), *filters)))
        block.append(element)
    return t.Group(tuple(block))


def _is_at_risk(before: b.Block, right: t.Group) -> bool:
    if has_select(right):
        return False
    left = t.Group(tuple(before))
    shared = in_scope(left).keys() & in_scope(right).keys()
    return has_minus(right) or not shared <= surely_bound(left) & surely_bound(right)
