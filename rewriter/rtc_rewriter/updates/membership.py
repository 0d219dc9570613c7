"""Links triples to compounds, and unlinks them.

An insertion adds a link unless there is one, and usually asserts the triple. A deletion has two phases: `mark`
saves the links to delete in a temporary table, and `remove_marked` deletes them, retracts the triples that no
compound has any more, and removes the unused reifiers.

Throughout, `rows` is a pattern that binds `Membership.compound` and the three variables of `Membership.triple`.
A holder is a compound that has the triple as a direct element.
"""

from collections.abc import Callable, Collection
from contextlib import AbstractContextManager
from functools import partial

from rtc_rewriter.dataset.by_value import is_asserted, may_have_spellings
from rtc_rewriter.dataset.stored import PREDICATES, Storage, take_apart
from rtc_rewriter.passes.classic_statements import classic_statement
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.updates.builder import UpdateBuilder, is_scratch_predicate, quads
from rtc_rewriter.updates.index_maintenance import IndexMaintenance
from rtc_rewriter.updates.spellings import Spellings
from rtc_rewriter.updates.structural_triples import STRUCTURAL


class Membership:
    """Adds to `builder` the operations that change the elements of the home graph's compounds."""

    def __init__(self, builder: UpdateBuilder) -> None:
        self.builder = builder
        self.dialect = dialect = builder.ctx.dialect
        self.fresh = fresh = builder.ctx.fresh
        self.storage = Storage(dialect, builder.ctx.home, builder.ctx.home_forms, fresh)
        self.compound, self.holder, self.element = fresh("c"), fresh("d"), fresh("e")
        self.triple = t.TripleTerm(fresh("s"), fresh("p"), fresh("o"))
        self.term = fresh("t")
        self.stated = t.Triple(self.triple.subject, self.triple.predicate, self.triple.object)
        self.maintenance = IndexMaintenance(builder, self.triple)
        self.predicates: Collection[t.Iri] = STRUCTURAL
        """The triples being written may have these structural predicates, and so change compounds themselves.
        """
        self.only_leaves = False
        """If true, no compound that is written has a sub-compound or is an edge set."""
        self._marked_table: str | None = None
        """This temporary table has the links that `mark` has saved. It is None while there are none."""
        self._spellings: Spellings | None = None
        """This is set while the marked links may be stored under another spelling of their literal."""

    def fields(self, triple: t.Triple | t.TripleTerm | None = None) -> dict[str, t.Term]:
        parts = self.triple if triple is None else triple
        assert isinstance(parts.predicate, t.Var | t.Iri)
        return {"s": parts.subject, "p": parts.predicate, "o": parts.object}

    def with_term(self, rows: Block) -> Block:
        return [*rows, *self.storage.bind_triple(self.triple, self.term)] if self.dialect.triple_terms else rows

    def _with_any_term(self, rows: Block) -> Block:
        """Binds `self.term` to each row's triple term, with an extra row for each other stored spelling."""
        terms = self._spellings.terms(self.term) if self._spellings else []
        return [*rows, t.Lateral(b.group(terms))] if terms else self.with_term(rows)

    def _in_any_scale(self, find: Callable[[t.TripleTerm], Block]) -> Block:
        return self._spellings.in_any_scale(find) if self._spellings else find(self.triple)

    def held_by(self, holder: t.Term, element: t.Var, triple: t.TripleTerm, edges: bool = True) -> Block:
        """Matches if `holder` has the triple directly.

        `element` is bound only if a reifier or statement is linked. Without `edges`, the holder is no edge set.
        """
        storage = self.storage
        named = storage.named(element, self.term, triple, term_variables(self.triple))
        by_name = storage.chain(named, storage.links(element, holder))
        as_edge = self._edges_of(holder, triple) if edges else b.nothing()
        return b.union([storage.term_links(self.term, holder), by_name, as_edge])

    def _edges_of(self, holder: t.Term, triple: t.TripleTerm) -> Block:
        edges = self.storage.edges(holder, self.term, triple, term_variables(self.triple))
        return [*edges, b.exists(self.storage.compound(holder))]

    def insert(self, rows: Block, asserting: bool, may_be_new: bool) -> None:
        """Links each row's triple to its compound and, if `asserting`, adds it to the home graph.

        `may_be_new` is false if the rows' compounds are known to exist already.
        """
        check = self._insert_links(rows, edges=not self.only_leaves)
        self.maintenance.linked([*rows, *check], self.compound, may_be_new)
        if asserting:
            self.builder.modify([*rows, *check], insert=quads(self.builder.home, self.stated))
            self.maintenance.added_rows(rows, self.stated, self.predicates)

    def deleting(self, rows: Block, predicates: Collection[t.Iri]) -> AbstractContextManager[None]:
        """Wraps the deletion of the rows' triples from the home graph, and reports it for maintenance.

        `predicates` are the structural predicates that those triples may have.
        """
        return self.maintenance.removing(rows, self.stated, predicates, self.holders)

    def holders(self, rows: Block, holder: t.Var) -> Block:
        """Joins rows that bind the triple with each compound that has it as a direct element."""
        marked = self._spellings
        if self.builder.ctx.keeps_values:
            self._spellings = Spellings(self.builder, self.storage, self.triple)
            rows = self._spellings.search(rows, v.NOTHING)
        block = self.holders_of_marked(rows, holder)
        self._spellings = marked
        return block

    def holders_of_marked(self, rows: Block, holder: t.Var) -> Block:
        held = self._in_any_scale(partial(self.held_by, holder, self.fresh("e")))
        return [*self._with_any_term(rows), t.Lateral(b.group(held))]

    def _insert_links(self, rows: Block, edges: bool = True) -> Block:
        """Inserts the links that don't exist yet. Returns any filter for the rows that are valid to link."""
        self.builder.ctx.will_write_compounds()
        subject = self.triple.subject
        valid = [b.is_resource(self.compound), b.call("ISIRI", self.triple.predicate)]
        valid.append(b.negate(b.call("ISLITERAL", subject)) if self.dialect.star else b.is_resource(subject))
        check: Block = [] if _are_all_iris(rows) else [t.Filter(b.all_of(valid))]
        new = b.exists(self.held_by(self.compound, self.fresh("e"), self.triple, edges), negated=True)
        self.builder.modify(
            [*self.with_term(rows), *check, new],
            insert=quads(self.builder.home, *self.link(self.term, self.compound)),
        )
        return check

    def link(self, term: t.Var, compound: t.Var) -> list[t.Triple]:
        return link_template(self.builder, self.triple, term, compound)

    def mark(self, rows: Block, mode: t.ElementMode | None, direct: bool) -> None:
        """Saves the links that deleting `rows` removes. All are saved before `remove_marked` changes any."""
        builder, storage = self.builder, self.storage
        builder.ctx.will_write_compounds(deleting=True)
        self._marked_table = self._marked_table or builder.new_table()
        if may_be_respelled(rows) and builder.ctx.keeps_values:
            self._spellings = self._spellings or Spellings(builder, storage, self.triple)
            rows = self._spellings.search(rows, self.compound)
        holder = self.compound if direct else self.holder
        where = self._with_links(self._with_any_term(rows), holder)
        if not direct:
            where.append(b.exists(storage.at_or_below(holder, self.compound)))
        if mode == "asserted":
            stored = t.Exists(b.group(storage.triples([self.stated])))
            where.append(t.Filter(is_asserted(storage, self.triple) if self._spellings else stored))
        retract = b.FALSE if mode == "unasserted" else b.TRUE
        fields = {**self.fields(), "holder": holder, "element": self.element, "retract": retract}
        if self._spellings and self.dialect.triple_terms:
            fields["term"] = self.term
        builder.materialize(where, builder.row_template(self._marked_table, fields))

    def _with_links(self, rows: Block, holder: t.Var) -> Block:
        """Joins the rows with `held_by`, in a way that doesn't read every link in the store."""
        storage, element = self.storage, self.element
        if self.dialect.lateral:
            return b.in_turn(rows, self._in_any_scale(partial(self.held_by, holder, element)))
        # The routes bind different variables, so their UNION would be joined by comparing all pairs of rows.
        variables = term_variables(self.triple)
        names = storage.reifier(element, self.term), storage.classic(element, self.triple, variables)
        routes = [
            storage.term_links(self.term, holder),
            *[storage.chain(name, storage.links(element, holder)) for name in names],
            self._edges_of(holder, self.triple),
        ]
        return b.union([storage.chain(rows, route) for route in routes])

    def remove_marked(self) -> None:
        """Deletes the marked links, and then the assertions and blank reifiers that nothing needs any more."""
        if self._marked_table is None:
            return
        builder, storage, marked, holder, element = (
            self.builder,
            self.storage,
            self._marked_table,
            self.holder,
            self.element,
        )
        held = self._with_any_term(builder.scan(marked, {"holder": holder, **self.fields()}))
        if self.dialect.triple_terms:
            builder.modify(held, delete=quads(builder.home, *self.links_of_term()))
        else:
            edge = b.exists(self._in_any_scale(partial(storage.classic, holder)))
            parts = classic_statement(holder, self.triple)
            # A statement with several subjects, predicates or objects stands for each combination of them,
            # so deleting these parts may unlink other triples too.
            with self.maintenance.removing([*held, edge], parts[0], [v.SUBJECT], self.holders):
                builder.delete_triples([*held, edge], self.builder.home, *parts)
        named = builder.scan(marked, {"element": element, "holder": holder})
        builder.modify(named, delete=quads(self.builder.home, *self.links_of(element)))
        self._relink_other_triples(marked)
        retracted = builder.scan(marked, {"retract": b.TRUE, **self.fields()})
        still = self._in_any_scale(partial(self.held_by, self.fresh("d"), self.fresh("e")))
        if self._spellings:
            # The triple is retracted only if no spelling of it is still held, so the test tries them all.
            still = [*self._spellings.terms(self.term), t.Lateral(b.group(still))]
        else:
            retracted = self.with_term(retracted)
        holders = builder.scan(marked, {"holder": holder})
        self.maintenance.unlinked(builder.scan(marked, self.fields()), self.holders_of_marked, holders, holder)
        unheld = [*retracted, b.exists(still, negated=True)]
        with self.deleting(unheld, self.predicates):
            builder.retract(unheld, self.stated)
        self._collect_garbage(builder.scan(marked, {"element": element}))
        self._marked_table = self._spellings = None

    def links_of(self, element: t.Term) -> list[t.Triple]:
        """Returns the triples by which `element` may be linked to `self.holder`."""
        links = [t.Triple(element, predicate, self.holder) for predicate in (v.ELEMENT_OF, v.SCOPE)]
        in_use = {PREDICATES.get(form) for form in self.storage.forms}
        return [x for x in (*links, t.Triple(self.holder, v.ELEMENTS, element)) if x.predicate in in_use]

    def links_of_term(self) -> list[t.Triple]:
        """Returns the triples by which `self.holder` may have the triple term itself, with no reifier."""
        links = [x for x in self.links_of(self.term) if self.dialect.star or x.subject == self.holder]
        return [*links, t.Triple(self.holder, v.REIFIES, self.term)]

    def _relink_other_triples(self, marked: str) -> None:
        """Links the other triples that an unlinked reifier stood for, so that they remain elements."""
        builder, storage, element = self.builder, self.storage, self.element
        term = self.fresh("t")
        parts = take_apart(self.dialect, term, self.triple, set())
        stands = b.union([[*storage.reifier(element, term), *parts], storage.classic(element, self.triple)])
        unlinked = builder.scan(marked, {"element": element, "holder": self.compound})
        # The look-up begins with the reifier, since any number of the deleted triples may share a subject.
        link: dict[str, t.Term] = {"element": element, "holder": self.compound}
        deleted = builder.scan(marked, {**link, **self.fields()}, distinct=False)
        if self._spellings:
            deleted = self._spellings.in_table(marked, link, term)
        others = [*storage.chain(unlinked, stands), b.exists(deleted, negated=True)]
        variables = [self.compound, *[part for part in self.fields().values() if isinstance(part, t.Var)]]
        self._insert_links(b.distinct(variables, others))

    def _collect_garbage(self, elements: Block) -> None:
        """Deletes the blank reifiers and classic statements among `elements` that nothing mentions any more."""
        storage, element = self.storage, self.element
        predicate, value, other = self.fresh("p"), self.fresh("o"), self.fresh("x")
        naming = t.In(other, (v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT))
        typing = b.all_of(
            [b.call("SAMETERM", other, v.TYPE), b.call("SAMETERM", kind := self.fresh("x"), v.STATEMENT)]
        )
        said = [*storage.triple(element, other, kind), t.Filter(b.negate(b.any_of([naming, typing])))]
        mentioned = [
            *storage.triple(self.fresh("x"), other, element),
            t.Filter(b.negate(is_scratch_predicate(other))),
        ]
        unused = [
            t.Filter(b.call("ISBLANK", element)),
            b.exists(said, negated=True),
            b.exists(mentioned, negated=True),
        ]
        own = t.Triple(element, predicate, value)
        self.builder.delete_triples(
            [*storage.chain(elements, storage.triples([own])), *unused], self.builder.home, own
        )


