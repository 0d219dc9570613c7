"""Finds the links of a triple that is being deleted, however its literal is spelled in them. For Jena's TDB."""

from collections.abc import Callable, Mapping

from rtc_rewriter.dataset.by_value import has_spellings, is_plain_integer
from rtc_rewriter.dataset.stored import Storage, take_apart
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.updates.work import Work


class Spellings:
    """`triple` is three variables, which all rows bind."""

    def __init__(self, work: Work, storage: Storage, triple: t.TripleTerm) -> None:
        self._work = work
        self._storage = storage
        self._triple = triple
        self._pair: dict[str, t.Term] = {"s": triple.subject, "p": triple.predicate}
        self._terms = work.table()

    def search(self, rows: Block, compound: t.Term) -> Block:
        """Notes the stored triple terms that `rows` may mean. Gives the rows as the store spells them."""
        work, storage, triple, fresh = self._work, self._storage, self._triple, self._storage.fresh
        table, fields = work.table(), {"target": compound, **self._pair, "o": triple.object}
        work.note(rows, work.record(table, fields))
        if storage.dialect.triple_terms:
            term, value, pair = fresh("t"), fresh("o"), term_variables(*self._pair.values())
            wanted = [*work.records(table, fields, once=False), t.Filter(has_spellings(triple.object))]
            terms = b.union([storage.term_links(term, fresh("d")), storage.reifier(fresh("e"), term)])
            terms += take_apart(storage.dialect, term, triple, set())
            terms.append(
                t.Filter(b.all_of([has_spellings(triple.object), b.negate(is_plain_integer(triple.object))]))
            )
            stored = storage.dialect.materialized(b.distinct([*pair, term], terms))
            where = [*b.distinct(pair, wanted), *stored, t.Bind(b.call("OBJECT", term), value)]
            work.note(where, work.record(self._terms, {**self._pair, "o": value, "term": term}))
        return work.records(table, fields)

    def terms(self, term: t.Var) -> Block:
        """For LATERAL or EXISTS: binds `term` to the triple, and to each other spelling that was found."""
        if not self._storage.dialect.triple_terms:
            return []
        return b.union(
            [self._storage.bind_triple(self._triple, term), self._with_triple(self._terms, {"term": term})]
        )

    def stating(self, find: Callable[[t.TripleTerm], Block]) -> Block:
        """What `find` gives for the triple, where a classic statement may have a decimal of any scale."""
        triple, read = self._triple, self._storage.fresh("o")
        equal = b.call("COALESCE", b.call("SAMETERM", read, triple.object), b.TRUE)
        return [*find(t.TripleTerm(triple.subject, triple.predicate, read)), t.Filter(equal)]

    def noted(self, table: str, fields: Mapping[str, t.Term], term: t.Var) -> Block:
        """For EXISTS: `table` has a record of the triple, or of `term` where that is bound."""
        same = self._work.records(table, {"term": (other := self._storage.fresh("t")), **fields}, once=False)
        by_term = (
            [*self._storage.bind_triple(term, other), *same]
            if self._storage.dialect.triple_terms
            else b.nothing()
        )
        return b.union([self._with_triple(table, fields), by_term])

    def _with_triple(self, table: str, fields: Mapping[str, t.Term]) -> Block:
        value = self._storage.fresh("o")
        records = self._work.records(table, {**self._pair, "o": value, **fields}, once=False)
        return [*records, b.same(value, self._triple.object)]
