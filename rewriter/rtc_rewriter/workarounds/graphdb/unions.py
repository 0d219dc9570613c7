"""GraphDB multiplies out the UNIONs of a join before it begins, and no time limit ends that.

It doesn't across a sub-query, whose rows it still passes on. So a long join is made in stages:

{ A B C D }  →  { { SELECT … { A B } } C D }
"""

import math
from collections.abc import Callable

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk

_MOST_BRANCHES = 32


def _branches(pattern: t.Pattern) -> int:
    match pattern:
        case t.Union(branches):
            return sum(map(_branches, branches))
        case t.Group(elements):
            return math.prod(map(_branches, elements))
        case t.Graph(_, inner):
            return _branches(inner)
    return 1


def in_stages(group: t.Group, closed: bool, repair: Callable[[t.Group], t.Group]) -> t.Group:
    """`repair` is for the new groups. The filters of a `closed` group read nothing outside it, and may move."""
    if _branches(group) <= _MOST_BRANCHES:
        return group
    filters, rest = split_filters(group)
    visible = in_scope(group).keys()
    block: b.Block = []
    for element in rest:
        so_far = t.Group(tuple(block))
        before, more = _branches(so_far), _branches(element)
        if min(before, more) > 1 and before * more > _MOST_BRANCHES and in_scope(so_far):
            later = visible - surely_bound(so_far)
            ready = [x for x in filters if closed and later.isdisjoint(mentioned(x)) and not _is_volatile(x)]
            filters = [x for x in filters if x not in ready]
            block = [t.Select(repair(t.Group((*block, *ready))), b.columns(in_scope(so_far)))]
        block.append(element)
    return t.Group((*block, *filters))


def _is_volatile(test: t.Filter) -> bool:
    return any(isinstance(node, t.Call) and node.function in t.VOLATILE for node in walk(test))
