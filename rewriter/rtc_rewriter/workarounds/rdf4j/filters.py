"""Works around the faults of RDF4J's filter optimizations, and of the scope that it gives a filter."""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, hide_equalities_in
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses


def with_equalities_hidden(test: t.Filter) -> t.Filter:
    """Hides an equality from RDF4J's optimizer, which would replace one of its operands with the other.

    That optimization overlooks sub-queries, unbound variables, and the values that EXISTS gives its pattern.

    FILTER(sameTerm(?s, :a))  →  FILTER(COALESCE(sameTerm(?s, :a), false))

    Evidence: `test_same_term_under_exists_takes_an_outer_variable_for_unbound`.
    """
    return t.Filter(hide_equalities_in(test.condition, constants=True))


def with_filters_above_minus(group: t.Group, fresh: Fresh) -> t.Group:
    """RDF4J pushes a filter down into both sides of a MINUS, unless the MINUS is in a sub-query.

    On the right side, the filter discards rows that should have removed others. So the MINUS gets a sub-query.

    { A MINUS { B } FILTER(…) }  →  { { SELECT … { A MINUS { B } } } FILTER(…) }

    Evidence: `test_a_filter_is_pushed_into_the_right_side_of_a_minus`.
    """
    filters, rest = split_filters(group)
    if not filters or not any(isinstance(element, t.Minus) for element in rest):
        return group
    return t.Group((as_subquery(t.Group(tuple(rest)), fresh), *filters))


def with_filters_above_optional(group: t.Group, fresh: Fresh) -> t.Group:
    """RDF4J pushes a filter below an OPTIONAL if the left side has its variables in scope, bound or not.

    The filter then discards a row in which the OPTIONAL would have bound one. So the pattern gets a sub-query.

    { A OPTIONAL { … ?x … } FILTER(… ?x …) }  →  { { SELECT … { A OPTIONAL { … ?x … } } } FILTER(… ?x …) }

    Evidence: `test_a_filter_is_pushed_below_an_optional_that_binds_its_variable`.
    """
    filters, rest = split_filters(group)
    if not filters:
        return group
    pattern = t.Group(tuple(rest))
    if _filled_in_by_optional(pattern).isdisjoint(mentioned(tuple(filters))):
        return group
    return t.Group((as_subquery(pattern, fresh), *filters))


def _filled_in_by_optional(pattern: t.Group) -> set[t.Var]:
    """Returns the variables that an OPTIONAL may bind after its left side has left them unbound."""
    found: set[t.Var] = set()
    for node in walk(pattern, skip=(t.Triples, t.Values, t.Filter, t.Bind, t.Select, t.Minus)):
        if not isinstance(node, t.Group):
            continue
        for position, element in enumerate(node.elements):
            if isinstance(element, t.Optional):
                left = t.Group(node.elements[:position])
                found |= (in_scope(left).keys() - surely_bound(left)) & in_scope(element).keys()
    return found


def with_filters_in_own_scope(group: t.Group, parent: Any, uses: Uses, fresh: Fresh) -> t.Group:
    """RDF4J shows a filter in a nested group the variables of the group around it, which are out of its scope.

    So a nested group becomes a sub-query if its filters read a variable that only other groups may bind.

    ?x :p ?o { FILTER(… ?x …) }  →  ?x :p ?o { SELECT … { FILTER(… ?x …) } }

    Evidence: `test_a_filter_in_a_nested_group_sees_the_group_around_it`.
    """
    if not isinstance(parent, t.Group):
        return group
    filters, _ = split_filters(group)
    if filters and uses.any_outside_filters(mentioned(tuple(filters)).keys() - in_scope(group).keys()):
        return t.Group((as_subquery(group, fresh),))
    return group


def may_misplace_filter(where: t.Group, variable: t.Var) -> bool:
    """Tells whether RDF4J could change the answer by pushing down a filter on `variable` added to `where`.

    RDF4J pushes a filter into both sides of a MINUS, and below an OPTIONAL that may bind its variable. The
    workarounds above can't be relied on here, because a query that meets no compound is not rewritten.

    Evidence: `test_a_filter_is_pushed_into_the_right_side_of_a_minus`.
    Evidence: `test_a_filter_is_pushed_below_an_optional_that_binds_its_variable`.
    """
    nodes = list(walk(where))
    is_optional = any(isinstance(x, t.Optional) and variable in walk(x) for x in nodes)
    is_bound_late = is_optional and nodes.count(variable) > 1 and variable not in surely_bound(where)
    return is_bound_late or any(isinstance(x, t.Minus) for x in nodes)
