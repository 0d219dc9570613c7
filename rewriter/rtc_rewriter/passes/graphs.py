"""Works out the active graph of every pattern, and so removes GRAPH, COMPOUND and the dataset clauses.

GRAPH :c { ?s ?p ?o }  →  Match(?s ?p ?o, content of :c)
GRAPH ?g { ?s ?p ?o }  →  EachGraph(?g, Match(…, view of ?g)) UNION EachGraph(?g, Match(…, content of ?g))

With the index, a compound is a stored graph under another name:

GRAPH :c { ?s ?p ?o }  →  GRAPH <urn:rtc-proxy:index:…> { ?s ?p ?o }
GRAPH ?g { ?s ?p ?o }  →  Entry(?_ix1, ?g) GRAPH ?_ix1 { ?s ?p ?o }
"""

from dataclasses import dataclass
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import (
    DEFAULT_GRAPH,
    EVERY_GRAPH,
    Content,
    EachGraph,
    Entry,
    Key,
    Match,
    Names,
    Place,
    Scope,
    StoredGraph,
    View,
    is_content,
)
from rtc_rewriter.dialects.property_functions import check_no_property_function
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import gather
from rtc_rewriter.passes.index_pushdown import goes_whole, needs_a_triple
from rtc_rewriter.plans.inference import is_affected
from rtc_rewriter.plans.storage import storage_of
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import mentioned, surely_bound, term_variables
from rtc_rewriter.syntax.walk import map_children, walk

Sources = tuple[View | Content, ...]


@dataclass(frozen=True)
class _Home:
    """Where COMPOUND looks, if `conditions` hold: the nearest enclosing graph that is a stored one."""

    place: Place
    conditions: tuple[t.Expression, ...] = ()
    keys: tuple[Key, ...] = ()
    """Those that `place` and `conditions` mention."""


@dataclass(frozen=True)
class _Active:
    scope: Scope
    homes: tuple[_Home, ...]


def resolve_graphs(select: t.Select, ctx: Context) -> t.Select:
    resolver = _Resolver(ctx)
    dataset = ctx.dataset or t.Dataset()
    names = [node.name for node in walk(select, skip=(t.Triples, t.Values)) if isinstance(node, t.Graph)]
    _guard_index(ctx, [*dataset.default, *dataset.named, *names])
    gather(resolver.sources_of, {name: None for name in (*dataset.default, *names) if isinstance(name, t.Iri)})
    resolved: t.Select = resolver.visit(select, resolver.default_graph(select))
    affected = gather(lambda viewed: is_affected(ctx, *viewed), resolver.viewed)
    ctx.touched |= any(affected)
    if resolver.viewed:
        ctx.check_default_graph()
    if ctx.touched and (adding := ctx.parted.adding):
        raise Refusal(f"Where compounds are involved, FROM <{adding[0].value}> can't be merged with graphs.")
    return resolved


def _guard_index(ctx: Context, names: list[t.Iri | t.Var]) -> None:
    """The store, left to itself, would show the index under these names."""
    if any(isinstance(name, t.Var) or index.is_reserved(name) for name in names) and ctx.has_index:
        ctx.touched = True
    if ctx.dialect.union_graph in names and ctx.has_index:
        ctx.touched = True


