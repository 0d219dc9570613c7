"""The rules of SPARQL that its grammar doesn't express. Rewriting could hide a breach from the store."""

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import Variables, aggregates, in_scope
from rtc_rewriter.syntax.walk import walk


class _Breach(Exception):
    def __init__(self, reason: str, node: t.Var | t.BlankNode | t.Aggregate) -> None:
        self.reason = reason
        self.offset = node.offset


def check_rules(request: t.Query | t.Update, text: str) -> None:
    try:
        if isinstance(request, t.Query):
            _patterns(request.select)
        else:
            _update(request)
    except _Breach as breach:
        raise SparqlSyntaxError(breach.reason, text, breach.offset) from None


def _patterns(root: t.Pattern) -> None:
    owners: dict[t.BlankNode, object] = {}
    for node in walk(root, skip=(t.Triples, t.Values)):
        if isinstance(node, t.Group):
            _group(node, owners)
        elif isinstance(node, t.Select):
            _select(node)


def _group(group: t.Group, owners: dict[t.BlankNode, object]) -> None:
    block = object()
    bound: Variables = {}
    counted = 0
    for index, element in enumerate(group.elements):
        if isinstance(element, t.Triples):
            _claim_blank_nodes(element.triples, block, owners, "another basic graph pattern")
        elif isinstance(element, t.Filter):
            _no_aggregate(element.condition)
        else:
            block = object()
        if isinstance(element, t.Bind):
            _no_aggregate(element.expression)
            bound |= in_scope(t.Group(group.elements[counted:index]))
            counted = index
            if element.variable in bound:
                raise _Breach(f"?{element.variable.name} is already in use in this group", element.variable)


def _claim_blank_nodes(
    nodes: tuple[t.Node, ...], owner: object, owners: dict[t.BlankNode, object], elsewhere: str
) -> None:
    for node in walk(nodes):
        if type(node) is t.BlankNode and owners.setdefault(node, owner) is not owner:
            raise _Breach(f"_:{node.label} is already used in {elsewhere}", node)


def _no_aggregate(expression: t.Node | None) -> None:
    for node in walk(expression or (), skip=(t.Exists,)):
        if isinstance(node, t.Aggregate):
            raise _Breach("an aggregate can't be used here", node)


def _select(select: t.Select) -> None:
    found = aggregates(select)
    for inner in (*[aggregate.argument for aggregate in found], *select.group_by):
        _no_aggregate(inner)
    grouped = bool(found or select.group_by)
    if not grouped and not any(column.expression for column in select.columns or ()):
        return
    taken = {key.variable for key in select.group_by} if grouped else set(in_scope(select.where))
    visible = taken | set(select.values.variables if select.values else ())
    for column in select.columns or ():
        assert column.variable is not None
        if grouped:
            for variable in _outside_aggregates(column.expression or column.variable):
                if variable not in visible:
                    raise _Breach(f"?{variable.name} is neither grouped by nor aggregated", variable)
        if column.expression and column.variable in taken:
            raise _Breach(f"?{column.variable.name} is already in use", column.variable)
        taken.add(column.variable)
        visible.add(column.variable)


def _outside_aggregates(expression: t.Expression) -> list[t.Var]:
    """A function named by an IRI may be an aggregate of the store's, so its arguments don't count."""
    nodes = list(walk(expression, skip=(t.Exists, t.Aggregate)))
    if any(isinstance(node, t.Call) and isinstance(node.function, t.Iri) for node in nodes):
        return []
    return [node for node in nodes if isinstance(node, t.Var)]


def _update(update: t.Update) -> None:
    owners: dict[t.BlankNode, object] = {}
    for step in update.steps:
        if isinstance(step, t.Modify):
            _forbid(step.delete or (), t.BlankNode, "a blank node can't be used in DELETE")
            _patterns(step.where)
        elif isinstance(step, t.Data):
            if step.keyword != "DELETE WHERE":
                _forbid(step.quads, t.Var, f"a variable can't be used in {step.keyword}")
            if step.keyword == "INSERT DATA":
                _claim_blank_nodes(step.quads, step, owners, "another operation")
            else:
                _forbid(step.quads, t.BlankNode, f"a blank node can't be used in {step.keyword}")


def _forbid(quads: tuple[t.Quads, ...], kind: type[t.Var | t.BlankNode], reason: str) -> None:
    for node in walk(quads):
        if isinstance(node, kind):
            raise _Breach(reason, node)
