"""Oxigraph feeds the rows of a join to `A OPTIONAL { B }` without asking whether that misleads a part of B.

It never feeds a join with a sub-query. So where B could be misled, A is joined with one.
"""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.bind_joins import read_early
from rtc_rewriter.workarounds.common import Fresh, one_row


def unfed(group: t.Group, fresh: Fresh) -> t.Group:
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional) and _may_be_misled(block, element):
            block.append(one_row(fresh))
        block.append(element)
    return t.Group(tuple(block))


def _may_be_misled(before: b.Block, optional: t.Optional) -> bool:
    if any(isinstance(node, t.Minus) for node in walk(optional, skip=(t.Triples, t.Values, t.Filter))):
        return True
    early = read_early(optional)
    return bool(early) and not early.isdisjoint(in_scope(t.Group(tuple(before))))
