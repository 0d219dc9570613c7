"""Puts RDF 1.2 statements into the form that a dialect stores, and into compounds."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping

from rtc_formats import statements as s
from rtc_formats.errors import DataError
from rtc_formats.statements import Statement, Term, Triple
from rtc_formats.terms import QUOTED_LABEL

_QUOTED = f"_:{QUOTED_LABEL}"
_QUOTED_KEPT = 100_000


def in_dialect(statements: Iterable[Statement], dialect: str, name: str) -> Iterable[Statement]:
    """`name` is the document's, for errors."""
    if dialect == "star":
        return _with_quoted_triples(statements)
    return _with_classic_statements(statements, name) if dialect == "plain" else statements


def _with_quoted_triples(statements: Iterable[Statement]) -> Iterator[Statement]:
    """The reader gives each `<< >>` a marked reifier, just before its use. Here it becomes the triple again."""
    quoted: dict[Term, Term] = {}

    def resolved(term: Term) -> Term:
        if isinstance(term, str):
            return quoted.get(term, term)
        return resolved(term[0]), term[1], resolved(term[2])

    for subject, predicate, value, graph in statements:
        if predicate == s.REIFIES and isinstance(subject, str) and subject.startswith(_QUOTED):
            quoted.pop(subject, None)
            quoted[subject] = resolved(value)
            if len(quoted) > 2 * _QUOTED_KEPT:
                quoted = dict(list(quoted.items())[-_QUOTED_KEPT:])
        elif quoted:
            yield resolved(subject), predicate, resolved(value), graph
        else:
            yield subject, predicate, value, graph


def _with_classic_statements(statements: Iterable[Statement], name: str) -> Iterator[Statement]:
    named: dict[tuple[Term, str], int] = {}
    for statement in statements:
        subject, predicate, value, graph = statement
        if isinstance(value, str):
            yield statement
        elif predicate != s.REIFIES or not isinstance(value[2], str):
            shown = s.text_of(value, star=False)[:200]
            raise DataError(name, f"a store without triple terms can't hold {shown} as a value")
        elif named.setdefault((subject, graph), hash(value)) != hash(value):
            raise DataError(
                name, f"{subject} names several triples, which a store without triple terms can't say"
            )
        else:
            yield from _classic(subject, value, graph)


def _classic(node: Term, triple: Triple, graph: str) -> Iterator[Statement]:
    for predicate, part in zip((s.SUBJECT, s.PREDICATE, s.OBJECT), triple, strict=True):
        yield node, predicate, part, graph


def into_compounds(
    statements: Iterable[Statement], dialect: str, into: str, graphs: bool, waiting: Mapping[str, str]
) -> Iterator[Statement]:
    """Assert and link: the default graph's triples to `into`, if given, and with `graphs` each graph's to its name.

    A reifier's label is made from what it links, so that a triple that is given twice is linked once. The
    triples of a compound in `waiting` go to the graph that it gives, for the store to link.
    """
    for subject, predicate, value, graph in statements:
        compound = (graph if graphs else "") if graph else into
        if not compound or compound in waiting:
            yield subject, predicate, value, waiting.get(compound, graph)
            continue
        yield subject, predicate, value, ""
        triple = (subject, predicate, value)
        if dialect == "star":
            yield triple, s.ELEMENT_OF, compound, ""
            continue
        node = "_:e" + hashlib.blake2b(f"{compound}{triple}".encode(), digest_size=16).hexdigest()
        if dialect == "plain":
            yield from _classic(node, triple, "")
        else:
            yield node, s.REIFIES, triple, ""
        yield node, s.ELEMENT_OF, compound, ""
