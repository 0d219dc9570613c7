"""Chooses where each pattern finds its triples: in a stored graph, by a compound's links, or in the index.

    Read(graph :c)     →  the links of :c, where the catalog says that :c is a compound and no stored graph
    Read(graph :c)     →  the graph <urn:rtc-proxy:index:…>, where the index has :c
    Read(any graph ?g) →  one path over the stored graphs, and one over the compounds

No other pass makes this choice. Without an answer from the catalog, a read gets every source that it may need.
"""

from dataclasses import dataclass, replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index, reads
from rtc_rewriter.dataset.reads import AccessPath, Read
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import (
    DEFAULT_GRAPH,
    ActiveGraph,
    Content,
    GraphKey,
    GraphNames,
    Place,
    View,
    is_content,
)
from rtc_rewriter.dialects.property_functions import check_no_property_function
from rtc_rewriter.facts import gather
from rtc_rewriter.passes.index_pushdown import may_push_down
from rtc_rewriter.plans import sources as choose
from rtc_rewriter.plans.storage import storage_of
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.paths import needs_a_triple
from rtc_rewriter.syntax.scope import mentioned
from rtc_rewriter.syntax.walk import map_children, walk


@dataclass(frozen=True)
class _Home:
    """A home is a place in which COMPOUND looks for compounds, provided that `conditions` hold.

    COMPOUND looks in the nearest enclosing graph that is a stored one. Where only the store can tell which that
    is, there are several homes, whose conditions exclude each other.
    """

    place: Place
    conditions: tuple[t.Expression, ...] = ()
    keys: tuple[GraphKey, ...] = ()
    """These are the keys that `place` and `conditions` mention."""


_Homes = tuple[_Home, ...]


def choose_access_paths(select: t.Select, ctx: Context) -> t.Select:
    root = reads.outermost_read(select)
    _ask_about_names_together(root, ctx)
    return reads.as_query(_Chooser(ctx).with_paths(root, (_Home(ctx.home),)))


def _ask_about_names_together(root: Read, ctx: Context) -> None:
    """Asks what all the graphs' names are in one round trip, where the pass would ask about one at a time."""
    names: dict[t.Iri, None] = {}
    for node in walk(root, skip=(t.Triples, t.Values)):
        if isinstance(node, Read) and isinstance(node.graph, reads.NamedGraph):
            names[node.graph.name] = None
        elif isinstance(node, Read) and isinstance(node.graph, reads.MergedGraphs):
            names |= dict.fromkeys(node.graph.names)
    gather(lambda name: choose.for_name(ctx, name, root.mode), names)


