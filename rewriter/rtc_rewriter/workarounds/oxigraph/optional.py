"""Works around Oxigraph's bind joins with a group that has an OPTIONAL."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.bind_joins import read_before_bound
from rtc_rewriter.workarounds.common import Fresh, one_row_subquery


def prevent_bind_join_into_optional(group: t.Group, fresh: Fresh) -> t.Group:
    """Keeps the values of an enclosing join out of an OPTIONAL whose matches they could change.

    Oxigraph makes a bind join with `A OPTIONAL { B }` without checking whether a part of B, such as an inner
    OPTIONAL or a MINUS, should see a variable unbound. It never makes a bind join with a pattern that is joined
    with a sub-query, so we join A with a sub-query of one row.

        A OPTIONAL { B }  →  A { SELECT (true AS ?row) {} } OPTIONAL { B }

    Evidence: `test_a_join_passes_its_values_to_an_optional_inside_an_optional`.
    Evidence: `test_a_join_passes_its_values_to_a_minus_inside_an_optional`.
    """
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional) and _is_unsafe_for_bind_join(block, element):
            block.append(one_row_subquery(fresh))
        block.append(element)
    return t.Group(tuple(block))


def _is_unsafe_for_bind_join(left: b.Block, optional: t.Optional) -> bool:
    if any(isinstance(node, t.Minus) for node in walk(optional, skip=(t.Triples, t.Values, t.Filter))):
        return True
    at_risk = read_before_bound(optional)
    return bool(at_risk) and not at_risk.isdisjoint(in_scope(t.Group(tuple(left))))
