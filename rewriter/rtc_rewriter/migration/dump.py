"""Writes the query that reads all that a store keeps, as rows of `?s`, `?p`, `?o` and perhaps `?g`."""

from collections.abc import Callable
from functools import partial

from rtc_rewriter.dataset.by_value import by_value, has_spellings
from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, Rows, questions
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.migration.requests import G, O, P, S, is_ours
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block


class Dump:
    """One query reads everything, so that it sees one state of the store, and one label for each blank node.

    TDB keeps a literal by value in a triple, and as written inside a triple term. Another store would take the
    two for different literals, so there the elements are read in the spelling that the proxy's answers have.
    """

    def __init__(self, dialect: Dialect, overview: Overview) -> None:
        self._dialect = dialect
        self.respells = dialect.triple_terms and overview.literals_as_written is False
        own_name = dialect.own_default or (dialect.default_names[0] if overview.hides_default else None)
        default = Place((t.Iri(own_name),)) if own_name else DEFAULT_GRAPH
        self._places = [questions.storage_for(dialect, x) for x in (default, questions.ANY_GRAPH)]

    def quads(self, respelled: bool) -> Question[Rows]:
        def of_place(storage: Storage) -> Block:
            if not respelled:
                return storage.triple(S, P, O)
            others: Block = [t.Group((*storage.triple(S, P, O), t.Filter(b.negate(self._needs_respelling()))))]
            return b.union([others, self._respelled(storage)])

        select = t.Select(b.group(self._everywhere(of_place)), b.columns([S, P, O, G]))
        return questions.question("dump", self._dialect, select, list)

    def counts_of_respelled(self) -> list[Question[int]]:
        """Counts the same quads in two ways. They differ if TDB2 hides a term from the patterns of `quads`."""

        def as_stored(storage: Storage) -> Block:
            return [t.Group((*storage.triple(S, P, O), t.Filter(self._needs_respelling())))]

        blocks = (self._everywhere(each) for each in (as_stored, self._respelled))
        return [questions.count("respelled_count", self._dialect, block, b.ALL_ROWS) for block in blocks]

    def _everywhere(self, of_place: Callable[[Storage], Block]) -> Block:
        default, named = map(of_place, self._places)
        return b.union([default, [t.Group((*named, t.Filter(b.negate(is_ours(G)))))]])

    def _term_positions(self) -> dict[t.Iri, t.Var]:
        """Maps each predicate by which a triple term can be an element to the position of that term."""
        as_subject = dict.fromkeys((v.ELEMENT_OF, v.SCOPE), S) if self._dialect.star else {}
        return {v.REIFIES: O, v.ELEMENTS: O, **as_subject}

    def _needs_respelling(self) -> t.Expression:
        return b.any_of(
            [
                b.call(
                    "COALESCE",
                    b.all_of([b.call("SAMETERM", P, x), has_spellings(b.call("OBJECT", term))]),
                    b.FALSE,
                )
                for x, term in self._term_positions().items()
            ]
        )

    def _respelled(self, storage: Storage) -> Block:
        branches: list[Block] = []
        for predicate, position in self._term_positions().items():
            term = t.TripleTerm(*[storage.fresh(hint) for hint in "spo"])
            node = O if position == S else S

            def find(triple: t.TripleTerm, predicate: t.Iri, is_subject: bool) -> Block:
                return (
                    storage.triple(triple, predicate, O) if is_subject else storage.triple(S, predicate, triple)
                )

            name, holder = (node, storage.fresh("d")) if predicate == v.REIFIES else (storage.fresh("e"), node)
            found = by_value(
                storage, term, partial(find, predicate=predicate, is_subject=position == S), name, holder
            )
            spelled = t.Group((*found, t.Filter(has_spellings(term.object))))
            branches.append([spelled, *storage.bind_triple(term, position), t.Bind(predicate, P)])
        return b.union(branches)
