"""Prepares a JSON-LD document for pyoxigraph's parser.

External contexts are inlined, because the parser reads only inline contexts. JSON-LD-star is refused, because
the parser would silently drop its keywords and the statements under them.
"""

import json
import re
from collections.abc import Iterator
from http.client import HTTPException
from typing import Any
from urllib.request import Request, urlopen

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import decode, text_chunks
from rtc_formats.files.data_file import File
from rtc_rewriter.syntax.iris import resolve

EXTERNAL_CONTEXT_ERROR = "LoadDocumentCallback"
"""The parser's error message contains this text when a document refers to an external context."""
_STAR_KEYWORDS = ("@annotation", "@reifier", "@reifies", "@triple")
MAY_BE_STAR = re.compile(rf'"(?:{"|".join(_STAR_KEYWORDS)})"|"@id"\s*:\s*\{{|"(?:\\u0040|@[a-z]*\\u)')
"""This pattern finds a keyword of JSON-LD-star, an embedded node, or an escape that could hide either."""
_MAX_CONTEXT_BYTES = 16 * 2**20
_TIMEOUT_SECONDS = 30
_MAX_CONTEXTS = 100
_ACCEPT = "application/ld+json, application/json;q=0.9, */*;q=0.1"
_ALTERNATE = re.compile(r'<([^>]*)>(?=[^,]*rel="?alternate)(?=[^,]*application/ld\+json)')


class Contexts:
    """Inlines the external contexts of one document, and refuses JSON-LD-star on the way."""

    def __init__(self, file: File, may_fetch: bool) -> None:
        self._file = file
        self._may_fetch = may_fetch
        self._loaded: dict[str, list[Any] | None] = {}
        """This cache maps an address to its contexts.

        The value is None while they are being read, which reveals a cycle.
        """
        self._literal_keys = {"@value"}
        """The values of these keys are literal data, even where they look like a context."""
        self._star_keys = {keyword: keyword for keyword in _STAR_KEYWORDS}
        """This dictionary maps each keyword of JSON-LD-star, and each alias of one, to that keyword."""

    def inlined(self, text: str) -> Iterator[str]:
        document = parse_json(text, self._file.name)
        try:
            whole = _hoist_shared_context(self._node(document))
        except RecursionError:
            raise DataError(self._file.name, "the JSON is nested too deeply") from None
        return json.JSONEncoder().iterencode(whole)

    def _node(self, node: Any) -> Any:
        if isinstance(node, list):
            return [self._node(item) for item in node]
        if not isinstance(node, dict):
            return node
        own = {"@context": self._context(node["@context"], self._file.address)} if "@context" in node else {}
        self._refuse_star(node)
        return own | {
            key: value if key in self._literal_keys else self._node(value)
            for key, value in node.items()
            if key != "@context"
        }

    def _refuse_star(self, node: dict[str, Any]) -> None:
        found = [self._star_keys[key] for key in node if key in self._star_keys]
        if isinstance(node.get("@id"), dict):
            found.append("embedded node (an object as the value of @id)")
        if found:
            raise DataError(
                self._file.name, f"JSON-LD-star's {found[0]} can't be read; write the data as Turtle or TriG"
            )

    def _context(self, context: Any, base: str) -> Any:
        parts = []
        for part in context if isinstance(context, list) else [context]:
            if isinstance(part, str):
                parts += self._external_context(resolve(base, part))
            else:
                parts.append(self._definitions(part, base) if isinstance(part, dict) else part)
        return parts[0] if len(parts) == 1 else parts

    def _definitions(self, context: dict[str, Any], base: str) -> dict[str, Any]:
        definitions: dict[str, Any] = {}
        for term, definition in context.items():
            if term == "@import" and isinstance(definition, str):
                imported = self._external_context(resolve(base, definition))
                if len(imported) != 1 or not isinstance(imported[0], dict):
                    raise DataError(self._file.name, f"@import takes one context, and {definition} is not that")
                definitions = imported[0] | definitions
                continue
            expanded = definition if isinstance(definition, dict) else {"@id": definition}
            if expanded.get("@type") == "@json" or expanded.get("@id") == "@value":
                self._literal_keys.add(term)
            if expanded.get("@id") in _STAR_KEYWORDS:
                self._star_keys[term] = expanded["@id"]
            if "@context" in expanded:
                definition = expanded | {"@context": self._context(expanded["@context"], base)}
            definitions[term] = definition
        return definitions

    def _external_context(self, address: str) -> list[Any]:
        if address not in self._loaded:
            if len(self._loaded) == _MAX_CONTEXTS:
                raise DataError(self._file.name, f"it names more than {_MAX_CONTEXTS} contexts")
            self._loaded[address] = None
            name, base, text = self._read(address)
            document = parse_json(text, name)
            if not isinstance(document, dict) or "@context" not in document:
                raise DataError(name, f"{self._file.name} names this as a context, but it has no @context")
            context = self._context(document["@context"], base)
            self._loaded[address] = [
                _without_base(x) for x in (context if isinstance(context, list) else [context])
            ]
        if (parts := self._loaded[address]) is None:
            raise DataError(
                self._file.name, f"the context {address} names itself, by way of others or directly"
            )
        return parts

    def _read(self, address: str) -> tuple[str, str, str]:
        """Reads an external context, and returns its name for messages, its final address and its text."""
        name, remote = self._file.name, address.lower().startswith(("http://", "https://"))
        if self._file.folder is None:
            raise DataError(name, f"an upload must hold its context, for {address} will not be read")
        if remote and not self._may_fetch:
            raise DataError(name, f"its context is at {address}; --fetch-contexts allows fetching that")
        if remote:
            try:
                final, content = _fetch(address)
            except (OSError, HTTPException, ValueError) as error:
                raise DataError(name, f"its context at {address} can't be fetched: {error}") from None
            return address, final, decode(content, address)
        if (file := self._file.referenced_file(address)) is None:
            raise DataError(name, f"its context {address} is not in its own folder or below, so it is not read")
        if not file.path.is_file():
            raise DataError(name, f"its context {file.name} is missing")
        return file.name, file.address, "".join(text_chunks(file))


