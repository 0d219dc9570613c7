"""Chooses the constants of a request that become parameters."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property
from itertools import takewhile
from typing import Any, TypeVar

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.calls import declaring
from rtc_rewriter.syntax.iris import Namespaces, is_absolute
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.templates import markers
from rtc_rewriter.templates.counts import Counts
from rtc_rewriter.templates.markers import NotParameterizable, Parameter, has_marker
from rtc_rewriter.updates.implied_reifiers import has_implied_reifiers

T = TypeVar("T")
Answers = Mapping[Question[Any], Any]
_PUNCTUATION = bytes(set(range(256)) - set(b"{}()?;*"))
_COUNTING = ("LIMIT", "OFFSET")


def fingerprint(text: str) -> bytes:
    """Returns a key that is the same for most texts which one template fits, without running the lexer."""
    return text.encode(errors="replace").translate(None, _PUNCTUATION)


@dataclass(frozen=True)
class ParameterizedRequest:
    """Holds a request's text, with the constants that may vary cut out as parameters."""

    pieces: tuple[str | int, ...]
    """The pieces are runs of text, and the numbers of the parameters between them."""
    parameters: tuple[Parameter, ...]
    fixed: frozenset[str]
    """These constants stay in the text, so no parameter may take one as its value."""
    values: tuple[str, ...] = field(compare=False)
    """The parameters had these values in the request that was parameterized, with each IRI in full."""

    @cached_property
    def by_marker(self) -> dict[str, str]:
        """Maps each parameter's marker to its value."""
        return {x.marker(number): self.values[number] for number, x in enumerate(self.parameters)}

    @cached_property
    def counts(self) -> Counts:
        numbers = [number for number, x in enumerate(self.parameters) if x.spelling is markers.COUNT]
        return Counts(self.values, numbers)

    def real(self, question: Question[T]) -> Question[T]:
        """Returns `question` with the real constant in place of a marker. Raises `NotParameterizable`."""
        if question.about and (value := self.by_marker.get(f"<{question.about[0].value}>")):
            return question.about[1](t.Iri(value[1:-1]))
        if question.parametric:
            question = markers.with_values(question, self.by_marker)
        if not question.reusable or has_marker(question.text):
            raise NotParameterizable
        return question

    def with_markers(self) -> str:
        return "".join([x if isinstance(x, str) else self.parameters[x].marker(x) for x in self.pieces])


def parameterize(
    text: str, tokens: list[Token], tree: t.Query | t.Update, dataset: t.Dataset | None, dialect: Dialect,
    answers: Answers,
) -> ParameterizedRequest | None:  # fmt: skip
    """Chooses the constants that become parameters, or returns None if the request can have no template.

    `answers` has the facts that its own rewriting needed. A constant that shaped one of the questions stays
    fixed, and so does one that an answer lists.
    """
    if not all(question.reusable for question in answers) or not _may_have_template(text, tokens, tree):
        return None
    questions = " ".join([question.text for question in answers if not (question.about or question.parametric)])
    lists = [answer for answer in answers.values() if isinstance(answer, frozenset)]
    # If no answer but a list has an IRI, no pass can have found the predicate of some data among the facts.
    free_data = isinstance(tree, t.Update) and not any(
        _has_iri(answer) for answer in answers.values() if not isinstance(answer, frozenset)
    )
    # The passes treat a name in a query's FROM as they do one in GRAPH, so it may be a parameter too.
    without_from = replace(tree, dataset=None) if isinstance(tree, t.Query) else tree
    fixed = {*_compared((without_from, dataset or t.Dataset()), free_data)}
    if dialect.home:
        fixed.add(f"<{dialect.home.value}>")
    found: dict[str, Parameter | None] = {}
    places: list[tuple[Token, str]] = []
    for token, value, parameter in _constants(text, tokens, dialect):
        if has_marker(value):
            return None
        if value not in found:
            found[value] = parameter
            if parameter is None or _is_meaningful(value, parameter, questions, lists):
                fixed.add(value)
        elif found[value] != parameter:
            fixed.add(value)
        places.append((token, value))
    chosen = {value: parameter for value, parameter in found.items() if parameter and value not in fixed}
    if not 0 < len(chosen) <= markers.MOST_PARAMETERS:
        return None
    numbers = {value: number for number, value in enumerate(chosen)}
    pieces: list[str | int] = []
    done = 0
    for token, value in places:
        if value in numbers:
            pieces += [text[done : token.start], numbers[value]]
            done = token.start + len(token.text)
    values = [value.partition(" ")[0] if x.spelling is markers.COUNT else value for value, x in chosen.items()]
    return ParameterizedRequest((*pieces, text[done:]), tuple(chosen.values()), frozenset(fixed), tuple(values))