class _Resolver:
    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        self.viewed: list[tuple[Place, t.Triple, tuple[t.Triple, ...]]] = []

    def visit(self, node: Any, active: _Active) -> Any:
        if isinstance(node, t.Group):
            return t.Group(tuple([self._element(element, node, active) for element in node.elements]))
        if isinstance(node, t.Var | t.Iri | t.Literal | t.Values | t.Service):
            return node
        return map_children(node, lambda child: self.visit(child, active))

    def _element(self, node: t.Pattern, group: t.Group, active: _Active) -> Any:
        self.ctx.spend(1)
        if isinstance(node, t.Triples):
            in_compounds = all(
                isinstance(x, Content) and not isinstance(x.names, t.Var) for x in active.scope.sources
            )
            if in_compounds or active.scope.merged:
                check_no_property_function(node, self.ctx.dialect)
            for source in active.scope.sources:
                if is_content(source):
                    self.ctx.touched = True
                else:
                    self.viewed += [(source.place, triple, node.triples) for triple in node.triples]
            return Match(node.triples, active.scope)
        if isinstance(node, t.Compound):
            self.ctx.touched = True
            return _as_one(b.union([self._compound(node, home, group, active) for home in active.homes]))
        if isinstance(node, StoredGraph):
            return _as_one(
                self._body(node.pattern, _Active(Scope((View(Place((node.name,))),)), active.homes), ())
            )
        if isinstance(node, t.Graph):
            if node.name == self.ctx.dialect.union_graph:
                return _as_one(self._body(node.pattern, _Active(self._union_graph(), active.homes), ()))
            if isinstance(node.name, t.Iri):
                return _as_one(self._named_graph(node.name, node.pattern, active))
            return _as_one(self._each_graph(node.name, node.pattern, group, active))
        return self.visit(node, active)

    def _content(self, names: tuple[t.Iri, ...] | t.Var) -> Content:
        return Content(DEFAULT_GRAPH, names, self.ctx.options.elements)

    def _may_use_index(self, content: Content) -> bool:
        catalog = self.ctx.catalog
        if content.place != DEFAULT_GRAPH or content.mode != "all" or content.direct:
            return False
        if catalog.index is None or not catalog.overview.default.has_compounds:
            return False
        return isinstance(content.names, t.Var) or all(map(catalog.is_indexed, content.names))

    def _indexed(self, content: Content) -> View | Content:
        """For compounds that are named. The graph is empty for a name that is none."""
        if isinstance(content.names, t.Var) or not self._may_use_index(content):
            return content
        return View(Place(tuple([index.graph_of(name.value) for name in content.names]), indexed=True))

    def sources_of(self, name: t.Iri) -> Sources:
        """A name that is no compound is left to the store, whether or not it has such a graph."""
        catalog, content = self.ctx.catalog, self._indexed(self._content((name,)))
        if isinstance(content, View) and catalog.is_graph(name) is False:
            return (content,)
        if catalog.is_compound(DEFAULT_GRAPH, name) is False:
            return (View(Place((name,))),)
        return (content,) if catalog.is_graph(name) is False else (View(Place((name,))), content)

    def default_graph(self, select: t.Select) -> _Active:
        homes: tuple[_Home, ...] = (_Home(DEFAULT_GRAPH),)
        dataset = self.ctx.dataset
        if dataset is None or (self.ctx.parted.selecting and not dataset.default):
            return _Active(Scope((View(DEFAULT_GRAPH),)), homes)
        if EVERY_GRAPH in dataset.default:
            self.ctx.touched = True
            return _Active(self._every_named_graph(View(DEFAULT_GRAPH)), homes)
        if self.ctx.dialect.union_graph in dataset.default and self._changes_union_graph():
            return _Active(self._every_named_graph(), homes)
        sources = self._merge_of(dataset.default)
        if sources and not is_content(sources[0]) and _has_compound(select):
            homes = self.homes_within(sources[0].place, (), homes)
        return _Active(Scope(sources), homes)

    def _merge_of(self, names: tuple[t.Iri, ...]) -> Sources:
        """The stored graphs among `names` come first, and then the compounds."""
        kinds = dict(zip(names, gather(self.sources_of, names), strict=True))
        stored = tuple(name for name in kinds if not is_content(kinds[name][0]))
        compounds = tuple(name for name in kinds if is_content(kinds[name][-1]))
        sources: Sources = (View(Place(stored)),) if stored else ()
        sources += (self._indexed(self._content(compounds)),) if compounds else ()
        self.ctx.touched |= bool(compounds)
        return sources

    def _union_graph(self) -> Scope:
        """Under GRAPH, the store's name for the merge of all named graphs keeps to the query's dataset."""
        if (listed := self._listed_names()) is not None:
            return Scope(self._merge_of(listed))
        if self._changes_union_graph():
            return self._every_named_graph()
        assert self.ctx.dialect.union_graph is not None
        return Scope((View(Place((self.ctx.dialect.union_graph,))),))

    def _changes_union_graph(self) -> bool:
        """Whether the store's own merge would lack compounds or inferred triples, or would show the index."""
        overview = self.ctx.catalog.overview
        return overview.default.has_compounds or overview.named.has_compounds or self.ctx.has_index

    def _every_named_graph(self, *others: View) -> Scope:
        graphs, compounds = View(Place((self.ctx.fresh("g"),))), self._content(self.ctx.fresh("c"))
        return Scope((*others, graphs, compounds), merged=True)

    def homes_within(self, place: Place, keys: tuple[Key, ...], outer: tuple[_Home, ...]) -> tuple[_Home, ...]:
        stored = [self.ctx.catalog.is_graph(name) if isinstance(name, t.Iri) else None for name in place.graphs]
        if any(stored):
            return (_Home(place, (), keys),)
        if None not in stored:
            return outer
        test = t.Exists(
            b.group(b.union(stored_graph(self.ctx.dialect, name, self.ctx.fresh) for name in place.graphs))
        )
        otherwise = [_Home(h.place, (*h.conditions, b.negate(test)), (*h.keys, *keys)) for h in outer]
        return _Home(place, (test,), keys), *otherwise

    def _named_graph(self, name: t.Iri, pattern: t.Group, active: _Active) -> Block:
        listed = self._listed_names()
        if listed is not None and name not in listed:
            return b.nothing()
        sources = self.sources_of(name)
        self.ctx.touched |= is_content(sources[-1])
        homes = active.homes
        if _has_compound(pattern):
            homes = self.homes_within(Place((name,)), (), homes)
        body = self._whole(pattern, sources) or self._body(pattern, _Active(Scope(sources), homes), ())
        catalog = self.ctx.catalog
        if listed is not None or needs_a_triple(pattern) or catalog.is_compound(DEFAULT_GRAPH, name):
            return body
        tests = [stored_graph(self.ctx.dialect, name, self.ctx.fresh)]
        if is_content(sources[-1]):
            tests.append(storage_of(self.ctx, DEFAULT_GRAPH).compound(name))
        return [t.Group((*body, b.exists(b.union(tests))))]

    def _listed_names(self) -> tuple[t.Iri, ...] | None:
        dataset = self.ctx.dataset
        if dataset is None or self.ctx.keeps_named_graphs:
            return None
        # Jena takes no notice of its union graph in FROM NAMED.
        return tuple({name: None for name in dataset.named if name != self.ctx.dialect.union_graph})

    def _body(
        self, pattern: t.Group, active: _Active, own: tuple[Key, ...], also: tuple[Key, ...] = ()
    ) -> Block:
        """`pattern` in its own graph. It depends on an outer graph only through a COMPOUND that looks there."""
        inherited = [key for home in active.homes for key in home.keys] if _has_compound(pattern) else []
        keys = tuple({key.variable: key for key in (*also, *inherited, *own)}.values())
        body = self.visit(pattern, active)
        return [EachGraph(keys[-1].variable, body, keys)] if keys else [body]

    def _whole(self, pattern: t.Group, sources: Sources) -> Block | None:
        place = sources[0].place
        if not place.indexed or not goes_whole(pattern, for_each_graph=bool(place.variables)):
            return None
        self.ctx.spend(sum(isinstance(node, t.Pattern) for node in walk(pattern, skip=(t.Triples, t.Values))))
        return [index.IndexGraph(place.graphs[0], pattern)]

    def _each_indexed(
        self, name: t.Var, pattern: t.Group, homes: tuple[_Home, ...], listed: list[t.Iri] | None = None
    ) -> Block:
        """`pattern` in each compound that the index has, or in those `listed`."""
        self.ctx.touched = True
        graph = self.ctx.fresh("ix")
        sources = (View(Place((graph,), indexed=True)),)
        entries: t.Pattern = Entry(graph, name)
        keys = (Key(graph, Names(graph, sources)),)
        if listed is not None:
            graphs = [index.graph_of(each.value) for each in listed]
            entries = t.Values((graph, name), tuple(zip(graphs, listed, strict=True)))
            keys = (Key(graph, b.values(graph, graphs)),)
        body = self._whole(pattern, sources) or self._body(pattern, _Active(Scope(sources, keys), homes), keys)
        return [entries, *body]

    def _each_graph(self, name: t.Var, pattern: t.Group, group: t.Group, active: _Active) -> Block:
        key = self.ctx.fresh("g") if name in mentioned(pattern) else name
        view, content = View(Place((key,))), self._content(key)
        kinds: dict[Sources, t.Pattern] = {}
        catalog = self.ctx.catalog
        blocks = []
        if (listed := self._listed_names()) is not None:
            by_kind: dict[Sources, list[t.Iri]] = {}
            indexed = []
            for each, sources in zip(listed, gather(self.sources_of, listed), strict=True):
                if sources[0].place.indexed:
                    indexed.append(each)
                else:
                    by_kind.setdefault(tuple(content if is_content(x) else view for x in sources), []).append(
                        each
                    )
            kinds = {sources: b.values(key, names) for sources, names in by_kind.items()}
            blocks += [self._each_indexed(name, pattern, active.homes, indexed)] if indexed else []
        else:
            if not catalog.overview.default.has_compounds:
                options: list[Sources] = [(view,)]
            elif not catalog.may_have_graphs():
                options = [(content,)]
            else:
                options = [(view, content)] if catalog.may_share_names() else [(view,), (content,)]
            kinds = {sources: Names(key, sources) for sources in options}
            if (content,) in kinds and catalog.index and self._may_use_index(content):
                blocks.append(self._each_indexed(name, pattern, active.homes))
                del kinds[content,]
                kinds |= {} if catalog.index.complete else {(content,): index.omitted(key)}
        for sources, names in kinds.items():
            self.ctx.touched |= content in sources
            keys = (Key(key, names),)
            homes = active.homes
            if view in sources and _has_compound(pattern):
                certain = isinstance(names, Names) and content not in sources
                homes = (
                    (_Home(view.place, (), keys),) if certain else self.homes_within(view.place, keys, homes)
                )
            seed = names if isinstance(names, t.Values) else _seed(key, group, active.scope)
            seed = seed or (None if isinstance(names, Names) else names)
            body = self._body(pattern, _Active(Scope(sources, keys, seed), homes), keys)
            if not isinstance(names, Names):
                # Elements are found by the seed. Jena would look for them again for each name before them.
                after = sources == (content,) and self.ctx.dialect.bind_joins_subqueries
                body = [*body, names] if after else [names, *body]
            blocks.append(_shown_as(name, keys[0], pattern, body))
        return b.union(blocks)

    def _compound(self, node: t.Compound, home: _Home, group: t.Group, active: _Active) -> Block:
        ctx, name, pattern = self.ctx, node.name, node.pattern
        mode = node.mode or ctx.options.elements
        outer = tuple(key for key in home.keys if key.variable in home.place.variables)
        homes = (_Home(home.place, (), outer),)
        checks = [t.Filter(condition) for condition in home.conditions]
        if isinstance(name, t.Iri):
            sources = (self._indexed(Content(home.place, (name,), mode, node.direct)),)
            if not (sources[0].place.indexed and needs_a_triple(pattern)):
                certain = ctx.catalog.is_compound(home.place, name)
                if certain is False:
                    return b.nothing()
                if not certain and not needs_a_triple(pattern):
                    checks.append(b.exists(storage_of(ctx, home.place).compound(name)))
            body = None if home.keys else self._whole(pattern, sources)
            body = body or self._body(pattern, _Active(Scope(sources, outer), homes), (), home.keys)
        else:
            taken = name in mentioned(pattern) or any(name == key.variable for key in home.keys)
            variable = ctx.fresh("c") if taken else name
            content = Content(home.place, variable, mode, node.direct)
            if (
                not home.keys
                and self._may_use_index(content)
                and ctx.catalog.index
                and ctx.catalog.index.complete
            ):
                body = self._each_indexed(name, pattern, homes)
            else:
                key = Key(variable, Names(variable, (content,)))
                scope = Scope((content,), (*outer, key), _seed(variable, group, active.scope))
                body = self._body(pattern, _Active(scope, homes), (key,), home.keys)
                body = _shown_as(name, key, pattern, body)
        return [t.Group((*body, *checks))] if checks else body


