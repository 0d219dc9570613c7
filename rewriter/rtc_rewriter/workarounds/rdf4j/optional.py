"""Works around RDF4J's faults in OPTIONAL.

RDF4J evaluates an OPTIONAL by a hash join if it notices a sub-query on the right, and otherwise by a bind join.
Each has faults of its own.
"""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible, split_filters, under_other_names
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds.bind_joins import unsafe_for_bind_join
from rtc_rewriter.workarounds.common import Fresh, has_subquery
from rtc_rewriter.workarounds.rdf4j.binds import without_nulls
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses


def add_left_join(left: LeftSide, optional: t.Optional, uses: Uses, fresh: Fresh) -> None:
    """Adds an OPTIONAL to the left side, in a form that RDF4J evaluates correctly."""
    right = optional.pattern
    names = [x for x in _unsafe_in_bind_join(left, right) if not uses.is_correlated(t.Optional, x)]
    if names:
        left.block = _left_join_by_filter(left.as_group(), right, names, fresh)
    elif has_subquery(right):
        left.block.append(_optional_with_subquery(left, right, fresh))
    else:
        left.block.append(optional)


def _optional_with_subquery(left: LeftSide, right: t.Group, fresh: Fresh) -> t.Optional:
    """RDF4J's hash join drops the filter of an OPTIONAL, and matches an unbound variable with no value.

    The filter is safe inside a sub-query, so the whole right side becomes one. That won't do if the filter
    reads the left side, or if a shared variable is possibly unbound. Then a bind join is forced.

    OPTIONAL { { SELECT … } FILTER(…) }  →  OPTIONAL { SELECT … { { SELECT … } FILTER(…) } }

    Evidence: `test_an_optional_with_a_subquery_loses_its_filter`.
    Evidence: `test_an_optional_with_a_subquery_loses_a_filter_on_its_left_side`.
    Evidence: `test_an_optional_subquery_loses_a_match_whose_shared_variable_is_unbound`.
    Upstream: https://github.com/eclipse-rdf4j/rdf4j/issues/1506
    """
    filters, rest = split_filters(right)
    reads_left = not left.in_scope.isdisjoint(mentioned(tuple(filters)).keys() - surely_bound(right))
    if reads_left or left.possibly_unbound(right):
        return _optional_by_bind_join(t.Group(tuple(rest)), filters, fresh)
    return t.Optional(t.Group((as_subquery(right, fresh),)))


def _optional_by_bind_join(right: t.Group, filters: list[t.Filter], fresh: Fresh) -> t.Optional:
    """Builds an OPTIONAL that RDF4J evaluates once for each row on its left, which is slow but correct.

    RDF4J doesn't notice a sub-query behind a join, so `right` is joined with one row of VALUES.
    """
    return t.Optional(t.Group((b.values(fresh("row"), [b.TRUE]), right, *filters)))


def _unsafe_in_bind_join(left: LeftSide, right: t.Group) -> list[t.Var]:
    """Returns the shared variables whose values would change a result in `right`, or be overwritten there."""
    shared = left.shared_with(right)
    if not shared:
        return []
    nodes = list(walk(right, skip=(t.Triples, t.Values, t.Filter)))
    if any(isinstance(node, t.Service) for node in nodes):
        return []  # The body of a SERVICE is text, so its variables can't be renamed.
    overwritten = {node.variable for node in nodes if isinstance(node, t.Bind) and not surely_bound(node)}
    unsafe = unsafe_for_bind_join(right) | overwritten
    # A possibly unbound variable would become a COALESCE in the filters, which can't stand in a pattern.
    filters, _ = split_filters(right)
    patterns = [node for node in walk(tuple(filters)) if isinstance(node, t.Exists)]
    unsafe -= mentioned(tuple(patterns)).keys() - surely_bound(left.as_group())
    return [name for name in shared if name in unsafe]


def _left_join_by_filter(left: t.Group, right: t.Group, names: list[t.Var], fresh: Fresh) -> b.Block:
    """Builds the left join so that the variables `names` are compared in its filter, and not passed in.

    RDF4J's bind join passes the left side's values to every part of the right side. There a BIND reads or
    overwrites them, and a nested OPTIONAL or a sub-query in one is restricted by them. A filter on a UNION
    misses them, though it should see them. So the variables get other names on the right.

    A OPTIONAL { … ?x … }  →  A OPTIONAL { … ?j … FILTER(?x is compatible with ?j) }

    A variable that the left side may leave unbound is renamed there too, and bound again afterwards.

    Evidence: `test_a_bind_under_optional_reads_the_left_side`.
    Evidence: `test_a_bind_under_optional_overwrites_the_left_side`.
    Evidence: `test_a_filter_on_a_union_under_optional_misses_the_left_side`.
    Evidence: `test_a_nested_optional_is_given_values_from_outside_both`.
    Evidence: `test_a_subquery_in_a_nested_optional_is_given_values_from_outside_both`.
    Upstream: https://github.com/eclipse-rdf4j/rdf4j/issues/4882
    """
    on_right = {name: fresh("j") for name in names}
    on_left = {name: fresh("j") for name in names if name not in surely_bound(left)}

    def from_either_side(node: Any) -> Any:
        match node:
            case t.Call("BOUND", (t.Var() as name,)) if name in on_left:
                return b.any_of([b.call("BOUND", on_left[name]), b.call("BOUND", on_right[name])])
            case t.Var() if node in on_left:
                return b.call("COALESCE", on_left[node], on_right[node])
        return map_children(node, from_either_side)

    filters, rest = split_filters(right)
    filters = [from_either_side(test) for test in filters]
    filters += [t.Filter(compatible(on_left.get(name, name), on_right[name])) for name in names]
    optional = _optional_by_bind_join(renamed(t.Group(tuple(rest)), on_right), filters, fresh)
    if not on_left:
        return [*left.elements, optional]
    restored = [t.Bind(from_either_side(name), name) for name in on_left]
    return without_nulls([under_other_names(left, in_scope(left), on_left), optional, *restored])
