"""What is known about the bindings that reach a point in a group."""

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

_LONGEST_LEAD = 120
"""Nodes. Each repeat may be repeated in its turn."""


@dataclass(frozen=True, slots=True)
class Bindings:
    sure: frozenset[t.Var] = frozenset()
    """Bound in every solution so far, where a FILTER or LATERAL placed here can read them."""
    few: frozenset[t.Var] = frozenset()
    """Likely to arrive with few values. It only ever chooses among exact plans."""
    maybe: frozenset[t.Var] = frozenset()
    """In scope here, but perhaps unbound."""
    lead: tuple[t.Pattern, ...] = ()
    """A short join that every solution so far has passed. A sub-query, which can't be fed, may repeat it."""
    paging: bool = False
    """Whether the query stops after a few rows, in any order."""

    @property
    def known(self) -> frozenset[t.Var]:
        return self.sure | self.few

    def narrows(self, term: object) -> bool:
        """Whether a look-up by `term` is likely to be made only a few times."""
        return b.is_ground(term) or term in self.few

    def knows(self, term: object) -> bool:
        return b.is_ground(term) or term in self.sure or term in self.few

    def after(self, triple: t.Triple) -> "Bindings":
        return self.binding(
            term_variables(triple), few=self.narrows(triple.subject) or self.narrows(triple.object)
        )

    def binding(self, variables: Iterable[t.Var], few: bool = False, maybe: Iterable[t.Var] = ()) -> "Bindings":
        sure = self.sure.union(variables)
        fewer = self.few.union(variables) if few else self.few
        return Bindings(sure, fewer, self.maybe.union(maybe) - sure, self.lead, self.paging)

    def inside(self) -> "Bindings":
        """The bindings in a nested group, which can't read what is bound outside it."""
        return Bindings(few=self.few, paging=self.paging and not self.sure)

    def led_by(self, block: Block) -> "Bindings":
        """`block`, which is joined next, must give the same rows each time, and read nothing from before."""
        if any(isinstance(element, t.Filter | t.Lateral | t.Bind | t.Minus) for element in block):
            return self
        lead = (*self.lead, *block)
        short = len(list(islice(walk(lead, skip=(t.Triple, t.Values)), _LONGEST_LEAD))) < _LONGEST_LEAD
        return replace(self, lead=lead) if short else self

    def seed(self, *terms: object) -> Block:
        """The few values that those of `terms` can have which the lead binds. Empty if it binds none."""
        bound = surely_bound(t.Group(self.lead))
        variables = [x for x in term_variables(*terms) if x in self.few and x in bound]
        return b.distinct(variables, list(self.lead)) if variables else []

    def rank(self, triple: t.Triple) -> int:
        """Lower for a triple that is better matched next."""
        subject, value = triple.subject, triple.object
        if self.sure.issuperset(term_variables(triple)):
            return 0
        for rank, test in enumerate((self.narrows, self.knows)):
            if test(subject):
                return 2 * rank + 1
            if test(value):
                return 2 * rank + 2
        return 5 if isinstance(triple.predicate, t.Iri) else 6

    def bind_join(self, ctx: Context, block: Block, always: bool = False) -> Block:
        """`block`, evaluated for each solution so far. It must mean the same as when joined.

        `always` says that `block` reads the variables that are sure, so that a plain join won't do.
        """
        if not (ctx.dialect.needs_lateral or always) or not self.sure:
            return block
        group = t.Group(tuple(block))
        targets = assigned(group)
        if not always and (self.sure.isdisjoint(in_scope(group)) or not targets.isdisjoint(self.maybe)):
            return block
        return [t.Lateral(comparing(ctx, group, self.sure & targets))]
