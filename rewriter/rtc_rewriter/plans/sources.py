"""Picks the sources of a graph from what the catalog knows, for `passes/access_paths.py`.

A source is the view of stored graphs, the content of compounds by their links, or graphs of the index.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.reads import EveryGraphMerged, Read
from rtc_rewriter.dataset.virtual import (
    DEFAULT_GRAPH,
    ActiveGraph,
    Content,
    GraphNames,
    Place,
    Sources,
    View,
    is_content,
)
from rtc_rewriter.facts import gather
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.paths import needs_a_triple


def _index_is_exact_for(ctx: Context, content: Content) -> bool:
    """The index has the whole content of the home graph's compounds, so it can't stand in for a part."""
    if content.place != ctx.home or content.mode != "all" or content.direct:
        return False
    return ctx.catalog.index is not None and ctx.catalog.overview.home.has_compounds


def index_has_every_compound(ctx: Context, content: Content) -> bool:
    return _index_is_exact_for(ctx, content) and ctx.catalog.index_is_complete


def for_compounds(ctx: Context, content: Content) -> View | Content:
    """Returns the graphs of the index that hold the named compounds, or else `content` itself."""
    assert not isinstance(content.names, t.Var)
    if _index_is_exact_for(ctx, content) and all(map(ctx.catalog.is_indexed, content.names)):
        return View(Place(tuple([index.graph_of(name.value) for name in content.names]), indexed=True))
    return content


def for_name(ctx: Context, name: t.Iri, mode: t.ElementMode) -> Sources:
    """Returns the sources of one named graph. A name that is no compound is left to the store."""
    catalog, stored = ctx.catalog, View(Place((name,)))
    compound = for_compounds(ctx, Content(ctx.home, (name,), mode))
    # The index has an empty graph for a name that is no compound, which spares the question whether it is one.
    if compound.place.indexed and catalog.is_graph(name) is False:
        return (compound,)
    if catalog.is_compound(ctx.home, name) is False:
        return (stored,)
    return (compound,) if catalog.is_graph(name) is False else (stored, compound)


def for_merge(ctx: Context, names: tuple[t.Iri, ...], mode: t.ElementMode) -> Sources:
    """Returns one source for the stored graphs among `names`, followed by one for the compounds."""
    by_name = dict(zip(names, gather(lambda name: for_name(ctx, name, mode), names), strict=True))
    sources: list[View | Content] = []
    if stored := tuple([name for name, each in by_name.items() if not is_content(each[0])]):
        sources.append(View(Place(stored)))
    if compounds := tuple([name for name, each in by_name.items() if is_content(each[-1])]):
        sources.append(for_compounds(ctx, Content(ctx.home, compounds, mode)))
    return tuple(sources)


def for_every_graph(ctx: Context, every: EveryGraphMerged, mode: t.ElementMode) -> ActiveGraph:
    """Uses the store's own merge only if that lacks no element or inferred triple, and shows no index."""
    if every.stored_as:
        overview = ctx.catalog.overview
        if not (overview.default.has_compounds or overview.named.has_compounds or ctx.has_index):
            return ActiveGraph((View(Place(tuple(dict.fromkeys(every.stored_as)))),))
    named: Sources = (View(Place((ctx.fresh("g"),))), Content(ctx.home, ctx.fresh("c"), mode))
    return ActiveGraph((View(DEFAULT_GRAPH), *named) if every.with_default else named, merged=True)


@dataclass(frozen=True)
class GraphRanges:
    """Divides the graphs that `GRAPH ?g` ranges over by their sources. Each graph is in one range."""

    others: dict[Sources, t.Pattern]
    """Each range outside the index has a pattern that binds the key to the names of its graphs."""
    in_index: bool = False
    index_names: tuple[t.Iri, ...] | None = None
    """The range in the index has these compounds. None stands for all that the index has."""


def for_any_graph(
    ctx: Context, key: t.Var, among: tuple[t.Iri, ...] | None, mode: t.ElementMode
) -> GraphRanges:
    catalog, stored, content = ctx.catalog, View(Place((key,))), Content(ctx.home, key, mode)
    if among is not None:
        return _for_listed_graphs(ctx, key, among, mode)
    ranges: list[Sources]
    if not catalog.overview.home.has_compounds:
        ranges = [(stored,)]
    elif not catalog.may_have_graphs():
        ranges = [(content,)]
    elif catalog.may_share_names():
        ranges = [(stored, content)]
    else:
        ranges = [(stored,), (content,)]
    others: dict[Sources, t.Pattern] = {sources: GraphNames(key, sources) for sources in ranges}
    if (content,) not in others or not _index_is_exact_for(ctx, content):
        return GraphRanges(others)
    if catalog.index_is_complete:
        del others[content,]
    else:
        others[content,] = index.omitted(key)
    return GraphRanges(others, in_index=True)


def stored_graphs_for(ctx: Context, read: Read, key: t.Var) -> t.Values | None:
    """Lists the stored graphs for a pattern that would otherwise be matched in all graphs of the index too."""
    blocks = [each for each in read.pattern.elements if isinstance(each, t.Triples)]
    if any(b.is_ground(triple.subject) for block in blocks for triple in block.triples):
        return None
    # The list may have graphs that are gone, in which a pattern that needs a triple has no match.
    names = ctx.catalog.few_graphs if needs_a_triple(read.pattern) and not read.is_home else None
    return b.values(key, names) if names else None


def _for_listed_graphs(ctx: Context, key: t.Var, names: tuple[t.Iri, ...], mode: t.ElementMode) -> GraphRanges:
    stored, content = View(Place((key,))), Content(ctx.home, key, mode)
    indexed: list[t.Iri] = []
    by_sources: dict[Sources, list[t.Iri]] = defaultdict(list)
    for name, sources in zip(names, gather(lambda name: for_name(ctx, name, mode), names), strict=True):
        if sources[0].place.indexed:
            indexed.append(name)
        else:
            by_sources[tuple([content if is_content(x) else stored for x in sources])].append(name)
    others: dict[Sources, t.Pattern] = {sources: b.values(key, each) for sources, each in by_sources.items()}
    return GraphRanges(others, in_index=bool(indexed), index_names=tuple(indexed))


def with_index_per_pattern(ctx: Context, graph: ActiveGraph) -> ActiveGraph:
    """Marks the content that can't be replaced by graphs of the index, but whose triples can be found there.

    That is so for ASSERTED and UNASSERTED, which add a test to each triple, and for the merge of all graphs.
    """

    def marked(source: View | Content) -> View | Content:
        if not isinstance(source, Content) or ctx.catalog.index is None:
            return source
        if source.place != ctx.home or source.direct:
            return source
        if isinstance(source.names, t.Var):
            is_in_index = ctx.catalog.index_is_complete
        else:
            is_in_index = len(source.names) == 1 and ctx.catalog.is_indexed(source.names[0])
        return replace(source, from_index=True) if is_in_index else source

    if len(graph.sources) > 1 and not graph.merged:
        return graph
    return replace(graph, sources=tuple(map(marked, graph.sources)))
