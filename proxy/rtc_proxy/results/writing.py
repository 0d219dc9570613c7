"""Writes SPARQL results from rows.

pyoxigraph's writers can't be used here: RDF-star stores return triple terms as the subjects of triple terms,
which pyoxigraph can't represent.
"""

import csv
import io
import json
from collections.abc import Iterator
from xml.sax.saxutils import escape, quoteattr

from rtc_formats.xml.characters import NOT_IN_XML
from rtc_proxy.errors import Problem
from rtc_proxy.results import terms
from rtc_proxy.results.reading import Row, Term


class Writer:
    """Writes one result. The caller uses `boolean` alone, or `start`, any number of `rows`, and `end`."""

    slow_end = False
    """This is true if `end` does so much work that it must run off the event loop."""

    def __init__(self, star: bool) -> None:
        self.star = star
        self.variables: list[str] = []

    def boolean(self, value: bool) -> Iterator[bytes]:
        term = {"type": "literal", "value": json.dumps(value), "datatype": terms.XSD + "boolean"}
        yield self.start(["result"]) + self.rows([{"result": term}])
        yield from self.end()

    def start(self, variables: list[str]) -> bytes:
        self.variables = variables
        return b""

    def rows(self, rows: list[Row]) -> bytes:
        raise NotImplementedError

    def end(self) -> Iterator[bytes]:
        return iter(())

    def close(self) -> None:
        """Releases the writer's resources, whether or not the result was finished."""


class CsvWriter(Writer):
    def start(self, variables: list[str]) -> bytes:
        super().start(variables)
        return (",".join(variables) + "\r\n").encode()

    def rows(self, rows: list[Row]) -> bytes:
        out, star, plain = io.StringIO(), self.star, terms.plain
        csv.writer(out).writerows(
            [plain(row[x], star) if x in row else "" for x in self.variables] for row in rows
        )
        return out.getvalue().encode()


class TsvWriter(Writer):
    def start(self, variables: list[str]) -> bytes:
        super().start(variables)
        return ("\t".join(f"?{name}" for name in variables) + "\n").encode()

    def rows(self, rows: list[Row]) -> bytes:
        star, turtle = self.star, terms.turtle
        lines = ["\t".join([turtle(row[x], star) if x in row else "" for x in self.variables]) for row in rows]
        return "".join([f"{line}\n" for line in lines]).encode()


class JsonWriter(Writer):
    _separator = ""

    def boolean(self, value: bool) -> Iterator[bytes]:
        yield json.dumps({"head": {}, "boolean": value}).encode()

    def start(self, variables: list[str]) -> bytes:
        return f'{{"head":{json.dumps({"vars": variables})},"results":{{"bindings":['.encode()

    def rows(self, rows: list[Row]) -> bytes:
        if not rows:
            return b""
        text = self._separator + json.dumps(rows, ensure_ascii=False, separators=(",", ":"))[1:-1]
        self._separator = ","
        return text.encode()

    def end(self) -> Iterator[bytes]:
        yield b"]}}\n"


class StarJsonWriter(JsonWriter):
    """Writes RDF4J's RDF-star JSON, which calls the parts of a triple term `s`, `p` and `o`."""

    def rows(self, rows: list[Row]) -> bytes:
        return super().rows([{name: self._term(term) for name, term in row.items()} for row in rows])

    def _term(self, term: Term) -> Term:
        if term["type"] != "triple":
            return term
        return {"type": "triple", "value": {part[0]: self._term(term["value"][part]) for part in terms.PARTS}}


class NQuadsWriter(Writer):
    """Writes rows of `s`, `p`, `o` and, outside the default graph, `g`."""

    def rows(self, rows: list[Row]) -> bytes:
        lines = []
        for row in rows:
            triple = " ".join([terms.turtle(row[name], self.star, bare=False) for name in "spo"])
            lines.append(
                self._in_graph(triple, terms.turtle(row["g"], self.star)) if "g" in row else f"{triple} .\n"
            )
        return "".join(lines).encode()

    def _in_graph(self, triple: str, graph: str) -> str:
        return f"{triple} {graph} .\n"


class TrigWriter(NQuadsWriter):
    def _in_graph(self, triple: str, graph: str) -> str:
        return f"{graph} {{ {triple} . }}\n"


class XmlWriter(Writer):
    _OPEN = '<?xml version="1.0"?>\n<sparql xmlns="http://www.w3.org/2005/sparql-results#">'

    def boolean(self, value: bool) -> Iterator[bytes]:
        yield f"{self._OPEN}<head/><boolean>{json.dumps(value)}</boolean></sparql>\n".encode()

    def start(self, variables: list[str]) -> bytes:
        head = "".join(f"<variable name={quoteattr(name)}/>" for name in variables)
        return f"{self._OPEN}<head>{head}</head><results>\n".encode()

    def rows(self, rows: list[Row]) -> bytes:
        text = "".join(
            "<result>"
            + "".join(
                [f"<binding name={quoteattr(name)}>{self._term(term)}</binding>" for name, term in row.items()]
            )
            + "</result>\n"
            for row in rows
        )
        if NOT_IN_XML.search(text):
            raise Problem(406, "The result has a control character, which XML can't hold. Ask for JSON.")
        return text.encode()

    def _term(self, term: Term) -> str:
        kind, value = term["type"], term["value"]
        if kind == "triple":
            return f"<triple>{''.join(f'<{x}>{self._term(value[x])}</{x}>' for x in terms.PARTS)}</triple>"
        text = escape(value, {"\r": "&#13;"})
        if kind in ("uri", "bnode"):
            return f"<{kind}>{text}</{kind}>"
        attributes = "".join(
            f" {name}={quoteattr(term[name])}" for name in ("xml:lang", "datatype") if name in term
        )
        if "its:dir" in term:
            attributes += f' xmlns:its="http://www.w3.org/2005/11/its" its:dir={quoteattr(term["its:dir"])}'
        return f"<literal{attributes}>{text}</literal>"

    def end(self) -> Iterator[bytes]:
        yield b"</results></sparql>\n"
