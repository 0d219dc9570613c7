"""Finds the links of a triple that is being deleted, however its literal is spelled in them.

Jena's TDB keeps a literal by value in a triple, but as written inside a triple term (see
`dataset/by_value.py`). So deleting `:s :p true` from a compound must also unlink `<<( :s :p "1"^^xsd:boolean
)>>`.
"""

from collections.abc import Callable, Mapping

from rtc_rewriter.dataset.by_value import has_spellings, is_plain_integer
from rtc_rewriter.dataset.stored import Storage, take_apart
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.updates.builder import UpdateBuilder


class Spellings:
    """Keeps the stored spellings in a temporary table. `triple` is three variables, which all rows bind."""

    def __init__(self, builder: UpdateBuilder, storage: Storage, triple: t.TripleTerm) -> None:
        self._builder = builder
        self._storage = storage
        self._triple = triple
        self._pair: dict[str, t.Term] = {"s": triple.subject, "p": triple.predicate}
        self._terms = builder.new_table()

    def search(self, rows: Block, compound: t.Term) -> Block:
        """Saves the triple terms that `rows` may refer to, and returns the rows as the store spells them."""
        builder, storage, triple, fresh = self._builder, self._storage, self._triple, self._storage.fresh
        table, fields = builder.new_table(), {"target": compound, **self._pair, "o": triple.object}
        builder.materialize(rows, builder.row_template(table, fields))
        if storage.dialect.triple_terms:
            term, value, pair = fresh("t"), fresh("o"), term_variables(*self._pair.values())
            wanted = [*builder.scan(table, fields, distinct=False), t.Filter(has_spellings(triple.object))]
            terms = b.union([storage.term_links(term, fresh("d")), storage.reifier(fresh("e"), term)])
            terms += take_apart(storage.dialect, term, triple, set())
            terms.append(
                t.Filter(b.all_of([has_spellings(triple.object), b.negate(is_plain_integer(triple.object))]))
            )
            stored = storage.dialect.materialized(b.distinct([*pair, term], terms))
            where = [*b.distinct(pair, wanted), *stored, t.Bind(b.call("OBJECT", term), value)]
            builder.materialize(
                where, builder.row_template(self._terms, {**self._pair, "o": value, "term": term})
            )
        return builder.scan(table, fields)

    def terms(self, term: t.Var) -> Block:
        """Binds `term` to the triple, and to each other spelling found. Use it in LATERAL or EXISTS."""
        if not self._storage.dialect.triple_terms:
            return []
        return b.union(
            [
                self._storage.bind_triple(self._triple, term),
                self._with_triple(self._terms, {}, {"term": term}),
            ]
        )

    def in_any_scale(self, find: Callable[[t.TripleTerm], Block]) -> Block:
        """Returns the pattern that `find` gives for the triple, but matches a decimal object of any scale."""
        triple, read = self._triple, self._storage.fresh("o")
        equal = b.call("COALESCE", b.call("SAMETERM", read, triple.object), b.TRUE)
        return [*find(t.TripleTerm(triple.subject, triple.predicate, read)), t.Filter(equal)]

    def in_table(self, table: str, fields: Mapping[str, t.Term], term: t.Var) -> Block:
        """Matches if `table` has a row for the triple, or for `term` if that is bound. Use it in EXISTS."""
        same = self._builder.scan(
            table, {"term": (other := self._storage.fresh("t")), **fields}, distinct=False
        )
        by_term = (
            [*self._storage.bind_triple(term, other), *same]
            if self._storage.dialect.triple_terms
            else b.nothing()
        )
        return b.union([self._with_triple(table, fields, {}), by_term])

    def _with_triple(self, table: str, known: Mapping[str, t.Term], wanted: Mapping[str, t.Term]) -> Block:
        """Reads the `wanted` columns last, because TDB respells a term that passes through another pattern."""
        value = self._storage.fresh("o")
        records = self._builder.scan(table, {**known, **self._pair, "o": value, **wanted}, distinct=False)
        return [*records, b.same(value, self._triple.object)]
