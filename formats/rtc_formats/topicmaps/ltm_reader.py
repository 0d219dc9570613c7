"""Reads LTM 1.3, and the three additions that the guidelines' examples make to it."""

import re
from functools import cache
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import decode, encoding_of
from rtc_formats.files.compression import raw_chunks
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.includes import Document, Loader
from rtc_formats.topicmaps.model import Association, Identity, Name, Occurrence, Position, Role, Topic, Variant
from rtc_rewriter.syntax.iris import resolve

_GRAMMAR = r"""
start: ("@" STRING)? version? _directive* (topic | association | occurrence)*
version: "#VERSION" STRING
_directive: topicmap | mergemap | include | baseuri | prefix
topicmap: "#TOPICMAP" [NAME] [reifier]
mergemap: "#MERGEMAP" STRING [STRING]
include: "#INCLUDE" STRING
baseuri: "#BASEURI" STRING
prefix: "#PREFIX" NAME (indicator | locator)

topic: "[" NAME [types] name* locator? indicator* "]"
types: ":" NAME+
name: "=" [NAME ":"] STRING [sorting] [scope] [reifier] variant*
sorting: ";" [STRING] [";" STRING]
variant: "(" STRING scope [reifier] ")"
locator: "%" STRING
indicator: "@" STRING
association: TYPE "(" role ("," role)* ")" [scope] [reifier]
role: (topic | NAME) [":" NAME] [reifier]
occurrence: "{" NAME "," NAME "," (STRING | DATA | NAME) ["^" NAME] "}" [scope] [reifier]
scope: "/" NAME+
reifier: "~" NAME

// A scope has no end marker, so TYPE looks ahead to tell a name that starts an association from a name in the
// scope: the former is followed by a bracket that does not open a variant.
TYPE.2: /[^\W\d][\w.\-]*(:[\w][\w.\-]*)?(?=(\s|\/\*([^*]|\*(?!\/))*\*\/)*\((?!\s*"))/
NAME: /[^\W\d][\w.\-]*(:[\w][\w.\-]*)?/
STRING: /"[^"]*(""[^"]*)*"/
DATA.2: /\[\[[\s\S]*?\]\]/
%ignore /\s+/
%ignore /\/\*[\s\S]*?\*\//
"""
_ENCODING_DECLARATION = re.compile(rb'(?:\xef\xbb\xbf)?\s*@"([^"]*)"')
_ESCAPE = re.compile(r"\\u([0-9A-Fa-f]{4,6})")


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def _text(loader: Loader, document: Document) -> str:
    data = b"".join(raw_chunks(document.file))
    match = _ENCODING_DECLARATION.match(data)
    declared = match[1].decode("latin-1") if match else None
    if declared and data.startswith(b"\xef\xbb\xbf") and encoding_of(b"", declared, document.name) != "utf-8":
        raise DataError(document.name, f"it starts with a UTF-8 byte-order mark, but declares {declared}", 1)
    text = decode(data, document.name, declared or "iso-8859-1")
    if not declared and re.search("[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}", text):
        loader.report[
            f'files that look like UTF-8, but were read as ISO-8859-1 for lack of @"utf-8": {document.name}'
        ] = 1
    return text


def read_ltm(loader: Loader, document: Document) -> None:
    text = _text(loader, document).replace("\r\n", "\n")
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        found = (
            text[error.pos_in_stream or 0]
            if isinstance(error, UnexpectedCharacters)
            else getattr(error, "token", "")
        )
        reason = f"unexpected {str(found)[:40]!r}" if found else "the file ends too early"
        raise DataError(document.name, reason, error.line if error.line > 0 else text.count("\n") + 1) from None
    loader.legacy_reification = True
    reader = _Reader(loader, document)
    for item in tree.children:
        if isinstance(item, Tree):
            getattr(reader, str(item.data))(*item.children)


