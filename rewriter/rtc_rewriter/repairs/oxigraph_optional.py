"""Oxigraph feeds the rows of a join to `A OPTIONAL { B }` without asking whether that misleads a part of B.

It never feeds a join with a sub-query. So where B could be misled, A is joined with one.
"""

from typing import Any

from rtc_rewriter.repairs.disguises import Fresh, one_row, split_filters
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk


def unfed(group: t.Group, fresh: Fresh) -> t.Group:
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional) and _may_be_misled(block, element.pattern):
            block.append(one_row(fresh))
        block.append(element)
    return t.Group(tuple(block))


def _may_be_misled(before: b.Block, right: t.Group) -> bool:
    if any(isinstance(node, t.Minus) for node in walk(right, skip=(t.Triples, t.Values, t.Filter))):
        return True
    early = _read_early(_unfiltered(right), set())
    return bool(early) and not early.isdisjoint(in_scope(t.Group(tuple(before))))


def _unfiltered(group: t.Group) -> t.Group:
    return t.Group(tuple(split_filters(group)[1]))


def _read_early(pattern: Any, given: set[t.Var]) -> set[t.Var]:
    """Variables that an OPTIONAL, a BIND or a filter has at a place where they may still be unbound."""
    match pattern:
        case t.Union(branches):
            return {name for branch in branches for name in _read_early(branch, given)}
        case t.Graph(_, inner) | t.Select(inner):
            return _read_early(inner, given)
        case t.Optional(inner):
            return _read_early(_unfiltered(inner), given)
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
