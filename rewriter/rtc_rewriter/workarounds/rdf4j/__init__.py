"""Workarounds for Eclipse RDF4J, which GraphDB is built on.

It joins a sub-query or a nested group by hashing every variable that the two sides may share. That is wrong
where one is unbound, and under OPTIONAL it also drops the filter.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.joins import compatible, split_filters, under_other_names
from rtc_rewriter.syntax.scope import aggregates, in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds.bind_joins import upset_by_values
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_select, opaque, salted
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses


class Workarounds:
    def __init__(self, query: t.Select) -> None:
        self.query = query
        self.uses = Uses(query)

    @cached_property
    def bound_somewhere(self) -> set[t.Node]:
        return {node for node in walk(self.query, skip=(t.Filter,)) if isinstance(node, t.Var)}

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        if isinstance(node, t.Exists):
            return map_children(node, lambda pattern: _comparing_values(pattern, fresh))
        if isinstance(node, t.Filter):
            return t.Filter(opaque(node.condition, constants=True))
        if isinstance(node, t.Select) and aggregates(node) and not surely_bound(node.where):
            # COUNT(*) skips a solution that binds nothing.
            return replace(node, where=t.Group((node.where, t.Bind(b.TRUE, fresh("row")))))
        if isinstance(node, t.Select) and parent and len(node.columns or ()) > 2 and node.limit is None:
            spread = salted(node, fresh)
            node = node if spread is node else t.Select(t.Group((spread,)), node.columns)
        if isinstance(node, t.Select):
            return _keep_projection(node, fresh)
        if not isinstance(node, t.Group):
            return node
        node = map_children(node, lambda element: _without_empty_columns(element, fresh))
        group = _minus_apart(_group(node, self.uses, fresh), fresh)
        tests = tuple(split_filters(group)[0]) if isinstance(parent, t.Group) else ()
        if tests and not self.bound_somewhere.isdisjoint(mentioned(tests).keys() - in_scope(group).keys()):
            # A filter in a nested group would be shown the variables of the group around it.
            return t.Group((t.Select(group, b.columns(in_scope(group) or [fresh("none")])),))
        return group


def _comparing_values(node: Any, fresh: Fresh) -> Any:
    """It tests an EXISTS before the variables of a VALUES in it are bound, and GraphDB overwrites them."""
    if isinstance(node, t.Exists | t.Triples):
        return node
    if isinstance(node, t.Select):
        return replace(node, where=_comparing_values(node.where, fresh))
    if not isinstance(node, t.Values):
        return map_children(node, lambda child: _comparing_values(child, fresh))
    columns = {name: fresh("v") for name in node.variables}
    block: b.Block = [t.Values(tuple(columns.values()), node.rows)]
    for name, column in columns.items():
        block.append(t.Bind(b.call("COALESCE", name, column), name))
        block.append(t.Filter(compatible(name, b.call("COALESCE", column, name))))
    return t.Group(tuple(block))


def _without_empty_columns(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    """A MINUS takes a column that is all UNDEF for a shared variable that matches."""
    if not isinstance(element, t.Values) or not element.rows:
        return element
    names = [
        x if any(row[i] for row in element.rows) else fresh("none") for i, x in enumerate(element.variables)
    ]
    return t.Values(tuple(names), element.rows)


def _keep_projection(select: t.Select, fresh: Fresh) -> t.Select:
    """It drops a projection that shows every term of the triples and expressions, whatever else that hides."""
    shown = in_scope(select).keys()
    if in_scope(select.where).keys() <= shown:
        return select
    for node in walk(select.where, skip=(t.Values, t.Filter, t.Optional, t.Triple)):
        if isinstance(node, t.Triple) and not shown >= {node.subject, node.predicate, node.object}:
            return select
    always = t.Filter(b.call("COALESCE", fresh("none"), b.TRUE))
    return replace(select, where=t.Group((*select.where.elements, always)))


def _group(group: t.Group, uses: Uses, fresh: Fresh) -> t.Group:
    block: Block = []
    sure: set[t.Var] = set()
    visible: dict[t.Var, None] = {}
    filters, rest = split_filters(group)
    for position, element in enumerate(rest):
        if isinstance(element, t.Minus) and visible.keys().isdisjoint(in_scope(element.pattern)):
            continue  # It removes nothing, but `MINUS {}` makes RDF4J remove everything.
        if isinstance(element, t.Minus):
            # A variable that the left side lacks would get its value from whatever is joined with this group.
            own = [x for x in in_scope(element.pattern) if x not in visible]
            element = renamed(element, {x: fresh("m") for x in own if not uses.is_correlated(t.Minus, x)})
        if isinstance(element, t.Values) and len(element.rows) == 1:
            element = _as_binds(element)
        if isinstance(element, t.Optional | t.Minus) and not sure:
            block.append(t.Bind(b.TRUE, fresh("row")))  # A left side that binds nothing would be lost.
        right = element.pattern if isinstance(element, t.Optional) else element
        certain = sure & surely_bound(right)
        shared = [name for name in in_scope(right) if name in visible]
        doubtful = [name for name in shared if name not in certain]
        if isinstance(element, t.Optional) and (
            leaking := [
                x for x in _leaking(element.pattern, shared, sure) if not uses.is_correlated(t.Optional, x)
            ]
        ):
            block = _optional_apart(t.Group(tuple(block)), element.pattern, leaking, fresh)
        elif isinstance(element, t.Optional):
            block.append(_optional(right, visible, doubtful, fresh))
        elif doubtful and not isinstance(element, t.Lateral | t.Service):
            block = _joined_apart(t.Group(tuple(block)), t.Group((element,)), doubtful, fresh)
        else:
            block.append(element)
        if has_minus(element) and has_select(t.Group(tuple(rest[position + 1 :]))):
            # It fails to hash a MINUS for a join with a sub-query.
            so_far = t.Group(tuple(block))
            block = [t.Select(so_far, b.columns(in_scope(so_far) or [fresh("none")]))]
        if isinstance(element, t.Bind) and not surely_bound(element) and uses.is_read(element.variable):
            block = _without_nulls(block)
        sure |= surely_bound(element)
        visible |= in_scope(element)
    return t.Group((*block, *filters))


def _minus_apart(group: t.Group, fresh: Fresh) -> t.Group:
    """It may test a filter on the right side of a MINUS too, unless that is in a sub-query."""
    filters, rest = split_filters(group)
    if not filters or not any(isinstance(element, t.Minus) for element in rest):
        return group
    inside = t.Group(tuple(rest))
    return t.Group((t.Select(inside, b.columns(in_scope(inside) or [fresh("none")])), *filters))


def _as_binds(values: t.Values) -> t.Group:
    """It copies the values of a one-row VALUES into variables of the same name in other scopes."""
    pairs = [(name, cell) for name, cell in zip(values.variables, values.rows[0], strict=True) if cell]
    assignments = [each for name, cell in pairs for each in b.assign(b.built_by(v.STATEMENT, cell), name)]
    return t.Group(
        tuple([t.Filter(opaque(x.condition, True)) if isinstance(x, t.Filter) else x for x in assignments])
    )


def _optional(right: Any, visible: dict[t.Var, None], doubtful: list[t.Var], fresh: Fresh) -> t.Optional:
    if not has_select(right):
        return t.Optional(right)
    filters, rest = split_filters(right)
    reads_left = any(name in visible for name in mentioned(tuple(filters)).keys() - surely_bound(right))
    if not doubtful and not reads_left:
        return t.Optional(t.Group((t.Select(right, b.columns(in_scope(right) or [fresh("none")])),)))
    return _row_by_row(t.Group(tuple(rest)), filters, fresh)


def _row_by_row(right: t.Group, filters: list[t.Filter], fresh: Fresh) -> t.Optional:
    """Behind a join it doesn't notice the sub-query, and takes one row at a time: slow, but right."""
    return t.Optional(t.Group((b.values(fresh("row"), [b.TRUE]), right, *filters)))


