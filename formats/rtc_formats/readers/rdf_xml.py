"""Normalizes RDF/XML, as any XML tool may write it, to the subset that pyoxigraph parses correctly.

That parser understands only the simplest DTDs, keeps CRLF, refuses text that a comment or CDATA section
divides, and lacks some forms of RDF/XML itself. Each normalized tag ends on the line where the original tag
began, so the parser's line numbers match the user's file.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pyoxigraph import Literal, Quad

from rtc_formats.rdf.terms import Leaf, map_leaves
from rtc_formats.xml.parser import XmlParser
from rtc_rewriter.syntax.iris import resolve
from rtc_rewriter.syntax.vocabulary import RDF

_NO_LANGUAGE = "x-rtc-none"
"""This marker replaces `xml:lang=""`, which the parser refuses. `without_markers` removes it from the quads."""
_ITS = "http://www.w3.org/2005/11/its"
_FALLBACK_PREFIXES = {RDF: "rtc-rdf", _ITS: "rtc-its"}
_MAY_LACK_PREFIX = frozenset({"ID", "about", "resource", "parseType", "type"})
_PARSE_TYPES = frozenset({"Resource", "Collection", "Triple"})
"""RDF/XML reads any `rdf:parseType` other than these as "Literal"."""
_TEXT_ESCAPES = str.maketrans({"&": "&amp;", "<": "&lt;", ">": "&gt;", "\r": "&#13;", "\n": "&#10;"})
_ATTRIBUTE_ESCAPES = _TEXT_ESCAPES | str.maketrans({'"': "&quot;", "\t": "&#9;"})


class _Scope(NamedTuple):
    base: str
    namespaces: dict[str, str]
    in_literal: bool = False
    direction: str | None = None


class RdfXmlNormalizer:
    def __init__(self, name: str, base: str) -> None:
        self._parser = parser = XmlParser(name, namespaces=False)
        self._scopes = [_Scope(base, {})]
        self._pieces: list[str] = []
        self._line = 1
        self._empty_literal_tag: str | None = None
        """If the last piece starts an XML literal that turns out to be empty, this tag replaces that piece."""
        self._has_markers = False
        parser.events.StartElementHandler = self._start
        parser.events.EndElementHandler = self._end
        parser.events.CharacterDataHandler = self._text

    def chunks(self, text: Iterable[str]) -> Iterator[str]:
        for chunk in text:
            self._parser.feed(chunk)
            yield "".join(self._pieces[:-1])
            del self._pieces[:-1]
        self._parser.feed("", final=True)
        yield "".join(self._pieces)

    def without_markers(self, quads: Iterable[Quad]) -> Iterator[Quad]:
        return (map_leaves(quad, _without_marker) if self._has_markers else quad for quad in quads)

    def _line_breaks(self) -> str:
        """Returns the line breaks that bring the output to the XML parser's current line in the input."""
        before, self._line = self._line, max(self._line, self._parser.events.CurrentLineNumber)
        return "\n" * (self._line - before)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._parser.charge(1 + sum(map(len, attributes.values())))
        if len(self._scopes) == 1 and tag in ("TriX", "trix"):
            raise self._parser.error(
                "this is TriX, not RDF/XML; `rtc-proxy convert` makes TriG of it, and `rtc-proxy load` reads it"
            )
        scope, breaks, self._empty_literal_tag = self._scopes[-1], "", None
        if not scope.in_literal:
            breaks = self._line_breaks()
            if attributes or scope.direction:
                scope, attributes = self._normalize(scope, attributes)
            if scope.in_literal:
                typed = {name.replace(":parseType", ":datatype"): x for name, x in attributes.items()}
                typed |= {name: RDF + "XMLLiteral" for name in typed if name not in attributes}
                self._empty_literal_tag = _tag(tag, typed, breaks)
        self._scopes.append(scope)
        self._pieces.append(_tag(tag, attributes, breaks))

    def _normalize(self, scope: _Scope, attributes: dict[str, str]) -> tuple[_Scope, dict[str, str]]:
        base, namespaces, literal, direction = scope
        if declared := {name[6:]: value for name, value in attributes.items() if name.startswith("xmlns:")}:
            namespaces = namespaces | declared
        normalized = {}
        is_triple_term = False
        for name, value in attributes.items():
            prefix, _, local = name.rpartition(":")
            if name == "xml:base":
                base = value = resolve(base, value)
            elif name == "xml:lang" and not value:
                value, self._has_markers = _NO_LANGUAGE, True
            elif name in _MAY_LACK_PREFIX:
                normalized[f"xmlns:{_FALLBACK_PREFIXES[RDF]}"], name = RDF, f"{_FALLBACK_PREFIXES[RDF]}:{name}"
            elif name[:3].lower() == "xml" and name != "xmlns" and prefix not in ("xml", "xmlns", *namespaces):
                continue
            if local == "parseType" and (not prefix or namespaces.get(prefix) == RDF):
                is_triple_term = value == "Triple"
                if value not in _PARSE_TYPES:
                    value, literal = "Literal", True
            elif local == "dir" and namespaces.get(prefix) == _ITS:
                direction = value
            normalized[name] = value
        # The parser drops a triple term or a base direction without an error, unless the element itself
        # declares RDF 1.2. It doesn't inherit a direction from a node element either.
        if direction:
            _set_attribute(normalized, namespaces, _ITS, "dir", direction)
        if direction or is_triple_term:
            _set_attribute(normalized, namespaces, RDF, "version", "1.2")
        return _Scope(base, namespaces, literal, direction), normalized

    def _end(self, tag: str) -> None:
        if self._empty_literal_tag:
            self._pieces[-1], self._empty_literal_tag = self._empty_literal_tag, None
        self._scopes.pop()
        self._pieces.append(f"</{tag}{'' if self._scopes[-1].in_literal else self._line_breaks()}>")

    def _text(self, data: str) -> None:
        self._parser.charge(len(data))
        self._empty_literal_tag = None
        self._pieces.append(data.translate(_TEXT_ESCAPES))


def _set_attribute(
    attributes: dict[str, str], namespaces: dict[str, str], namespace: str, local: str, value: str
) -> None:
    """Sets an attribute under the document's prefix for its namespace, or declares a prefix for it."""
    prefixes = [prefix for prefix, declared in namespaces.items() if declared == namespace]
    for prefix in prefixes:
        attributes.pop(f"{prefix}:{local}", None)
    if not prefixes:
        prefixes = [_FALLBACK_PREFIXES[namespace]]
        attributes[f"xmlns:{prefixes[0]}"] = namespace
    attributes[f"{prefixes[0]}:{local}"] = value


def _tag(name: str, attributes: dict[str, str], breaks: str) -> str:
    listed = "".join([f' {key}="{value.translate(_ATTRIBUTE_ESCAPES)}"' for key, value in attributes.items()])
    return f"<{name}{listed}{breaks}>"


def _without_marker(term: Leaf) -> Leaf:
    return Literal(term.value) if isinstance(term, Literal) and term.language == _NO_LANGUAGE else term
