"""Works around Jena's substitution of values into a nested OPTIONAL."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible, split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import renamed, walk
from rtc_rewriter.workarounds.bind_joins import read_before_bound
from rtc_rewriter.workarounds.common import Fresh


def rename_outer_variables(group: t.Group, fresh: Fresh) -> t.Group:
    """Renames the variables of an OPTIONAL that must not get a value from outside it.

    When `A OPTIONAL { B }` is the right side of a bind join, Jena substitutes the outer row's value for a
    variable of A into B too. That is wrong if a part of B should see the variable unbound. We give the variable
    another name in B, and compare the two in the OPTIONAL's filter.

        A OPTIONAL { B(?x) }  →  A OPTIONAL { { B(?own) } FILTER(COALESCE(sameTerm(?x, ?own), true)) }

    Evidence: `test_a_nested_optional_sees_a_variable_that_is_bound_only_around_it`.
    """
    block: b.Block = []
    for element in group.elements:
        if isinstance(element, t.Optional):
            element = _with_own_names(element, block, fresh)
        block.append(element)
    return t.Group(tuple(block))


def _with_own_names(optional: t.Optional, left: b.Block, fresh: Fresh) -> t.Optional:
    at_risk = read_before_bound(optional)
    if not at_risk:
        return optional
    at_risk &= surely_bound(t.Group(tuple(left)))
    names = {name: fresh("own") for name in in_scope(optional) if name in at_risk}
    # The body of a SERVICE is kept as text, in which no variable can be renamed.
    if not names or any(isinstance(node, t.Service) for node in walk(optional)):
        return optional
    filters, rest = split_filters(optional.pattern)
    tests = [t.Filter(compatible(name, own)) for name, own in names.items()]
    return t.Optional(t.Group((renamed(t.Group(tuple(rest)), names), *filters, *tests)))
