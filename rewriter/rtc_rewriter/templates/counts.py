"""Lets the numbers of LIMIT and OFFSET be parameters, although the passes compare them and compute with them.

While a template is made, each such number is a `Count`, which records every comparison as a guard. The template
then holds for any numbers that give each guard the same result. After `limit <= 1000` was true, for example, it
serves `LIMIT 20` but not `LIMIT 5000`.
"""

import operator
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NoReturn, TypeVar

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import transform
from rtc_rewriter.templates.markers import COUNT, MOST_PARAMETERS, NotParameterizable

N = TypeVar("N", bound=t.Node)
Formula = Callable[[Sequence[str]], Any]
"""A formula computes a number, or a comparison's result, from the values of all the parameters."""


class Counts:
    """Records what one rewriting does with the counts among the parameters, which have these `values`."""

    def __init__(self, values: Sequence[str], numbers: Sequence[int]) -> None:
        self._values = values
        self.guards: list[tuple[Formula, bool]] = []
        self.sums: dict[str, Formula] = {}
        """This maps the marker of each number that a pass has computed from counts to its formula."""
        self._given = {
            int(marker := COUNT.marker.format(number)): Count(self, marker, _value_of(number))
            for number in numbers
        }

    def traced(self, tree: N) -> N:
        """Returns the tree of the text with markers, with a `Count` in place of each marker of a count."""
        given: dict[Any, Any] = self._given

        def visit(node: Any) -> Any:
            if not isinstance(node, t.Select):
                return node
            return replace(
                node, limit=given.get(node.limit, node.limit), offset=given.get(node.offset, node.offset)
            )

        return transform(tree, visit) if given else tree

    def guard(self, formula: Formula) -> bool:
        self.guards.append((formula, result := bool(formula(self._values))))
        return result

    def computed(self, formula: Formula) -> "Count":
        number = len(self._values) + len(self.sums)
        if number >= MOST_PARAMETERS:
            raise NotParameterizable
        self.sums[marker := COUNT.marker.format(number)] = formula
        return Count(self, marker, formula)


def _value_of(number: int) -> Formula:
    return lambda values: int(values[number])


class Count:
    """Stands for an integer that is known only when the template is filled in, and prints as its marker."""

    def __init__(self, counts: Counts, marker: str, formula: Formula) -> None:
        self._counts, self._marker, self.formula = counts, marker, formula

    def _with(self, other: Any, function: Callable[[int, int], Any]) -> Formula:
        own = self.formula
        if isinstance(other, Count):
            return lambda values: function(own(values), other.formula(values))
        return lambda values: function(own(values), other)

    def __eq__(self, other: object) -> bool:
        is_comparable = other._counts is self._counts if isinstance(other, Count) else isinstance(other, int)
        return is_comparable and self._counts.guard(self._with(other, operator.eq))

    def __hash__(self) -> int:
        """All counts have one hash, so that a set of sub-queries compares them, as it would integers."""
        return 0

    def __bool__(self) -> bool:
        return self._counts.guard(self.formula)

    def __lt__(self, other: Any) -> bool:
        return self._counts.guard(self._with(other, operator.lt))

    def __le__(self, other: Any) -> bool:
        return self._counts.guard(self._with(other, operator.le))

    def __gt__(self, other: Any) -> bool:
        return self._counts.guard(self._with(other, operator.gt))

    def __ge__(self, other: Any) -> bool:
        return self._counts.guard(self._with(other, operator.ge))

    def __add__(self, other: Any) -> "Count":
        return self._counts.computed(self._with(other, operator.add))

    __radd__ = __add__

    def _refuse(self, *_: object) -> NoReturn:
        raise NotParameterizable

    __index__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __truediv__ = __rtruediv__ = __floordiv__ = __rfloordiv__ = __mod__ = __rmod__ = _refuse

    def __repr__(self) -> str:
        return self._marker
