"""Writes the Turtle family of formats, in any of the syntaxes for naming a triple."""

import re
from collections.abc import Iterable, Iterator

from rtc_formats.rdf import statements as s
from rtc_formats.rdf.statements import Statement, Term

SYNTAXES = ("rdf12", "star", "plain", "rdfn", "occurrences")
_LOCAL = re.compile(r"(?:[A-Za-z0-9_](?:[A-Za-z0-9_.\-]*[A-Za-z0-9_\-])?)?")
_NAMESPACE = re.compile(r"<(.*[/#:])([^/#:]*)>")
_UNQUOTED_LITERAL = re.compile(
    r'"([+-]?[0-9]+)"\^\^<{0}integer>|"(true|false)"\^\^<{0}boolean>'.format(
        re.escape("http://www.w3.org/2001/XMLSchema#")
    )
)
_OCCURRENCE_OF = s.REIFIES.replace("reifies", "occurrenceOf")


class TurtleWriter:
    """Writes Turtle or TriG, with prefixed names, and with `;` between consecutive statements of one subject.

    If `prefixes` is None, the output is N-Triples or N-Quads instead, with one whole statement on each line.
    """

    def __init__(self, syntax: str, prefixes: dict[str, str] | None) -> None:
        self._syntax = syntax
        self._prefixes = prefixes
        self._by_namespace = {namespace: prefix for prefix, namespace in (prefixes or {}).items()}

    def _term(self, term: Term) -> str:
        if not isinstance(term, str):
            inner = self._parts(term)
            return f"<< {inner} >>" if self._syntax == "star" else f"<<( {inner} )>>"
        if self._prefixes is None:
            return term
        if term[0] == '"':
            if bare := _UNQUOTED_LITERAL.fullmatch(term):
                return bare[1] or bare[2]
            text, marker, datatype = term.rpartition('"^^')
            return text + marker + self._term(datatype) if marker and term[-1] == ">" else term
        parts = _NAMESPACE.fullmatch(term)
        if parts and parts[1] in self._by_namespace and _LOCAL.fullmatch(parts[2]):
            return f"{self._by_namespace[parts[1]]}:{parts[2]}"
        return term

    def _parts(self, triple: s.Triple) -> str:
        return " ".join(map(self._term, triple))

    def _named_edge(self, name: Term, triple: s.Triple) -> str:
        if self._syntax == "rdfn":
            return f"{self._parts(triple)} | {self._term(name)}"
        if self._prefixes is None or not isinstance(triple[2], str):
            return f"{name} {_OCCURRENCE_OF} << {self._parts(triple)} >>"
        return f"<< {self._term(name)} | {self._parts(triple)} >>"

    def lines(self, statements: Iterable[Statement]) -> Iterator[str]:
        yield from (f"PREFIX {prefix}: <{namespace}>\n" for prefix, namespace in (self._prefixes or {}).items())
        open_subject: Term | None = None
        open_graph = ""
        for subject, predicate, value, graph in statements:
            edge = None
            if (
                self._syntax in ("rdfn", "occurrences")
                and predicate == s.REIFIES
                and not isinstance(value, str)
            ):
                edge = self._named_edge(subject, value)
            if self._prefixes is None:
                yield f"{edge or self._parts((subject, predicate, value))}{' ' if graph else ''}{graph} .\n"
                continue
            rest = f"{'a' if predicate == s.TYPE else self._term(predicate)} {self._term(value)}"
            if (subject, graph) == (open_subject, open_graph) and not edge:
                yield f" ;\n    {rest}"
                continue
            yield "\n" if open_subject is None else " .\n"
            if graph != open_graph:
                if open_graph:
                    yield "}\n"
                if graph:
                    yield f"{self._term(graph)} {{\n"
            yield edge or f"{self._term(subject)} {rest}"
            open_subject, open_graph = "" if edge else subject, graph
        if open_subject is not None:
            yield " .\n"
            if open_graph:
                yield "}\n"
