"""Writes the steps that turn the home graph's compounds into named graphs of the same names.

Each graph gets its compound's whole content, and what a compound inherits is written out. The hierarchy, scopes
and edge sets stay, as statements that mean something without the proxy too.
"""

from collections.abc import Sequence
from functools import partial

from rtc_rewriter.dataset.by_value import has_spellings
from rtc_rewriter.dataset.stored import MEMBERSHIP, NAMING, Form, not_inherited
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.migration.chosen_compounds import ELEMENT, ChosenCompounds, Element
from rtc_rewriter.migration.requests import (
    TERM,
    TRIPLE,
    C,
    E,
    O,
    P,
    Requests,
    S,
    Step,
    T,
    Update,
    first,
    in_graph,
)
from rtc_rewriter.migration.retraction import Retraction, is_typing
from rtc_rewriter.passes.classic_statements import classic_statement
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.updates.builder import UpdateBuilder, quads

_RESCANNING_BATCHES = 5
"""A step that leaves its source in place reads past its finished work each time, so it takes larger batches."""


class ToGraphs(Requests):
    """With `retracting`, the elements leave the home graph."""

    def __init__(
        self,
        dialect: Dialect,
        overview: Overview,
        names: Sequence[t.Iri],
        retracting: bool,
        batch_size: int,
    ) -> None:
        super().__init__(dialect, overview, overview.home.forms, batch_size)
        self.chosen = ChosenCompounds(self, names)
        self._retracting = retracting
        self.retraction = Retraction(self, self.chosen)

    def _in_each_graph(self, rows: Block, element: Element = ELEMENT) -> list[tuple[Block, t.Var]]:
        """Pairs the elements with the graphs that must get them: their compound, and then those above it.

        No path is needed, because the first step writes `rtc:subCompoundOf` out as it is inherited.
        """
        own: Block = [t.Group(tuple(rows))]
        if Form.HIERARCHY not in self.home.forms:
            return [(own, element.compound)]
        upper = self.fresh("g")
        above = self.home.chain(own, self.home.triple(element.compound, v.SUB_COMPOUND_OF, upper))
        return [(own, element.compound), ([t.Group((*above, t.Filter(b.is_resource(upper))))], upper)]

    def writing_out_inheritance(self) -> Step:
        home, heir, materialized = self.home, self.fresh("d"), self.dialect.materialized
        parents = b.distinct([C], self.chosen.narrowed(home.triple(self.fresh("d"), v.SUB_COMPOUND_OF, C)))
        own = b.any_of([t.In(P, not_inherited(self.dialect)), is_typing(P, O, v.COMPOUND)])
        said = [*home.chain(materialized(parents), home.triple(C, P, O)), t.Filter(b.negate(own))]
        inherited = t.Triple(heir, P, O)
        rows = home.chain(materialized(b.distinct([C, P, O], said)), home.below(heir, C))
        missing = [*rows, t.Filter(b.is_resource(heir)), b.exists(home.triples([inherited]), negated=True)]
        size = self.batch_size * _RESCANNING_BATCHES

        def write(builder: UpdateBuilder) -> None:
            builder.modify(first(size, (heir, P, O), missing), insert=quads(builder.home, inherited))

        return self.step("inherited statements", missing, write, size)

    def copying_lasting_elements(self) -> list[Step]:
        """Returns the steps for scopes and edge sets. Their links stay, so nothing can be lost."""
        size = self.batch_size * _RESCANNING_BATCHES

        def copy(batch: Block, graph: t.Var, builder: UpdateBuilder) -> None:
            if self._retracting:
                free = t.Group((*self.retraction.prepared(batch), t.Filter(self.retraction.is_due())))
                rows, value = self.in_every_scale([free])
                builder.modify(rows, delete=quads(self.own_home, t.Triple(S, P, value)))
            builder.modify(batch, insert=quads(t.Target("GRAPH", graph), TRIPLE))

        steps = []
        for elements in self.chosen.lasting_elements():
            for rows, graph in self._in_each_graph(elements):
                missing = [*rows, b.exists(in_graph(graph), negated=True)]
                fill = partial(copy, first(size, (graph, S, P, O), missing), graph)
                steps.append(self.step("elements of scopes and edge sets", missing, fill, size))
        return steps

    def moving_whole(self, names: Sequence[t.Iri]) -> Update:
        """Returns the update that moves the usual elements of small compounds, and leaves the rest for later.

        A usual element is a quoted triple, or a blank reifier with one link and one triple. One row then has
        all there is to check and to delete. On TDB2 its object must also have only one spelling.
        """
        home, term = self.home, E if self.dialect.star else T
        is_usual = [b.negate(b.call("COALESCE", has_spellings(O), b.FALSE))] * self.keeps_values

        def move(link: t.Triple, builder: UpdateBuilder) -> None:
            naming = [] if self.dialect.star else [t.Triple(E, v.REIFIES, T)]
            joins = [home.triples([x]) for x in (link, *naming)]
            linked = home.chain([b.values(C, names)], *joins)
            rows: Block = [t.Group((*linked, *self.parts_of(term, TERM), *map(t.Filter, is_usual)))]
            copied = rows
            if naming:
                parts = home.chain([b.values(C, names)], joins[0], self.reified_parts())
                copied = [t.Group((*parts, *map(t.Filter, is_usual)))]
            for each, graph in self._in_each_graph(copied):
                builder.modify(each, insert=quads(t.Target("GRAPH", graph), TRIPLE))
            checks: Block = [b.exists(in_graph(C)), *self._is_in_upper_graphs()]
            checks += [t.Filter(self._has_nothing_but(link))] if naming else self._names_no_other_triple()
            rows = [t.Group((*rows, *checks))]
            deleted = [link, *naming]
            if self._retracting:
                rows = self.retraction.prepared(rows, any_spelling=False)
                rows.append(t.Bind(b.call("IF", self.retraction.is_due(), S, v.NOTHING), x := self.fresh("s")))
                deleted.append(t.Triple(x, P, O))
            builder.modify(rows, delete=quads(self.own_home, *deleted))

        links = self._links(E) if self.dialect.star or Form.REIFIER in home.forms else []
        return tuple(
            text for link in links if self.dialect.triple_terms for text in self.update(partial(move, link))
        )

    def _is_in_upper_graphs(self) -> Block:
        if Form.HIERARCHY not in self.home.forms:
            return []
        above = [
            *self.home.triple(C, v.SUB_COMPOUND_OF, upper := self.fresh("g")),
            t.Filter(b.is_resource(upper)),
        ]
        return [b.exists([*above, b.exists(in_graph(upper), negated=True)], negated=True)]

    def _names_no_other_triple(self) -> Block:
        """Returns the filter for RDF-star, where the quoted triple `?e` may also be the name of another."""
        other = self.chosen.new_element().term
        named = self.home.named(E, self.fresh("t"), other)
        return [] if b.is_nothing(named) else [b.exists(named, negated=True)]

    def _has_nothing_but(self, link: t.Triple) -> t.Expression:
        """Builds the test that `?e` is a blank node whose only triples are `link` and `?e rdf:reifies ?t`."""
        predicate, other = self.fresh("p"), self.fresh("x")

        def is_row(wanted: t.Iri, value: t.Var) -> t.Expression:
            return b.all_of([b.call("SAMETERM", predicate, wanted), b.call("SAMETERM", other, value)])

        outward = b.any_of([is_row(v.REIFIES, T), *[is_row(v.ELEMENT_OF, C)] * (link.subject == E)])
        said = [*self.home.triple(E, predicate, other), t.Filter(b.negate(outward))]
        mentioned = self.home.triple(other, predicate, E)
        mentioned += [t.Filter(b.negate(is_row(v.ELEMENTS, C)))] * (link.object == E)
        return b.all_of(
            [b.call("ISBLANK", E), *[t.Exists(b.group(x), negated=True) for x in (said, mentioned)]]
        )

    def moving_elements(self) -> Step:
        """Returns the step for any linked elements. A batch has all links and triples of its nodes."""
        linked = self.chosen.narrowed(self.home.links(E, owner := self.fresh("c"), MEMBERSHIP), owner)
        nodes = [*linked, t.Filter(self._names_a_triple())]
        batch = first(self.batch_size, [E], nodes, "DISTINCT")

        def move(builder: UpdateBuilder) -> None:
            for elements in self._elements_of(batch).values():
                for rows, graph in self._in_each_graph(elements):
                    builder.modify(rows, insert=quads(t.Target("GRAPH", graph), TRIPLE))
            self._remove(builder, [t.Group((*batch, *self._is_copied()))])

        return self.step("elements", nodes, move, self.batch_size)

    def _elements_of(self, nodes: Block, element: Element = ELEMENT) -> dict[Form, Block]:
        links = self.home.chain(nodes, self.home.links(E, element.compound, MEMBERSHIP))
        if b.is_nothing(links):
            return {}
        chosen: Block = [t.Group((*links, t.Filter(self.chosen.includes(element.compound))))]
        return self.chosen.elements(chosen, MEMBERSHIP, element)

    def _names_a_triple(self) -> t.Expression:
        """Builds the test that `?e` stands for a triple. Any other link stays, as no graph could hold it."""
        is_triple, term = self.dialect.function("ISTRIPLE"), self.fresh("t")
        reifier = [*self.home.reifier(E, term), t.Filter(b.call(is_triple, term))]
        ways = [reifier, self.home.classic(E, self.chosen.new_element().term)]
        tests: list[t.Expression] = [t.Exists(b.group(way)) for way in ways if not b.is_nothing(way)]
        return b.any_of([*[b.call(is_triple, E)] * self.dialect.triple_terms, *tests])

    def _is_copied(self) -> Block:
        """Returns the filters that pass `?e` only if its triples are in each graph that should have them."""
        element = self.chosen.new_element()
        return [
            b.exists([*rows, b.exists(in_graph(graph, element.triple), negated=True)], negated=True)
            for elements in self._elements_of([], element).values()
            for rows, graph in self._in_each_graph(elements, element)
        ]

    def _remove(self, builder: UpdateBuilder, nodes: Block) -> None:
        """Deletes the nodes' links, their assertions, and the blank reifiers that nothing else mentions.

        That is one operation, because only the links tell which assertions and reifiers are meant.
        """
        elements = self._elements_of(nodes)
        if not elements:
            return
        unused, retracted = self.fresh("unused"), self.fresh("retracted")
        rows: Block = [t.Group(tuple(b.union(elements.values())))]
        deleted = self._links(E)
        if elements.keys() - {Form.TERM}:
            rows.append(t.Bind(b.call("IF", self._is_unused(), E, v.NOTHING), unused))
        if self._retracting:
            rows = self.retraction.prepared(rows)
            rows.append(t.Bind(b.call("IF", self.retraction.is_due(), S, v.NOTHING), retracted))
        if self.dialect.triple_terms and (Form.REIFIER in elements or self.keeps_values):
            rows += self.home.bind_triple(TERM, term := self.fresh("t"))
            deleted += [t.Triple(unused, v.REIFIES, term)] * (Form.REIFIER in elements)
            if self.keeps_values:  # TDB2 finds a triple term under its stored spelling, or under its true one.
                deleted += self._links(term) if Form.TERM in elements else []
                if Form.REIFIER in elements:
                    rows.append(t.Optional(b.group(self.home.reifier(E, stored := self.fresh("t")))))
                    deleted.append(t.Triple(unused, v.REIFIES, stored))
        rows, value = self.in_every_scale(rows)
        if Form.CLASSIC in elements:
            deleted += [
                *classic_statement(unused, t.TripleTerm(S, P, value)),
                t.Triple(unused, v.TYPE, v.STATEMENT),
            ]
        deleted += [t.Triple(retracted, P, value)] * self._retracting
        builder.modify(rows, delete=quads(self.own_home, *deleted))

    def _links(self, node: t.Var) -> list[t.Triple]:
        links = {Form.ELEMENT_OF: t.Triple(node, v.ELEMENT_OF, C), Form.ELEMENTS: t.Triple(C, v.ELEMENTS, node)}
        return [link for form, link in links.items() if form in self.home.forms]

    def _is_unused(self) -> t.Expression:
        """Builds the test that `?e` is a blank node of which nothing will be said once its links are gone."""
        predicate, other = self.fresh("p"), self.fresh("x")

        def is_going(link: t.Iri) -> t.Expression:
            return b.all_of([b.call("SAMETERM", predicate, link), self.chosen.includes(other)])

        own = b.any_of(
            [t.In(predicate, NAMING), is_typing(predicate, other, v.STATEMENT), is_going(v.ELEMENT_OF)]
        )
        said = [*self.home.triple(E, predicate, other), t.Filter(b.negate(own))]
        mentioned = [*self.home.triple(other, predicate, E), t.Filter(b.negate(is_going(v.ELEMENTS)))]
        return b.all_of(
            [b.call("ISBLANK", E), *[t.Exists(b.group(x), negated=True) for x in (said, mentioned)]]
        )

    def removing_types(self) -> Step:
        """Returns the last step. A compound without content keeps its type, since it gets no graph."""
        typing = t.Triple(C, v.TYPE, v.COMPOUND)
        typed = [*self.chosen.narrowed(self.home.triples([typing])), b.exists(in_graph(C))]

        def remove(builder: UpdateBuilder) -> None:
            builder.modify(first(self.batch_size, [C], typed), delete=quads(self.own_home, typing))

        return self.step("types of compounds", typed, remove, self.batch_size)