class _Chooser:
    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx

    def with_paths(self, read: Read, homes: _Homes) -> Read:
        return replace(read, paths=tuple(self._paths(read, homes)))

    def _paths(self, read: Read, homes: _Homes) -> list[AccessPath]:
        ctx = self.ctx
        match read.graph:
            case reads.NoGraph():
                return []
            case reads.NamedGraph(name, always_exists):
                return [self._named_graph(read, name, always_exists, homes)]
            case reads.AnyGraph(variable, among):
                return self._any_graph(read, variable, among, homes)
            case reads.CompoundAlone(t.Var() as variable, direct):
                return [self._any_compound(read, variable, direct, home) for home in homes]
            case reads.CompoundAlone(t.Iri() as name, direct):
                return [path for home in homes if (path := self._named_compound(read, name, direct, home))]
            case reads.StoredGraphAlone(name):
                graph = ActiveGraph((View(Place((name,))),))
            case reads.MergedGraphs(names):
                graph = ActiveGraph(choose.for_merge(ctx, names, read.mode))
            case reads.EveryGraphMerged() as every:
                graph = choose.for_every_graph(ctx, every, read.mode)
            case _:
                graph = ActiveGraph((View(DEFAULT_GRAPH),))
        if read.is_home and graph.sources and not graph.merged and not is_content(graph.sources[0]):
            homes = self._homes_within(graph.sources[0].place, (), homes)
        return [self._path(read, graph, homes)]

    def _path(
        self,
        read: Read,
        graph: ActiveGraph,
        homes: _Homes,
        key: GraphKey | None = None,
        outer_keys: tuple[GraphKey, ...] = (),
    ) -> AccessPath:
        """Makes a path on which each triple pattern is planned by itself.

        A pattern depends on the keys of an outer graph only through a COMPOUND that looks for compounds there.
        """
        keys = list(outer_keys)
        if read.has_compound:
            keys += [each for home in homes for each in home.keys]
        if key:
            keys.append(key)
        each_once = tuple({each.variable: each for each in keys}.values())
        graph = choose.with_index_per_pattern(self.ctx, graph)
        return AccessPath(graph, self._visit(read.pattern, graph, homes), each_once)

    def _visit(self, node: Any, graph: ActiveGraph, homes: _Homes) -> Any:
        if isinstance(node, t.Group):
            self.ctx.spend(len(node.elements))
        if isinstance(node, Read):
            return self.with_paths(node, homes)
        if isinstance(node, t.Triples):
            self._check_triples(node, graph)
        if isinstance(node, t.Triples | t.Values | t.Service | t.Var | t.Iri | t.Literal):
            return node
        return map_children(node, lambda child: self._visit(child, graph, homes))

    def _check_triples(self, block: t.Triples, graph: ActiveGraph) -> None:
        """Refuses a block to which this graph would give a wrong answer."""
        in_named_compounds = all(
            isinstance(x, Content) and not isinstance(x.names, t.Var) for x in graph.sources
        )
        if in_named_compounds or graph.merged:
            check_no_property_function(block, self.ctx.dialect)
        if not all(map(is_content, graph.sources)):
            self.ctx.check_default_graph()

    def _pushed_down(self, read: Read, graph: ActiveGraph) -> AccessPath | None:
        """Makes a path that hands the whole pattern to a graph of the index, where that is safe."""
        place = graph.sources[0].place
        if not place.indexed or not may_push_down(read.pattern, for_each_graph=bool(place.variables)):
            return None
        self.ctx.spend(sum(isinstance(x, t.Pattern) for x in walk(read.pattern, skip=(t.Triples, t.Values))))
        return AccessPath(graph, read.pattern, pushed_down=index.IndexGraph(place.graphs[0], read.pattern))

    def _homes_within(self, place: Place, keys: tuple[GraphKey, ...], outer: _Homes) -> _Homes:
        """Returns the homes inside `place`, which is the home itself if it is a stored graph."""
        ctx = self.ctx
        stored = [ctx.catalog.is_graph(name) if isinstance(name, t.Iri) else None for name in place.graphs]
        if any(stored):
            return (_Home(place, (), keys),)
        if None not in stored:
            return outer
        is_stored = t.Exists(b.group(b.union(stored_graph(ctx.dialect, x, ctx.fresh) for x in place.graphs)))
        otherwise = [_Home(x.place, (*x.conditions, b.negate(is_stored)), (*x.keys, *keys)) for x in outer]
        return _Home(place, (is_stored,), keys), *otherwise

    def _named_graph(self, read: Read, name: t.Iri, always_exists: bool, homes: _Homes) -> AccessPath:
        ctx = self.ctx
        graph = ActiveGraph(choose.for_name(ctx, name, read.mode))
        if read.is_home:
            homes = self._homes_within(Place((name,)), (), homes)
        path = self._pushed_down(read, graph) or self._path(read, graph, homes)
        if always_exists or needs_a_triple(read.pattern) or ctx.catalog.is_compound(ctx.home, name):
            return path
        if homes == (_Home(Place((name,))),) and _needs_a_compound(read.pattern):
            return path
        # The pattern may match in an empty graph, but must not match in one that doesn't exist.
        ways_to_exist = [stored_graph(ctx.dialect, name, ctx.fresh)]
        if is_content(graph.sources[-1]):
            ways_to_exist.append(storage_of(ctx, ctx.home).compound(name))
        return replace(path, conditions=(b.exists(b.union(ways_to_exist)),))

    def _any_graph(
        self, read: Read, variable: t.Var, among: tuple[t.Iri, ...] | None, homes: _Homes
    ) -> list[AccessPath]:
        ctx = self.ctx
        # SPARQL binds the graph's variable after its pattern, so a pattern that mentions it needs another key.
        key = ctx.fresh("g") if variable in mentioned(read.pattern) else variable
        view = View(Place((key,)))
        ranges = choose.for_any_graph(ctx, key, among, read.mode)
        paths = []
        if ranges.in_index:
            paths.append(self._any_indexed(read, variable, homes, ranges.index_names))
        for sources, names in ranges.others.items():
            if ranges.in_index and sources == (view,) and among is None:
                names = choose.stored_graphs_for(ctx, read, key) or names
            own_key, inner_homes = GraphKey(key, names), homes
            if read.is_home and sources == (view,) and isinstance(names, GraphNames):
                inner_homes = (_Home(view.place, (), (own_key,)),)
            elif read.is_home and view in sources:
                inner_homes = self._homes_within(view.place, (own_key,), homes)
            path = self._path(read, ActiveGraph(sources, (own_key,)), inner_homes, own_key)
            paths.append(replace(path, own_key=own_key))
        return paths

    def _any_indexed(
        self, read: Read, variable: t.Var, homes: _Homes, among: tuple[t.Iri, ...] | None = None
    ) -> AccessPath:
        """Makes a path over all the compounds that the index has, or over those `among` them."""
        name = self.ctx.fresh("ix")
        sources = (View(Place((name,), indexed=True)),)
        directory: t.Pattern
        if among is None:
            directory, key = index.DirectoryEntry(name, variable), GraphKey(name, GraphNames(name, sources))
        else:
            graphs = [index.graph_of(each.value) for each in among]
            directory = t.Values((name, variable), tuple(zip(graphs, among, strict=True)))
            key = GraphKey(name, b.values(name, graphs))
        graph = ActiveGraph(sources, (key,))
        path = self._pushed_down(read, graph) or self._path(read, graph, homes, key)
        return replace(path, directory=directory)

    def _named_compound(self, read: Read, name: t.Iri, direct: bool, home: _Home) -> AccessPath | None:
        ctx, inner = self.ctx, _inside_compound(home)
        source = choose.for_compounds(ctx, Content(home.place, (name,), read.mode, direct))
        conditions = [t.Filter(condition) for condition in home.conditions]
        # The index has an empty graph for a name that is no compound, which spares the question.
        if not (source.place.indexed and needs_a_triple(read.pattern)):
            is_compound = ctx.catalog.is_compound(home.place, name)
            if is_compound is False:
                return None
            if is_compound is None and not needs_a_triple(read.pattern):
                conditions.append(b.exists(storage_of(ctx, home.place).compound(name)))
        graph = ActiveGraph((source,), inner.keys)
        path = None if home.keys else self._pushed_down(read, graph)
        path = path or self._path(read, graph, (inner,), outer_keys=home.keys)
        return replace(path, conditions=tuple(conditions))

    def _any_compound(self, read: Read, variable: t.Var, direct: bool, home: _Home) -> AccessPath:
        ctx, inner = self.ctx, _inside_compound(home)
        is_taken = variable in mentioned(read.pattern) or any(variable == key.variable for key in home.keys)
        name = ctx.fresh("c") if is_taken else variable
        content = Content(home.place, name, read.mode, direct)
        if not home.keys and choose.index_has_every_compound(ctx, content):
            path = self._any_indexed(read, variable, (inner,))
        else:
            key = GraphKey(name, GraphNames(name, (content,)))
            graph = ActiveGraph((content,), (*inner.keys, key))
            path = replace(self._path(read, graph, (inner,), key, outer_keys=home.keys), own_key=key)
        return replace(path, conditions=tuple([t.Filter(condition) for condition in home.conditions]))


def _needs_a_compound(pattern: t.Pattern) -> bool:
    """Tells whether `pattern` has no solution unless its graph holds a compound, and so exists."""
    if isinstance(pattern, t.Group):
        return any(map(_needs_a_compound, pattern.elements))
    if isinstance(pattern, t.Union):
        return all(map(_needs_a_compound, pattern.branches))
    return isinstance(pattern, Read) and isinstance(pattern.graph, reads.CompoundAlone)


def _inside_compound(home: _Home) -> _Home:
    """Returns the home of a COMPOUND inside another, whose conditions the outer one has tested already."""
    return _Home(home.place, (), tuple([key for key in home.keys if key.variable in home.place.variables]))
