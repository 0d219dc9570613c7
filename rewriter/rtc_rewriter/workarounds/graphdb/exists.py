"""Works around GraphDB's faults in EXISTS, by adding filters that always hold to its pattern."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import in_scope, term_variables
from rtc_rewriter.syntax.walk import map_children, walk
from rtc_rewriter.workarounds.common import has_subquery
from rtc_rewriter.workarounds.graphdb.binds import is_computing_bind

_NOT_ENTERED = (t.Triples, t.Values, t.Filter, t.Bind, t.Service)


def with_subquery_variables_named(test: t.Exists) -> t.Exists:
    """GraphDB overlooks the variables of a sub-query under EXISTS, and tests the EXISTS before they are bound.

    So a filter that always holds names every variable of the pattern.

    EXISTS { SELECT ?x { … } }
    →  EXISTS { { SELECT ?x { … } } FILTER(isBlank(COALESCE(?x, true)) IN (true, false)) }

    Evidence: `test_an_exists_over_a_subquery_is_tested_too_early`.
    """
    if not has_subquery(test.pattern) or not (names := in_scope(test.pattern)):
        return test
    always = t.In(b.call("ISBLANK", b.call("COALESCE", *names, b.TRUE)), (b.TRUE, b.FALSE))
    return t.Exists(t.Group((*test.pattern.elements, t.Filter(always))), test.negated)


def with_nested_exists(test: t.Exists) -> t.Exists:
    """Adds a NOT EXISTS that always holds, if the pattern has a BIND or a path between two variables.

    That avoids two faults of GraphDB. It tests an EXISTS with a BIND before its variables are bound. And after
    a match, the end of a path keeps its value for the next row, unless a triple has that variable too. The
    pattern of each sub-query is treated likewise.

    EXISTS { ?x :p+ ?y }  →  EXISTS { ?x :p+ ?y FILTER NOT EXISTS { ?x :none :none . ?y :none :none } }

    Evidence: `test_an_exists_over_a_bind_is_tested_too_early`.
    Evidence: `test_the_end_of_a_path_under_exists_keeps_its_value_for_the_next_row`.
    """
    return t.Exists(_with_not_exists(test.pattern), test.negated)


def _with_not_exists(group: t.Group) -> t.Group:
    nodes = list(walk(group, skip=(*_NOT_ENTERED, t.Select)))
    triples = [triple for node in nodes if isinstance(node, t.Triples) for triple in node.triples]
    paths = [x for x in triples if not isinstance(x.predicate, t.Var | t.Iri)]
    ends = term_variables(*[x for x in paths if isinstance(x.subject, t.Var) and isinstance(x.object, t.Var)])
    inside: t.Group = _in_each_subquery(group)
    if not ends and not any(map(is_computing_bind, nodes)):
        return inside
    return t.Group((*inside.elements, no_triple_about([*ends] or [v.NOTHING])))


def no_triple_about(subjects: Iterable[t.Term]) -> t.Filter:
    """Builds a NOT EXISTS that always holds, and has each of `subjects` in a triple pattern."""
    never = t.Triples(tuple([t.Triple(subject, v.NOTHING, v.NOTHING) for subject in subjects]))
    return b.exists([never], negated=True)


def _in_each_subquery(node: Any) -> Any:
    if isinstance(node, t.Select):
        return replace(node, where=_with_not_exists(node.where))
    return node if isinstance(node, _NOT_ENTERED) else map_children(node, _in_each_subquery)
