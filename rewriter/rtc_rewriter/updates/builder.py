"""The graph in which one operation keeps its notes. It is dropped again within the same request.

An operation on compounds takes several steps, and all must act on what its WHERE found before the first.
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import every_scale, is_decimal
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.workarounds import avoid_engine_faults

SCRATCH_GRAPH = t.Iri("urn:rtc-proxy:work")
INCOMING = t.Iri("urn:rtc-proxy:incoming")
"""Holds a loaded document until it has been put into its compound."""

DEFAULT = t.Target("DEFAULT")


def quads(target: t.Target, *triples: t.Triple) -> tuple[t.Quads, ...]:
    return (t.Quads(target, triples),)


def is_scratch_predicate(predicate: t.Term) -> t.Expression:
    """Tells the triples of the work graph, which also show in a default graph that is a union."""
    return b.call("STRSTARTS", b.call("STR", predicate), t.Literal(f'"{SCRATCH_GRAPH.value}"'))


class UpdateBuilder:
    """Collects the operations for the store."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        self.operations: list[t.UpdateOperation] = []
        self._numbers = itertools.count()
        self._has_tables = False

    def modify(
        self,
        where: Block,
        delete: tuple[t.Quads, ...] | None = None,
        insert: tuple[t.Quads, ...] | None = None,
        using: t.Dataset | None = None,
    ) -> None:
        if not b.is_nothing(where):
            select = self.ctx.without_index(t.Select(t.Group(tuple(where))))
            select = avoid_engine_faults(select, self.ctx.dialect, self.ctx.fresh)
            self.operations.append(t.Modify(delete, insert, select.where, using=using))

    def delete_triples(self, where: Block, target: t.Target, *triples: t.Triple) -> None:
        """Delete `triples` for each solution: the last one under every spelling that reads the same."""
        *others, last = triples
        if self.ctx.keeps_values and isinstance(last.object, t.Var) and not b.is_nothing(where):
            scaled = self.ctx.fresh("o")
            where = every_scale(where, last.object, scaled, self.ctx.fresh)
            last = replace(last, object=scaled)
        self.modify(where, delete=quads(target, *others, last))

    def retract(self, where: Block, triple: t.Triple) -> None:
        """Deletes `triple`, which is three variables, from the default graph and from no named graph.

        Where the default graph is a union, a plain DELETE may remove a triple from every graph. RDF4J has a
        name for the default graph alone. On an unknown engine, the named graphs' copies are noted and put back.
        """
        ctx = self.ctx
        if ctx.dialect.own_default:
            self.delete_triples(where, t.Target("GRAPH", t.Iri(ctx.dialect.own_default)), triple)
        elif ctx.may_delete_everywhere:
            table, graph = self.new_table(), ctx.fresh("g")
            term = b.as_term(triple)
            fields = {"g": graph, "s": term.subject, "p": term.predicate, "o": term.object}
            copies = [t.Group(tuple(where)), b.pattern_in(t.Target("GRAPH", graph), (triple,))]
            self.materialize(copies, self.row_template(table, fields))
            self.delete_triples(where, DEFAULT, triple)
            self.modify(self.scan(table, fields), insert=quads(t.Target("GRAPH", graph), triple))
        else:
            self.delete_triples(where, DEFAULT, triple)

    def drop(self, name: t.Iri, keyword: str = "DROP") -> None:
        """TDB's own DROP and CLEAR leave the decimals that it can't find by their printed form."""
        if self.ctx.keeps_values:
            triple = t.Triple(self.ctx.fresh("s"), self.ctx.fresh("p"), self.ctx.fresh("o"))
            decimals = [t.Graph(name, t.Group((t.Triples((triple,)),))), t.Filter(is_decimal(triple.object))]
            self.delete_triples(decimals, t.Target("GRAPH", name), triple)
        self.operations.append(t.Manage(keyword, t.Target("GRAPH", name), silent=True))

    def new_table(self) -> str:
        """A new name to keep records under."""
        self._has_tables = True
        return f"{SCRATCH_GRAPH.value}:{next(self._numbers)}:"

    def row_template(self, table: str, fields: Mapping[str, t.Term]) -> list[t.Triple]:
        node = self.ctx.blank()
        return [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]

    def materialize(self, where: Block, records: list[t.Triple], using: t.Dataset | None = None) -> None:
        self.modify(where, insert=quads(t.Target("GRAPH", SCRATCH_GRAPH), *records), using=using)

    def scan(self, table: str, fields: Mapping[str, t.Term], distinct: bool = True) -> Block:
        """The records that have all of `fields`."""
        node = self.ctx.fresh("r")
        triples = [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]
        first, *others = [[t.Graph(SCRATCH_GRAPH, t.Group((t.Triples((triple,)),)))] for triple in triples]
        lateral = self.ctx.dialect.needs_lateral
        block: Block = [*first, *[t.Lateral(b.group(other)) if lateral else other[0] for other in others]]
        return b.distinct([x for x in fields.values() if isinstance(x, t.Var)], block) if distinct else block

    def finish(self) -> list[t.UpdateOperation]:
        if self._has_tables:
            self.drop(SCRATCH_GRAPH)
        return self.operations
