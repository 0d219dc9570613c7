"""Lets the grammar look at the next token before it tries an alternative, an option or a repetition.

pyparsing tries each in turn, and every failure costs an exception. That is most of a parse: a call of a
built-in function, for example, is one of some sixty alternatives. An attempt is skipped only if no terminal
with which it can start matches the token, so the grammar accepts the same texts and gives the same results.
"""

from collections.abc import Iterable
from typing import Any

import pyparsing as pp

from rtc_rewriter.syntax.combinators import Comp, Keyword, Param, Slot

_Kinds = frozenset[str]
_WRAPPERS = (pp.TokenConverter, pp.Forward, pp.OneOrMore, pp.DelimitedList, pp.FollowedBy)
"""These elements start as the one inside them does."""
_EMPTY = "nothing"
"""This is in the first set of an element that may match without taking a token."""


class _Choice(pp.MatchFirst):
    candidates: dict[str | None, list[pp.ParserElement]]

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:
        for candidate in self.candidates.get(instring.next_kind.get(loc), self.exprs):
            try:
                return candidate._parse(instring, loc, do_actions)
            except pp.ParseException:
                pass
        raise pp.ParseException(instring, loc, self.errmsg, self)


class _Option(pp.Opt):
    ruled_out: _Kinds

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:
        if instring.next_kind.get(loc) in self.ruled_out:
            return loc, []
        return super().parseImpl(instring, loc, do_actions)


class _Repetition(pp.ZeroOrMore):
    ruled_out: _Kinds

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:
        found: list[Any] = []
        while instring.next_kind.get(loc) not in self.ruled_out:
            try:
                loc, more = self.expr._parse(instring, loc, do_actions)
            except pp.ParseException:
                break
            found.extend(more)
        return loc, found


class _Operand(pp.ParseElementEnhance):
    """Remembers its last match, because a `_Level` that finds an operator after it reads it again."""

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:
        start, operand, end, found = instring.last_operand
        if operand is self and start == self.preParse(instring, loc):
            return end, found
        return super().parseImpl(instring, loc, do_actions)  # type: ignore[no-untyped-call]


class _Level(Comp):
    """A level of precedence reads its first operand at once. If no operator follows, that is its result.

    Most operands stand alone, and would otherwise pass through five levels that each leave them as they are.
    """

    operand: _Operand
    no_operator: _Kinds

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> Any:
        end, results = self.operand._parse(instring, loc, do_actions)
        found = list(results)
        if len(found) == 1 and instring.next_kind.get(end) in self.no_operator:
            return end, found
        instring.last_operand = self.preParse(instring, loc), self.operand, end, found
        return super().parseImpl(instring, loc, do_actions)


def _add_shortcut(level: Any, first: "_FirstSets") -> None:
    """Makes a `_Level` of a level of precedence, if that is an operand followed by optional parts."""
    if type(level) is not Comp or not level.is_level or not isinstance(level.expr, pp.And):
        return
    part, *rest = level.expr.exprs
    operations = [x.expr for x in rest if isinstance(x, pp.Opt | pp.ZeroOrMore) and x.expr]
    if not isinstance(part, Param) or len(operations) < len(rest):
        return
    below: Any = part.expr
    no_operator = first.kinds.difference(*map(first.viable, operations))
    _add_shortcut(below, first)
    if isinstance(below, _Level):
        _convert(level, _Level, operand=below.operand, no_operator=no_operator & below.no_operator)
    else:
        part.expr = _Operand(below)
        _convert(level, _Level, operand=part.expr, no_operator=no_operator)


def with_lookahead(starts: dict[str, pp.ParserElement]) -> dict[str, pp.ParserElement]:
    """Changes the elements of a finished grammar in place, and returns its start symbols."""
    elements = each_element(starts.values())
    first = _FirstSets(frozenset([kind for element in elements for kind in _kinds_of(element)]))
    changed: Any
    for changed in elements:
        if type(changed) is pp.MatchFirst:
            options = [(option, first.viable(option)) for option in changed.exprs]
            table = {kind: [x for x, viable in options if kind in viable] for kind in first.kinds}
            _convert(changed, _Choice, candidates=table)
        elif type(changed) in (pp.Opt, pp.ZeroOrMore):
            ruled_out = first.kinds - first.viable(changed.expr)
            _convert(changed, _Option if type(changed) is pp.Opt else _Repetition, ruled_out=ruled_out)
    for element in elements:
        _add_shortcut(element, first)
    return starts


def _convert(element: pp.ParserElement, subclass: type[pp.ParserElement], **attributes: object) -> None:
    """Gives an element another class, since rdflib's productions make theirs with pyparsing's operators."""
    element.__class__ = subclass
    vars(element).update(attributes)


def each_element(starts: Iterable[pp.ParserElement]) -> list[pp.ParserElement]:
    found: dict[int, pp.ParserElement] = {}
    stack = list(starts)
    while stack:
        element = stack.pop()
        if id(element) not in found:
            found[id(element)] = element
            stack += element.recurse()
    return list(found.values())


def _kinds_of(element: pp.ParserElement) -> Iterable[str]:
    if isinstance(element, Slot):
        return element.kinds
    if isinstance(element, Keyword):
        return element.word.split()[:1]
    return [element.match] if type(element) is not pp.Empty and isinstance(element, pp.Literal) else []


class _FirstSets:
    """Works out with which of `kinds` each element can start. A token of any other kind rules nothing out."""

    def __init__(self, kinds: _Kinds) -> None:
        self.kinds = kinds
        self._known: dict[int, _Kinds] = {}

    def viable(self, element: pp.ParserElement) -> _Kinds:
        """Returns the kinds of token before which `element` may match."""
        first = self._first(element)
        return self.kinds if _EMPTY in first else first

    def _first(self, element: Any) -> _Kinds:
        if id(element) not in self._known:
            self._known[id(element)] = self._compute(element)
        return self._known[id(element)]

    def _compute(self, element: Any) -> _Kinds:
        if own := tuple(_kinds_of(element)):
            # A terminal other than a keyword also matches the start of a longer kind, as `{` does in `{|`.
            return frozenset(
                own if isinstance(element, Keyword) else [x for x in self.kinds if x.startswith(own)]
            )
        if isinstance(element, pp.MatchFirst):
            return frozenset().union(*map(self._first, element.exprs))
        if isinstance(element, pp.And):
            found: _Kinds = frozenset()
            for part in element.exprs:
                found |= self._first(part) - {_EMPTY}
                if _EMPTY not in self._first(part):
                    return found
            return found | {_EMPTY}
        if isinstance(element, pp.Opt | pp.ZeroOrMore):
            return self._first(element.expr) | {_EMPTY}
        if isinstance(element, pp.NotAny):
            return frozenset({_EMPTY})
        return self._first(element.expr) if isinstance(element, _WRAPPERS) else self.kinds | {_EMPTY}
