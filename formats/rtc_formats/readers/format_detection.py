"""Detects a file's format from its extension and its first bytes. If the two disagree, the content decides."""

import re
from contextlib import suppress
from xml.parsers import expat

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import encoding_of
from rtc_formats.files.compression import raw_chunks
from rtc_formats.files.data_file import File
from rtc_formats.format_names import INPUT_FORMAT_BY_EXTENSION, extension_of
from rtc_rewriter.syntax.vocabulary import RDF

_HEAD_BYTES = 2**16
_OWL = "http://www.w3.org/2002/07/owl#"
_SAVE_AS = "not RDF; save it as Turtle or RDF/XML, as Protégé and ROBOT can"
_MAGIC_NUMBERS = {
    b"%PDF-": "a PDF document, not RDF",
    b"\x89PNG": "a picture, not RDF",
    b"\xff\xd8\xff": "a picture, not RDF",
    b"SQLite format 3": "an SQLite database, not RDF",
    b"PAR1": "a Parquet table, not RDF",
    b"\xd0\xcf\x11\xe0": "a spreadsheet or another office document, not RDF",
    b"$HDT": "HDT, which is not read; convert it to N-Triples first",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard; unpack it first",
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"PK\x03\x04": "an archive inside another; unpack the outer one first",
    b"version https://git-lfs": "a pointer of Git LFS; `git lfs pull` fetches the data",
}
_GAP = r"(?:\s|\#[^\r\n]*+)*+"
_PROLOGUE = rf"(?:(?:PREFIX\s*[^\s:]*:|BASE)\s*<[^>]*>{_GAP})*+"
_FOREIGN_XML_ROOTS = {
    "html": "an HTML page, not RDF",
    "sparql": "the result of a SPARQL query, not RDF",
    "svg": "a picture, not RDF",
    "feed": "an Atom feed, not RDF",
    "schema": "an XML schema, not RDF",
    "graphml": "GraphML, not RDF",
}
_FOREIGN_TEXT_FORMATS = {
    r"(?:Prefix|Ontology)\s*\(": f"OWL's functional syntax, {_SAVE_AS}",
    r"(?:Prefix|Ontology):\s": f"OWL's Manchester syntax, {_SAVE_AS}",
    r"format-version:": f"an OBO ontology, {_SAVE_AS}",
    rf"(?i:{_PROLOGUE}(?:SELECT|ASK|CONSTRUCT|DESCRIBE|INSERT|DELETE)[\s{{*?(])": "SPARQL, not data",
    r'\{\s*"head"\s*:\s*\{\s*(?:"vars"|"link"|\})': "the result of a SPARQL query, not RDF",
    r"(?i:<!DOCTYPE\s+html|<html[\s>])": _FOREIGN_XML_ROOTS["html"],
}
_TABLE_EXTENSIONS = (".csv", ".tsv")
_START = re.compile(rf"""{_GAP}(?:(?i:VERSION)\s*["'][^"']*["']{_GAP})?""")
_XML = re.compile(r"<[?!]|<[\w.:-]+\s+[\w.:-]+\s*=|<([\w.-]+)>.*</\1>", re.DOTALL)
_JSON = re.compile(r'\{\s*"|\[\s*[{"]|(?:\{\s*\}|\[\s*\])\s*\Z')
_LTM = re.compile(r'\s*(?:/\*|@"|#(?:VERSION|TOPICMAP|MERGEMAP|BASEURI|INCLUDE) +[~"]|#PREFIX +\S+ +[@%]")')
_DIRECTIVE = re.compile(r"@prefix|@base|@version|(?i:PREFIX|BASE)\s")
_NODE = r"(?:<[^<>\s]*+>|_:\S++)"
_LITERAL = r'"(?:[^"\\\n]++|\\.)*+"(?:@[\w-]++|\^\^<[^<>\s]*+>)?+'
_QUAD = re.compile(rf"^{_NODE}[ \t]+{_NODE}[ \t]+(?:{_NODE}|{_LITERAL})[ \t]+{_NODE}[ \t]*\.", re.MULTILINE)


