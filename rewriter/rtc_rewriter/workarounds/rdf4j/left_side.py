"""Holds the part of a group that has been rewritten so far, which is the left operand of the next element."""

from dataclasses import dataclass, field

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, surely_bound


@dataclass
class LeftSide:
    """The workarounds change `block` in place. The two sets leave out the variables that they add to it."""

    block: Block = field(default_factory=list)
    in_scope: set[t.Var] = field(default_factory=set)
    surely_bound: set[t.Var] = field(default_factory=set)

    def as_group(self) -> t.Group:
        return t.Group(tuple(self.block))

    def note_variables_of(self, element: t.Pattern) -> None:
        self.in_scope.update(in_scope(element))
        self.surely_bound.update(surely_bound(element))

    def shared_with(self, right: t.Pattern) -> list[t.Var]:
        """Returns the variables that are in scope on both sides."""
        return [name for name in in_scope(right) if name in self.in_scope]

    def possibly_unbound(self, right: t.Pattern) -> list[t.Var]:
        """Returns the shared variables that at least one side may leave unbound."""
        bound_on_both = self.surely_bound & surely_bound(right)
        return [name for name in self.shared_with(right) if name not in bound_on_both]
