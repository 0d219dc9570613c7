"""The graph in which one operation keeps its notes. It is dropped again within the same request.

An operation on compounds takes several steps, and all must act on what its WHERE found before the first.
"""

import itertools
from collections.abc import Mapping

from rtc_rewriter.repairs import avoid_engine_faults
from rtc_rewriter.request_state import Context
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block

WORK = t.Iri("urn:rtc-proxy:work")
INCOMING = t.Iri("urn:rtc-proxy:incoming")
"""Holds a loaded document until it has been put into its compound."""

DEFAULT = t.Target("DEFAULT")


def quads(target: t.Target, *triples: t.Triple) -> tuple[t.Quads, ...]:
    return (t.Quads(target, triples),)


def drop(name: t.Iri) -> t.Manage:
    return t.Manage("DROP", t.Target("GRAPH", name), silent=True)


class Work:
    """Collects the operations for the store."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        self.operations: list[t.UpdateOperation] = []
        self._numbers = itertools.count()
        self._used = False

    def modify(
        self, where: Block, delete: tuple[t.Quads, ...] | None = None, insert: tuple[t.Quads, ...] | None = None
    ) -> None:
        if not b.is_nothing(where):
            select = avoid_engine_faults(t.Select(t.Group(tuple(where))), self.ctx.dialect, self.ctx.fresh)
            self.operations.append(t.Modify(delete, insert, select.where))

    def table(self) -> str:
        """A new name to keep records under."""
        self._used = True
        return f"{WORK.value}:{next(self._numbers)}:"

    def record(self, table: str, fields: Mapping[str, t.Term]) -> list[t.Triple]:
        node = self.ctx.blank()
        return [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]

    def note(self, where: Block, records: list[t.Triple]) -> None:
        self.modify(where, insert=quads(t.Target("GRAPH", WORK), *records))

    def records(self, table: str, fields: Mapping[str, t.Term], once: bool = True) -> Block:
        """The records that have all of `fields`."""
        node = self.ctx.fresh("r")
        triples = [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]
        first, *others = [[t.Graph(WORK, t.Group((t.Triples((triple,)),)))] for triple in triples]
        lateral = self.ctx.dialect.needs_lateral
        block: Block = [*first, *[t.Lateral(b.group(other)) if lateral else other[0] for other in others]]
        return b.distinct([x for x in fields.values() if isinstance(x, t.Var)], block) if once else block

    def finish(self) -> list[t.UpdateOperation]:
        return [*self.operations, drop(WORK)] if self._used else self.operations
