"""Workarounds for GraphDB, on top of those for the RDF4J that it is built on."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, term_variables
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds import rdf4j
from rtc_rewriter.workarounds.common import Fresh, has_select, opaque
from rtc_rewriter.workarounds.graphdb.joins import joined_by_spelling
from rtc_rewriter.workarounds.graphdb.nesting import past_the_planner
from rtc_rewriter.workarounds.graphdb.unions import in_stages

_OPAQUE = (t.Triples, t.Values, t.Filter, t.Bind, t.Service)


class Workarounds:
    def __init__(self, query: t.Select) -> None:
        self._inherited = rdf4j.Workarounds(query)

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        if isinstance(node, t.Unary) and node.operator == "!" and _compares(node.operand):
            # It takes a comparison with an unbound variable for false, and not for an error.
            return t.Unary("!", b.call("COALESCE", node.operand))
        if isinstance(node, t.Call) and node.function == "BOUND":
            # In a BIND, it can be false for a variable of the triples before it.
            return b.call("COALESCE", b.call("SAMETERM", *node.arguments * 2), b.FALSE)
        if isinstance(node, t.Exists):
            test = _naming_its_variables(self._inherited(node, parent, fresh))
            return t.Exists(_guarded(test.pattern), test.negated)
        if isinstance(node, t.Select) and parent is None:
            node = _with_own_names(node, fresh)
        if isinstance(node, t.Group):

            def finished(each: t.Group, around: Any = None) -> t.Group:
                repaired: t.Group = self._inherited(each, around, fresh)
                return map_children(repaired, _projected)

            def apart(part: t.Group) -> t.Group:
                return finished(joined_by_spelling(part, fresh, finished))

            group = t.Group(tuple([_element(each, fresh) for each in node.elements]))
            group = _nested_at_binds(past_the_planner(group, fresh), apart)
            group = in_stages(map_children(group, _projected), isinstance(parent, t.Select), apart)
            return finished(joined_by_spelling(group, fresh, finished), parent)
        return self._inherited(node, parent, fresh)


def _compares(node: Any) -> bool:
    return isinstance(node, t.Operation | t.In) or (isinstance(node, t.Call) and node.function == "SAMETERM")


def _element(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    if isinstance(element, t.Triples):
        return _without_repeats(element, fresh)
    if isinstance(element, t.Union):
        return _marked(element, fresh)
    return _numbered(element, fresh) if isinstance(element, t.Values) else element


def _without_repeats(block: t.Triples, fresh: Fresh) -> t.Pattern:
    """`<< ?a :p ?a >>` matches whatever its two ends are."""
    tests: list[t.Pattern] = []

    def once(term: Any, seen: set[t.Var]) -> Any:
        if isinstance(term, t.TripleTerm):
            return map_children(term, lambda part: once(part, seen))
        if term in seen:
            other = fresh("same")
            tests.append(t.Filter(opaque(b.call("SAMETERM", term, other))))
            return other
        seen.update(term_variables(term))
        return term

    def repaired(triple: t.Triple) -> t.Triple:
        seen = {x for x in (triple.subject, triple.predicate, triple.object) if isinstance(x, t.Var)}
        return map_children(triple, lambda x: once(x, seen) if isinstance(x, t.TripleTerm) else x)

    apart = t.Triples(tuple(map(repaired, block.triples)))
    return t.Group((apart, *tests)) if tests else block


def _with_own_names(node: Any, fresh: Fresh) -> Any:
    """In `SELECT (?a AS ?b)`, the inner `?a` would get the value of an `?a` joined with the sub-query."""
    if isinstance(node, t.Exists | t.Triples | t.Values):
        return node
    node = map_children(node, lambda child: _with_own_names(child, fresh))
    if not isinstance(node, t.Select) or any(
        isinstance(x, t.Service) for x in walk(node, skip=(t.Triples, t.Values))
    ):
        return node
    aliased = [x.expression for x in node.columns or () if isinstance(x.expression, t.Var)]
    return renamed(node, {name: fresh("own") for name in aliased if name not in in_scope(node)})


def _computes(element: t.Node) -> bool:
    return type(element) is t.Bind and not b.is_ground(element.expression)


def _nested_at_binds(group: t.Group, repair: Callable[[t.Group], t.Group]) -> t.Group:
    """{ A BIND(…) B }  →  { { A BIND(…) } B }. `repair` is for the new groups."""
    filters, rest = split_filters(group)
    block: b.Block = []
    for element, following in zip(rest, [*rest[1:], None], strict=False):
        block.append(element)
        if _computes(element) and (not isinstance(following, t.Bind) if following else filters):
            block = [repair(map_children(t.Group(tuple(block)), _projected))]
    return t.Group((*block, *filters))


def _projected(element: t.Pattern) -> t.Pattern:
    """A BIND overwrites a value from the other side of a join, and one that fails leaves a null behind."""
    if isinstance(element, t.Select):
        return replace(element, where=map_children(element.where, _projected))
    if not isinstance(element, t.Group):
        return element
    group = map_children(element, _projected)
    return t.Select(group, b.columns(in_scope(group))) if any(map(_computes, group.elements)) else group


def _marked(union: t.Union, fresh: Fresh) -> t.Union:
    """It takes a UNION of paths and triples for one path with alternatives, and mixes up its ends."""
    blocks = [x for branch in union.branches for x in _triples_of(branch)]
    if all(isinstance(triple.predicate, t.Var | t.Iri) for block in blocks for triple in block.triples):
        return union
    branches = [map_children(branch, _as_test) for branch in union.branches]
    return t.Union(tuple([t.Group((*x.elements, t.Bind(b.TRUE, fresh("branch")))) for x in branches]))


def _triples_of(group: t.Group) -> Iterator[t.Triples]:
    for element in group.elements:
        if isinstance(element, t.Triples):
            yield element
        elif isinstance(element, t.Graph):
            yield from _triples_of(element.pattern)


def _as_test(element: t.Pattern) -> t.Pattern:
    """In a UNION that is fed rows, a `*` or `+` between two constants can match other nodes."""
    match element.pattern.elements if isinstance(element, t.Graph) else (element,):
        case (t.Triples((t.Triple(_, t.Repeat(), _),)),) if not in_scope(element):
            return b.exists([element])
    return element


def _naming_its_variables(test: t.Exists) -> t.Exists:
    """It overlooks those of a sub-query, and so tests the EXISTS before they are bound."""
    if not has_select(test.pattern) or not (names := in_scope(test.pattern)):
        return test
    either = t.In(b.call("ISBLANK", b.call("COALESCE", *names, b.TRUE)), (b.TRUE, b.FALSE))
    return t.Exists(t.Group((*test.pattern.elements, t.Filter(either))), test.negated)


def _guarded(group: t.Group) -> t.Group:
    """Adds a test that always holds to a pattern under EXISTS, which mends two faults.

    After a match, a path's end keeps its value for the next row, unless a triple has that variable too.
    And with a BIND, the EXISTS is tested before its variables are bound.
    """

    def in_selects(node: Any) -> Any:
        if isinstance(node, t.Select):
            return replace(node, where=_guarded(node.where))
        return node if isinstance(node, _OPAQUE) else map_children(node, in_selects)

    nodes = list(walk(group, skip=(*_OPAQUE, t.Select)))
    triples = [triple for node in nodes if isinstance(node, t.Triples) for triple in node.triples]
    paths = [x for x in triples if not isinstance(x.predicate, t.Var | t.Iri)]
    ends = term_variables(*[x for x in paths if isinstance(x.subject, t.Var) and isinstance(x.object, t.Var)])
    inside: t.Group = in_selects(group)
    if not ends and not any(map(_computes, nodes)):
        return inside
    subjects: list[t.Term] = [*ends] or [v.NOTHING]
    never = t.Triples(tuple([t.Triple(subject, v.NOTHING, v.NOTHING) for subject in subjects]))
    return t.Group((*inside.elements, b.exists([never], negated=True)))


def _numbered(values: t.Values, fresh: Fresh) -> t.Values:
    """Joined with a sub-query, a row of VALUES that stands twice counts once. With UNDEF, two may agree."""
    if len(set(values.rows)) == len(values.rows) and (len(values.rows) < 2 or all(map(all, values.rows))):
        return values
    rows = tuple([(*row, b.integer(number)) for number, row in enumerate(values.rows)])
    return t.Values((*values.variables, fresh("row")), rows)
