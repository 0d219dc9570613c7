"""Engines join by feeding a row's values to a pattern. This finds the variables for which that is wrong."""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk


def upset_by_values(group: t.Group) -> set[t.Var]:
    """Variables that it may leave unbound, and where a value from outside would do more than select rows."""
    nodes = list(walk(group, skip=(t.Triples, t.Values, t.Filter)))
    if any(isinstance(node, t.Service) for node in nodes):
        return set()
    readers = [node for node in nodes if isinstance(node, t.Optional | t.Minus | t.Bind | t.Filter)]
    return mentioned(tuple(readers)).keys() - surely_bound(group)


def read_early(optional: t.Optional) -> set[t.Var]:
    """Variables that an OPTIONAL, a BIND or a filter in it has at a place where they may still be unbound."""
    return _read_early(optional, set())


def _read_early(pattern: Any, given: set[t.Var]) -> set[t.Var]:
    match pattern:
        case t.Union(branches):
            return {name for branch in branches for name in _read_early(branch, given)}
        case t.Graph(_, inner) | t.Select(inner):
            return _read_early(inner, given)
        case t.Optional(inner):
            return _read_early(t.Group(tuple(split_filters(inner)[1])), given)
        case t.Group():
            filters, rest = split_filters(pattern)
            found: set[t.Var] = set()
            sure = set(given)
            for each in rest:
                if type(each) in (t.Optional, t.Bind):
                    found |= mentioned(each).keys() - sure
                found |= (
                    _read_early(each.pattern, sure) if isinstance(each, t.Lateral) else _read_early(each, given)
                )
                sure |= surely_bound(each)
            return found | (mentioned(tuple(filters)).keys() & in_scope(pattern).keys()) - sure
    return set()
