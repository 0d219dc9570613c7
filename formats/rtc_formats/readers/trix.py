"""Reads TriX, the XML format for named graphs, as a stream of quads."""

import hashlib
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import BinaryIO

import pyoxigraph as ox

from rtc_formats.files.charsets import text_chunks
from rtc_formats.files.data_file import File
from rtc_formats.progress import Progress, ignore_progress
from rtc_formats.readers.leniency import STRICT, Leniency, TermMakers
from rtc_formats.readers.rdf_source import RdfSource
from rtc_formats.xml.parser import XmlParser
from rtc_rewriter.syntax.iris import resolve

_NAMESPACES = ("http://www.w3.org/2004/03/trix/trix-1/", "")
_XML = "http://www.w3.org/XML/1998/namespace"
_SPACE = " \t\r\n"
_NODES = ("uri", "id")
_TERMS = (*_NODES, "plainLiteral", "typedLiteral")
_CHILDREN = {
    "": ("TriX", "trix"),
    "TriX": ("graph",),
    "trix": ("graph",),
    "graph": (*_NODES, "triple"),
    "triple": (*_TERMS, "triple"),
}
_MAX_DEPTH = 100


class TrixSource(RdfSource):
    def write_quads(
        self, output: BinaryIO, *, rename_blank_nodes: bool = False, progress: Progress = ignore_progress
    ) -> None:
        leniency, start = Leniency(), output.tell()
        reader = _Reader(self.file, leniency if self.options.lenient else None, rename_blank_nodes)
        try:
            for quads in reader.batches(text_chunks(self.file, self.charset, progress)):
                ox.serialize(quads, output, ox.RdfFormat.N_QUADS)
        except Exception:
            output.seek(start)
            output.truncate()
            raise
        self.report = leniency.report


@dataclass(slots=True)
class _Element:
    tag: str
    base: str
    language: str = ""
    datatype: str | None = None
    text: list[str] = field(default_factory=list)
    terms: list["_Element"] = field(default_factory=list)
    """A triple keeps its terms here, and a graph its name."""
    has_triples: bool = False


class _Reader:
    def __init__(self, file: File, leniency: Leniency | None, rename_blank_nodes: bool) -> None:
        self._parser = parser = XmlParser(file.name, namespaces=True)
        self._leniency = leniency
        self._salt = os.urandom(16) if rename_blank_nodes else b""
        self._open = [_Element("", file.address)]
        self._quads: list[ox.Quad] = []
        parser.events.StartElementHandler = self._start
        parser.events.EndElementHandler = self._end
        parser.events.CharacterDataHandler = self._text

    def batches(self, chunks: Iterable[str]) -> Iterator[list[ox.Quad]]:
        for chunk in chunks:
            self._parser.feed(chunk)
            yield self._quads
            self._quads = []
        self._parser.feed("", final=True)
        yield self._quads

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._parser.charge(1 + sum(map(len, attributes.values())))
        namespace, _, tag = name.rpartition(" ")
        parent = self._open[-1]
        if parent.tag in _TERMS:
            raise self._parser.error(f"<{parent.tag}> may hold only text; escape the markup in it")
        if namespace not in _NAMESPACES or tag not in _CHILDREN[parent.tag]:
            of = "" if namespace in _NAMESPACES else f" of {namespace}"
            place = f"in <{parent.tag}>" if parent.tag else "as its root"
            raise self._parser.error(f"TriX has no <{tag}>{of} {place}")
        if parent.tag == "graph" and tag != "triple" and (parent.terms or parent.has_triples):
            raise self._parser.error("a <graph> may have one name, before its triples")
        if tag == "typedLiteral" and "datatype" not in attributes:
            raise self._parser.error("a <typedLiteral> needs a datatype")
        if tag == "plainLiteral" and "datatype" in attributes:
            raise self._parser.error("a <plainLiteral> can't have a datatype; use <typedLiteral>")
        if len(self._open) > _MAX_DEPTH:
            raise self._parser.error(f"elements are nested more than {_MAX_DEPTH} deep")
        base = attributes.get(f"{_XML} base")
        self._open.append(
            _Element(
                tag,
                parent.base if base is None else resolve(parent.base, base),
                attributes.get(f"{_XML} lang", parent.language),
                attributes.get("datatype"),
            )
        )

    def _text(self, data: str) -> None:
        self._parser.charge(len(data))
        element = self._open[-1]
        if element.tag in _TERMS:
            element.text.append(data)
        elif data.strip(_SPACE):
            raise self._parser.error(f"<{element.tag}> may hold no text")

    def _end(self, name: str) -> None:
        element = self._open.pop()
        parent = self._open[-1]
        if element.tag == "triple":
            self._check(element)
        if (parent.tag, element.tag) == ("graph", "triple"):
            parent.has_triples = True
            self._add(element, parent)
        elif parent.tag in ("graph", "triple"):
            parent.terms.append(element)

    def _check(self, triple: _Element) -> None:
        if len(triple.terms) != 3:
            raise self._parser.error(f"a <triple> needs three terms, and this has {len(triple.terms)}")
        subject, predicate, _ = triple.terms
        if subject.tag not in _NODES:
            raise self._parser.error(f"a subject must be a <uri> or an <id>, not a <{subject.tag}>")
        if predicate.tag != "uri":
            raise self._parser.error(f"a predicate must be a <uri>, not <{predicate.tag}>")

    def _add(self, triple: _Element, graph: _Element) -> None:
        build = partial(self._quad, triple, graph)
        try:
            self._quads.append(build(STRICT))
        except ValueError as error:
            if self._leniency is None:
                cure = "--lenient loads the file, and counts what it mends or skips"
                raise self._parser.error(f"bad IRI or language tag: {error}; {cure}") from None
            self._quads += self._leniency.mended(build)

    def _quad(self, triple: _Element, graph: _Element, make: TermMakers) -> ox.Quad:
        name = self._node(graph.terms[0], make) if graph.terms else None
        return ox.Quad(*self._triple(triple, make), name)  # type: ignore[call-arg]

    def _triple(self, triple: _Element, make: TermMakers) -> ox.Triple:
        subject, predicate, value = triple.terms
        return ox.Triple(
            self._node(subject, make), _iri("".join(predicate.text), predicate, make), self._term(value, make)
        )

    def _node(self, element: _Element, make: TermMakers) -> ox.NamedNode | ox.BlankNode:
        text = "".join(element.text)
        if element.tag == "uri":
            return _iri(text, element, make)
        # An id may be any text, which a label in N-Quads may not.
        label = hashlib.blake2b(text.strip(_SPACE).encode(), digest_size=16, salt=self._salt).hexdigest()
        return ox.BlankNode(f"b{label}")

    def _term(
        self, element: _Element, make: TermMakers
    ) -> ox.NamedNode | ox.BlankNode | ox.Literal | ox.Triple:
        if element.tag == "triple":
            return self._triple(element, make)
        if element.tag in _NODES:
            return self._node(element, make)
        text = "".join(element.text)
        if element.datatype is not None:
            return make.typed(text, _iri(element.datatype, element, make))
        return make.tagged(text, element.language) if element.language else ox.Literal(text)


def _iri(text: str, element: _Element, make: TermMakers) -> ox.NamedNode:
    return make.iri(resolve(element.base, text.strip(_SPACE)))
