"""Detects the updates whose result depends on the order in which an engine applies their solutions.

SPARQL finds all the solutions of a DELETE/INSERT, then deletes for all of them, and then inserts for all of
them. Several engines take one solution at a time instead.
"""

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import tree as t


def may_delete_own_insertions(
    delete: tuple[t.Quads, ...], insert: tuple[t.Quads, ...], dialect: Dialect
) -> bool:
    """Tells whether one solution could delete a triple that the engine has inserted for an earlier one.

    The rewriter then saves the solutions in a temporary table, and deletes and inserts in separate operations.
    Otherwise this update would lose one triple of each pair that points both ways:

        DELETE { ?s :p ?o } INSERT { ?o :p ?s } WHERE { ?s :p ?o }

    Evidence: `test_a_later_solution_deletes_what_an_earlier_one_inserted`.
    """
    return not dialect.deletes_before_inserting and any(
        may_be_same_triple(deleted, inserted)
        for deletion in delete
        for insertion in insert
        if _may_be_same_graph(deletion.target, insertion.target, dialect)
        for deleted in deletion.triples
        for inserted in insertion.triples
    )


def may_be_same_triple(one: t.Triple, other: t.Triple) -> bool:
    """Tells whether two patterns may give one triple.

    Only IRIs are compared, because one literal can be spelled in several ways.
    """
    pairs = ((one.subject, other.subject), (one.predicate, other.predicate), (one.object, other.object))
    return not any(isinstance(x, t.Iri) and isinstance(y, t.Iri) and x != y for x, y in pairs)


def _may_be_same_graph(one: t.Target, other: t.Target, dialect: Dialect) -> bool:
    """Only two different named graphs are surely apart, because the default graph may be the union of all."""
    names = {x.name.value for x in (one, other) if isinstance(x.name, t.Iri)}
    return len(names) < 2 or not names.isdisjoint(dialect.default_names)
