"""Decides which elements leave the home graph when their compounds become graphs."""

from functools import partial

from rtc_rewriter.dataset.by_value import by_value, has_spellings
from rtc_rewriter.dataset.stored import MARKING, NAMING
from rtc_rewriter.facts import costly
from rtc_rewriter.migration.chosen_compounds import ChosenCompounds
from rtc_rewriter.migration.requests import TERM, TRIPLE, O, P, Requests, S, Step, first
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.updates.builder import UpdateBuilder

_HELD, _ROW_TERM = t.Var("held"), t.Var("rowTerm")


def is_typing(predicate: t.Var, value: t.Var, kind: t.Iri) -> t.Expression:
    return b.all_of([b.call("SAMETERM", predicate, v.TYPE), b.call("SAMETERM", value, kind)])


class Retraction:
    """Builds tests on rows that bind an element's `?s`, `?p` and `?o`, and that have passed `prepared`."""

    def __init__(self, requests: Requests, chosen: ChosenCompounds) -> None:
        self._requests, self._chosen = requests, chosen
        self._home, self._dialect, self._fresh = requests.home, requests.dialect, requests.fresh
        self._same_as_goes_first = self._dialect.deletes_same_as_everywhere and not self._dialect.home

    def is_due(self) -> t.Expression:
        """Builds the test that the row's triple is to leave now. One that spells a compound never is."""
        home = self._home
        in_use = b.union([home.links(S, self._fresh("c")), home.compound(S)])
        naming = b.call("IF", t.In(P, NAMING), t.Exists(b.group(in_use)), b.FALSE)
        left = (*MARKING, *[v.SAME_AS] * self._same_as_goes_first)
        needed = [t.In(P, left), is_typing(P, O, v.COMPOUND), naming]
        if self._chosen.names:
            needed += [
                self._is_element(of_chosen=False),
                *[b.call("BOUND", _HELD)] * self._requests.keeps_values,
            ]
        return b.negate(b.any_of(needed))

    def _is_element(self, of_chosen: bool) -> t.Expression:
        """Builds the test that the row's triple is an element of a chosen compound, or of one that stays."""
        home, node, holder, term = self._home, self._fresh("e"), self._fresh("c"), _ROW_TERM
        by_name = home.chain(home.named(node, term, TERM, (S, P, O)), home.links(node, holder))
        edge = [*home.edges(holder, term, TERM, (S, P, O)), b.exists(home.compound(holder))]
        is_chosen = self._chosen.includes(holder)
        test = t.Filter(b.all_of([b.is_resource(holder), is_chosen if of_chosen else b.negate(is_chosen)]))
        ways = (home.term_links(term, holder), by_name, edge)
        return b.any_of([t.Exists(b.group([*x, test])) for x in ways if not b.is_nothing(x)])

    def same_as_steps(self) -> list[Step]:
        """Returns the step that GraphDB needs first, since it deletes an `owl:sameAs` from every graph."""
        if not self._same_as_goes_first:
            return []
        stated = t.Group(
            tuple(self._with_row_term([*self._home.triple(S, v.SAME_AS, O), t.Bind(v.SAME_AS, P)]))
        )
        tests = [self._is_element(of_chosen=True)]
        tests += [b.negate(self._is_element(of_chosen=False))] if self._chosen.names else []
        rows: Block = [stated, *map(t.Filter, tests)]

        def retract(builder: UpdateBuilder) -> None:
            builder.delete_from_default(first(self._requests.batch_size, (S, P, O), rows), TRIPLE)

        return [self._requests.step("assertions of owl:sameAs", rows, retract, self._requests.batch_size)]

    def _with_row_term(self, rows: Block) -> Block:
        """Binds the triple term that `_is_element` looks up. GraphDB fails to build it under EXISTS."""
        return [*rows, *self._home.bind_triple(TERM, _ROW_TERM)] if self._dialect.triple_terms else rows

    def prepared(self, rows: Block, any_spelling: bool = True) -> Block:
        """Binds what `is_due` needs to spare the elements of the compounds that stay.

        That includes `_HELD`, where one has the triple in a spelling that TDB2's look-ups miss.
        """
        if not self._chosen.names:
            return rows
        rows = self._with_row_term(rows)
        if not (self._requests.keeps_values and any_spelling):
            return rows
        holder, node = t.Var("d"), t.Var("e")
        elements = by_value(self._home, TERM, partial(costly.elements, self._home), node, holder)
        stays = b.all_of([has_spellings(O), b.is_resource(holder), b.negate(self._chosen.includes(holder))])
        columns = (*b.columns([S, P, O]), t.Column(_HELD, b.TRUE))
        held = t.Select(b.group([*elements, t.Filter(stays)]), columns, "DISTINCT", limit=b.ALL_ROWS)
        return [*rows, t.Optional(t.Group((held,)))]
