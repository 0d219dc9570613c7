"""Expands the property paths that the store can't follow, because their steps aren't just its triples.

?a :p/^:q ?b   →  ?a :p ?_m1 . ?b :q ?_m1
:a :p+ ?b      →  VALUES ?b { … }, or the store's own path where that is shown to give the same
"""

from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import Storage, take_apart
from rtc_rewriter.dataset.virtual import ActiveGraph, Content, Match, View
from rtc_rewriter.facts import questions
from rtc_rewriter.passes.counted_paths import is_counted, spelled_out
from rtc_rewriter.passes.planning import plan_block
from rtc_rewriter.plans.closure import closure
from rtc_rewriter.plans.hidden_links import meets_hidden_links, steps_hidden
from rtc_rewriter.plans.inference import is_affected, steps_inferred
from rtc_rewriter.plans.storage import storage_of
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.paths import has_nullable_part, is_nullable
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import transform, walk


def expand_paths(select: t.Select, ctx: Context) -> t.Select:
    def visit(node: Any) -> Any:
        if isinstance(node, Match) and not all(isinstance(x.predicate, t.Var | t.Iri) for x in node.triples):
            return t.Group(tuple(_Paths(ctx, node.graph).block(node.triples)))
        return node

    return transform(select, visit)


class _Paths:
    def __init__(self, ctx: Context, graph: ActiveGraph) -> None:
        self.ctx = ctx
        self.graph = graph
        only = graph.sources[0] if len(graph.sources) == 1 else None
        self.source = only if only and len(only.place.graphs) < 2 else None
        """The store's own path can be used only if the graph has this one source, in one stored graph."""

    def block(self, triples: tuple[t.Triple, ...]) -> Block:
        """Expands the paths among `triples`. Those with a constant end come first, since they are selective."""
        simple: list[t.Triple] = []
        compound: list[t.Triple] = []
        pending = list(reversed(triples))
        while pending:
            triple = pending.pop()
            subject, path, value = triple.subject, triple.predicate, triple.object
            if isinstance(path, t.Var | t.Iri) or self._is_native(triple, triples):
                simple.append(triple)
            elif isinstance(path, t.Repeat) and is_counted(path):
                pending.append(t.Triple(subject, spelled_out(path, self.ctx), value))
            elif isinstance(path, t.Inverse):
                pending.append(t.Triple(value, path.path, subject))
            elif isinstance(path, t.Sequence):
                nodes = [subject, *[self.ctx.fresh("m") for _ in path.steps[1:]], value]
                steps = tuple(map(t.Triple, nodes, path.steps, nodes[1:]))
                triples += steps
                pending += reversed(steps)
            else:
                compound.append(triple)
        first: Block = []
        last: Block = []
        for triple in compound:
            anchored = b.is_ground(triple.subject) or b.is_ground(triple.object)
            (first if anchored else last).extend(self._pattern(triple, simple))
        return [*first, *([Match(tuple(simple), self.graph)] if simple else []), *last]

    def _is_native(self, triple: t.Triple, beside: tuple[t.Triple, ...]) -> bool:
        """Tells whether the store can follow this `*`, `+` or `?` path as it is written."""
        source = self.source
        if not isinstance(source, View) or not isinstance(triple.predicate, t.Repeat):
            return False
        if any(
            differs(self.ctx, source.place, triple, beside) for differs in (is_affected, meets_hidden_links)
        ):
            return False
        # Under GRAPH, engines go wrong on paths that match with no step, each in its own way.
        return not (source.place.graphs and has_nullable_part(triple.predicate))

    def _step(self, subject: t.Term, path: t.Path, value: t.Term) -> Block:
        return self.block((t.Triple(subject, path, value),))

    def _pattern(self, triple: t.Triple, beside: list[t.Triple]) -> Block:
        """Expands an alternative, a negated set or a repetition, which is joined with those `beside` it."""
        subject, path, value = triple.subject, triple.predicate, triple.object
        if isinstance(path, t.Alternative):
            return b.union([self._step(subject, option, value) for option in path.options])
        if isinstance(path, t.Negated):
            branches = [self._not_in(value, path.backward, subject)] if path.backward else []
            if path.forward or not path.backward:
                branches.append(self._not_in(subject, path.forward, value))
            return b.union(branches)
        assert isinstance(path, t.Repeat)
        start, end, inner = subject, value, path.path
        if b.is_ground(value) and not b.is_ground(subject):
            start, end, inner = value, subject, t.Inverse(inner)
        # The path is followed from a constant or a variable to another variable. Other ends are tested later.
        origin = start if b.is_ground(start) or isinstance(start, t.Var) else self.ctx.fresh("a")
        target = end if isinstance(end, t.Var) and end != origin else self.ctx.fresh("z")
        branches = [
            self._step(origin, inner, target)
            if path.modifier in ("?", "DISTINCT")
            else self._closure(origin, inner, target, end)
        ]
        if is_nullable(path):
            branches.append(
                self._no_step(origin, target, [x for x in beside if _has_node(x, subject, value)], triple)
            )
        block = b.union(branches)
        bound = {*term_variables(origin, target), *self.graph.variables}
        for variable, term in ((origin, start), (target, end)):
            if variable != term:
                block += take_apart(self.ctx.dialect, variable, term, bound)
        return self.ctx.dialect.materialized(b.distinct(self.graph.variables | term_variables(triple), block))

    def _not_in(self, subject: t.Term, excluded: tuple[t.Iri, ...], value: t.Term) -> Block:
        predicate = self.ctx.fresh("p")
        match = Match((t.Triple(subject, predicate, value),), self.graph)
        return [match, t.Filter(t.In(predicate, excluded, negated=True))] if excluded else [match]

    def _graphs(self) -> Block:
        return [key.names for key in self.graph.keys]

    def _no_step(self, start: t.Term, end: t.Var, beside: list[t.Triple], triple: t.Triple) -> Block:
        """Matches a path of length zero: a constant matches itself, and a variable each node of the graph."""
        if not isinstance(start, t.Var):
            return [*self._graphs(), b.values(end, [start])]
        node, predicate, other = self.ctx.fresh("n"), self.ctx.fresh("p"), self.ctx.fresh("x")
        nodes: Block
        if beside:
            # The path is joined with this triple, so only the nodes that it gives matter.
            node = next(
                x for x in (triple.subject, triple.object) if isinstance(x, t.Var) and _has_node(beside[0], x)
            )
            nodes = [Match((beside[0],), self.graph)]
        else:
            sides = (t.Triple(node, predicate, other), t.Triple(other, predicate, node))
            nodes = b.union([Match((side,), self.graph)] for side in sides)
        nodes = b.distinct([*self.graph.variables, node], nodes)
        return [*nodes, *[each for name in (start, end) if name != node for each in b.assign(node, name)]]

    def _closure(self, start: t.Term, path: t.Path, end: t.Var, wanted: t.Term) -> Block:
        """Matches one or more steps of `path`. If `wanted` is an IRI, other ends may be left out."""
        source, ctx = self.source, self.ctx
        triple = t.Triple(start, t.Repeat(path, "+"), end)
        if source and not has_nullable_part(path):
            storage = storage_of(ctx, source.place)
            if isinstance(source, View) and not (
                steps_inferred(ctx, source.place, triple.predicate) or steps_hidden(ctx, source.place, path)
            ):
                return [Match((triple,), self.graph)]
            may_be_native = isinstance(source, Content) and ctx.options.plan in (None, "lookup")
            if may_be_native and (native := self._native(storage, start, path, end)):
                ctx.notes.append((triple, "the store's own path: it was shown to take the same steps"))
                return native
        ctx.notes.append((triple, "closed by the proxy, over steps read from the store"))

        def step(subject: t.Term, value: t.Term) -> Block:
            return plan_block(self._step(subject, path, value), ctx)

        return closure(
            ctx, step, start, end, self.graph.variables, wanted if isinstance(wanted, t.Iri) else None
        )

    def _native(self, storage: Storage, start: t.Term, path: t.Path, end: t.Var) -> Block | None:
        """Returns the store's own path over the asserted triples, if that gives the same as the compound's.

        The store is asked for a difference: a step from a node on the way that is asserted but no element, or
        an element that is not asserted.
        """
        if any(isinstance(node, t.Repeat | t.Negated) for node in walk(path)):
            return None
        ctx, keys = self.ctx, self.graph.variables
        here, there, other = ctx.fresh("a"), ctx.fresh("b"), ctx.fresh("x")
        asserted = storage.triple(here, path, there)
        closed = storage.triple(start, t.Repeat(path, "+"), end)
        unasserted = [*self._step(here, path, there), b.exists(asserted, negated=True)]
        if self._all_asserted(path):
            unasserted = b.nothing()
        if isinstance(start, t.Var) or keys:
            nodes = b.union([self._step(here, path, other), self._step(other, path, here)])
            closed = storage.chain(
                b.distinct(keys | term_variables(start), self._step(start, path, other)), closed
            )
        else:
            nodes = b.union([[b.values(here, [start])], storage.triple(start, t.Repeat(path, "+"), here)])
            if not b.is_nothing(unasserted):
                unasserted = [*b.distinct([here], nodes), *unasserted]
        leaving = storage.chain(b.distinct([*keys, here], nodes), asserted)
        outside = [*leaving, b.exists(self._step(here, path, there), negated=True)]
        from_iri, options = isinstance(start, t.Iri) and not keys, ctx.options
        if from_iri and b.is_nothing(unasserted):
            # Only the steps on the way are checked, so a look-up suits any compound, and so does one template.
            ctx.options = replace(options, plan="lookup")
        try:
            differences = plan_block(b.union([outside, unasserted]), ctx)
        finally:
            ctx.options = options
        asked = replace(questions.any_match("path_differs", ctx.dialect, differences), parametric=from_iri)
        return closed if ctx.facts.ask(asked) is False else None

    def _all_asserted(self, path: t.Path) -> bool:
        """Tells whether every element that can be a step of `path` is known to be asserted."""
        assert isinstance(self.source, Content)
        place, anything = self.source.place, t.Var("x")
        return self.source.mode == "asserted" or all(
            self.ctx.catalog.unasserted(place, t.TripleTerm(anything, node, anything)) == []
            for node in walk(path)
            if isinstance(node, t.Iri)
        )


def _has_node(triple: t.Triple, *nodes: t.Term) -> bool:
    ends = (triple.subject, triple.object)
    return isinstance(triple.predicate, t.Var | t.Iri) and any(
        isinstance(x, t.Var) and x in ends for x in nodes
    )
