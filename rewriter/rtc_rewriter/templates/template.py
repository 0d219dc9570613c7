"""Fills the rewriting of a request with markers in, for a text that has other constants in their places."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

from rtc_rewriter.dataset.index import DIRECTORY, graph_of
from rtc_rewriter.facts import Question
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.templates import markers
from rtc_rewriter.templates.counts import Count
from rtc_rewriter.templates.markers import NotParameterizable, has_marker
from rtc_rewriter.templates.parameters import Answers, ParameterizedRequest
from rtc_rewriter.workarounds.end_marker import EndMarker

_PLACE = re.compile(rf"({markers.MARKER.pattern}|<{DIRECTORY.value}:[0-9a-f]+>)")
_Builder = Callable[[list[str]], Any]


class Filled(NamedTuple):
    text: str
    conditions: list[tuple[Question[Any], Any]]
    """The rewriting is right only if the catalog gives these answers about the text's constants."""
    change: Change | None
    end_marker: EndMarker | None


class Template:
    def __init__(
        self, parameterized: ParameterizedRequest, rewritten: str, answers: Answers,
        change: Change | None = None, end_marker: EndMarker | None = None,
    ) -> None:  # fmt: skip
        """The text with markers became `rewritten`, `change` and `end_marker`, given the `answers`.

        Raises `NotParameterizable` if a pass has made a marker part of some other constant.
        """
        self._parameters = parameters = parameterized.parameters
        self._markers = list(parameterized.by_marker)
        numbers = {marker: number for number, marker in enumerate(self._markers)}
        self._iris = [number for number, x in enumerate(parameters) if x.is_iri]
        self._terms = [number for number, x in enumerate(parameters) if x.spelling is not markers.COUNT]
        listed = [term for answer in answers.values() if isinstance(answer, frozenset) for term in answer]
        self._taken = parameterized.fixed.union([f"<{x.value}>" for x in listed if isinstance(x, t.Iri)])
        self._conditions = [
            (numbers[marker], question.about[1], answer)
            for question, answer in answers.items()
            if question.about and (marker := f"<{question.about[0].value}>") in numbers
        ]
        self._parametric = [pair for pair in answers.items() if pair[0].parametric and has_marker(pair[0].text)]
        self._guards, sums = list(parameterized.counts.guards), parameterized.counts.sums
        *pieces, self._ending = parameterized.pieces
        self._steps = [
            (f"{before}{parameters[number].prefix}", number, parameters[number].spelling.pattern.match)
            for before, number in zip(pieces[::2], pieces[1::2], strict=True)
            if isinstance(number, int)
        ]
        self._change, self._end_marker = (_builder(x, numbers) for x in (change, end_marker))

        cut = _PLACE.split(rewritten)
        graphs = {f"<{graph_of(self._markers[x][1:-1]).value}>": _graph_of(x) for x in self._iris}
        found = set(cut[1::2])
        computed = {place: formula for place, formula in (graphs | sums).items() if place in found}
        self._formulas = list(computed.values())
        places = {place: number for number, place in enumerate([*self._markers, *computed])}
        self._pieces = cut
        self._places = [(index, places[cut[index]]) for index in range(1, len(cut), 2) if cut[index] in places]
        for index, _ in self._places:
            cut[index] = ""
        if any(map(has_marker, cut)):
            raise NotParameterizable

    def fill(self, text: str) -> Filled | None:
        """Returns the rewriting of `text`, or None if the text doesn't fit the template."""
        spellings = self._spellings_in(text)
        if spellings is None:
            return None
        pairs = list(zip(self._parameters, spellings, strict=True))
        values = [parameter.in_full(spelled) for parameter, spelled in pairs]
        terms = {values[number] for number in self._terms}
        if len(terms) < len(self._terms) or not self._taken.isdisjoint(terms):
            return None
        if any(markers.SPECIAL.match(values[number], 1) for number in self._iris):
            return None
        if any(bool(guard(values)) is not result for guard, result in self._guards):
            return None
        written = [parameter.prefix + spelled for parameter, spelled in pairs]
        written += [str(formula(values)) for formula in self._formulas]
        pieces = self._pieces.copy()
        for index, number in self._places:
            pieces[index] = written[number]
        conditions = [(ask(t.Iri(values[number][1:-1])), answer) for number, ask, answer in self._conditions]
        if self._parametric:
            by_marker = dict(zip(self._markers, values, strict=True))
            conditions += [
                (markers.with_values(asked, by_marker), answer) for asked, answer in self._parametric
            ]
        return Filled("".join(pieces), conditions, self._change(values), self._end_marker(values))

    def _spellings_in(self, text: str) -> list[str] | None:
        """Returns what `text` has in the place of each parameter, or None if it differs anywhere else.

        One regular expression for the whole text would take longer to compile than the request to rewrite.
        """
        spellings: list[str] = []
        position = 0
        for before, number, match in self._steps:
            if not (text.startswith(before, position) and (found := match(text, position + len(before)))):
                return None
            if number == len(spellings):
                spellings.append(found[0])
            elif spellings[number] != found[0]:
                return None
            position = found.end()
        return spellings if text[position:] == self._ending else None


def _graph_of(number: int) -> _Builder:
    return lambda values: f"<{graph_of(values[number][1:-1]).value}>"


def _builder(value: Any, numbers: Mapping[str, int]) -> _Builder:
    """Returns a function that builds `value` with the parameters' values in place of their markers."""
    if not has_marker(repr(value)):
        return lambda _: value
    if isinstance(value, Count):
        return value.formula
    if isinstance(value, t.Iri) and (number := numbers.get(f"<{value.value}>")) is not None:
        return lambda values: t.Iri(values[number][1:-1])
    if isinstance(value, t.Literal) and (found := markers.MARKER.match(value.text)) and found[0] in numbers:
        place, language = numbers[found[0]], value.text[found.end() :]
        return lambda values: t.Literal(values[place] + language, value.datatype)
    kind: Any = type(value)
    if kind in (tuple, frozenset):
        items = [_builder(item, numbers) for item in value]
        return lambda values: kind([item(values) for item in items])
    if is_dataclass(value):
        value = tuple([getattr(value, each.name) for each in fields(value)])
    if not isinstance(value, tuple):
        raise NotParameterizable
    parts = [_builder(part, numbers) for part in value]
    return lambda values: kind(*[part(values) for part in parts])
