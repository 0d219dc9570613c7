"""Works around the fault of Jena's MINUS on possibly unbound variables."""

from collections.abc import Callable

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible, split_filters, under_other_names
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.jena.exists import isolate_variable_predicates


def replace_minus_by_not_exists(
    group: t.Group, fresh: Fresh, work_around: Callable[[t.Group], t.Group]
) -> t.Group:
    """Spells a MINUS as NOT EXISTS if its sides share several variables, and one of them is possibly unbound.

    Where a shared variable is unbound, Jena's MINUS takes one equal variable for a match of them all, and so
    removes too many rows. We write out the standard's test for compatible rows. This makes a new group, to
    which `work_around` applies the other workarounds.

        A MINUS { B }  →  { A FILTER NOT EXISTS { { SELECT ?a (?b AS ?m) { B } } FILTER(?b and ?m agree) } }

    Evidence: `test_minus_removes_a_row_that_differs_if_another_variable_is_unbound`.
    """
    if not any(isinstance(element, t.Minus) for element in group.elements):
        return group
    filters, rest = split_filters(group)
    block: b.Block = []
    for element in rest:
        if isinstance(element, t.Minus) and (test := _anti_join(t.Group(tuple(block)), element.pattern, fresh)):
            block = [work_around(t.Group((*block, test)))]
        else:
            block.append(element)
    return t.Group((*block, *filters))


def _anti_join(left: t.Group, right: t.Group, fresh: Fresh) -> t.Filter | None:
    """Builds the filter on `left` that does what `MINUS right` does. Returns None if Jena's MINUS is safe."""
    shared = [name for name in in_scope(right) if name in in_scope(left)]
    bound_on_both_sides = surely_bound(left) & surely_bound(right)
    if len(shared) < 2 or bound_on_both_sides.issuperset(shared):
        return None
    names = {name: fresh("m") for name in shared if name not in bound_on_both_sides}
    tests = [compatible(name, other) for name, other in names.items()]
    if not bound_on_both_sides:
        # MINUS removes a row only if at least one shared variable is bound on both sides.
        equal = [b.call("COALESCE", b.call("SAMETERM", name, other), b.FALSE) for name, other in names.items()]
        tests.append(b.any_of(equal))
    rows = under_other_names(isolate_variable_predicates(right, fresh), shared, names)
    return b.exists([rows, t.Filter(b.all_of(tests))], negated=True)
