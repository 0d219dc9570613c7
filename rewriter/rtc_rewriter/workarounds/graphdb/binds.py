"""Works around GraphDB's faults in the scope of a BIND."""

from collections.abc import Callable
from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import map_children


def is_computing_bind(node: t.Node) -> bool:
    """Tells whether the node is a BIND of more than a constant. An `Assignment` is safe, and doesn't count."""
    return type(node) is t.Bind and not b.is_ground(node.expression)


def with_groups_closed_after_binds(group: t.Group, finish: Callable[[t.Group], t.Group]) -> t.Group:
    """GraphDB lets a BIND read variables that are bound after it, so a nested group ends at the BIND.

    `with_binds_in_subqueries` then makes that group a sub-query. `finish` applies the remaining workarounds to
    each new group.

    { A BIND(…) B }  →  { { A BIND(…) } B }

    Evidence: `test_a_bind_reads_a_variable_that_is_bound_after_it`.
    """
    filters, elements = split_filters(group)
    block: b.Block = []
    for element, following in zip(elements, [*elements[1:], None], strict=False):
        block.append(element)
        # Consecutive BINDs share a group. After the last element, only the filters remain to be kept out.
        is_followed = bool(filters) if following is None else not isinstance(following, t.Bind)
        if is_computing_bind(element) and is_followed:
            block = [finish(with_binds_in_subqueries(t.Group(tuple(block))))]
    return t.Group((*block, *filters))


def with_binds_in_subqueries(group: t.Group) -> t.Group:
    """Turns each plain group nested in `group` into a sub-query, if it has a BIND that computes a value.

    In a nested group, GraphDB lets a BIND read or overwrite a value from the other side of the join, and a
    BIND that fails leaves a null behind, which matches nothing.

    A { B BIND(…) }  →  A { SELECT … { B BIND(…) } }

    Evidence: `test_a_bind_reads_the_other_side_of_a_join`.
    Evidence: `test_the_null_of_a_failed_bind_matches_nothing`.
    """
    return map_children(group, _in_subquery)


def _in_subquery(element: t.Pattern) -> t.Pattern:
    if isinstance(element, t.Select):
        return replace(element, where=with_binds_in_subqueries(element.where))
    if not isinstance(element, t.Group):
        return element
    group = with_binds_in_subqueries(element)
    if any(map(is_computing_bind, group.elements)):
        return t.Select(group, b.columns(in_scope(group)))
    return group
