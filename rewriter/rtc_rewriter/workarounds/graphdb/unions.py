"""Works around GraphDB's faults in UNION."""

import math
from collections.abc import Callable, Iterator
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import map_children, walk
from rtc_rewriter.workarounds.common import Fresh

_MOST_BRANCHES = 32


def with_branches_marked(union: t.Union, fresh: Fresh) -> t.Union:
    """GraphDB takes a UNION of paths and triples for one path with alternatives, and mixes up its ends.

    A BIND in each branch prevents that.

    { ?s :p+ ?o } UNION { B }  →  { ?s :p+ ?o BIND(true AS ?branch1) } UNION { B BIND(true AS ?branch2) }

    Evidence: `test_a_union_with_a_path_is_taken_for_one_path`.
    """
    triples = [triple for branch in union.branches for triple in _triples_of(branch)]
    if all(isinstance(triple.predicate, t.Var | t.Iri) for triple in triples):
        return union
    branches = [map_children(branch, _constant_path_as_exists) for branch in union.branches]
    return t.Union(tuple([t.Group((*x.elements, t.Bind(b.TRUE, fresh("branch")))) for x in branches]))


def _triples_of(group: t.Group) -> Iterator[t.Triple]:
    for element in group.elements:
        if isinstance(element, t.Triples):
            yield from element.triples
        elif isinstance(element, t.Graph):
            yield from _triples_of(element.pattern)


def _constant_path_as_exists(element: t.Pattern) -> t.Pattern:
    """In a UNION on the right of a bind join, GraphDB can match a path between two constants with other nodes.

    Such a path binds nothing, so an EXISTS can test it.

    :a :p+ :b  →  FILTER EXISTS { :a :p+ :b }

    Evidence: `test_a_path_between_constants_in_a_union_matches_other_nodes`.
    """
    contents = element.pattern.elements if isinstance(element, t.Graph) else (element,)
    match contents:
        case (t.Triples((t.Triple(_, t.Repeat(), _),)),) if not in_scope(element):
            return b.exists([element])
    return element


def with_unions_joined_in_stages(group: t.Group, parent: Any, finish: Callable[[t.Group], t.Group]) -> t.Group:
    """GraphDB multiplies out the UNIONs of a join while it plans, and no time limit ends that.

    It doesn't multiply across a sub-query, whose rows it still passes on in a bind join. So a join with too
    many combinations of branches is made in stages. `finish` applies the remaining workarounds to each stage.

    { A B C D }  →  { { SELECT … { A B } } C D }

    Evidence: `test_the_unions_of_a_join_are_multiplied_out`.
    """
    if _branches(group) <= _MOST_BRANCHES:
        return group
    # The filters of a SELECT's own group read nothing outside that group, so they can be pushed into a stage.
    may_push_filters = isinstance(parent, t.Select)
    filters, elements = split_filters(group)
    visible = in_scope(group).keys()
    block: b.Block = []
    for element in elements:
        stage = t.Group(tuple(block))
        before, more = _branches(stage), _branches(element)
        if min(before, more) > 1 and before * more > _MOST_BRANCHES and in_scope(stage):
            bound_later = visible - surely_bound(stage)
            pushed = [x for x in filters if may_push_filters and _may_be_tested_before(x, bound_later)]
            filters = [x for x in filters if x not in pushed]
            block = [t.Select(finish(t.Group((*block, *pushed))), b.columns(in_scope(stage)))]
        block.append(element)
    return t.Group((*block, *filters))


def _branches(pattern: t.Pattern) -> int:
    """Counts the branches that the pattern has once its UNIONs are multiplied out."""
    match pattern:
        case t.Union(branches):
            return sum(map(_branches, branches))
        case t.Group(elements):
            return math.prod(map(_branches, elements))
        case t.Graph(_, inner):
            return _branches(inner)
    return 1


def _may_be_tested_before(test: t.Filter, bound_later: set[t.Var]) -> bool:
    """A filter with a volatile function, such as RAND, must run once for each row of the whole join."""
    is_volatile = any(isinstance(node, t.Call) and node.function in t.VOLATILE for node in walk(test))
    return bound_later.isdisjoint(mentioned(test)) and not is_volatile
