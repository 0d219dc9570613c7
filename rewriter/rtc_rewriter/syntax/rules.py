"""Checks the rules of SPARQL that its grammar doesn't express.

The check can't be left to the store, because rewriting could hide a violation from it.
"""

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.leniency import Leniency
from rtc_rewriter.syntax.scope import Variables, aggregates, in_scope
from rtc_rewriter.syntax.walk import transform, walk


class _Violation(Exception):
    def __init__(self, reason: str, node: t.Var | t.BlankNode | t.Aggregate) -> None:
        self.reason = reason
        self.offset = node.offset


def check_rules(request: t.Query | t.Update, text: str, leniency: Leniency) -> None:
    try:
        if isinstance(request, t.Query):
            _check_patterns(request.select, leniency)
        else:
            _check_update(request, leniency)
    except _Violation as violation:
        raise SparqlSyntaxError(violation.reason, text, violation.offset) from None


def _check_patterns(root: t.Pattern, leniency: Leniency) -> None:
    owners: dict[t.BlankNode, object] = {}
    for node in walk(root, skip=(t.Triples, t.Values)):
        if isinstance(node, t.Group):
            _check_group(node, owners)
        elif isinstance(node, t.Select):
            _check_select(node, leniency)


def _check_group(group: t.Group, owners: dict[t.BlankNode, object]) -> None:
    block = object()
    bound: Variables = {}
    counted = 0
    for index, element in enumerate(group.elements):
        if isinstance(element, t.Triples):
            _claim_blank_nodes(element.triples, block, owners, "another basic graph pattern")
        elif isinstance(element, t.Filter):
            _forbid_aggregates(element.condition)
        else:
            block = object()
        if isinstance(element, t.Bind):
            _forbid_aggregates(element.expression)
            bound |= in_scope(t.Group(group.elements[counted:index]))
            counted = index
            if element.variable in bound and not isinstance(element, t.Let):
                raise _Violation(f"?{element.variable.name} is already in use in this group", element.variable)


def _claim_blank_nodes(
    nodes: tuple[t.Node, ...], owner: object, owners: dict[t.BlankNode, object], elsewhere: str
) -> None:
    for node in walk(nodes):
        if type(node) is t.BlankNode and owners.setdefault(node, owner) is not owner:
            raise _Violation(f"_:{node.label} is already used in {elsewhere}", node)


def _forbid_aggregates(expression: t.Node | None) -> None:
    for node in walk(expression or (), skip=(t.Exists,)):
        if isinstance(node, t.Aggregate):
            raise _Violation("an aggregate can't be used here", node)


def _check_select(select: t.Select, leniency: Leniency) -> None:
    found = aggregates(select)
    for inner in (*[aggregate.argument for aggregate in found], *select.group_by):
        _forbid_aggregates(inner)
    grouped = bool(found or select.group_by)
    if not grouped and not any(column.expression for column in select.columns or ()):
        return
    taken = {key.variable for key in select.group_by} if grouped else set(in_scope(select.where))
    visible = taken | set(select.values.variables if select.values else ())
    if leniency.later_columns:
        visible |= {x.variable for x in select.columns or () if x.variable and x.expression}
    for column in select.columns or ():
        value = column.expression or column.variable
        assert value is not None
        is_unchecked = leniency.ungrouped_beside_aggregates and aggregates(t.Select(t.Group(), (column,)))
        if grouped and not is_unchecked:
            for variable in _outside_aggregates(value, leniency):
                if variable not in visible:
                    raise _Violation(f"?{variable.name} is neither grouped by nor aggregated", variable)
        if column.expression and column.variable and column.variable in taken:
            raise _Violation(f"?{column.variable.name} is already in use", column.variable)
        if column.variable:
            taken.add(column.variable)
            visible.add(column.variable)


def _outside_aggregates(expression: t.Expression, leniency: Leniency) -> list[t.Var]:
    """Returns the variables that `expression` uses outside aggregates and EXISTS.

    A function that is named by an IRI may be one of the store's aggregates, so an expression that calls such a
    function is not checked.
    """
    if leniency.ungrouped_in_unbound_tests:
        expression = transform(expression, _without_unbound_tests)
    nodes = list(walk(expression, skip=(t.Exists, t.Aggregate)))
    if any(isinstance(node, t.Call) and isinstance(node.function, t.Iri) for node in nodes):
        return []
    return [node for node in nodes if isinstance(node, t.Var)]


def _without_unbound_tests(node: t.Node) -> t.Node:
    """Replaces a call of COALESCE or BOUND by a constant, so that its variables go unchecked."""
    return t.Literal("true") if isinstance(node, t.Call) and node.function in ("COALESCE", "BOUND") else node


def _check_update(update: t.Update, leniency: Leniency) -> None:
    owners: dict[t.BlankNode, object] = {}
    for step in update.steps:
        if isinstance(step, t.Modify):
            _forbid_blank_nodes(step.delete or (), "DELETE")
            _check_patterns(step.where, leniency)
        elif isinstance(step, t.Data):
            if step.keyword != "DELETE WHERE":
                _forbid_variables(step.quads, step.keyword)
            if step.keyword == "INSERT DATA":
                _claim_blank_nodes(step.quads, step, owners, "another operation")
            else:
                _forbid_blank_nodes(step.quads, step.keyword)


def _forbid_variables(quads: tuple[t.Quads, ...], keyword: str) -> None:
    for node in walk(quads):
        if isinstance(node, t.Var):
            raise _Violation(f"a variable can't be used in {keyword}", node)


def _forbid_blank_nodes(quads: tuple[t.Quads, ...], keyword: str) -> None:
    """Rejects the blank nodes in what an update deletes.

    DELETE DATA may have unnamed reifiers, because an INSERT DATA of the same text would create them.
    """
    for node in walk(quads):
        if isinstance(node, t.BlankNode) and not node.implied:
            raise _Violation(f"a blank node can't be used in {keyword}", node)
        if isinstance(node, t.BlankNode) and keyword != "DELETE DATA":
            raise _Violation(
                f"in {keyword}, the reifier of a triple needs a name: add ~ ?r, as in << s p o ~ ?r >>", node
            )
