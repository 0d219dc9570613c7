"""Keeps values that make no valid triple away from Oxigraph's triple-term patterns.

When a bind join gives `<<( ?s ?p ?o )>>` a value that can't stand in its place, such as a literal for the
subject, Oxigraph fails. Under EXISTS it takes the failure for a match. We put a guard before the pattern, which
drops such a row, and lets one pass in which the variable is unbound:

    P  →  { { FILTER(COALESCE(isIRI(?s) || isBLANK(?s), true)) } LATERAL { P } }

The guard works because Oxigraph shows a filter the values from outside its group. The plans take care of the
variables that they know to have a value. This file guards the others.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from rtc_rewriter.dataset.virtual import GraphNames, Match
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, walk

NeedsGuard = Callable[[t.Var], bool]


class TripleTermGuards:
    """Guards the triple-term patterns of one finished query against values from other patterns."""

    def __init__(self, select: t.Select, rdf_star: bool) -> None:
        self._select = select
        self._rdf_star = rdf_star

    def guard_group(self, group: t.Group) -> t.Group:
        """Guards the subjects and predicates that are possibly unbound somewhere in the query.

        Oxigraph fails if such a variable does have a value, and that value makes no valid triple.

        Evidence: `test_a_triple_term_fails_on_a_value_that_makes_no_triple`.
        """
        return self._guard_elements(group, lambda part: part in self._possibly_unbound)

    def guard_exists(self, exists: t.Exists) -> t.Exists:
        """Guards the remaining subjects and predicates under EXISTS, where any may get a value from outside.

        Oxigraph finds a match there if such a value makes no valid triple.

        Evidence: `test_a_triple_term_under_exists_matches_a_value_that_makes_no_triple`.
        """
        return t.Exists(self._guard_remaining(exists.pattern), exists.negated)

    def _guard_remaining(self, node: Any) -> Any:
        """An inner EXISTS has its guards already, and so have the possibly unbound variables."""
        if isinstance(node, t.Exists | t.Triples | t.Values):
            return node
        node = map_children(node, self._guard_remaining)
        if isinstance(node, t.Group):
            return self._guard_elements(node, lambda part: part not in self._possibly_unbound)
        return node

    def _guard_elements(self, group: t.Group, needs_guard: NeedsGuard) -> t.Group:
        return t.Group(tuple([_guarded(element, needs_guard, self._rdf_star) for element in group.elements]))

    @cached_property
    def _possibly_unbound(self) -> set[t.Var]:
        found: set[t.Var] = set()
        for node in walk(self._select, skip=(t.Triples,)):
            if isinstance(node, t.Optional):
                found.update(in_scope(node.pattern))
            elif isinstance(node, t.Union | t.Values | t.Bind | t.Select):
                found |= in_scope(node).keys() - surely_bound(node)
        return found


def guard_written_triple_terms(written: t.Select, planned: t.Select, rdf_star: bool) -> t.Select:
    """Guards the triple terms that the request itself has, even against the triples next to them.

    Oxigraph fails too if the value that makes no valid triple comes from the same basic graph pattern. So each
    triple with such a variable leaves its basic graph pattern, and gets a guard. We look for the variables in
    `written`, because in `planned` the request's triple terms can't be told from those that the plans added.

    Evidence: `test_a_triple_term_fails_on_a_value_from_its_own_basic_graph_pattern`.
    """
    variables = _possibly_invalid_parts(written)
    if not variables:
        return planned
    guarded: t.Select = _guard_each_triple(planned, variables, rdf_star)
    return guarded


def _possibly_invalid_parts(select: t.Select) -> set[t.Var]:
    """Returns the triple terms' subjects and predicates that may get an invalid value from another place."""
    nodes = list(walk(select))
    terms = [node for node in nodes if isinstance(node, t.TripleTerm)]
    if not terms:
        return set()
    may_be_literal: set[object] = set()
    may_be_blank: set[object] = set()
    for node in nodes:
        if isinstance(node, t.Triple | t.TripleTerm):
            may_be_literal.add(node.object)
            if isinstance(node.predicate, t.Var | t.Iri):
                may_be_blank.add(node.subject)
            else:
                may_be_literal.add(node.subject)  # A path can start at a literal.
        elif isinstance(node, t.Values):
            may_be_literal.update(node.variables)
        elif isinstance(node, t.Bind) or (isinstance(node, t.Column) and node.expression):
            may_be_literal.add(node.variable)
        elif isinstance(node, Match):
            may_be_blank.update(node.graph.variables)
        elif isinstance(node, GraphNames):
            may_be_blank.update(node.binds())
        elif isinstance(node, t.Graph):
            may_be_blank.add(node.name)
    may_be_no_iri = may_be_literal | may_be_blank
    parts = [term.subject for term in terms if term.subject in may_be_literal]
    parts += [term.predicate for term in terms if term.predicate in may_be_no_iri]
    return {part for part in parts if isinstance(part, t.Var)}


def _guard_each_triple(node: Any, variables: set[t.Var], rdf_star: bool) -> Any:
    if isinstance(node, t.Triples | t.Values | t.Service):
        return node
    node = map_children(node, lambda child: _guard_each_triple(child, variables, rdf_star))
    if not isinstance(node, t.Group):
        return node
    block: b.Block = []
    for element in node.elements:
        if isinstance(element, t.Triples):
            for triple in element.triples:
                block.append(_guarded(t.Triples((triple,)), lambda part: part in variables, rdf_star))
        else:
            block.append(element)
    return t.Group(tuple(block))


def _guarded(element: t.Pattern, needs_guard: NeedsGuard, rdf_star: bool) -> t.Pattern:
    """Puts the guard before a basic graph pattern that needs one. Any other element stays as it is."""
    if not isinstance(element, t.Triples):
        return element
    tests: list[t.Expression] = []
    for term in walk(element):
        if not isinstance(term, t.TripleTerm):
            continue
        if isinstance(term.subject, t.Var) and needs_guard(term.subject):
            tests.append(_is_valid_subject(term.subject, rdf_star))
        if isinstance(term.predicate, t.Var) and needs_guard(term.predicate):
            tests.append(b.call("ISIRI", term.predicate))
    if not tests:
        return element
    guard = b.group([t.Filter(b.call("COALESCE", test, b.TRUE)) for test in tests])
    return t.Group((guard, t.Lateral(b.group([element]))))


def _is_valid_subject(variable: t.Var, rdf_star: bool) -> t.Expression:
    """RDF-star allows a triple as the subject of a triple, and RDF 1.2 doesn't."""
    if rdf_star:
        return b.any_of([b.is_resource(variable), b.call("ISTRIPLE", variable)])
    return b.is_resource(variable)
