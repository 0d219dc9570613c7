"""What `--lenient` does. Whatever comes out is valid RDF, so that no store or client trips over it later."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from urllib.parse import quote

from pyoxigraph import Literal, NamedNode, Quad

from rtc_formats.rdf.terms import Leaf, with_leaves

HELPS_WITH = re.compile(
    r"Invalid (?:IRI|IP|host|character)|parsing IRI|No scheme|subtag|language tag|not a valid unicode"
)
"""The parsers' complaints that it gets past, in any format."""
_PARTS = re.compile(r"([A-Za-z][A-Za-z0-9+.\-]*:(?://[^/?#]*)?)([^#]*)(#?)(.*)", re.DOTALL)
_DOUBTFUL = re.compile(r"%(?![0-9A-Fa-f]{2})|[^A-Za-z0-9\-._~!$&'()*+,;=:@/?%]")


class _Unusable(Exception):
    """Says what a term has that can't be mended, and shows it."""


class Leniency:
    """Counts what it did, each kind with its first case."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._first: dict[str, str] = {}

    @property
    def report(self) -> Counter[str]:
        return Counter({f"{kind}, such as {self._first[kind]}": count for kind, count in self._counts.items()})

    def _note(self, kind: str, case: str) -> None:
        self._counts[kind] += 1
        self._first.setdefault(kind, case[:200])

    def quads(self, quads: Iterable[Quad]) -> Iterator[Quad]:
        for quad in quads:
            try:
                mended = with_leaves(quad, _valid)
            except _Unusable as reason:
                self._note(f"triples skipped for {reason.args[0]}", reason.args[1])
                continue
            if mended != quad:
                changed = next(new for new, old in zip(mended, quad, strict=True) if new != old)
                self._note("triples let through with an IRI or a language tag mended", str(changed))
            yield mended

    def lines(self, chunks: Iterable[str], parses: Callable[[str], bool]) -> Iterator[str]:
        """N-Triples or N-Quads, with each line that is no statement left empty."""
        rest, number = "", 0
        for chunk in itertools.chain(chunks, "\n"):
            whole, mark, rest = (rest + chunk).rpartition("\n")
            lines = whole.split("\n") if mark else []
            if not parses(whole):
                for index, line in enumerate(lines):
                    if not parses(line):
                        self._note("lines skipped for bad syntax", f"line {number + index + 1}")
                        lines[index] = ""
            number += len(lines)
            yield "\n".join(lines) + mark


def count_invalid(quads: Iterable[Quad]) -> int:
    """Those that leniency would let through, and a strict parser would not."""
    count = 0
    for quad in quads:
        with suppress(_Unusable):
            count += with_leaves(quad, _valid) != quad
    return count


def _valid(term: Leaf) -> Leaf:
    if isinstance(term, NamedNode):
        return _iri(term.value)
    if not isinstance(term, Literal):
        return term
    if term.language is None:
        if term.datatype.value.endswith(("-ns#langString", "-ns#dirLangString")):
            raise _Unusable("a missing language tag", str(term))
        return Literal(term.value, datatype=_iri(term.datatype.value))
    try:
        return Literal(term.value, language=term.language.replace("_", "-"), direction=term.direction)
    except ValueError:
        raise _Unusable("a bad language tag", f"@{term.language}") from None


def _iri(value: str) -> NamedNode:
    """Percent-encodes what can't stand where it does."""
    try:
        return NamedNode(value)
    except ValueError:
        parts = _PARTS.fullmatch(value)
    if parts is None:
        raise _Unusable("an IRI that is not absolute", f"<{value}>")
    start, path, mark, fragment = parts.groups()
    try:
        return NamedNode(start + _DOUBTFUL.sub(_encoded, path) + mark + _DOUBTFUL.sub(_encoded, fragment))
    except ValueError:
        raise _Unusable("an IRI with a bad host or port", f"<{value}>") from None


def _encoded(match: re.Match[str]) -> str:
    try:
        return NamedNode(f"a:#{match[0]}").value[3:]
    except ValueError:
        return quote(match[0], safe="")
