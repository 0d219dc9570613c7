"""Wraps expat in an XML parser that fetches nothing, and that limits the expansion of entities."""

import re
from xml.parsers import expat

from rtc_formats.errors import DataError

_MAX_EXPANSION = 10
"""Entities may expand a document to this many times its size, plus 1 MiB."""
_ATTRIBUTE = re.compile(r"""=\s*(?:"[^"<]*&[^"<]*"|'[^'<]*&[^'<]*')""")
_REFERENCE = re.compile(r"&([^\s#&;]+);")


class XmlParser:
    """Parses XML incrementally.

    The caller sets the content handlers on `events`. Those handlers must call `charge` with the size of what
    they receive, so that the limit on expansion is enforced.
    """

    def __init__(self, name: str, namespaces: bool) -> None:
        self.name = name
        self.events = events = expat.ParserCreate("UTF-8", " " if namespaces else None)
        self._budget = 2**20
        self._entities = {"lt", "gt", "amp", "quot", "apos"}
        self._may_skip_entities = False
        self._tail = ""
        events.buffer_text = True
        events.SetParamEntityParsing(expat.XML_PARAM_ENTITY_PARSING_ALWAYS)
        events.EntityDeclHandler = self._on_entity_declaration
        events.ExternalEntityRefHandler = self._on_external_entity
        events.SkippedEntityHandler = self._on_skipped_entity

    def error(self, reason: str) -> DataError:
        return DataError(self.name, reason, self.events.CurrentLineNumber)

    def charge(self, size: int) -> None:
        self._budget -= size
        if self._budget < 0:
            raise self.error(f"entities expand to more than {_MAX_EXPANSION} times the size of the file")

    def feed(self, text: str, final: bool = False) -> None:
        self._budget += _MAX_EXPANSION * len(text)
        try:
            self.events.Parse(text.encode(), final)
        except expat.ExpatError as error:
            raise DataError(self.name, expat.ErrorString(error.code), error.lineno) from None
        if self._may_skip_entities:
            self._check_attributes(self._tail + text)
        self._tail = text[-1000:]

    def _check_attributes(self, text: str) -> None:
        """Refuses undeclared entities in attribute values.

        When a document has declarations that may not have been read, expat silently drops such entities.
        """
        for name in _REFERENCE.findall(" ".join(_ATTRIBUTE.findall(text))):
            if name not in self._entities:
                raise DataError(self.name, _undeclared(name))

    def _on_entity_declaration(self, name: str, is_parameter: int, *_: object) -> None:
        if is_parameter:
            self._may_skip_entities = True
        else:
            self._entities.add(name)

    def _on_external_entity(self, context: str | None, *_: object) -> int:
        """Refuses an external entity, but skips an external DTD, which most documents don't need.

        Expat passes no `context` for a DTD or a parameter entity.
        """
        if context is not None:
            raise self.error("external entities are not read")
        self._may_skip_entities = True
        return 1

    def _on_skipped_entity(self, name: str, is_parameter: int) -> None:
        if not is_parameter:
            raise self.error(_undeclared(name))
        self._may_skip_entities = True


def _undeclared(name: str) -> str:
    return f"the entity &{name}; is not declared in the file, and external entities are not read"
