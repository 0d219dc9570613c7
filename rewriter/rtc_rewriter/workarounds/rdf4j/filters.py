"""Tells where RDF4J would move an added filter to a place in which it changes the answer."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import surely_bound
from rtc_rewriter.syntax.walk import walk


def may_misplace_filter(where: t.Group, variable: t.Var) -> bool:
    """RDF4J moves a filter into both sides of a MINUS, and in front of an OPTIONAL that may bind `variable`."""
    nodes = list(walk(where))
    is_optional = any(isinstance(x, t.Optional) and variable in walk(x) for x in nodes)
    is_bound_late = is_optional and nodes.count(variable) > 1 and variable not in surely_bound(where)
    return is_bound_late or any(isinstance(x, t.Minus) for x in nodes)