def head_of(file: File) -> str:
    """Returns enough of the file's text to detect its format. Raises `DataError` for a known binary format."""
    start = next(raw_chunks(file), b"")[:_HEAD_BYTES]
    if description := next(
        (description for magic, description in _MAGIC_NUMBERS.items() if start.startswith(magic)), None
    ):
        raise DataError(file.name, f"this is {description}")
    return start.decode(encoding_of(start, None, file.name), "replace")


def format_of(file: File) -> str:
    """Returns the name of the file's format, one of `FORMATS`.

    Turtle is reported as "trig" and N-Triples as "nquads", because each is a subset of that format.
    """
    head, extension = head_of(file), extension_of(file.name)
    by_extension = INPUT_FORMAT_BY_EXTENSION.get(extension)
    body = head[_START.match(head).end() :]  # type: ignore[union-attr]
    if _LTM.match(head) and not (_DIRECTIVE.match(body) or body.startswith(("<", "_:"))):
        return "ltm"
    for pattern, description in _FOREIGN_TEXT_FORMATS.items():
        if by_extension != "ltm" and re.match(pattern, body):
            raise DataError(file.name, f"this is {description}")
    if _XML.match(body):
        return _xml_format(file, head)
    if by_extension == "ltm" and not _DIRECTIVE.match(body):
        return "ltm"
    if _JSON.match(body):
        return "jsonld"
    if _DIRECTIVE.match(body):
        return "trig"
    if by_extension in ("ntriples", "nquads") or (_QUAD.search(body) and '"""' not in body):
        return "nquads"
    if by_extension in ("turtle", "trig") or not body or re.match(rf"<<|{_NODE}\s*(?:[<{{]|a\s)", body):
        return "trig"
    if by_extension:
        return by_extension
    if extension in _TABLE_EXTENSIONS:
        raise DataError(file.name, "this is a table, not RDF; map it to triples first")
    raise DataError(file.name, "the format is not known by its name or its content; --input-format says it")


class _StopParsing(Exception):
    pass


def _first_elements(head: str) -> list[tuple[str, str, dict[str, str]]]:
    """Returns the namespace, name and attributes of the first two elements, as far as `head` can be parsed."""
    found = []
    parser = expat.ParserCreate("UTF-8", " ")

    def start(qualified: str, attributes: dict[str, str]) -> None:
        namespace, _, tag = qualified.rpartition(" ")
        found.append((namespace, tag, attributes))
        if len(found) == 2:
            raise _StopParsing

    parser.StartElementHandler = start
    with suppress(_StopParsing, expat.ExpatError):
        parser.Parse(head.encode())
    return found


def _xml_format(file: File, head: str) -> str:
    elements = _first_elements(head)
    if not elements and INPUT_FORMAT_BY_EXTENSION.get(extension_of(file.name)) == "trix":
        return "trix"
    if not elements:
        return "xtm" if "<topicMap" in head or extension_of(file.name) == ".xtm" else "rdfxml"
    (namespace, tag, attributes), (_, second, _) = elements[0], elements[-1]
    if tag in ("TriX", "trix"):
        return "trix"
    if tag == "topicMap" or (extension_of(file.name) == ".xtm" and namespace != RDF):
        return "xtm"
    if any(name.startswith(RDF) for name in attributes) or namespace == RDF:
        return "rdfxml"
    if (namespace, tag) == (_OWL, "Ontology") and ("ontologyIRI" in attributes or second[0].isupper()):
        raise DataError(file.name, f"this is OWL/XML, {_SAVE_AS}")
    if RDF not in head:
        description = _FOREIGN_XML_ROOTS.get(tag, f"XML with the root <{tag}>, not RDF/XML")
        raise DataError(file.name, f"this is {description}")
    # The results of a query may mention RDF's terms, and a page or a picture may embed some RDF/XML.
    if tag in ("html", "svg") or (tag in _FOREIGN_XML_ROOTS and not re.search(f"{RDF}[\"']", head)):
        raise DataError(file.name, f"this is {_FOREIGN_XML_ROOTS[tag]}")
    return "rdfxml"
