"""Finds the triples that a known compound has directly, or that a known element stands for.

The index is built and maintained from these patterns.
"""

from collections.abc import Callable
from dataclasses import dataclass

from rtc_rewriter.dataset.by_value import by_value
from rtc_rewriter.dataset.stored import Storage, take_apart
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block


@dataclass(frozen=True)
class DirectMembers:
    """Each method returns a right side for LATERAL, which binds the three variables of `triple`."""

    storage: Storage
    triple: t.TripleTerm
    keeps_values: bool

    def _spelled(self, find: Callable[[t.TripleTerm], Block], element: t.Var, holder: t.Var) -> Block:
        if not self.keeps_values:
            return find(self.triple)
        return by_value(self.storage, self.triple, find, element, holder)

    def held_by(self, holder: t.Var) -> Block:
        """Finds the triples that `holder` has directly, by any kind of link."""
        storage, element = self.storage, self.storage.fresh("e")

        def find(triple: t.TripleTerm) -> Block:
            by_name = storage.chain(storage.links(element, holder), storage.named(element, triple, triple))
            return b.union([storage.term_links(triple, holder), by_name, storage.edges(holder, triple, triple)])

        return self._spelled(find, element, holder)

    def edges(self, holder: t.Var) -> Block:
        """Finds the triples that `holder` has by naming them itself, as an edge set."""
        return self._spelled(lambda x: self.storage.edges(holder, x, x), self.storage.fresh("e"), holder)

    def meant_by(self, element: t.Var) -> Block:
        """Finds the triples that `element` stands for: as their name, or as the triple term itself."""
        storage = self.storage
        named = self._spelled(lambda x: storage.named(element, x, x), element, storage.fresh("d"))
        if not storage.dialect.triple_terms:
            return named
        return b.union([named, take_apart(storage.dialect, element, self.triple, set())])