class _Reader:
    """Has one method for each top-level rule of the grammar.

    The method takes the rule's children as arguments.
    """

    def __init__(self, loader: Loader, document: Document) -> None:
        self.loader = loader
        self.document = document
        self.map = loader.map
        self.base: str | None = None
        self.prefixes: dict[str, tuple[Identity, str]] = {}
        self.types: dict[Topic, Topic] = {}

    def _at(self, token: Token) -> Position:
        return Position(self.document.name, token.line)

    def _string(self, token: Token) -> str:
        def character(match: re.Match[str]) -> str:
            code = int(match[1], 16)
            if code > 0x10FFFF or 0xD800 <= code <= 0xDFFF:
                raise self._at(token).error(f"{match[0]} is not a character")
            return chr(code)

        return _ESCAPE.sub(character, token[2:-2] if token.type == "DATA" else token[1:-1].replace('""', '"'))

    def _address(self, token: Token) -> str:
        """Resolves an address against the base.

        A bare fragment refers to the file itself, whatever `#BASEURI` says.
        """
        text = self._string(token)
        return resolve(
            self.document.address if text.startswith("#") else self.base or self.document.address, text
        )

    def _expanded(self, token: Token) -> tuple[Identity, str]:
        prefix, _, local = token.partition(":")
        if not local or prefix not in self.prefixes:
            raise self._at(token).error(
                f"'{token}' needs a prefix that #PREFIX declares; write a type as 'a : b'"
            )
        kind, namespace = self.prefixes[prefix]
        return kind, namespace + local

    def _topic(self, token: Token) -> Topic:
        if ":" in token:
            return self.map.topic(*self._expanded(token))
        topic = self.map.topic("item_identifiers", f"{self.document.address}#{token}")
        for address in self.document.includers:
            topic = self.map.identify(topic, "item_identifiers", f"{address}#{token}")
        return topic

    def _scope(self, scope: Any) -> frozenset[Topic]:
        return frozenset(map(self._topic, scope.children if scope else ())) | self.document.added_scope

    def _construct_fields(self, token: Token, reifier: Any) -> dict[str, Any]:
        return {"at": self._at(token), "reifier": reifier and self._topic(reifier.children[0])}

    def version(self, number: Token) -> None:
        if self._string(number) not in ("1.0", "1.1", "1.2", "1.3"):
            raise self._at(number).error(f"LTM {number} is not known; this reads up to 1.3")

    def topicmap(self, name: Token | None, reifier: Any) -> None:
        if name and ":" in name:
            raise self._at(name).error("the map's own name can't have a prefix")
        topic = reifier and self._topic(reifier.children[0])
        if not self.document.depth:
            self.map.reifier = topic or self.map.reifier
            if name:
                self.map.at = self._at(name)
                self.map.item_identifiers.add(f"{self.document.address}#{name}")

    def mergemap(self, address: Token, syntax: Token | None) -> None:
        kind = self._string(syntax).lower() if syntax else "ltm"
        if kind not in ("ltm", "xtm"):
            raise self._at(address).error(f"a map in the syntax {syntax} can't be merged; only ltm and xtm can")
        self.loader.read(self._referenced_document(address, ()), kind)

    def include(self, address: Token) -> None:
        self.loader.read(
            self._referenced_document(address, (*self.document.includers, self.document.address)), "ltm"
        )

    def _referenced_document(self, address: Token, includers: tuple[str, ...]) -> Document:
        whole = resolve(self.document.address, self._string(address))
        return self.loader.referenced_document(self.document, whole, self._at(address), includers)

    def baseuri(self, address: Token) -> None:
        if self.base:
            raise self._at(address).error("#BASEURI is given twice")
        self.base = self._address(address)

    def prefix(self, name: Token, target: Any) -> None:
        if ":" in name or name in self.prefixes:
            raise self._at(name).error(
                f"the prefix '{name}' " + ("has a colon" if ":" in name else "is declared twice")
            )
        kind: Identity = "subject_locators" if target.data == "locator" else "subject_identifiers"
        self.prefixes[name] = kind, self._address(target.children[0])

    def topic(self, name: Token, types: Any, *parts: Any) -> Topic:
        topic = self._topic(name)
        for kind in map(self._topic, types.children if types else ()):
            self.map.add_type(topic, kind)
            self.types.setdefault(topic, kind)
        for part in parts:
            if part.data == "name":
                self._name(topic, *part.children)
            else:
                identity: Identity = "subject_locators" if part.data == "locator" else "subject_identifiers"
                self.map.identify(topic, identity, self._address(part.children[0]))
        return topic

    def _name(
        self,
        topic: Topic,
        kind: Token | None,
        value: Token,
        sorting: Any,
        scope: Any,
        reifier: Any,
        *others: Any,
    ) -> None:
        variants = [
            Variant(self._string(text), psi.STRING, frozenset({self.map.subject(purpose)}))
            for text, purpose in zip(sorting.children if sorting else (), (psi.SORT, psi.DISPLAY), strict=False)
            if text is not None
        ]
        for text, own_scope, own_reifier in (other.children for other in others):
            variants.append(
                Variant(
                    self._string(text),
                    psi.STRING,
                    self._scope(own_scope),
                    **self._construct_fields(text, own_reifier),
                )
            )
        name_type = self._topic(kind) if kind else self.map.subject(psi.TOPIC_NAME)
        details = self._construct_fields(value, reifier)
        self.map.names.append(
            Name(topic, name_type, self._string(value), self._scope(scope), variants, **details)
        )

    def association(self, kind: Token, *parts: Any) -> None:
        *members, scope, reifier = parts
        roles = []
        for player_node, role_type, role_reifier in (member.children for member in members):
            inline: list[Any] = player_node.children if isinstance(player_node, Tree) else []
            player = self.topic(*inline) if inline else self._topic(player_node)
            # A role that has no type of its own takes the first type that this file gave its player.
            implied = None if role_type else self.types.get(player) or self.map.subject(psi.UNTYPED_ROLE)
            roles.append(
                Role(implied or self._topic(role_type), player, **self._construct_fields(kind, role_reifier))
            )
        self.map.associations.append(
            Association(self._topic(kind), roles, self._scope(scope), **self._construct_fields(kind, reifier))
        )

    def occurrence(
        self, topic: Token, kind: Token, value: Token, datatype: Token | None, scope: Any, reifier: Any
    ) -> None:
        if value.type == "DATA":
            content = self._string(value), self._expanded(datatype)[1] if datatype else psi.STRING
        else:
            content = self._address(value) if value.type == "STRING" else self._expanded(value)[1], psi.ANY_URI
        details = self._construct_fields(topic, reifier)
        self.map.occurrences.append(
            Occurrence(self._topic(topic), self._topic(kind), *content, self._scope(scope), **details)
        )
