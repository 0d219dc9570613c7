"""Tracks what is known of the bindings that reach a point in a group, which decides the order of joins."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from enum import IntEnum, auto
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


class JoinOrder(IntEnum):
    """Says how far the patterns of a group have taken the order of its joins out of the engine's hands."""

    FREE = auto()
    AFTER_SUBQUERY = auto()
    """Oxigraph may match a later pattern by itself, however few rows the sub-query has."""
    AFTER_LATERAL = auto()
    """Oxigraph may even begin with a later pattern, and run all before it again for each of its matches."""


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
    order: JoinOrder = JoinOrder.FREE
    given: frozenset[t.Var] = frozenset()
    """An enclosing EXISTS or LATERAL should give these variables a value. No plan's exactness rests on that."""

    @property
    def known(self) -> frozenset[t.Var]:
        return self.bound | self.selective

    @property
    def few_rows(self) -> frozenset[t.Var]:
        """Returns the variables that are worth a look-up for each row, as all are if few rows are wanted."""
        return self.known if self.paging else self.selective

    @property
    def passable(self) -> frozenset[t.Var]:
        """Returns the selective variables whose values reach a bind join that is placed here."""
        return self.selective & (self.bound | self.given)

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
        maybe_bound = self.maybe_bound.union(maybe) - bound
        return Bindings(bound, with_few_values, maybe_bound, self.driver, self.paging, self.order, self.given)

    def ordered_by(self, block: Block) -> "Bindings":
        """Records what the planned patterns of `block` do to the order of the joins that follow them."""
        if any(isinstance(each, t.Lateral) for each in block):
            return replace(self, order=JoinOrder.AFTER_LATERAL)
        if self.order is JoinOrder.FREE and any(isinstance(each, t.Select) for each in block):
            return replace(self, order=JoinOrder.AFTER_SUBQUERY)
        return self

    def must_pass(self, variables: Iterable[t.Var]) -> bool:
        """Tells whether a stored pattern with these variables needs a bind join to be matched in its turn."""
        passed = self.known if self.order is JoinOrder.AFTER_LATERAL else self.selective
        return self.order is not JoinOrder.FREE and not passed.isdisjoint(variables)

    def after(self, triple: t.Triple) -> "Bindings":
        selective = self.is_selective(triple.subject) or self.is_selective(triple.object)
        return self.binding(term_variables(triple), selective)

    def after_matching(self, triples: Collection[t.Triple], graphs: Collection[t.Var]) -> "Bindings":
        """Returns the bindings after a basic graph pattern in the graphs that the variables `graphs` name.

        A triple with selective ends is likely to be in few graphs, and a few graphs to have few triples.
        """
        bindings = self
        if graphs and self.selective.issuperset(graphs):
            bindings = self.binding(term_variables(*triples), selective=True)
        for triple in sorted(triples, key=self.rank):
            bindings = bindings.after(triple)
            if bindings.is_selective(triple.subject) and bindings.is_selective(triple.object):
                bindings = bindings.binding(graphs, selective=True)
        return bindings

    def inside(self) -> "Bindings":
        """Returns the bindings in a nested group, which can't read the variables that are bound outside it."""
        return Bindings(selective=self.selective, paging=self.paging and not self.bound, given=self.given)

    def substituted(self) -> "Bindings":
        """Returns the bindings in a nested group that is the right side of a bind join."""
        return replace(self.inside(), selective=self.few_rows, given=self.given | self.bound)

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