def _shown_as(name: t.Var, key: Key, pattern: t.Group, body: Block) -> Block:
    """Bind the graph's variable after its pattern, which must not see it, has been evaluated."""
    if key.variable == name:
        return body
    if name in surely_bound(pattern):
        return [t.Group((*body, b.same(name, key.variable)))]
    return [*body, t.Group((key.names, *b.assign(key.variable, name)))]


def _seed(variable: t.Var, group: t.Group, scope: Scope) -> t.Pattern | None:
    """What the group around a graph pattern says about its variable alone."""
    for element in group.elements:
        if isinstance(element, t.Values) and variable in surely_bound(element):
            column = element.variables.index(variable)
            return b.values(variable, dict.fromkeys(cell for row in element.rows if (cell := row[column])))
    triples = [
        triple
        for element in group.elements
        if isinstance(element, t.Triples)
        for triple in element.triples
        if isinstance(triple.predicate, t.Iri) and list(term_variables(triple)) == [variable]
    ]
    return Match(tuple(triples), scope) if triples and not scope.keys else None


def _as_one(block: Block) -> t.Group:
    return t.Group(tuple(block))


def _has_compound(pattern: t.Pattern) -> bool:
    return any(isinstance(node, t.Compound) for node in walk(pattern, skip=(t.Triples, t.Values)))
