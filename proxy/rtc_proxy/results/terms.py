"""Writes result terms as text, and decodes the IRIs in which RDF4J encodes triple terms."""

import base64
import re

from rtc_proxy.results.reading import Term
from rtc_rewriter.internal import ENCODED_TRIPLE, unescape

XSD = "http://www.w3.org/2001/XMLSchema#"
PARTS = ("subject", "predicate", "object")
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r", "\t": "\\t"})
_BARE = {
    XSD + "integer": re.compile(r"[+-]?[0-9]+"),
    XSD + "decimal": re.compile(r"[+-]?[0-9]*\.[0-9]+"),
    XSD + "boolean": re.compile("true|false"),
}
_ENCODED_PART = re.compile(
    r"""\s*(?: (?P<open><<) | <(?P<iri>[^<>]*)> | _:(?P<blank>[^\s>]+)
       | "(?P<text>(?:[^"\\]|\\.)*)" (?:@(?P<language>[\w-]+) | \^\^<(?P<datatype>[^<>]*)>)? )""",
    re.VERBOSE | re.DOTALL,
)
_UNESCAPED = {"t": "\t", "b": "\b", "n": "\n", "r": "\r", "f": "\f"}


def turtle(term: Term, star: bool, bare: bool = True) -> str:
    """Returns the term in Turtle.

    `bare` writes numbers and Booleans without their datatype, which N-Triples doesn't allow.
    """
    kind, value = term["type"], term["value"]
    if kind == "uri":
        return f"<{value}>"
    if kind == "bnode":
        return f"_:{re.sub('[^A-Za-z0-9_-]', '_', value)}"
    if kind == "triple":
        inner = " ".join([turtle(value[part], star, bare) for part in PARTS])
        return f"<< {inner} >>" if star else f"<<( {inner} )>>"
    datatype = term.get("datatype", XSD + "string")
    if bare and datatype in _BARE and _BARE[datatype].fullmatch(value):
        return str(value)
    text = f'"{value.translate(_ESCAPES)}"'
    if "xml:lang" in term:
        return f"{text}@{term['xml:lang']}" + (f"--{term['its:dir']}" if "its:dir" in term else "")
    return text if datatype == XSD + "string" else f"{text}^^<{datatype}>"


def plain(term: Term, star: bool) -> str:
    """Returns the term as CSV shows it: an IRI without brackets, and a literal as its lexical form alone."""
    if term["type"] in ("bnode", "triple"):
        return turtle(term, star)
    return str(term["value"])


def decoded(term: Term) -> Term:
    """Decodes an IRI in which RDF4J has encoded a triple term.

    An IRI that only looks like one is left alone.
    """
    if term["type"] != "uri" or not term["value"].startswith(ENCODED_TRIPLE):
        return term
    try:
        text = base64.urlsafe_b64decode(term["value"].removeprefix(ENCODED_TRIPLE) + "==").decode()
        triple, end = _read(text, 0)
    except ValueError:
        return term
    return triple if triple["type"] == "triple" and end == len(text) else term


def with_ntriples_labels(term: Term) -> Term:
    """Gives the blank nodes of a decoded term the labels that they have elsewhere in RDF4J's N-Triples.

    That writer escapes every label, but not those inside an encoded triple term. One node would become two.
    """
    kind, value = term["type"], term["value"]
    if kind == "triple":
        return {"type": kind, "value": {part: with_ntriples_labels(value[part]) for part in PARTS}}
    if kind != "bnode":
        return term
    start = "" if re.match("[A-Za-z]", value) else f"genid{ord(value[0]):x}"
    return {"type": kind, "value": start + re.sub("[^A-Za-z0-9]", lambda x: f"{ord(x[0]):x}", value)}


def _read(text: str, position: int) -> tuple[Term, int]:
    match = _ENCODED_PART.match(text, position)
    if match is None:
        raise ValueError(text)
    position = match.end()
    if match["open"]:
        parts = {}
        for part in PARTS:
            parts[part], position = _read(text, position)
        return {"type": "triple", "value": parts}, text.index(">>", position) + 2
    if match["iri"] is not None:
        return decoded({"type": "uri", "value": unescape(match["iri"])}), position
    if match["blank"]:
        return {"type": "bnode", "value": match["blank"]}, position
    term = {"type": "literal", "value": _unescaped(match["text"])}
    if match["language"]:
        term["xml:lang"] = match["language"]
    elif match["datatype"] not in (None, XSD + "string"):
        term["datatype"] = match["datatype"]
    return term, position


def _unescaped(text: str) -> str:
    def character(match: re.Match[str]) -> str:
        code = match[1] or match[2]
        return chr(int(code, 16)) if code else _UNESCAPED.get(match[3], match[3])

    text = re.sub(r"\\(?:u([0-9A-Fa-f]{4})|U([0-9A-Fa-f]{8})|(.))", character, text)
    return text.encode("utf-16", "surrogatepass").decode("utf-16")
