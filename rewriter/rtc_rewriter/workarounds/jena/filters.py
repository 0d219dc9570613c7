"""Works around the faults of Jena's filter optimizations."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, hide_equalities_in


def hide_equalities(node: t.Filter) -> t.Filter:
    """Keeps Jena from turning a comparison of two variables into a join.

    Jena optimizes `sameTerm(?a, ?b)` and `?a = ?b` by replacing one variable with the other. A row in which one
    of them is unbound then passes the filter. We hide the comparison from the optimizer.

        FILTER(sameTerm(?a, ?b))  →  FILTER(COALESCE(sameTerm(?a, ?b), false))

    Evidence: `test_an_unbound_variable_passes_for_equal_to_another`.
    """
    return t.Filter(hide_equalities_in(node.condition))


def delay_filters(group: t.Group, fresh: Fresh) -> t.Group:
    """Makes Jena test a group's filters at its end, if pushing them down could lose rows.

    Jena pushes a filter down to the first VALUES, sub-query or BIND that has its variables, even if that leaves
    them unbound and a later pattern binds them. We make the filters depend on a variable that is bound last.

        { A FILTER(c) }  →  { A BIND(true AS ?last) FILTER(IF(?last, c, false)) }

    Evidence: `test_a_filter_is_tested_before_its_variable_is_bound`.
    Evidence: `test_a_filter_is_tested_straight_after_a_bind_that_fails`.
    """
    filters, rest = split_filters(group)
    if not filters:
        return group
    possibly_unbound = _listed_but_possibly_unbound(rest) | _bound_after_failed_bind(rest)
    if not possibly_unbound or possibly_unbound.isdisjoint(mentioned(tuple(filters))):
        return group
    last = fresh("last")
    delayed = [t.Filter(b.call("IF", last, each.condition, b.FALSE)) for each in filters]
    return t.Group((*rest, t.Bind(b.TRUE, last), *delayed))


def _listed_but_possibly_unbound(block: b.Block) -> set[t.Var]:
    """Returns the variables that a VALUES or a sub-query lists, but may leave unbound."""
    found: set[t.Var] = set()
    for node in walk(tuple(block), skip=(t.Triples, t.Values, t.Select, t.Filter, t.Optional, t.Minus)):
        if isinstance(node, t.Values | t.Select):
            found |= in_scope(node).keys() - surely_bound(node)
    return found


def _bound_after_failed_bind(block: b.Block) -> set[t.Var]:
    """Returns the variables of the BINDs that may fail, which a later element of `block` may then bind."""
    found: set[t.Var] = set()
    assigned: set[t.Var] = set()
    for element in block:
        if assigned:
            found |= assigned & in_scope(element).keys()
        for node in walk(element, skip=(t.Triples, t.Values, t.Select, t.Filter, t.Bind, t.Minus)):
            if isinstance(node, t.Bind) and not surely_bound(node):
                assigned.add(node.variable)
    return found
