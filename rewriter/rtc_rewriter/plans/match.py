"""Turns the placeholders `Match` and `GraphNames` into patterns over what is stored."""

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import ActiveGraph, Content, GraphNames, Match, View
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.content import Planned, plan_content
from rtc_rewriter.plans.elements import Elements
from rtc_rewriter.plans.index import plan_content_from_index, plan_index_graphs, plan_index_names
from rtc_rewriter.plans.storage import storage_of
from rtc_rewriter.plans.view import plan_view, view_matches
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, term_variables


def plan_match(ctx: Context, match: Match, bindings: Bindings) -> Planned:
    graph, triples = match.graph, tuple(dict.fromkeys(match.triples))
    match graph.sources:
        case ():
            return Planned(b.nothing())
        case (Content(from_index=True) as content,):
            return Planned(plan_content_from_index(ctx, content, triples))
        case (Content() as content,):
            return plan_content(ctx, content, triples, bindings, _planned_seed(ctx, match, bindings))
        case (View(place),) if place.indexed:
            return Planned(plan_index_graphs(ctx, place, triples, bindings))
        case (View(place),):
            return Planned(plan_view(ctx, place, triples, bindings))
    return Planned([each for triple in triples for each in _in_several(ctx, graph, triple)], scans=True)


def _planned_seed(ctx: Context, match: Match, bindings: Bindings) -> Block:
    graph = match.graph
    steps = (graph.seed,) if graph.seed else graph.distant_seed
    if not steps or not (graph.seed or _needs_distant_seed(ctx, match, bindings)):
        return []
    if not graph.seed:
        ctx.notes += [(x, "its compounds are narrowed by another part of the query") for x in match.triples[:1]]
    block: Block = []
    inner = Bindings()
    for step in steps:
        block += plan_match(ctx, step, inner).block if isinstance(step, Match) else [step]
        block = [t.Group(tuple(block))] if isinstance(step, t.Filter) else block
        inner = inner.binding(in_scope(step), selective=True)
    return b.distinct([graph.keys[-1].variable], block)


def _needs_distant_seed(ctx: Context, match: Match, bindings: Bindings) -> bool:
    """Tells whether the plan would otherwise read every compound."""
    if ctx.dialect.lateral and match.graph.keys[-1].variable in bindings.passable:
        return False
    has_constant = any(b.is_ground(x.subject) or b.is_ground(x.object) for x in match.triples)
    return not (ctx.dialect.indexes_quoted and has_constant)


def _in_several(ctx: Context, graph: ActiveGraph, triple: t.Triple) -> Block:
    """Plans one triple pattern in a graph that has several sources, whose matches may overlap."""
    term = b.as_term(triple)
    branches = []
    for source in graph.sources:
        if isinstance(source, View):
            branches.append(view_matches(ctx, source.place, term, Bindings()))
        elif source.from_index:
            branches.append(plan_content_from_index(ctx, source, (triple,)))
        elif isinstance(source.names, t.Var) or b.is_ground(term):
            branches.append(Elements.of(ctx, source).from_triples(term, (), bound=b.is_ground(term)))
        else:
            branches.append(Elements.of(ctx, source).from_members(term, []))
    ctx.notes.append((triple, "the union of stored triples and elements"))
    return ctx.dialect.materialized(b.distinct(graph.variables | term_variables(triple), b.union(branches)))


def plan_names(ctx: Context, names: GraphNames, bindings: Bindings, correlated: bool) -> Block:
    """Lists the graphs, or only tests a name that is bound already."""
    is_bound = names.binds().keys() <= bindings.bound
    if names.sources[0].place.indexed:
        return plan_index_names(ctx, names.variable, is_bound)
    branches = [
        stored_graph(ctx.dialect, names.variable, ctx.fresh, listing=not (is_bound or correlated))
        if isinstance(source, View)
        else storage_of(ctx, source.place).compound(names.variable)
        for source in names.sources
    ]
    if is_bound:
        return [b.exists(b.union(branches))]
    return ctx.dialect.materialized(b.distinct(names.binds(), b.union(branches)))
