"""Works around two faults of Jena's joins, both by putting the group in a UNION."""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh


def wrap_in_union(group: t.Group, parent: Any, fresh: Fresh) -> t.Group:
    """Makes a group the first branch of a UNION whose second branch matches nothing.

    Jena 5.6 fails if it closes a hash join that it never read, as happens when the other side of an enclosing
    join is empty. It builds the branches of a UNION only when their rows are asked for, so such a hash join is
    then never built. The upstream report is about this fault.

    Jena also makes a bind join with a group on any variable that the group surely binds, even if an OPTIONAL in
    the group uses the variable first. With a UNION, it makes a bind join only on variables that every branch
    binds. So the second branch mentions exactly the variables for which a bind join is safe.

        { A B }  →  { { A B } UNION { <nothing> <nothing> ?safe1, ?safe2 } }

    Evidence: `test_a_hash_join_that_is_never_read_fails`.
    Evidence: `test_an_optional_sees_a_variable_that_is_bound_after_it`.
    Upstream: https://github.com/apache/jena/issues/3516
    """
    inside = group
    join_conditions: list[t.Filter] = []
    if isinstance(parent, t.Optional):
        # The filters of an OPTIONAL can read the row on its left only while they stand directly under it.
        join_conditions, rest = split_filters(group)
        inside = t.Group(tuple(rest))
    safe = surely_bound(inside) - _used_first_by_optional(inside)
    block: b.Block = [t.Union((inside, _empty_branch(safe)))]
    if isinstance(parent, t.Union) or any(isinstance(element, t.Bind) for element in inside.elements):
        # Without this BIND, Jena would merge the two UNIONs, or let a BIND inside see values from outside.
        block.append(t.Bind(b.TRUE, fresh("fence")))
    return t.Group((*block, *join_conditions))


def _empty_branch(variables: set[t.Var]) -> t.Group:
    """Builds a pattern that has no match, and that Jena takes to bind the variables."""
    objects: list[t.Term] = [*sorted(variables, key=lambda variable: variable.name)] or [v.NOTHING]
    return t.Group((t.Triples(tuple([t.Triple(v.NOTHING, v.NOTHING, each) for each in objects])),))


def binds_after_optional(group: t.Group) -> bool:
    """Says whether the group surely binds a variable that an OPTIONAL in it uses first."""
    used_first = _used_first_by_optional(group)
    return bool(used_first) and not used_first.isdisjoint(surely_bound(group))


def _used_first_by_optional(group: t.Group) -> set[t.Var]:
    """Returns the variables that an OPTIONAL, at any depth, may bind before the group has surely bound them.

    A value from outside for one of them would change what the OPTIONAL matches.
    """
    bound: set[t.Var] = set()
    found: set[t.Var] = set()
    for element in group.elements:
        if isinstance(element, t.Optional):
            found |= in_scope(element.pattern).keys() - bound
        for inner in _joined_groups(element):
            found |= _used_first_by_optional(inner) - bound
        bound |= surely_bound(element)
    return found


def _joined_groups(element: t.Pattern) -> tuple[t.Group, ...]:
    match element:
        case t.Group():
            return (element,)
        case t.Union(branches):
            return branches
        case t.Graph(_, inner):
            return (inner,)
    return ()


def may_use_hash_join(group: t.Group) -> bool:
    """Says whether Jena might evaluate a join of this group as a hash join, and not as a bind join."""
    _, elements = split_filters(group)
    if not elements:
        return False
    first, *others = elements
    if isinstance(first, t.Optional) or any(isinstance(element, t.Values) for element in elements):
        return True
    right_sides = [element for element in others if not isinstance(element, t.Bind | t.Lateral)]
    if not all(map(_has_only_triples, right_sides)):
        return True
    if right_sides and _has_minus_at_any_depth(first):
        return True
    return _joins_on_some_branches_only(elements)


def _joins_on_some_branches_only(elements: b.Block) -> bool:
    """Says whether a UNION shares a variable with the elements on its left, but not in every branch."""
    left: set[t.Var] = set()
    for element in elements:
        if left and _has_only_triples(element):
            for node in walk(element, skip=(t.Triples,)):
                if isinstance(node, t.Union) and left & (in_scope(node).keys() - surely_bound(node)):
                    return True
        left.update(in_scope(element))
    return False


def _has_only_triples(pattern: t.Pattern) -> bool:
    """Says whether the pattern is made of triple patterns alone, in any nesting of groups, UNION and GRAPH."""
    match pattern:
        case t.Graph(_, inner):
            return _has_only_triples(inner)
        case t.Group(parts) | t.Union(parts):
            return all(map(_has_only_triples, parts))
    return isinstance(pattern, t.Triples)


def _has_minus_at_any_depth(pattern: t.Pattern) -> bool:
    """Unlike `common.has_minus`, this looks into sub-queries and filters too."""
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=(t.Triples, t.Values)))
