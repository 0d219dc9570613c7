"""Writes the updates that change the version record, and the guards that make a write depend on it.

A guard is a compare-and-swap in plain SPARQL. It puts a triple in a scratch graph only if its conditions hold,
and then removes that graph. Removing a graph that doesn't exist is an error, which fails the whole request.
"""

from collections.abc import Collection

from rtc_rewriter.dataset import index
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.index.version_record import LEASES, LeaseKind, VersionRecord
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.updates.builder import quads

GUARD_PASSED = t.Iri(f"{index.DIRECTORY.value}:guard-passed")
"""The store's error names this graph if a guard fails."""

_DIRECTORY = t.Target("GRAPH", index.DIRECTORY)
_P, _O, _NEXT = t.Var("p"), t.Var("o"), t.Var("next")
_TEXT = b.call("COALESCE", b.call("STR", _O), t.Literal('""'))
Operations = list[t.UpdateOperation]


def guard(conditions: Block, dialect: Dialect) -> Operations:
    """Returns the operations that fail their whole request unless `conditions` have a solution."""
    passed = t.Target("GRAPH", GUARD_PASSED)
    mark = quads(passed, t.Triple(GUARD_PASSED, GUARD_PASSED, GUARD_PASSED))
    # Jena's DROP is always silent, like its CREATE, but its CLEAR fails if the graph is absent.
    clearing = [t.Manage("CLEAR", passed)] * dialect.creates_silently
    return [t.Modify(None, mark, t.Group(tuple(conditions))), *clearing, t.Manage("DROP", passed)]


class Stamping:
    """Each method returns SPARQL operations on one line. `owner` identifies the holder of a lease.

    Every request that succeeds must add one to the record's count of writes, or other proxies would take it for
    a direct write. So each method that makes a whole request, or ends one, does that.
    """

    def __init__(self, dialect: Dialect) -> None:
        self._dialect = dialect

    def before_write(self, known: VersionRecord, owner: str | None) -> str:
        """Fails unless the last write is the `known` one, and nobody but `owner` has the writer's lease."""
        expected = {index.STAMP: known.stamps, index.SERIAL: known.serials}
        tests = [
            b.all_of([b.call("SAMETERM", _P, x), _is_among(texts)]) for x, texts in expected.items() if texts
        ]
        tests += [b.all_of([b.call("SAMETERM", _P, index.WRITER), _is_of(owner)])] if owner else []
        # One pass over the record is enough: all the expected values must be there, and no others.
        counts: dict[t.Var, t.Expression] = {
            t.Var("all"): b.integer(1),
            t.Var("expected"): b.call("IF", b.any_of(tests), b.integer(1), b.integer(0)),
        }
        columns = tuple([t.Column(name, t.Aggregate("SUM", each)) for name, each in counts.items()])
        number = b.integer(len(known.stamps) + len(known.serials) + bool(owner))
        same = [t.Filter(t.Operation((name, number), ("=",))) for name in counts]
        return _text(self._guard([t.Select(_values_of(*expected, index.WRITER), columns), *same]))

    def after_write(self, record: VersionRecord) -> str:
        """Stores `record` as that of a new write, and gives up the writer's lease.

        The write may have dropped all graphs, so the parts that haven't changed are written too.
        """
        parts = {index.STAMP: record.stamps, index.SERIAL: record.serials, index.INDEXED: record.indexed}
        new = [_stated(predicate, text) for predicate, texts in parts.items() for text in texts]
        new += [_stated(index.RUN, record.run)] if record.run else []
        counted = self._count(1, None if record.writes is None else record.writes - 1)
        return _text([_delete(*parts, index.WRITER), _insert(*new), *counted])

    def first_stamp(self, stamp: str) -> str:
        return _text([_delete(index.STAMP), _insert(_stated(index.STAMP, stamp)), *self._count(1)])

    def take_lease(self, kind: LeaseKind, owner: str, expired: Collection[str]) -> str:
        """Fails if the lease has any value but the `expired` ones."""
        taking = [_delete(LEASES[kind]), _insert(_stated(LEASES[kind], f"{owner} 0"))]
        return _text([*self._guard([_has_only(LEASES[kind], expired)]), *taking, *self._count(1)])

    def renew_lease(self, kind: LeaseKind, owner: str, renewal: int) -> str:
        """Changes the lease's value, if `owner` still has it, which shows others that the holder is alive."""
        renewed = quads(_DIRECTORY, _stated(LEASES[kind], f"{owner} {renewal}"))
        return _text([_release(kind, owner, renewed), *self._count(1)])

    def release_lease(self, kind: LeaseKind, owner: str) -> str:
        return _text([_release(kind, owner), *self._count(1)])

    def before_index_step(self, builder: str, writer: str | None) -> str:
        """Fails unless `builder` has the builder's lease and, if it is given, `writer` has the writer's."""
        writing = _held_by("writer", writer) if writer else []
        return _text(self._guard([*_held_by("builder", builder), *writing]))

    def after_index_step(self, writer: str | None) -> str:
        return _text([*([_release("writer", writer)] if writer else []), *self._count(1)])

    def after_index_load(self, stamp: str) -> str:
        """Removes the stamp that a bulk load of the index carried, and counts that load and this request."""
        return _text([t.Data("DELETE DATA", quads(_DIRECTORY, _stated(index.STAMP, stamp))), *self._count(2)])

    def begin_index_work(self, stamp: str, state: str, counted: tuple[str, int] | None) -> str:
        """Ties the index to the store's present version, and gives it an unfinished `state`.

        `counted` has the server's run and its count of writes before this request.
        """
        old_state = t.Data("DELETE WHERE", quads(_DIRECTORY, t.Triple(index.DIRECTORY, index.STATE, _O)))
        new = [_stated(index.STAMP, stamp), _stated(index.INDEXED, stamp), index.state_triple(state)]
        if counted:
            run, writes = counted
            new += [_stated(index.RUN, run), t.Triple(index.VERSION, index.WRITES, b.integer(writes + 1))]
        old = _delete(index.STAMP, index.SERIAL, index.INDEXED, index.RUN, index.WRITES, index.WRITER)
        return _text([old_state, old, _insert(*new)])

    def _guard(self, conditions: Block) -> Operations:
        return guard(conditions, self._dialect)

    def _count(self, requests: int, otherwise: int | None = None) -> Operations:
        """Adds to the record's count of writes. If there is none, the sum starts from `otherwise`."""
        if not self._dialect.counts_writes:
            return []
        old = t.Triple(index.VERSION, index.WRITES, _O)
        found: t.Pattern = index.inside(index.DIRECTORY, old)
        before: t.Expression = _O
        if otherwise is not None:
            found, before = t.Optional(t.Group((found,))), b.call("COALESCE", _O, b.integer(otherwise))
        where = t.Group((found, t.Bind(t.Operation((before, b.integer(requests)), ("+",)), _NEXT)))
        new = t.Triple(index.VERSION, index.WRITES, _NEXT)
        return [t.Modify(quads(_DIRECTORY, old), quads(_DIRECTORY, new), where)]


