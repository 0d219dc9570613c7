"""Defines the kinds of constant that can be a parameter, and the marker that stands in for each."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple, TypeVar

from rtc_rewriter.facts import Question
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import vocabulary as v

T = TypeVar("T")
_NAME, _NUMBER = "urn:rtc-proxy:slot:", "918273645546"
MOST_PARAMETERS = 1000
"""The marker of a number has three digits for the parameter, because a longer integer is no plain one."""
MARKER = re.compile(rf"""[<"']{_NAME}\d+[>"']|-?{_NUMBER}\d{{3}}(?:\.5)?""")
SPECIAL = re.compile(
    "|".join(map(re.escape, v.PREFIXES.values()))
    + r"|urn:(?:rtc-proxy|x-arq|rdf4j):|http://(?:www\.openrdf\.org|rdf4j\.org)/|.*(?:/\.|ontotext)"
    + f"|{re.escape(v.SAME_AS.value)}"
)
"""Some pass gives these IRIs a meaning, so they can't be the value of a parameter."""


class NotParameterizable(Exception):
    """The rewriting depends on the very values of the constants, so it makes no template."""


class Spelling(NamedTuple):
    """Describes constants that no pass tells apart.

    Only simple spellings become parameters, because a regular expression finds their end just where the lexer
    does.
    """

    pattern: re.Pattern[str]
    """For a prefixed name, the pattern is that of its local part."""
    marker: str
    """This format string gives a constant that the passes treat alike, and that can be found again."""


_WHOLE = r"(?>0|[1-9][0-9]{0,14})"
_DECIMAL = r"[0-9]++\.[0-9]++"
IRI = Spelling(re.compile(r'<[a-z][a-z0-9+.\-]*+:[^<>"{}|^`\\\x00-\x20]*+>'), f"<{_NAME}{{}}>")
LOCAL_NAME = Spelling(re.compile(r"[A-Za-z0-9_](?:[A-Za-z0-9_\-]++|\.(?=[A-Za-z0-9_\-]))*+"), IRI.marker)
INTEGER = Spelling(re.compile(_WHOLE), _NUMBER + "{:03}")
COUNT = Spelling(re.compile(f"(?:{_WHOLE})"), INTEGER.marker)
"""A count is the number of a LIMIT or an OFFSET, which is no term."""
SPELLINGS = {
    lexer.IRI: [IRI],
    lexer.PREFIXED: [LOCAL_NAME],
    lexer.STRING: [Spelling(re.compile(rf"{x}[^{x}\\\n\r]++{x}"), f"{x}{_NAME}{{}}{x}") for x in "\"'"],
    lexer.INTEGER: [INTEGER],
    lexer.UNSIGNED: [Spelling(re.compile(_DECIMAL), INTEGER.marker + ".5")],
    lexer.SIGNED: [
        Spelling(re.compile(r"-(?>[1-9][0-9]{0,14})"), "-" + INTEGER.marker),
        Spelling(re.compile("-" + _DECIMAL), f"-{INTEGER.marker}.5"),
    ],
}
"""This maps each kind of token to the spellings with which it can be a parameter."""


class Parameter(NamedTuple):
    spelling: Spelling
    prefix: str = ""
    namespace: str = ""

    @property
    def is_iri(self) -> bool:
        return self.spelling is IRI or self.spelling is LOCAL_NAME

    def in_full(self, spelled: str) -> str:
        """Returns the constant as it is written without a prefix, given what its pattern has matched."""
        return f"<{self.namespace}{spelled}>" if self.prefix else spelled

    def marker(self, number: int) -> str:
        return self.spelling.marker.format(number)


def has_marker(text: str) -> bool:
    return _NAME in text or _NUMBER in text


def with_values(question: Question[T], values: Mapping[str, str]) -> Question[T]:
    """Returns `question` with each marker replaced by the constant that `values` has for it."""
    text, markers = MARKER.subn(lambda marker: values.get(marker[0], marker[0]), question.text)
    return replace(question, text=text) if markers else question
