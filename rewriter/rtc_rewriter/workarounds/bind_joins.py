"""Finds the variables for which a bind join gives other answers than the standard's join.

In a bind join, the engine evaluates the right side once for each row of the left, with that row's values
substituted. This is right as long as the values only select among the right side's rows. It is wrong where the
right side reads a variable that would have been unbound, as an OPTIONAL, a MINUS, a BIND or a filter can.
"""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk


def unsafe_for_bind_join(group: t.Group) -> set[t.Var]:
    """Returns the possibly unbound variables that an OPTIONAL, a MINUS, a BIND or a filter of the group uses.

    A value from outside for one of them would do more than select rows. A group with a SERVICE yields none,
    because the body of a SERVICE is kept as text, in which no variable can be renamed.
    """
    nodes = list(walk(group, skip=(t.Triples, t.Values, t.Filter)))
    if any(isinstance(node, t.Service) for node in nodes):
        return set()
    readers = [node for node in nodes if isinstance(node, t.Optional | t.Minus | t.Bind | t.Filter)]
    return mentioned(tuple(readers)).keys() - surely_bound(group)


def read_before_bound(optional: t.Optional) -> set[t.Var]:
    """Returns the variables that an OPTIONAL, a BIND or a filter inside `optional` uses while possibly unbound.

    The filters directly under `optional` don't count, because they are meant to see the row on its left.
    """
    return _in_pattern(optional, set())


def _in_pattern(pattern: t.Pattern, given: set[t.Var]) -> set[t.Var]:
    """`given` holds the variables that an enclosing LATERAL surely binds."""
    match pattern:
        case t.Union(branches):
            return {name for branch in branches for name in _in_pattern(branch, given)}
        case t.Graph(_, inner) | t.Select(inner):
            return _in_pattern(inner, given)
        case t.Optional(inner):
            _, rest = split_filters(inner)
            return _in_group(t.Group(tuple(rest)), given)
        case t.Group():
            return _in_group(pattern, given)
    return set()


def _in_group(group: t.Group, given: set[t.Var]) -> set[t.Var]:
    filters, rest = split_filters(group)
    found: set[t.Var] = set()
    bound = set(given)
    for element in rest:
        # The exact type leaves out an `Assignment`, which is built to be safe under a bind join.
        if type(element) in (t.Optional, t.Bind):
            found |= mentioned(element).keys() - bound
        if isinstance(element, t.Lateral):
            found |= _in_pattern(element.pattern, bound)
        else:
            found |= _in_pattern(element, given)
        bound |= surely_bound(element)
    filtered = mentioned(tuple(filters)).keys() & in_scope(group).keys()
    return found | (filtered - bound)
