"""Workarounds for Apache Jena, which Fuseki runs."""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import compatible, split_filters, under_other_names
from rtc_rewriter.syntax.scope import Assignment, in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds.bind_joins import read_early
from rtc_rewriter.workarounds.common import Fresh, has_select, opaque, salted


def work_around(node: Any, parent: Any, fresh: Fresh) -> Any:
    if isinstance(node, t.Filter):
        return t.Filter(opaque(node.condition))
    if isinstance(node, t.Exists):
        return t.Exists(_predicates_apart(_without_assignments(node.pattern, fresh), fresh), node.negated)
    if isinstance(node, t.Select) and parent and node.modifier:
        # Given the rows on its left, a bare DISTINCT would remove their repeats too.
        return t.Select(
            t.Group((salted(node, fresh) if node.limit == b.ALL_ROWS else node,)), b.columns(in_scope(node))
        )
    if isinstance(node, t.Group):
        node = _optionals_apart(_without_loops(_tables_in_place(node), fresh), fresh)
        node = _without_doubtful_minus(node, fresh)
        waiting = _without_early_filters(node, fresh)
        return _deferred(waiting, parent, fresh) if _may_hash(node) else waiting
    return node


def _without_assignments(group: t.Group, fresh: Fresh) -> t.Group:
    """Jena fails when it writes a row's values into an EXISTS that has a BIND of one of their variables."""
    nodes = list(walk(group, skip=(t.Triples, t.Values, t.Filter)))
    assigned = {node.variable: None for node in nodes if isinstance(node, Assignment)}
    if not assigned or any(isinstance(node, t.Service) for node in nodes):
        return group
    sure = surely_bound(group)
    names = {name: fresh("own") for name in assigned if name in sure}
    tests = [t.Filter(compatible(*pair)) for pair in names.items()]
    apart = t.Group((renamed(group, names), *tests)) if names else group
    return (
        map_children(apart, lambda x: _in_branches(x, fresh))
        if len(group.elements) == 1 and not names
        else apart
    )


def _in_branches(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    if isinstance(element, t.Union):
        return map_children(element, lambda branch: _without_assignments(branch, fresh))
    return _without_assignments(element, fresh) if isinstance(element, t.Group) else element


def _predicates_apart(node: Any, fresh: Fresh) -> Any:
    """Jena fails to order triples if a predicate's value is no IRI, and under EXISTS drops the row for that."""
    if isinstance(node, t.Triples | t.Values | t.Service | t.Exists):
        return node
    node = map_children(node, lambda child: _predicates_apart(child, fresh))
    if not isinstance(node, t.Group):
        return node
    triples = [triple for x in node.elements if isinstance(x, t.Triples) for triple in x.triples]
    if len(triples) < 2 or not any(isinstance(triple.predicate, t.Var) for triple in triples):
        return node
    block: b.Block = []
    for element in node.elements:
        if not isinstance(element, t.Triples):
            block.append(element)
            continue
        for triple in element.triples:
            alone: b.Block = [t.Triples((triple,))]
            if isinstance(triple.predicate, t.Var):
                alone = [t.Bind(b.TRUE, fresh("fence")), *alone, t.Bind(b.TRUE, fresh("fence"))]
            block += alone
    return t.Group(tuple(block))


def _tables_in_place(group: t.Group) -> t.Group:
    """Jena moves a VALUES to the front of its join, and would run the sub-queries again for each row."""
    block: b.Block = []
    for element in group.elements:
        if (
            isinstance(element, t.Values)
            and len(element.rows) > 1
            and element.variables
            and has_select(t.Group(tuple(block)))
        ):
            element = t.Select(t.Group((element,)), b.columns(element.variables), limit=b.ALL_ROWS)
        block.append(element)
    return t.Group(tuple(block))


def _without_loops(group: t.Group, fresh: Fresh) -> t.Group:
    """For `?a :p ?a`, TDB2 compares a node's place in its file with the value of a number or a boolean."""
    tests: list[t.Filter] = []

    def apart(triple: t.Triple) -> t.Triple:
        if not isinstance(triple.object, t.Var) or triple.object not in (triple.subject, triple.predicate):
            return triple
        if not isinstance(triple.predicate, t.Var | t.Iri):
            return triple
        tests.append(t.Filter(opaque(b.call("SAMETERM", triple.object, other := fresh("same")))))
        return t.Triple(triple.subject, triple.predicate, other)

    block = [t.Triples(tuple(map(apart, x.triples))) if isinstance(x, t.Triples) else x for x in group.elements]
    return t.Group((*block, *tests)) if tests else group


def _optionals_apart(group: t.Group, fresh: Fresh) -> t.Group:
    """In `A OPTIONAL { B }`, Jena writes an outer row's value for a variable of A into B too."""
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional) and (early := read_early(element)):
            early &= surely_bound(t.Group(tuple(block)))
            names = {name: fresh("own") for name in in_scope(element) if name in early}
            if names and not any(isinstance(node, t.Service) for node in walk(element)):
                filters, rest = split_filters(element.pattern)
                tests = [t.Filter(compatible(*pair)) for pair in names.items()]
                element = t.Optional(t.Group((renamed(t.Group(tuple(rest)), names), *filters, *tests)))
        block.append(element)
    return t.Group(tuple(block))