def _leaking(right: t.Group, shared: list[t.Var], sure: set[t.Var]) -> list[t.Var]:
    """Variables of the left side whose values would mislead a part of `right`, or be overwritten there."""
    if not shared:
        return []
    nodes = list(walk(right, skip=(t.Triples, t.Values, t.Filter)))
    if any(isinstance(node, t.Service) for node in nodes):
        return []
    names = upset_by_values(right) | {
        x.variable for x in nodes if isinstance(x, t.Bind) and not surely_bound(x)
    }
    tests = [node for node in walk(tuple(split_filters(right)[0])) if isinstance(node, t.Exists)]
    names -= mentioned(tuple(tests)).keys() - sure
    return [name for name in shared if name in names]


def _optional_apart(left: t.Group, right: t.Group, names: list[t.Var], fresh: Fresh) -> Block:
    """The left join, with these variables renamed on the right, compared, and put back if need be."""
    others = {name: fresh("j") for name in names}
    own = {name: fresh("j") for name in names if name not in surely_bound(left)}

    def from_either(node: Any) -> Any:
        match node:
            case t.Call("BOUND", (t.Var() as name,)) if name in own:
                return t.Operation((b.call("BOUND", own[name]), b.call("BOUND", others[name])), ("||",))
            case t.Var() if node in own:
                return b.call("COALESCE", own[node], others[node])
        return map_children(node, from_either)

    first: Block = [under_other_names(left, in_scope(left), own)] if own else list(left.elements)
    filters, rest = split_filters(right)
    filters = [*map(from_either, filters), *[t.Filter(compatible(own.get(x, x), others[x])) for x in names]]
    first.append(_row_by_row(renamed(t.Group(tuple(rest)), others), filters, fresh))
    merged = [t.Bind(from_either(name), name) for name in own]
    return _without_nulls([*first, *merged]) if own else first


def _joined_apart(left: t.Group, right: t.Group, doubtful: list[t.Var], fresh: Fresh) -> Block:
    """The join, with each doubtful variable renamed on both sides, compared, and put back."""
    own, others = ({name: fresh("j") for name in doubtful} for _ in (left, right))
    sides: Block = [
        under_other_names(left, in_scope(left), own),
        under_other_names(right, in_scope(right), others),
    ]
    for name in doubtful:
        pair = own[name], others[name]
        sides += [t.Filter(compatible(*pair)), t.Bind(b.call("COALESCE", *pair), name)]
    sure = surely_bound(left) | surely_bound(right)
    return [t.Group(tuple(sides))] if sure.issuperset(doubtful) else _without_nulls(sides)


def _without_nulls(block: Block) -> Block:
    """A BIND that fails leaves a null behind, which matches nothing and is no error to `isIRI`."""
    group = t.Group(tuple(block))
    return [t.Select(group, b.columns(in_scope(group)))]


def allow_blank_nodes(
    steps: list[t.Declaration | t.UpdateOperation],
) -> list[t.Declaration | t.UpdateOperation]:
    """After a DELETE DATA, its parser refuses blank nodes in every INSERT DATA of the request."""
    data = [step for step in steps if isinstance(step, t.Data)]
    deletes = any(step.keyword == "DELETE DATA" for step in data)
    if not deletes or not any(isinstance(node, t.BlankNode) for node in walk(tuple(data))):
        return steps
    return [
        t.Modify(x.quads, None, t.Group(())) if isinstance(x, t.Data) and x.keyword == "DELETE DATA" else x
        for x in steps
    ]