def _may_have_template(text: str, tokens: list[Token], tree: t.Query | t.Update) -> bool:
    if has_marker(text) or "\\u" in text or "\\U" in text:
        return False
    if "\\" in text and any("\\" in token.text and token.kind != lexer.STRING for token in tokens):
        return False
    if not {"SERVICE", "LOAD"}.isdisjoint([token.kind for token in tokens]):
        return False
    return isinstance(tree, t.Query) or _has_one_prologue(tree)


def _has_one_prologue(update: t.Update) -> bool:
    """Tells whether each prefixed name means the same in all the operations, wherever a pass may put it."""
    declared = [step for step in update.steps if isinstance(step, t.Declaration)]
    first = list(takewhile(lambda step: isinstance(step, t.Declaration), update.steps))
    if len(first) == len(declared):
        return True
    prefixes = {step.prefix for step in declared}
    return None not in prefixes and len(prefixes) == len(set(first)) == len(set(declared))


def _constants(
    text: str, tokens: list[Token], dialect: Dialect
) -> Iterator[tuple[Token, str, Parameter | None]]:
    """Yields each constant with its value, and with the parameter that it can be in this place, if any.

    The value of a count includes its position, since two counts needn't stay equal.
    """
    namespaces = Namespaces()
    kinds = ["", "", *[token.kind for token in tokens], ""]
    for position, token in declaring(tokens, namespaces):
        kind, value, prefix = token.kind, token.text, ""
        if kind not in markers.SPELLINGS:
            continue
        earlier, before, _, after = kinds[position : position + 4]
        if "PREFIX" in (earlier, before) or before == "BASE":
            continue
        spellings = markers.SPELLINGS[kind]
        if before in _COUNTING:
            spellings, value = [markers.COUNT], f"{value} {position}"
        elif kind in (lexer.IRI, lexer.PREFIXED):
            value = f"<{namespaces.expand(token) or ''}>"
            prefix = token.text.partition(":")[0] + ":" if kind == lexer.PREFIXED else ""
        # A store that keeps literals by value respells some of these, which a pass tells by their text.
        is_decimal = kind in (lexer.UNSIGNED, lexer.SIGNED) and "." in value
        respelled = dialect.may_keep_values and (after == "^^" or is_decimal)
        spelling = next((x for x in spellings if x.pattern.fullmatch(token.text, len(prefix))), None)
        if spelling is None or respelled or before == "VERSION" or text[token.start - 1] not in " \t\r\n({,":
            if before not in _COUNTING:
                yield token, value, None
        else:
            yield token, value, Parameter(spelling, prefix, namespaces.prefixes[prefix[:-1]] if prefix else "")


def _is_meaningful(value: str, parameter: Parameter, questions: str, lists: list[frozenset[Any]]) -> bool:
    """Tells whether the constant means something to a pass, is part of a question, or is in a listed answer."""
    if not parameter.is_iri:
        return parameter.spelling is not markers.COUNT and f" {value} " in questions
    if markers.SPECIAL.match(value, 1) or value in questions:
        return True
    if parameter.prefix and not is_absolute(parameter.namespace):
        return True
    return any(t.Iri(value[1:-1]) in answer for answer in lists)


def _has_iri(answer: object) -> bool:
    if isinstance(answer, t.Iri):
        return True
    if is_dataclass(answer):
        return any(_has_iri(getattr(answer, each.name)) for each in fields(answer))
    return isinstance(answer, frozenset | tuple | list | dict) and any(map(_has_iri, answer))


def _compared(roots: tuple[t.Node, ...], free_data: bool) -> Iterator[str]:
    """Yields the constants that a pass may look for among the facts, or on which the text's meaning depends.

    With `free_data`, the predicates and types of INSERT DATA and DELETE DATA are not among them.
    """
    in_data = False
    for node in walk(roots):
        parts: tuple[Any, ...] = ()
        kind = type(node)
        if kind is t.Var or kind is t.Iri:
            continue
        if isinstance(node, t.Triple | t.TripleTerm):
            if in_data:
                continue
            parts = (node.predicate,) if type(node.predicate) is t.Iri else tuple(walk(node.predicate))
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
        elif isinstance(node, t.Repeat):
            # The counts of a path, as in `:p{1,2}`, are integers to the lexer, but they shape the rewriting.
            yield from re.findall(r"\d+", node.modifier)
        elif isinstance(node, t.Data | t.Modify):
            is_data = isinstance(node, t.Data) and node.keyword != "DELETE WHERE"
            in_data = free_data and is_data and not has_implied_reifiers(node)
        yield from [f"<{part.value}>" for part in parts if isinstance(part, t.Iri)]
