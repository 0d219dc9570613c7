"""Says which graph of the virtual dataset each pattern reads, from GRAPH, COMPOUND and the dataset clauses.

    SELECT … FROM :a FROM :b { P GRAPH :c { Q } }  →  Read(merge of :a and :b, SELECT … { P Read(no graph, Q) })

There `:c` is no graph of the dataset, because FROM without FROM NAMED leaves it no named graphs.
The result follows from the text alone: the pass asks nothing about the store.
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import reads
from rtc_rewriter.dataset.reads import LogicalGraph, Read
from rtc_rewriter.dataset.virtual import EVERY_GRAPH, StoredGraph
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import map_children, walk

_WITHOUT_GRAPHS = (t.Triples, t.Values, t.Service, t.Var, t.Iri, t.Literal)


def resolve_graphs(select: t.Select, ctx: Context) -> t.Select:
    def as_read(name: t.Iri | t.Var, pattern: t.Group, graph: LogicalGraph, may_be_home: bool) -> Read:
        has_compound = any(isinstance(x, t.Compound) for x in walk(pattern, skip=(t.Triples, t.Values)))
        return Read(
            name, visit(pattern), graph, ctx.options.elements, has_compound, may_be_home and has_compound
        )

    def visit(node: Any) -> Any:
        if isinstance(node, t.Compound):
            read = as_read(node.name, node.pattern, reads.CompoundAlone(node.name, node.direct), False)
            return replace(read, mode=node.mode or read.mode)
        if isinstance(node, t.Graph):
            graph = _named_graph(node, ctx)
            return as_read(node.name, node.pattern, graph, isinstance(graph, reads.NamedGraph | reads.AnyGraph))
        return node if isinstance(node, _WITHOUT_GRAPHS) else map_children(node, visit)

    default = _default_graph(ctx)
    is_from_clause = not isinstance(default, reads.DefaultGraph)
    return reads.as_query(as_read(v.NOTHING, t.Group((select,)), default, is_from_clause))


def _default_graph(ctx: Context) -> LogicalGraph:
    dataset = ctx.dataset
    if dataset is None or (ctx.clauses.selecting and not dataset.default):
        return reads.DefaultGraph()
    if EVERY_GRAPH in dataset.default:
        return reads.EveryGraphMerged(with_default=True)
    if ctx.dialect.union_graph in dataset.default:
        return reads.EveryGraphMerged(with_default=False, stored_as=dataset.default)
    return reads.MergedGraphs(dataset.default)


def _named_graph(node: t.Graph, ctx: Context) -> LogicalGraph:
    name, listed = node.name, _from_named(ctx)
    if isinstance(name, t.Var):
        return reads.AnyGraph(name, listed)
    if isinstance(node, StoredGraph):
        return reads.StoredGraphAlone(name)
    if (union := ctx.dialect.union_graph) and name == union:
        # Under GRAPH, the store's name for the merge of all named graphs keeps to the query's dataset.
        return reads.EveryGraphMerged(False, (union,)) if listed is None else reads.MergedGraphs(listed)
    if listed is not None and name not in listed:
        return reads.NoGraph()
    return reads.NamedGraph(name, always_exists=listed is not None)


def _from_named(ctx: Context) -> tuple[t.Iri, ...] | None:
    """Returns the named graphs that the dataset clauses allow, or None if they allow all."""
    dataset = ctx.dataset
    if dataset is None or ctx.keeps_named_graphs:
        return None
    # Jena takes no notice of its union graph in FROM NAMED.
    return tuple({name: None for name in dataset.named if name != ctx.dialect.union_graph})