def stamp_statement(stamp: str) -> tuple[str, str]:
    """Returns the name of a graph, and the triple that adds a stamp there.

    An uploaded document can't delete the old stamp, but a second stamp changes the version just as well.
    """
    return f"<{index.DIRECTORY.value}>", f'<{index.VERSION.value}> <{index.STAMP.value}> "{stamp}"'


def _text(operations: Operations) -> str:
    """Prints the operations on one line, so that a store's error gives the client's own line numbers."""
    text = to_text(t.Update(tuple(operations)), star=False, abbreviate=False)
    return " ".join([line.strip() for line in text.splitlines()])


def _stated(predicate: t.Iri, text: str) -> t.Triple:
    return t.Triple(index.VERSION, predicate, t.Literal(f'"{text}"'))


def _insert(*triples: t.Triple) -> t.UpdateOperation:
    return t.Data("INSERT DATA", quads(_DIRECTORY, *triples))


def _values_of(*predicates: t.Iri) -> t.Group:
    return t.Group(
        (index.inside(index.DIRECTORY, t.Triple(index.VERSION, _P, _O)), t.Filter(t.In(_P, predicates)))
    )


def _delete(*predicates: t.Iri) -> t.UpdateOperation:
    return t.Modify(quads(_DIRECTORY, t.Triple(index.VERSION, _P, _O)), None, _values_of(*predicates))


def _release(kind: LeaseKind, owner: str, instead: tuple[t.Quads, ...] | None = None) -> t.UpdateOperation:
    triple = t.Triple(index.VERSION, LEASES[kind], _O)
    where = t.Group((index.inside(index.DIRECTORY, triple), t.Filter(_is_of(owner))))
    return t.Modify(quads(_DIRECTORY, triple), instead, where)


def _exists(predicate: t.Iri, test: t.Expression, negated: bool = False) -> t.Filter:
    value = index.inside(index.DIRECTORY, t.Triple(index.VERSION, predicate, _O))
    return b.exists([value, t.Filter(test)], negated)


def _is_among(texts: Collection[str]) -> t.Expression:
    return t.In(_TEXT, tuple([t.Literal(f'"{text}"') for text in texts]))


def _is_of(owner: str) -> t.Expression:
    return b.call("STRSTARTS", _TEXT, t.Literal(f'"{owner} "'))


def _has_only(predicate: t.Iri, texts: Collection[str]) -> t.Filter:
    return _exists(predicate, b.negate(_is_among(texts)) if texts else b.TRUE, negated=True)


def _held_by(kind: LeaseKind, owner: str) -> Block:
    """Matches if `owner` alone has the lease."""
    own = _is_of(owner)
    return [_exists(LEASES[kind], own), _exists(LEASES[kind], b.negate(own), negated=True)]
