"""Builds and takes apart the joins and filters of a group."""

from collections.abc import Iterable, Mapping

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t


def split_filters(group: t.Group) -> tuple[list[t.Filter], list[t.Pattern]]:
    """Returns a group's filters, which apply wherever they stand, and its other elements."""
    filters = [element for element in group.elements if isinstance(element, t.Filter)]
    return filters, [element for element in group.elements if not isinstance(element, t.Filter)]


def compatible(one: t.Expression, other: t.Expression) -> t.Expression:
    """Builds the test that a join makes of a shared variable: the terms are the same, or one is unbound."""
    return b.call("COALESCE", b.call("SAMETERM", one, other), b.TRUE)


def under_other_names(group: t.Group, shown: Iterable[t.Var], names: Mapping[t.Var, t.Var]) -> t.Select:
    """Builds a sub-query that projects the variables `shown`, and renames those that are in `names`."""
    return t.Select(group, tuple([t.Column(names[x], x) if x in names else t.Column(x) for x in shown]))
