"""Corrects the XML that Oxigraph writes, so that an XML parser reads back the terms that were written."""

import re

from rtc_formats.xml.characters import NOT_IN_XML_BYTES

_NAMELESS_ELEMENT = re.compile(rb"<oxprefix:[ />]")
_LONGEST_MATCH = len(b"<oxprefix: ")


class UnwritableXml(Exception):
    """The data has something that XML has no way to write."""


class XmlCorrector:
    """Takes the bytes of one RDF/XML or SPARQL XML document, in pieces of any size."""

    def __init__(self) -> None:
        self._tail = b""

    def feed(self, chunk: bytes) -> bytes:
        """Escapes carriage returns, which a parser would read as line feeds. Raises `UnwritableXml`."""
        window = self._tail + chunk
        self._tail = window[-_LONGEST_MATCH:]
        if found := NOT_IN_XML_BYTES.search(window):
            raise UnwritableXml(f"XML can't hold the character U+{ord(found[0].decode()):04X}")
        if _NAMELESS_ELEMENT.search(window):
            raise UnwritableXml(
                "RDF/XML can't be written for a predicate or class that does not end in an XML name"
            )
        return chunk.replace(b"\r", b"&#13;")
