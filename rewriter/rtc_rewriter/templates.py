"""Rewrites a query once for all those that differ only in some constants, like a prepared statement.

Those constants become parameters, and the query is rewritten with a marker in the place of each. The result is
a template, which is filled in without parsing or rewriting. No pass looks inside a constant that is not of the
vocabulary. So the template holds for any values that are equal to each other just where the markers are, and
for which the catalog gives the same facts.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

from rtc_rewriter.dataset.index import graph_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.calls import declaring
from rtc_rewriter.syntax.iris import Namespaces
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.walk import walk

T = TypeVar("T")
_MARKER, _NUMBER = "urn:rtc-proxy:slot:", "918273645546"
_MARKERS = re.compile(f"{_MARKER}|{_NUMBER}")
_IRI_MARKER = re.compile(rf"<{_MARKER}(\d+)>")
_MOST_PARAMETERS = 200
_SPECIAL = re.compile(
    "|".join(map(re.escape, v.PREFIXES.values()))
    + r"|urn:(?:rtc-proxy|x-arq|rdf4j):|http://(?:www\.ontotext\.com|www\.openrdf\.org|rdf4j\.org)/|.*/\."
)
"""Some pass gives these IRIs a meaning, so they can't be the value of a parameter."""
_SPELLINGS = {
    lexer.IRI: re.compile(r'<[a-z][a-z0-9+.\-]*+:[^<>"{}|^`\\\x00-\x20]*+>'),
    lexer.PREFIXED: re.compile(r"[A-Za-z0-9_](?:[A-Za-z0-9_\-]|\.(?=[A-Za-z0-9_\-]))*+"),
    lexer.STRING: re.compile(r'"[^"\\\n\r]++"'),
    lexer.INTEGER: re.compile(r"(?>0|[1-9][0-9]{0,14})"),
}
"""Only constants of these simple spellings become parameters, because a regular expression finds their end just
where the lexer does. For a prefixed name, the pattern is that of its local part.
"""
_PUNCTUATION = bytes(set(range(256)) - set(b"{}()?;*"))


def fingerprint(text: str) -> bytes:
    """Returns a key that is the same for most texts which one template fits, without running the lexer."""
    return text.encode(errors="replace").translate(None, _PUNCTUATION)


class NotParameterizable(Exception):
    """The rewriting depends on the very values of the constants, so it makes no template."""


@dataclass(frozen=True)
class Parameter:
    kind: str
    prefix: str = ""
    namespace: str = ""

    def value(self, spelling: str) -> str:
        return spelling[1:-1] if self.kind == lexer.IRI else self.namespace + spelling

    def marker(self, number: int) -> str:
        """Returns a constant of this parameter's kind, which can be found again in the rewritten text."""
        if self.kind == lexer.INTEGER:
            return f"{_NUMBER}{number:03}"
        return f'"{_MARKER}{number}"' if self.kind == lexer.STRING else f"<{_MARKER}{number}>"


@dataclass(frozen=True)
class ParameterizedQuery:
    """Holds a query's text, with the constants that may vary cut out as parameters."""

    pieces: tuple[str | int, ...]
    """The pieces are runs of text, and the numbers of the parameters between them."""
    parameters: tuple[Parameter, ...]
    fixed: frozenset[str]
    """These constants stay in the text, so no parameter may take one as its value."""
    values: tuple[str, ...] = field(compare=False)
    """The parameters had these values in the query that was parameterized."""

    def real(self, question: Question[T]) -> Question[T]:
        """Returns `question` with the real constant in place of a marker. Raises `NotParameterizable`."""
        if question.about and (number := _parameter_of(question)) is not None:
            return question.about[1](t.Iri(self.values[number]))
        if question.parametric:
            question = _with_values(question, self.values)
        if not question.reusable or _has_marker(question.text):
            raise NotParameterizable
        return question

    def with_markers(self) -> str:
        return "".join([x if isinstance(x, str) else self.parameters[x].marker(x) for x in self.pieces])


def _parameter_of(question: Question[Any]) -> int | None:
    name = question.about[0].value if question.about else ""
    return int(name.removeprefix(_MARKER)) if name.startswith(_MARKER) else None


def _with_values(question: Question[T], values: Sequence[str]) -> Question[T]:
    text, markers = _IRI_MARKER.subn(lambda marker: f"<{values[int(marker[1])]}>", question.text)
    return replace(question, text=text) if markers else question


def _has_marker(text: str) -> bool:
    return _MARKERS.search(text) is not None


