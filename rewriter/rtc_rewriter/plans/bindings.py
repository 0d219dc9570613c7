"""Tracks what is known of the bindings that reach a point in a group, which decides the order of joins."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import islice

from rtc_rewriter.context import Context
from rtc_rewriter.plans.lateral import assigned, comparing
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, surely_bound, term_variables
from rtc_rewriter.syntax.walk import walk

_MOST_DRIVER_NODES = 120
"""A driver is copied into later sub-queries, which may join the driver in turn. This limit on the nodes of its
tree keeps the text from doubling with each pattern.
"""


@dataclass(frozen=True, slots=True)
class Bindings:
    bound: frozenset[t.Var] = frozenset()
    """These variables are bound in every solution so far, so a FILTER or LATERAL placed here can read them."""
    selective: frozenset[t.Var] = frozenset()
    """These variables are likely to have few values. That is a guess, and only chooses among exact plans."""
    maybe_bound: frozenset[t.Var] = frozenset()
    """These variables are in scope here, but some solutions may leave them unbound."""
    driver: tuple[t.Pattern, ...] = ()
    """Every solution so far has passed this short join. A sub-query gets no bindings, but may repeat it."""
    paging: bool = False
    """The query stops after a few rows, which may come in any order."""

    @property
    def known(self) -> frozenset[t.Var]:
        return self.bound | self.selective

    def is_selective(self, term: object) -> bool:
        """Tells whether a look-up by `term` is likely to be made only a few times."""
        return b.is_ground(term) or term in self.selective

    def knows(self, term: object) -> bool:
        return b.is_ground(term) or term in self.bound or term in self.selective

    def binding(
        self, variables: Iterable[t.Var], selective: bool = False, maybe: Iterable[t.Var] = ()
    ) -> "Bindings":
        """Returns the bindings after a pattern that always binds `variables`, and may bind those in `maybe`."""
        bound = self.bound.union(variables)
        with_few_values = self.selective.union(variables) if selective else self.selective
        return Bindings(bound, with_few_values, self.maybe_bound.union(maybe) - bound, self.driver, self.paging)

    def after(self, triple: t.Triple) -> "Bindings":
        selective = self.is_selective(triple.subject) or self.is_selective(triple.object)
        return self.binding(term_variables(triple), selective)

    def after_matching(self, triples: Iterable[t.Triple], graphs: Iterable[t.Var]) -> "Bindings":
        """Returns the bindings after a basic graph pattern. A triple with selective ends is in few `graphs`."""
        bindings = self
        for triple in sorted(triples, key=self.rank):
            bindings = bindings.after(triple)
            if bindings.is_selective(triple.subject) and bindings.is_selective(triple.object):
                bindings = bindings.binding(graphs, selective=True)
        return bindings

    def inside(self) -> "Bindings":
        """Returns the bindings in a nested group, which can't read the variables that are bound outside it."""
        return Bindings(selective=self.selective, paging=self.paging and not self.bound)

    def driven_by(self, block: Block) -> "Bindings":
        """Adds `block` to the driver. It must give the same rows each time, and read no earlier variable."""
        if any(isinstance(element, t.Filter | t.Lateral | t.Bind | t.Minus) for element in block):
            return self
        driver = (*self.driver, *block)
        nodes = list(islice(walk(driver, skip=(t.Triple, t.Values)), _MOST_DRIVER_NODES))
        return replace(self, driver=driver) if len(nodes) < _MOST_DRIVER_NODES else self

    def seed(self, *terms: object) -> Block:
        """Returns a sub-query for the few values that the driver gives the variables of `terms`, or nothing."""
        bound = surely_bound(t.Group(self.driver))
        variables = [x for x in term_variables(*terms) if x in self.selective and x in bound]
        return b.distinct(variables, list(self.driver)) if variables else []

    def rank(self, triple: t.Triple) -> int:
        """Returns a lower number for a triple pattern that is better matched next."""
        subject, value = triple.subject, triple.object
        if self.bound.issuperset(term_variables(triple)):
            return 0
        if self.is_selective(subject):
            return 1
        if self.is_selective(value):
            return 2
        if self.knows(subject):
            return 3
        if self.knows(value):
            return 4
        return 5 if isinstance(triple.predicate, t.Iri) else 6

    def bind_join(self, ctx: Context, block: Block, always: bool = False) -> Block:
        """Has the store evaluate `block` for each solution so far, which must mean the same as a plain join.

        `always` says that `block` reads the bound variables, so that it needs LATERAL on any engine.
        """
        if not (ctx.dialect.needs_lateral or always) or not self.bound:
            return block
        group = t.Group(tuple(block))
        targets = assigned(group)
        if not always and (self.bound.isdisjoint(in_scope(group)) or not targets.isdisjoint(self.maybe_bound)):
            return block
        return [t.Lateral(comparing(ctx, group, self.bound & targets))]
