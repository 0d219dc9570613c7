"""Replaces each read by the union of its access paths, in which each basic graph pattern is a `Match`.

    Read(graph :c, P)      →  Match(P, links of :c)
    Read(any graph ?g, P)  →  EachGraph(?g, Match(P, view of ?g)) UNION EachGraph(?g, Match(P, links of ?g))

The pass makes no choice of its own, and asks nothing about the store.
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import reads
from rtc_rewriter.dataset.reads import AccessPath, Read
from rtc_rewriter.dataset.virtual import ActiveGraph, EachGraph, GraphKey, GraphNames, Match
from rtc_rewriter.plans.seeds import joined_with_names, seed_for
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import surely_bound
from rtc_rewriter.syntax.walk import map_children


def expand_reads(select: t.Select, ctx: Context) -> t.Select:
    (path,) = reads.outermost_read(select).paths
    (query,) = path.pattern.elements
    expanded: t.Select = _visit(query, path.graph, ctx)
    return expanded


def _visit(node: Any, graph: ActiveGraph, ctx: Context) -> Any:
    if isinstance(node, t.Group):
        return t.Group(tuple([_element(element, node, graph, ctx) for element in node.elements]))
    if isinstance(node, t.Var | t.Iri | t.Literal | t.Values | t.Service):
        return node
    return map_children(node, lambda child: _visit(child, graph, ctx))


def _element(element: t.Pattern, group: t.Group, graph: ActiveGraph, ctx: Context) -> Any:
    if isinstance(element, t.Triples):
        return Match(element.triples, graph)
    if not isinstance(element, Read):
        return _visit(element, graph, ctx)
    blocks = [_path(element, path, group, graph, ctx) for path in element.paths]
    may_have_several = isinstance(element.graph, reads.AnyGraph | reads.CompoundAlone | reads.NoGraph)
    return t.Group(tuple(b.union(blocks) if may_have_several else blocks[0]))


def _path(read: Read, path: AccessPath, group: t.Group, outer: ActiveGraph, ctx: Context) -> Block:
    """Returns the patterns of one access path. `read` stands in `group`, whose active graph is `outer`."""
    graph, key = path.graph, path.own_key
    if key:
        graph = replace(graph, seed=seed_for(key, group, outer))
    block: Block
    if path.pushed_down:
        block = [path.pushed_down]
    elif path.keys:
        block = [EachGraph(path.keys[-1].variable, _visit(path.pattern, graph, ctx), path.keys)]
    else:
        block = [_visit(path.pattern, graph, ctx)]
    if path.directory:
        block = [path.directory, *block]
    if key and not isinstance(key.names, GraphNames):
        block = joined_with_names(block, key, graph, ctx.dialect)
    if key and key.variable != read.name:
        block = _binding_variable(read, key, block)
    return [t.Group((*block, *path.conditions))] if path.conditions else block


def _binding_variable(read: Read, key: GraphKey, block: Block) -> Block:
    """Copies the key into the read's variable once the pattern, which must not see that, is evaluated."""
    assert isinstance(read.name, t.Var)
    if read.name in surely_bound(read.pattern):
        return [t.Group((*block, b.same(read.name, key.variable)))]
    return [*block, t.Group((key.names, *b.assign(key.variable, read.name)))]
