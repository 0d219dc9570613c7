"""Reads the store's answers into syntax-tree terms, so that they can be written into another query."""

from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Rows
from rtc_rewriter.syntax import iris
from rtc_rewriter.syntax import tree as t

ENCODED_TRIPLE = "urn:rdf4j:triple:"
"""RDF4J's results give a triple term as an IRI with this prefix."""
END_COLUMN = "rtcProxyEnd"
"""This column is bound only in the end marker, a last row which shows that the answer is complete."""
_XSD_STRING = "http://www.w3.org/2001/XMLSchema#string"
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})


class CutShort(ValueError):
    """The question asked for an end marker and the answer has none, so the store has truncated it."""


def read_rows(results: dict[str, Any]) -> Rows:
    """Returns the rows of a SPARQL JSON result, less its end marker. Raises `CutShort` if it is truncated."""
    rows = results["results"]["bindings"]
    if END_COLUMN in results.get("head", {}).get("vars", ()):
        if not rows or END_COLUMN not in rows[-1]:
            raise CutShort
        rows = rows[:-1]
    return [{name: _term(value) for name, value in row.items()} for row in rows]


def string_literal(value: str) -> str:
    return f'"{value.translate(_ESCAPES)}"'


def _term(value: dict[str, Any]) -> t.Term:
    kind, text = value["type"], value["value"]
    if kind == "uri":
        return t.Iri(text)
    if kind == "bnode":
        return t.BlankNode(text)
    if kind == "triple":
        return t.TripleTerm(_term(text["subject"]), t.Iri(text["predicate"]["value"]), _term(text["object"]))
    if language := value.get("xml:lang"):
        direction = f"--{value['its:dir']}" if "its:dir" in value else ""
        return t.Literal(f"{string_literal(text)}@{language}{direction}")
    datatype = value.get("datatype", _XSD_STRING)
    return t.Literal(string_literal(text), None if datatype == _XSD_STRING else t.Iri(datatype))


def is_sendable(term: t.Term, dialect: Dialect) -> bool:
    """Tells whether `term`, written in a query, denotes the stored term. A blank node never does."""
    match term:
        case t.Iri(value):
            return iris.is_absolute(value) and not value.startswith(ENCODED_TRIPLE)
        case t.Literal(text, datatype):
            # Some parsers decode `\\u` before they see that the backslash is itself escaped.
            return "\\u" not in text.lower() and (datatype is None or is_sendable(datatype, dialect))
        case t.TripleTerm(subject, predicate, value):
            return dialect.triple_terms and all(is_sendable(x, dialect) for x in (subject, predicate, value))
    return False


def lexical(term: t.Term) -> str:
    """Returns the lexical form of a literal that contains no quotes or escapes, such as a count or a label."""
    assert isinstance(term, t.Literal)
    return term.text.split('"')[1]
