"""Turns the placeholders `Match` and `Names` into patterns over what is stored."""

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.by_value import may_have_spellings
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Content, Match, Names, Scope, View
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.content import Planned, plan_content
from rtc_rewriter.plans.elements import Elements, assertion_filter
from rtc_rewriter.plans.storage import inferring_storage, storage_of
from rtc_rewriter.plans.view import INDEXED, plan_view, view_matches
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables


def plan_match(ctx: Context, match: Match, bindings: Bindings) -> Planned:
    scope = match.scope
    triples = tuple(dict.fromkeys(match.triples))
    if not scope.sources:
        return Planned(b.nothing())
    if len(scope.sources) > 1:
        return Planned([each for triple in triples for each in _in_several(ctx, scope, triple)], scans=True)
    (source,) = scope.sources
    if isinstance(source, Content) and (indexed := _narrowed_index(ctx, source, triples)):
        return Planned(indexed)
    if isinstance(source, Content):
        return plan_content(ctx, source, triples, bindings, _seed(ctx, scope))
    return Planned(plan_view(ctx, source.place, triples, bindings))


def _narrowed_index(ctx: Context, content: Content, triples: tuple[t.Triple, ...]) -> Block | None:
    """For a compound's asserted elements alone, or its unasserted ones."""
    names, state = content.names, ctx.catalog.index
    if state is None or content.place != DEFAULT_GRAPH or content.direct:
        return None
    if isinstance(names, t.Var) and state.complete:
        block: Block = [index.inside(graph := ctx.fresh("ix"), *triples), index.entry(graph, names)]
    elif not isinstance(names, t.Var) and len(names) == 1 and ctx.catalog.is_indexed(names[0]):
        block = [index.inside(index.graph_of(names[0].value), *triples)]
    else:
        return None
    ctx.notes += [(triple, INDEXED) for triple in triples]
    storage = inferring_storage(ctx, DEFAULT_GRAPH)
    for term in map(b.as_term, triples if content.mode != "all" else ()):
        by_value = ctx.keeps_values and may_have_spellings(term.object)
        block.append(assertion_filter(storage, term, content.mode, by_value))
    return block


def _seed(ctx: Context, scope: Scope) -> Block:
    if scope.seed is None:
        return []
    block = plan_match(ctx, scope.seed, Bindings()).block if isinstance(scope.seed, Match) else [scope.seed]
    return b.distinct([scope.keys[-1].variable], block)


def _in_several(ctx: Context, scope: Scope, triple: t.Triple) -> Block:
    """One triple in a graph that has several sources, whose matches may overlap."""
    term = b.as_term(triple)
    arms = []
    for source in scope.sources:
        if isinstance(source, View):
            arms.append(view_matches(ctx, source.place, term, Bindings()))
        elif scope.merged and (indexed := _narrowed_index(ctx, source, (triple,))):
            arms.append(indexed)
        elif isinstance(source.names, t.Var) or b.is_ground(term):
            arms.append(Elements.of(ctx, source).from_triples(term, (), bound=b.is_ground(term)))
        else:
            arms.append(Elements.of(ctx, source).from_members(term, []))
    ctx.notes.append((triple, "the union of stored triples and elements"))
    return ctx.dialect.materialized(b.distinct(scope.variables | term_variables(triple), b.union(arms)))


def plan_names(ctx: Context, names: Names, bindings: Bindings, correlated: bool) -> Block:
    known = names.binds().keys() <= bindings.sure
    if names.sources[0].place.indexed:
        entries: Block = [index.entry(names.variable, ctx.fresh("c"))]
        return [b.exists(entries)] if known else entries
    arms = [
        stored_graph(ctx.dialect, names.variable, ctx.fresh, listing=not (known or correlated))
        if isinstance(source, View)
        else storage_of(ctx, source.place).compound(names.variable)
        for source in names.sources
    ]
    if known:
        return [b.exists(b.union(arms))]
    return ctx.dialect.materialized(b.distinct(names.binds(), b.union(arms)))