def _fetch(address: str, follow_link: bool = True) -> tuple[str, bytes]:
    """Returns the final address and the content of a context on the web.

    A page may point to its JSON-LD with a `Link` header, as schema.org does. One such link is followed.
    """
    if not address.lower().startswith(("http://", "https://")):
        raise ValueError(f"{address} is no web address")
    with urlopen(
        Request(address, headers={"Accept": _ACCEPT, "User-Agent": "rtc-proxy"}), timeout=_TIMEOUT_SECONDS
    ) as reply:
        link = _ALTERNATE.search(", ".join(reply.headers.get_all("Link", ())))
        if link and follow_link and "json" not in reply.headers.get_content_type():
            return _fetch(resolve(reply.url, link[1]), follow_link=False)
        if len(content := reply.read(_MAX_CONTEXT_BYTES + 1)) > _MAX_CONTEXT_BYTES:
            raise ValueError(f"it is larger than {_MAX_CONTEXT_BYTES >> 20} MiB")
        return reply.url, content


def parse_json(text: str, name: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise DataError(name, f"this is not valid JSON: {error.msg}", error.lineno) from None
    except (ValueError, RecursionError) as error:
        raise DataError(name, f"the JSON can't be read: {error}") from None


def _hoist_shared_context(document: Any) -> Any:
    """Moves a context that every record of a top-level array repeats to the top of the document.

    Exports often repeat their context in this way, and the parser would process it again for each record.
    """
    records = document if isinstance(document, list) and all(isinstance(x, dict) for x in document) else []
    shared = records[0].get("@context") if len(records) > 1 else None
    if not shared or "@propagate" in str(shared) or any(x.get("@context") != shared for x in records):
        return document
    bare = [{key: value for key, value in record.items() if key != "@context"} for record in records]
    return {"@context": shared, "@graph": bare}


def _without_base(context: Any) -> Any:
    """Removes `@base` from an external context, because JSON-LD honours it only in the document itself."""
    return {key: x for key, x in context.items() if key != "@base"} if isinstance(context, dict) else context
