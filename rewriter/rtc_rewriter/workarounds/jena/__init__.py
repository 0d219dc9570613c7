"""Lists the workarounds for Apache Jena, the engine of Fuseki, in the order in which they apply."""

from typing import Any

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.jena.exists import isolate_variable_predicates, rename_assigned_variables
from rtc_rewriter.workarounds.jena.filters import delay_filters, hide_equalities
from rtc_rewriter.workarounds.jena.joins import binds_after_optional, may_use_hash_join, wrap_in_union
from rtc_rewriter.workarounds.jena.minus import replace_minus_by_not_exists
from rtc_rewriter.workarounds.jena.optional import rename_outer_variables
from rtc_rewriter.workarounds.jena.subqueries import keep_values_after_subqueries, wrap_distinct_subquery
from rtc_rewriter.workarounds.jena.triple_patterns import split_repeated_variables


def work_around(node: Any, parent: Any, fresh: Fresh) -> Any:
    match node:
        case t.Filter():
            return hide_equalities(node)
        case t.Exists(pattern, negated):
            pattern = rename_assigned_variables(pattern, fresh)
            pattern = isolate_variable_predicates(pattern, fresh)
            return t.Exists(pattern, negated)
        case t.Select() if parent is not None:
            return wrap_distinct_subquery(node, fresh)
        case t.Group():
            return _work_around_group(node, parent, fresh)
    return node


def _work_around_group(group: t.Group, parent: Any, fresh: Fresh) -> t.Group:
    group = keep_values_after_subqueries(group)
    group = split_repeated_variables(group, fresh)
    group = rename_outer_variables(group, fresh)
    group = replace_minus_by_not_exists(group, fresh, lambda new: _work_around_group(new, None, fresh))
    needs_union = may_use_hash_join(group) or binds_after_optional(group)
    group = delay_filters(group, fresh)
    return wrap_in_union(group, parent, fresh) if needs_union else group
