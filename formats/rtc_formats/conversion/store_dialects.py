"""Rewrites RDF 1.2 statements in the form that a store's dialect keeps: `rdf12`, `star` or `plain`."""

from collections.abc import Callable, Iterable, Iterator

from rtc_formats.errors import DataError
from rtc_formats.rdf import statements as s
from rtc_formats.rdf.statements import Statement, Term, Triple
from rtc_formats.rdf.terms import QUOTED_LABEL

_QUOTED_PREFIX = f"_:{QUOTED_LABEL}"
_QUOTED_TRIPLES_KEPT = 100_000


def in_dialect(read: Callable[[], Iterable[Statement]], dialect: str, name: str) -> Iterable[Statement]:
    """Returns the statements of `read` in the form that a store of `dialect` keeps.

    `read` may be called more than once. `name` is the document's name, for error messages.
    """
    if dialect == "star":
        return _with_quoted_triples(read())
    return _with_classic_statements(read, name) if dialect == "plain" else read()


def _with_quoted_triples(statements: Iterable[Statement]) -> Iterator[Statement]:
    """Replaces each reifier that stands for an RDF-star quoted triple by the triple itself.

    The reader gives each `<< >>` a reifier whose label starts with `QUOTED_LABEL`, and defines that reifier
    just before its use. Only the most recent reifiers are therefore remembered.
    """
    quoted: dict[Term, Term] = {}

    def resolved(term: Term) -> Term:
        if isinstance(term, str):
            return quoted.get(term, term)
        return resolved(term[0]), term[1], resolved(term[2])

    for subject, predicate, value, graph in statements:
        if predicate == s.REIFIES and isinstance(subject, str) and subject.startswith(_QUOTED_PREFIX):
            quoted.pop(subject, None)
            quoted[subject] = resolved(value)
            if len(quoted) > 2 * _QUOTED_TRIPLES_KEPT:
                quoted = dict(list(quoted.items())[-_QUOTED_TRIPLES_KEPT:])
        elif quoted:
            yield resolved(subject), predicate, resolved(value), graph
        else:
            yield subject, predicate, value, graph


def _with_classic_statements(read: Callable[[], Iterable[Statement]], name: str) -> Iterator[Statement]:
    """Replaces `rdf:reifies` by classic reification: `rdf:subject`, `rdf:predicate` and `rdf:object`.

    A triple term that is itself an element gets a statement of its own.

    One node can't be the classic statement of two triples. A compound that reifies several triples gets them as
    elements instead, and any other node that does so is an error.
    """
    is_compound = _shared_reifiers(read())
    if is_compound:
        for subject, predicate, value, graph in read():
            for node in marked_as_compounds(subject, predicate, value):
                if (node, graph) in is_compound:
                    is_compound[node, graph] = True
    for number, (subject, predicate, value, graph) in enumerate(read()):
        if isinstance(value, str):
            yield subject, predicate, value, graph
        elif predicate not in (s.REIFIES, s.ELEMENTS) or not isinstance(value[2], str):
            shown = s.text_of(value, star=False)[:200]
            raise DataError(name, f"a store without triple terms can't hold {shown} as a value")
        elif predicate == s.ELEMENTS:
            yield from classic_statement(f"_:element-{number}", value, graph)
            yield subject, predicate, f"_:element-{number}", graph
        elif (subject, graph) not in is_compound:
            yield from classic_statement(subject, value, graph)
        elif is_compound[subject, graph]:
            yield from classic_statement(f"_:edge-{number}", value, graph)
            yield f"_:edge-{number}", s.ELEMENT_OF, subject, graph
        else:
            reason = "names several triples; on a store without triple terms only a compound can"
            raise DataError(name, f"{subject} {reason}")


def _shared_reifiers(statements: Iterable[Statement]) -> dict[tuple[Term, str], bool]:
    """Finds each (reifier, graph) that reifies several triples.

    Each maps to False, until it is seen to be a compound.
    """
    first: dict[int, int] = {}
    return {
        (subject, graph): False
        for subject, predicate, value, graph in statements
        if predicate == s.REIFIES and first.setdefault(hash((subject, graph)), hash(value)) != hash(value)
    }


def marked_as_compounds(subject: Term, predicate: str, value: Term) -> tuple[Term, ...]:
    """Returns the nodes that this triple shows to be compounds."""
    if predicate == s.SUB_COMPOUND_OF:
        return subject, value
    if predicate == s.ELEMENTS or (predicate, value) == (s.TYPE, s.COMPOUND):
        return (subject,)
    return (value,) if predicate in (s.ELEMENT_OF, s.SCOPE) else ()


def classic_statement(node: Term, triple: Triple, graph: str) -> Iterator[Statement]:
    for predicate, part in zip((s.SUBJECT, s.PREDICATE, s.OBJECT), triple, strict=True):
        yield node, predicate, part, graph