def parameterize(
    text: str, tokens: list[Token], query: t.Query, dataset: t.Dataset | None, dialect: Dialect,
    asked: Iterable[Question[Any]],
) -> ParameterizedQuery | None:  # fmt: skip
    """Chooses the constants that become parameters, or returns None if the query can have no template.

    `asked` has the questions that its own rewriting needed. A constant that shaped one of them stays fixed.
    """
    asked = list(asked)
    if "\\" in text or _has_marker(text) or not all(question.reusable for question in asked):
        return None
    if any(token.kind == "SERVICE" for token in tokens):
        return None
    questions = " ".join([question.text for question in asked if not (question.about or question.parametric)])
    fixed = {iri.value for iri in _compared((query, dataset or t.Dataset()))}
    # The counts of a path, as in `:p{1,2}`, are integers to the lexer, but they shape the rewriting.
    fixed.update(*[re.findall(r"\d+", node.modifier) for node in walk(query) if isinstance(node, t.Repeat)])
    found: dict[str, Parameter] = {}
    places: list[tuple[Token, str]] = []
    namespaces = Namespaces()
    for position, token in declaring(tokens, namespaces):
        before = [each.kind for each in tokens[max(position - 2, 0) : position]]
        if (
            token.kind not in _SPELLINGS
            or "PREFIX" in before
            or before[-1:] in (["BASE"], ["LIMIT"], ["OFFSET"])
        ):
            continue
        is_iri = token.kind in (lexer.IRI, lexer.PREFIXED)
        value = (namespaces.expand(token) or "") if is_iri else token.text
        prefix = token.text.partition(":")[0] + ":" if token.kind == lexer.PREFIXED else ""
        parameter = Parameter(token.kind, prefix, namespaces.prefixes[prefix[:-1]] if prefix else "")
        typed = dialect.may_keep_values and [x.kind for x in tokens[position + 1 : position + 2]] == ["^^"]
        if (
            not _SPELLINGS[token.kind].fullmatch(token.text, len(prefix))
            or text[token.start - 1] not in " \t\r\n({,"
            or found.setdefault(value, parameter) != parameter
            or before[-1:] == ["VERSION"]
            or typed
            or (_SPECIAL.match(value) or f"<{value}>" in questions if is_iri else f" {value} " in questions)
        ):
            fixed.add(value)
        places.append((token, value))
    numbers = {value: number for number, value in enumerate(x for x in found if x not in fixed)}
    pieces: list[str | int] = []
    done = 0
    for token, value in places:
        if value in numbers:
            pieces += [text[done : token.start], numbers[value]]
            done = token.start + len(token.text)
    if not 0 < len(numbers) <= _MOST_PARAMETERS:
        return None
    return ParameterizedQuery(
        (*pieces, text[done:]), tuple([found[value] for value in numbers]), frozenset(fixed), tuple(numbers)
    )


def _compared(roots: tuple[t.Node, ...]) -> Iterable[t.Iri]:
    """Yields the IRIs that a pass may look for among the facts, or on which the text's meaning depends."""
    for node in walk(roots):
        parts: tuple[Any, ...] = ()
        if isinstance(node, t.Triple | t.TripleTerm):
            parts = tuple(walk(node.predicate))
            if node.predicate == v.TYPE:
                parts += (node.object,)
            elif v.TYPE in parts:
                parts += (node.subject, node.object)
        elif isinstance(node, t.Literal | t.Call):
            parts = (node.datatype if isinstance(node, t.Literal) else node.function,)
        elif isinstance(node, t.Aggregate):
            parts = (node.iri,)
        elif isinstance(node, t.Dataset):
            parts = (*node.default, *node.named)
        yield from (part for part in parts if isinstance(part, t.Iri))


class Template:
    def __init__(
        self, parameterized: ParameterizedQuery, rewritten: str, facts: Mapping[Question[Any], Any]
    ) -> None:
        """`rewritten` is what the text with markers became, given the answers in `facts`."""
        self._parameters = parameters = parameterized.parameters
        self._named = [parameter.kind in (lexer.IRI, lexer.PREFIXED) for parameter in parameters]
        listed = [term for answer in facts.values() if isinstance(answer, frozenset) for term in answer]
        self._taken = parameterized.fixed.union([term.value for term in listed if isinstance(term, t.Iri)])
        self._conditions = [
            (number, question.about[1], answer)
            for question, answer in facts.items()
            if question.about and (number := _parameter_of(question)) is not None
        ]
        self._parametric = [pair for pair in facts.items() if pair[0].parametric and _has_marker(pair[0].text)]
        seen = 0
        parts = []
        for piece in parameterized.pieces:
            if isinstance(piece, str):
                parts.append(re.escape(piece))
            else:
                again, parameter = f"(?P=s{piece})", parameters[piece]
                first = f"(?P<s{piece}>{_SPELLINGS[parameter.kind].pattern})"
                parts.append(re.escape(parameter.prefix) + (first if piece == seen else again))
                seen = max(seen, piece + 1)
        self._pattern = re.compile("".join(parts))
        places = {parameter.marker(number): (number, False) for number, parameter in enumerate(parameters)}
        places |= {f"<{graph_of(f'{_MARKER}{x}').value}>": (x, True) for x in range(len(parameters))}
        cut = re.split(f"({'|'.join(map(re.escape, places))})", rewritten)
        self._start = cut[0]
        self._rest = [(*places[place], after) for place, after in zip(cut[1::2], cut[2::2], strict=True)]

    def fill(self, text: str) -> tuple[str, list[tuple[Question[Any], Any]]] | None:
        """Returns the rewriting of `text`, with the answers that the catalog must give about its constants.

        The result is None if the text doesn't fit the template.
        """
        match = self._pattern.fullmatch(text)
        if match is None:
            return None
        spellings, parameters = match.groups(), self._parameters
        values = [parameter.value(spelling) for parameter, spelling in zip(parameters, spellings, strict=True)]
        if len(set(values)) < len(values) or not self._taken.isdisjoint(values):
            return None
        if any(named and _SPECIAL.match(value) for named, value in zip(self._named, values, strict=True)):
            return None
        pieces = [self._start]
        for number, as_graph, after in self._rest:
            own = (
                f"<{graph_of(values[number]).value}>"
                if as_graph
                else parameters[number].prefix + spellings[number]
            )
            pieces += (own, after)
        conditions = [(ask(t.Iri(values[number])), answer) for number, ask, answer in self._conditions]
        conditions += [(_with_values(question, values), answer) for question, answer in self._parametric]
        return "".join(pieces), conditions
