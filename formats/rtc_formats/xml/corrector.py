"""Corrects the XML that Oxigraph writes, so that an XML parser reads back the terms that were written."""

import re

from rtc_formats.xml.characters import NOT_IN_XML_BYTES

_NAMELESS_ELEMENT = re.compile(rb"<oxprefix:[ />]")
_LONGEST_MATCH = len(b"<oxprefix: ")


class UnwritableXml(Exception):
    """Signals that the data contains something that XML can't express."""


class XmlCorrector:
    """Corrects one RDF/XML or SPARQL XML document, whose bytes may arrive in chunks of any size."""

    def __init__(self) -> None:
        self._tail = b""

    def feed(self, chunk: bytes) -> bytes:
        """Returns `chunk` with its carriage returns escaped, because a parser would read them as line feeds.

        Raises `UnwritableXml` for a forbidden character, or for an element that Oxigraph wrote without a local
        name.
        """
        window = self._tail + chunk
        self._tail = window[-_LONGEST_MATCH:]
        if found := NOT_IN_XML_BYTES.search(window):
            raise UnwritableXml(f"XML can't hold the character U+{ord(found[0].decode()):04X}")
        if _NAMELESS_ELEMENT.search(window):
            raise UnwritableXml(
                "RDF/XML can't be written for a predicate or class that does not end in an XML name"
            )
        return chunk.replace(b"\r", b"&#13;")
