"""Represents quads as tuples of N-Triples text, the form in which they are converted.

These tuples are several times faster than pyoxigraph's objects, and unlike those can have a triple term as
their subject.
"""

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from rtc_rewriter.syntax import vocabulary as v

Term: TypeAlias = "str | Triple"
Triple: TypeAlias = tuple[Term, str, Term]
Statement: TypeAlias = tuple[Term, str, Term, str]
"""A statement is a subject, a predicate, an object and a graph name, which is empty for the default graph."""

TYPE, REIFIES, SUBJECT, PREDICATE, OBJECT, COMPOUND, ELEMENTS, ELEMENT_OF, SUB_COMPOUND_OF, SCOPE = (
    f"<{iri.value}>"
    for iri in (
        *(v.TYPE, v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT),
        *(v.COMPOUND, v.ELEMENTS, v.ELEMENT_OF, v.SUB_COMPOUND_OF, v.SCOPE),
    )
)
_LITERAL = re.compile(r'"(?:[^"\\]++|\\.)*+"[^ ]*')


def read_lines(lines: Iterable[str]) -> Iterator[Statement]:
    """Parses N-Quads as pyoxigraph writes them, with exactly one space between terms."""
    for line in lines:
        subject, predicate, rest = line.split(" ", 2)
        if rest.endswith('" .\n') and rest[0] == '"':
            yield subject, predicate, rest[:-3], ""
        else:
            value, rest = read_term(rest)
            yield subject, predicate, value, rest[1:-3]


def read_term(text: str) -> tuple[Term, str]:
    """Returns the term at the start of `text`, and the text that follows it."""
    if text.startswith("<<( "):
        subject, predicate, rest = text[4:].split(" ", 2)
        value, rest = read_term(rest)
        return (subject, predicate, value), rest[4:]
    literal = _LITERAL.match(text)
    end = literal.end() if literal else (text + " ").index(" ")
    return text[:end], text[end:]


def text_of(term: Term, star: bool) -> str:
    if isinstance(term, str):
        return term
    inner = f"{text_of(term[0], star)} {term[1]} {text_of(term[2], star)}"
    return f"<< {inner} >>" if star else f"<<( {inner} )>>"


def as_quad_lines(statements: Iterable[Statement], star: bool) -> Iterator[str]:
    for subject, predicate, value, graph in statements:
        yield f"{text_of(subject, star)} {predicate} {text_of(value, star)}{' ' if graph else ''}{graph} .\n"


def as_trig_lines(statements: Iterable[Statement], star: bool, keyword: str = "") -> Iterator[str]:
    """Yields the statements as TriG.

    With "GRAPH " as the `keyword`, the text is also the body of an INSERT DATA.
    """
    current = ""
    for subject, predicate, value, graph in statements:
        if graph != current:
            if current:
                yield "}\n"
            if graph:
                yield f"{keyword}{graph} {{\n"
            current = graph
        yield f"{text_of(subject, star)} {predicate} {text_of(value, star)} .\n"
    if current:
        yield "}\n"