def link_template(builder: UpdateBuilder, parts: t.TripleTerm, term: t.Var, compound: t.Var) -> list[t.Triple]:
    """Returns the triples that the store would get from `<< s p o >> rtc:elementOf c` in a Turtle file.

    `term` is bound to the triple term. A store without triple terms uses its `parts` instead.
    """
    dialect = builder.ctx.dialect
    if dialect.star:
        return [t.Triple(term, v.ELEMENT_OF, compound)]
    node = builder.ctx.blank()
    naming = [t.Triple(node, v.REIFIES, term)] if dialect.triple_terms else classic_statement(node, parts)
    return [*naming, t.Triple(node, v.ELEMENT_OF, compound)]


def _constant_rows(rows: Block) -> t.Values | None:
    """Returns the VALUES that gives the compound, subject, predicate and object of every row, if one does."""
    last = rows[-1]
    return last if isinstance(last, t.Values) and len(last.variables) == 4 else None


def _are_all_iris(rows: Block) -> bool:
    """Tells whether the compounds, subjects and predicates are known to be IRIs, and so to be valid."""
    values = _constant_rows(rows)
    return values is not None and all(isinstance(x, t.Iri) for row in values.rows for x in row[:3])


def may_be_respelled(rows: Block) -> bool:
    values = _constant_rows(rows)
    return values is None or any(may_have_spellings(row[-1]) for row in values.rows)