def _without_doubtful_minus(group: t.Group, fresh: Fresh) -> t.Group:
    """Where a shared variable is unbound, Jena's MINUS takes one equal variable for a match of them all."""
    if not any(isinstance(element, t.Minus) for element in group.elements):
        return group
    filters, rest = split_filters(group)
    block: b.Block = []
    for element in rest:
        if isinstance(element, t.Minus):
            left = t.Group(tuple(block))
            shared = [name for name in in_scope(element.pattern) if name in in_scope(left)]
            certain = surely_bound(left) & surely_bound(element.pattern)
            if len(shared) > 1 and not certain.issuperset(shared):
                others = {name: fresh("m") for name in shared if name not in certain}
                equal = [b.call("SAMETERM", name, other) for name, other in others.items()]
                tests = [compatible(*pair) for pair in others.items()]
                tests += [] if certain else [b.any_of([b.call("COALESCE", each, b.FALSE) for each in equal])]
                right = under_other_names(_predicates_apart(element.pattern, fresh), shared, others)
                removal = b.exists([right, t.Filter(b.all_of(tests))], True)
                block = [work_around(t.Group((*block, removal)), None, fresh)]
                continue
        block.append(element)
    return t.Group((*block, *filters))


def _without_early_filters(group: t.Group, fresh: Fresh) -> t.Group:
    """Jena tests a FILTER straight after a VALUES or a sub-query that lists its variables, bound or not."""
    filters, rest = split_filters(group)
    if not filters:
        return group
    nodes = walk(tuple(rest), skip=(t.Triples, t.Values, t.Select, t.Filter, t.Optional, t.Minus))
    listing = [node for node in nodes if isinstance(node, t.Values | t.Select)]
    doubtful = {name for each in listing for name in in_scope(each).keys() - surely_bound(each)}
    if not doubtful or doubtful.isdisjoint(mentioned(tuple(filters))):
        return group
    last = fresh("last")
    waiting = [t.Filter(b.call("IF", last, x.condition, b.FALSE)) for x in filters]
    return t.Group((*rest, t.Bind(b.TRUE, last), *waiting))


def _deferred(group: t.Group, parent: Any, fresh: Fresh) -> t.Group:
    """Jena 5 fails if it closes a hash join that it never read. It builds a UNION's branches only on demand.

    { A B }  →  { { A B } UNION { nothing } }
    """
    outside, rest = split_filters(group) if isinstance(parent, t.Optional) else ([], list(group.elements))
    inside = t.Group(tuple(rest))
    # Jena passes bindings into a UNION only for variables that every branch binds.
    fed = surely_bound(inside) - _optional_first(inside)
    names: list[t.Term] = [*sorted(fed, key=lambda variable: variable.name)] or [v.NOTHING]
    never = t.Group((t.Triples(tuple([t.Triple(v.NOTHING, v.NOTHING, name) for name in names])),))
    block: b.Block = [t.Union((inside, never))]
    if isinstance(parent, t.Union) or any(isinstance(x, t.Bind) for x in inside.elements):
        block.append(t.Bind(b.TRUE, fresh("fence")))  # Or it would merge the two unions, or feed the BIND.
    return t.Group((*block, *outside))


def _optional_first(group: t.Group) -> set[t.Var]:
    """Variables that an OPTIONAL gets to first. A value from outside would change its matches."""
    bound: set[t.Var] = set()
    found: set[t.Var] = set()
    for element in group.elements:
        if isinstance(element, t.Optional):
            found |= in_scope(element.pattern).keys() - bound
        elif isinstance(element, t.Group | t.Union | t.Graph):
            inner = element.pattern if isinstance(element, t.Graph) else element
            groups = inner.branches if isinstance(inner, t.Union) else (inner,)
            found |= {name for each in groups for name in _optional_first(each)} - bound
        bound |= surely_bound(element)
    return found


def _may_hash(group: t.Group) -> bool:
    _, joined = split_filters(group)
    if any(isinstance(element, t.Values) for element in joined) or (joined and type(joined[0]) is t.Optional):
        return True
    simple = [_is_simple(element) for element in joined[1:] if not isinstance(element, t.Bind | t.Lateral)]
    return not all(simple) or (bool(simple) and _has_minus(joined[0])) or _shares_in_part(joined)


def _shares_in_part(joined: list[t.Pattern]) -> bool:
    """Whether a variable from the left is in only some branches of a UNION."""
    before: set[t.Var] = set()
    for element in joined:
        unions = walk(element, skip=(t.Triples,)) if before and _is_simple(element) else ()
        if any(before & (in_scope(x).keys() - surely_bound(x)) for x in unions if isinstance(x, t.Union)):
            return True
        before.update(in_scope(element))
    return False


def _is_simple(pattern: t.Pattern) -> bool:
    if isinstance(pattern, t.Graph):
        return _is_simple(pattern.pattern)
    if isinstance(pattern, t.Group | t.Union):
        return all(map(_is_simple, pattern.elements if isinstance(pattern, t.Group) else pattern.branches))
    return isinstance(pattern, t.Triples)


def _has_minus(pattern: t.Pattern) -> bool:
    return any(isinstance(node, t.Minus) for node in walk(pattern, skip=(t.Triples, t.Values)))
