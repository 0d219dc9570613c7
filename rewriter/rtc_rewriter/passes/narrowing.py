"""Narrows the graphs that `GRAPH ?g` or `COMPOUND ?c` reads to those that the rest of the query can use.

    GRAPH :log { :commit :adds ?c } GRAPH ?c { P }

Where P is found by the links of compounds, its plan gets `:commit :adds ?c` as a seed. If no stored graph is
the object of `:adds`, the path over the stored graphs goes. This is sideways information passing.
"""

from collections.abc import Set
from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import reads
from rtc_rewriter.dataset.reads import AccessPath, Read
from rtc_rewriter.dataset.stored import Form
from rtc_rewriter.dataset.virtual import ActiveGraph, Content, Match, View
from rtc_rewriter.plans.constraints import Constraint, chain_to_constant, constraints_in, passed_through
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import in_scope, mentioned, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed, walk

_MOST_CONSTRAINTS = 100
"""Each read searches the constraints, so a long query would otherwise take quadratic time."""
_WITHOUT_READS = (t.Triples, t.Values, t.Service, t.Var, t.Iri, t.Literal)
_INFERRED = (v.TYPE, v.ELEMENTS, v.ELEMENT_OF)
"""The view may have subjects and objects for these predicates that the stored graph lacks."""


def narrow_graphs(select: t.Select, ctx: Context) -> t.Select:
    root = reads.outermost_read(select)
    if not any(isinstance(x, Read) and isinstance(x.name, t.Var) for x in walk(root, skip=_WITHOUT_READS)):
        return select
    return reads.as_query(_read(root, [], ctx))


def _visit(node: Any, graph: ActiveGraph, outer: list[Constraint], ctx: Context) -> Any:
    """A solution of `node` is of no use to the query unless it meets the constraints `outer`."""
    if isinstance(node, _WITHOUT_READS):
        return node
    if isinstance(node, t.Group):
        return _group(node, graph, outer, ctx)
    if isinstance(node, Read):
        return _read(node, outer, ctx)
    if isinstance(node, t.Select):
        is_whole = node.limit is None and not node.offset
        shown = {x.variable for x in node.columns or () if x.variable and x.expression is None and is_whole}
        inner = _only_about({x for x in shown if passed_through(node, x)}, outer)
        rest = map_children(replace(node, where=t.Group()), lambda child: _visit(child, graph, [], ctx))
        return replace(rest, where=_group(node.where, graph, inner, ctx))
    inner = outer if isinstance(node, t.Union | t.Optional | t.Minus) else []
    return map_children(node, lambda child: _visit(child, graph, inner, ctx))


def _group(group: t.Group, graph: ActiveGraph, outer: list[Constraint], ctx: Context) -> t.Group:
    constraints = list(dict.fromkeys([*constraints_in(group, graph), *outer]))[:_MOST_CONSTRAINTS]
    elements = []
    bound: set[t.Var] = set()
    for element in group.elements:
        # On the right of OPTIONAL or MINUS, a row that fails a later join still decides what the left gives.
        inner = _only_about(bound, constraints) if isinstance(element, t.Optional | t.Minus) else constraints
        elements.append(_visit(element, graph, inner, ctx))
        bound |= surely_bound(element)
    return t.Group(tuple(elements))


def _only_about(variables: Set[t.Var], constraints: list[Constraint]) -> list[Constraint]:
    """Renames all other variables, which are not the ones of the same name further in.

    The new names can't be written in a query. A seed gets generated variables in their place.
    """
    others = mentioned(tuple(constraints)).keys() - variables
    return [renamed(each, {x: t.Var(f"{x.name} outside") for x in others}) for each in constraints]


def _read(read: Read, constraints: list[Constraint], ctx: Context) -> Read:
    paths = list(read.paths)
    if isinstance(variable := read.name, t.Var):
        others = [path for path in paths if not _is_over_stored_graphs(path)]
        if 0 < len(others) < len(paths) and any(_excludes_graphs(x, variable, ctx) for x in constraints):
            paths = others
        paths = [_with_seed(path, variable, constraints, ctx) for path in paths]
    paths = [replace(path, pattern=_group(path.pattern, path.graph, constraints, ctx)) for path in paths]
    return replace(read, paths=tuple(paths))


def _is_over_stored_graphs(path: AccessPath) -> bool:
    return all(isinstance(source, View) and not source.place.indexed for source in path.graph.sources)


def _excludes_graphs(constraint: Constraint, variable: t.Var, ctx: Context) -> bool:
    """Tells whether no name of a stored graph can be the value of `variable` under this constraint."""
    if not isinstance(constraint, Match) or not _is_stored(constraint.graph):
        return False
    (triple,), place = constraint.triples, constraint.graph.sources[0].place
    if variable not in (triple.subject, triple.object) or triple.predicate in _INFERRED:
        return False
    assert isinstance(triple.predicate, t.Iri)
    as_subject = variable != triple.object
    # A sub-compound inherits statements as their subject. Those of the home graph are no stored graphs here.
    may_inherit = as_subject and Form.HIERARCHY in ctx.catalog.usage(place).forms
    if may_inherit and (place != ctx.home or ctx.catalog.may_share_names()):
        return False
    return not ctx.catalog.may_mention_graph(place, triple.predicate, as_subject)


def _is_stored(graph: ActiveGraph) -> bool:
    return isinstance(source := graph.sources[0], View) and not source.place.indexed


def _with_seed(path: AccessPath, variable: t.Var, constraints: list[Constraint], ctx: Context) -> AccessPath:
    """Gives a path over the links of compounds a seed that binds its key, and shares no other variable."""
    if path.own_key is None or not all(isinstance(source, Content) for source in path.graph.sources):
        return path
    chain = chain_to_constant(variable, constraints)
    names = {x: ctx.fresh("v") for x in in_scope(t.Group(tuple(chain))) if x != variable}
    seed = tuple([renamed(each, names | {variable: path.own_key.variable}) for each in chain])
    return replace(path, graph=replace(path.graph, distant_seed=seed))
