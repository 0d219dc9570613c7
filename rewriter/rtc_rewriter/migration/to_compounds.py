"""Writes the requests that move the triples of named graphs into compounds of the same names.

Each update links a batch of triples, and then deletes from the graph those that it can read back from the
compound. A triple that the store failed to link, or that another writer has just added, stays in the graph.
"""

from collections.abc import Sequence

from rtc_rewriter.dataset.index import IndexGraph
from rtc_rewriter.dataset.stored import MARKING, Form, stored_graph
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, questions
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.index.stamping import guard
from rtc_rewriter.migration.requests import (
    OWN_NAMES,
    TERM,
    TRIPLE,
    E,
    G,
    O,
    P,
    Requests,
    S,
    Step,
    T,
    Update,
    first,
    in_graph,
    is_ours,
)
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.updates.builder import SCRATCH_GRAPH, UpdateBuilder, quads
from rtc_rewriter.updates.default_graph_check import PADDING
from rtc_rewriter.updates.membership import link_template


class ToCompounds(Requests):
    """`chosen` names the graphs to move, or is empty for all. `asserting` also adds them to the home graph."""

    def __init__(
        self, dialect: Dialect, overview: Overview, chosen: Sequence[t.Iri], asserting: bool, batch_size: int
    ) -> None:
        naming = Form.TERM if dialect.star else Form.REIFIER if dialect.triple_terms else Form.CLASSIC
        super().__init__(dialect, overview, overview.home.forms | {Form.ELEMENT_OF, naming}, batch_size)
        self._chosen, self._asserting = chosen, asserting

    def _among_chosen(self, rows: Block) -> Block:
        """Narrows rows that bind `?g` to the graphs that were chosen, which are never the home or our own."""
        if self._chosen:
            return self.home.chain([b.values(G, self._chosen)], rows)
        others = [b.negate(is_ours(G))]
        others += [b.negate(b.call("SAMETERM", G, self.dialect.home))] if self.dialect.home else []
        return [t.Group((*rows, t.Filter(b.all_of(others))))]

    def graphs(self) -> Question[list[tuple[t.Term, int]]]:
        """Asks for each graph that has triples, with their number.

        A filter in the query would run for each triple. So the query reads every graph, the index included, and
        the home graph and the proxy's own graphs are removed from its answer.
        """
        if self._chosen:
            return self.sizes(G, self._among_chosen(in_graph(G)))

        def may_move(name: t.Term) -> bool:
            return name != self.dialect.home and not (
                isinstance(name, t.Iri) and name.value.startswith(OWN_NAMES)
            )

        return self.sizes(G, [IndexGraph(G, t.Group((t.Triples((TRIPLE,)),)))], may_move)

    def _marks(self) -> Block:
        graph, x, y = self.named(G), self.fresh("x"), self.fresh("x")
        return b.union([graph.triple(x, v.TYPE, v.COMPOUND), *[graph.triple(x, p, y) for p in MARKING]])

    def _naming_a_triple(self) -> Block:
        """Matches if `?g` is the name of a triple, in the home graph or in one that would be asserted there."""
        predicate = v.REIFIES if self.dialect.triple_terms else v.SUBJECT
        places = (self.home, self.named(self.fresh("g")))
        return b.union(place.triple(G, predicate, self.fresh("x")) for place in places)

    def _graph_names(self, rows: Block) -> Question[list[t.Term]]:
        select = t.Select(b.group(rows), b.columns([G]), "DISTINCT")
        return questions.question("graph_names", self.dialect, select, lambda rows: [x["g"] for x in rows])

    def _is_graph(self) -> t.Filter:
        return b.exists(in_graph(G, t.Triple(self.fresh("s"), self.fresh("p"), self.fresh("o"))))

    def holding_compounds(self) -> Question[list[t.Term]]:
        """Asks for the graphs that hold compounds. In the home graph those would become graphs themselves."""
        return self._graph_names(self._among_chosen(self._marks()))

    def naming_triples(self) -> Question[list[t.Term]]:
        """Asks for the graphs whose names also name a triple, which would become an element of the compound."""
        names = self._among_chosen(stored_graph(self.dialect, G, self.fresh, listing=True))
        return self._graph_names([*b.distinct([G], names), b.exists(self._naming_a_triple())])

    def compounds_already(self) -> Question[int]:
        """Counts the graphs that have a compound of their name, to which their triples will be added."""
        compounds = self._among_chosen(b.distinct([G], self.home.compound(G)))
        return self.count([*compounds, self._is_graph()])

    def converted(self) -> Question[list[t.Term]]:
        """Asks which of the chosen names are compounds, as they are once an earlier run has moved them."""
        return self._graph_names([b.values(G, self._chosen), b.exists(self.home.compound(G))])

    def in_home_already(self) -> Question[int]:
        """Counts the home graph's triples that some chosen graph has too."""
        return self.count([*self.home.triples([TRIPLE]), b.exists(self._among_chosen(in_graph(G)))])

    def emptied(self) -> Question[list[t.Term]]:
        """Asks for the empty graphs that have a compound of their name."""
        listed = self._among_chosen(stored_graph(self.dialect, G, self.fresh, listing=True))
        empty = t.Filter(b.negate(self._is_graph().condition))
        return self._graph_names([*listed, empty, b.exists(self.home.compound(G))])

    def checking_for_hidden_term(self) -> str:
        """Returns an update that changes nothing, and whose guard fails if TDB2 would hide the links.

        A database without triple terms can't show that fault to a query, so the update writes one link to try.
        """
        mark = SCRATCH_GRAPH

        def link(value: t.Term) -> t.Triple:
            term = t.TripleTerm(mark, mark, value)
            return t.Triple(term, v.ELEMENT_OF, mark) if self.dialect.star else t.Triple(mark, v.REIFIES, term)

        def check(builder: UpdateBuilder) -> None:
            # The padding keeps the terms of this update, and those that follow, from beginning at that byte.
            tried = quads(builder.home, t.Triple(mark, mark, PADDING), link(mark))
            found = guard(self.home.triples([link(O)]), self.dialect)
            builder.operations += [t.Data("INSERT DATA", tried), *found, t.Data("DELETE DATA", tried)]

        return ";\n".join(self.update(check))

    def moving_whole(self, names: Sequence[t.Iri]) -> Update:
        """Returns the update that moves small graphs at once. What it leaves is for `moving_in_batches`.

        It skips a graph that has a compound already, and so needn't look for each triple's link. That would be
        quadratic for a triple that many graphs share, since a store finds such a link through the triple.
        """
        graphs: Block = [b.values(G, names)]
        new: Block = [t.Group((*graphs, b.exists(self.home.compound(G), negated=True)))]
        rows = self.home.chain(self.dialect.materialized(b.distinct([G], new)), in_graph(G))

        def move(builder: UpdateBuilder) -> None:
            added = [*link_template(builder, TERM, T, G), *[TRIPLE] * self._asserting]
            builder.modify(self._with_term(rows), insert=quads(builder.home, *added))
            read_back = [
                t.Group(tuple(self.home.chain(graphs, *self._elements_as_written()))),
                *self._asserted(),
            ]
            builder.modify(read_back, delete=quads(t.Target("GRAPH", G), TRIPLE))

        return self.update(move)

    def moving_in_batches(self, names: Sequence[t.Iri] | None) -> Step:
        """Returns the step that moves any graphs, a batch at a time. None stands for those with blank names."""
        triples = self._triples_of(names)
        batch = first(self.batch_size, (G, S, P, O), triples)

        def move(builder: UpdateBuilder) -> None:
            unlinked = [*self._with_term(batch), b.exists(self._held(), negated=True)]
            builder.modify(unlinked, insert=quads(builder.home, *link_template(builder, TERM, T, G)))
            if self._asserting:
                builder.modify(batch, insert=quads(builder.home, TRIPLE))
            rows, value = self.in_every_scale(
                [*self._with_term(batch), b.exists(self._held()), *self._asserted()]
            )
            builder.modify(rows, delete=quads(t.Target("GRAPH", G), t.Triple(S, P, value)))

        return self.step("triples of named graphs", triples, move, self.batch_size)

    def _triples_of(self, names: Sequence[t.Iri] | None) -> Block:
        if names is not None:
            return self.home.chain([b.values(G, names)], in_graph(G))
        listed = [*stored_graph(self.dialect, G, self.fresh, listing=True), t.Filter(b.call("ISBLANK", G))]
        left_alone = b.union([self._marks(), self._naming_a_triple()])
        movable: Block = [t.Group((*b.distinct([G], listed), b.exists(left_alone, negated=True)))]
        return self.home.chain(b.distinct([G], movable), in_graph(G))

    def _with_term(self, rows: Block) -> Block:
        return [*rows, *self.home.bind_triple(TERM, T)] if self.dialect.triple_terms else rows

    def _elements_as_written(self) -> list[Block]:
        """Returns the joins that read new links back, from the compound `?g` to its triples."""
        home = self.home
        if self.dialect.star:
            return [[*home.triple(T, v.ELEMENT_OF, G), *self.parts_of(T, TERM)]]
        naming = self.reified_parts() if self.dialect.triple_terms else home.classic(E, TERM)
        return [home.triple(E, v.ELEMENT_OF, G), naming]

    def _held(self) -> Block:
        """Matches if the compound `?g` has the row's triple directly, by any kind of link."""
        home, node = self.home, self.fresh("e")
        by_name = home.chain(home.named(node, T, TERM, (S, P, O)), home.links(node, G))
        return b.union([home.term_links(T, G), by_name])

    def _asserted(self) -> Block:
        return [b.exists(self.home.triples([TRIPLE]))] if self._asserting else []
