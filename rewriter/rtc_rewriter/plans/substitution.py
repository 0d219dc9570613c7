"""Tells when a bind join, which writes the values of each row into a pattern, means the same as a join."""

from collections.abc import Set

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk


def filters_are_local(group: t.Group) -> bool:
    """Tells whether the filters of `group` give the same result whatever is bound outside it."""
    filters, _ = split_filters(group)
    nodes = list(walk(tuple(filters)))
    if any(isinstance(x, t.Exists) or (isinstance(x, t.Call) and x.function in t.VOLATILE) for x in nodes):
        return False
    return surely_bound(group).issuperset([x for x in nodes if isinstance(x, t.Var)])


def may_substitute(pattern: t.Group, outside: Set[t.Var]) -> bool:
    """Tells whether writing the values of `outside` into `pattern` is the same as joining it with them."""
    _, (first, *rest) = split_filters(pattern)
    risky = t.TripleTerm | t.Repeat | t.Select | t.Minus | t.Bind | t.Values
    if not isinstance(first, t.Triples) or any(isinstance(x, risky) for x in walk(pattern, skip=(t.Values,))):
        return False
    simple_optionals = [
        x
        for x in rest
        if isinstance(x, t.Optional) and all(isinstance(y, t.Triples | t.Filter) for y in x.pattern.elements)
    ]
    others = tuple([x for x in rest if not isinstance(x, t.Triples) and x not in simple_optionals])
    bound_later = mentioned(pattern).keys() - in_scope(first).keys()
    return outside.isdisjoint(mentioned(others)) and outside.isdisjoint(bound_later)
