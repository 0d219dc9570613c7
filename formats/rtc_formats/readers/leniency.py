"""Implements `--lenient`, which repairs or skips invalid data.

The output is always valid RDF, so that no store or client fails on it later.
"""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote

from pyoxigraph import BaseDirection, Literal, NamedNode, Quad

from rtc_formats.rdf.terms import Leaf, map_leaves

RECOVERABLE_ERROR = re.compile(
    r"Invalid (?:IRI|IP|host|character)|parsing IRI|No scheme|subtag|language tag|not a valid unicode"
)
"""This pattern matches the parser errors that `--lenient` gets past in every format."""
_NEED_A_TAG = ("-ns#langString", "-ns#dirLangString")
_MENDED = "triples let through with an IRI or a language tag mended"
_PARTS = re.compile(r"([A-Za-z][A-Za-z0-9+.\-]*:(?://[^/?#]*)?)([^#]*)(#?)(.*)", re.DOTALL)
_MAY_NEED_ENCODING = re.compile(r"%(?![0-9A-Fa-f]{2})|[^A-Za-z0-9\-._~!$&'()*+,;=:@/?%]")


class _Unrepairable(Exception):
    """Signals a term that can't be repaired.

    The arguments are a description of the fault and the faulty text.
    """


class TermMakers(NamedTuple):
    """A reader that builds terms itself uses these, so that the same code builds them strictly or mended."""

    iri: Callable[[str], NamedNode]
    tagged: Callable[[str, str], Literal]
    typed: Callable[[str, NamedNode], Literal]


def _typed(value: str, datatype: NamedNode) -> Literal:
    if datatype.value.endswith(_NEED_A_TAG):
        raise ValueError(f"a literal of the type {datatype} needs a language tag")
    return Literal(value, datatype=datatype)


STRICT = TermMakers(NamedNode, lambda value, language: Literal(value, language=language), _typed)


class Leniency:
    """Repairs or skips invalid data, and counts each kind of fault, with its first example."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    @property
    def report(self) -> Counter[str]:
        return Counter(
            {f"{kind}, such as {self._examples[kind]}": count for kind, count in self._counts.items()}
        )

    def _count(self, kind: str, example: str) -> None:
        self._counts[kind] += 1
        self._examples.setdefault(kind, example[:200])

    def quads(self, quads: Iterable[Quad]) -> Iterator[Quad]:
        for quad in quads:
            try:
                repaired = map_leaves(quad, _repaired)
            except _Unrepairable as reason:
                self._count(f"triples skipped for {reason.args[0]}", reason.args[1])
                continue
            if repaired != quad:
                changed = next(new for new, old in zip(repaired, quad, strict=True) if new != old)
                self._count(_MENDED, str(changed))
            yield repaired

    def mended(self, build: Callable[[TermMakers], Quad]) -> list[Quad]:
        """Builds a quad that `STRICT` refused. The list is empty if the quad can't be mended."""
        try:
            quad = build(TermMakers(_repaired_iri, _repaired_tagged, _repaired_typed))
        except _Unrepairable as reason:
            self._count(f"triples skipped for {reason.args[0]}", reason.args[1])
            return []
        self._count(_MENDED, str(quad))
        return [quad]

    def lines(self, chunks: Iterable[str], parses: Callable[[str], bool]) -> Iterator[str]:
        """Yields N-Triples or N-Quads text, with each line that does not parse replaced by an empty line."""
        rest, number = "", 0
        for chunk in itertools.chain(chunks, "\n"):
            whole, separator, rest = (rest + chunk).rpartition("\n")
            lines = whole.split("\n") if separator else []
            if not parses(whole):
                for index, line in enumerate(lines):
                    if not parses(line):
                        self._count("lines skipped for bad syntax", f"line {number + index + 1}")
                        lines[index] = ""
            number += len(lines)
            yield "\n".join(lines) + separator


def count_invalid(quads: Iterable[Quad]) -> int:
    """Counts the quads that `--lenient` would repair, and that a strict parser would not accept."""
    count = 0
    for quad in quads:
        with suppress(_Unrepairable):
            if map_leaves(quad, _repaired) != quad:
                count += 1
    return count


def _repaired(term: Leaf) -> Leaf:
    if isinstance(term, NamedNode):
        return _repaired_iri(term.value)
    if not isinstance(term, Literal):
        return term
    if term.language is None:
        return _repaired_typed(term.value, term.datatype)
    return _repaired_tagged(term.value, term.language, term.direction)


def _repaired_typed(value: str, datatype: NamedNode) -> Literal:
    if datatype.value.endswith(_NEED_A_TAG):
        raise _Unrepairable("a missing language tag", str(Literal(value, datatype=datatype)))
    return Literal(value, datatype=_repaired_iri(datatype.value))


def _repaired_tagged(value: str, language: str, direction: BaseDirection | None = None) -> Literal:
    try:
        return Literal(value, language=language.replace("_", "-"), direction=direction)
    except ValueError:
        raise _Unrepairable("a bad language tag", f"@{language}") from None


def _repaired_iri(value: str) -> NamedNode:
    """Returns `value` as a valid IRI, by percent-encoding each character that is not allowed in its place."""
    try:
        return NamedNode(value)
    except ValueError:
        parts = _PARTS.fullmatch(value)
    if parts is None:
        raise _Unrepairable("an IRI that is not absolute", f"<{value}>")
    start, path, separator, fragment = parts.groups()
    try:
        return NamedNode(
            start
            + _MAY_NEED_ENCODING.sub(_percent_encoded, path)
            + separator
            + _MAY_NEED_ENCODING.sub(_percent_encoded, fragment)
        )
    except ValueError:
        raise _Unrepairable("an IRI with a bad host or port", f"<{value}>") from None


def _percent_encoded(match: re.Match[str]) -> str:
    try:
        return NamedNode(f"a:#{match[0]}").value[3:]
    except ValueError:
        return quote(match[0], safe="")
