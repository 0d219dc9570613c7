"""Collects the operations that one operation is rewritten to, and gives them temporary tables.

A write to a compound takes several steps, and all must act on what its WHERE matched before the first step. So
the solutions are materialised in a scratch graph, which is dropped again within the same request. A row of a
temporary table is a blank node, with one triple for each column:

    INSERT { GRAPH <urn:rtc-proxy:work> { [] <urn:rtc-proxy:work:0:s> ?s ; <urn:rtc-proxy:work:0:o> ?o } }
    WHERE { … }
"""

import itertools
from collections.abc import Mapping
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import every_scale, is_decimal
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.workarounds import avoid_faults_in_where

SCRATCH_GRAPH = t.Iri("urn:rtc-proxy:work")
INCOMING = t.Iri("urn:rtc-proxy:incoming")
"""This graph holds a loaded document until it has been moved to its target."""

DEFAULT = t.Target("DEFAULT")


def home_target(dialect: Dialect) -> t.Target:
    """Returns the home graph, which takes the links and the assertions of compounds, as a template's target."""
    return t.Target("GRAPH", dialect.home) if dialect.home else DEFAULT


def quads(target: t.Target, *triples: t.Triple) -> tuple[t.Quads, ...]:
    return (t.Quads(target, triples),)


def is_scratch_predicate(predicate: t.Term) -> t.Expression:
    """Returns a test for the scratch graph's triples, which also show in a default graph that is a union."""
    return b.call("STRSTARTS", b.call("STR", predicate), t.Literal(f'"{SCRATCH_GRAPH.value}"'))


class UpdateBuilder:
    """Collects, in order, the operations to send to the store."""

    def __init__(self, ctx: Context) -> None:
        self.ctx = ctx
        self.home = home_target(ctx.dialect)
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
        """Adds a DELETE/INSERT, with the index hidden and workarounds applied, unless `where` can't match."""
        if not b.is_nothing(where):
            select = self.ctx.without_index(t.Select(t.Group(tuple(where))))
            pattern = avoid_faults_in_where(select.where, self.ctx.dialect, self.ctx.fresh)
            self.operations.append(t.Modify(delete, insert, pattern, using=using))

    def delete_triples(self, where: Block, target: t.Target, *triples: t.Triple) -> None:
        """Deletes `triples` for each solution of `where`.

        TDB reads `1.50` as `1.5`, but deletes it only as `1.50`. So where literals are kept by value, the last
        triple is deleted with every scale of its decimal.
        """
        *others, last = triples
        if self.ctx.keeps_values and isinstance(last.object, t.Var) and not b.is_nothing(where):
            scaled = self.ctx.fresh("o")
            where = every_scale(where, last.object, scaled, self.ctx.fresh)
            last = replace(last, object=scaled)
        self.modify(where, delete=quads(target, *others, last))

    def retract(self, where: Block, triple: t.Triple) -> None:
        """Deletes `triple`, which is three variables, from the home graph and from no other graph."""
        if self.home == DEFAULT:
            self.delete_from_default(where, triple)
        else:
            self.delete_triples(where, self.home, triple)

    def delete_from_default(self, where: Block, triple: t.Triple) -> None:
        """Deletes `triple`, which is three variables, from the default graph and from no named graph.

        Where the default graph is a union, a plain DELETE may remove a triple from every graph. RDF4J has a
        name for the default graph alone. On an unknown engine, the named graphs' copies are saved and put back,
        and so they are for an `owl:sameAs` on GraphDB.

        Evidence: `test_deleting_same_as_from_the_default_graph_deletes_it_everywhere`.
        """
        ctx = self.ctx
        own = t.Target("GRAPH", t.Iri(ctx.dialect.own_default)) if ctx.dialect.own_default else DEFAULT
        only_same_as = ctx.dialect.deletes_same_as_everywhere and ctx.may_delete_same_as
        if not (only_same_as or (own == DEFAULT and ctx.may_delete_everywhere)):
            self.delete_triples(where, own, triple)
            return
        table, graph, term = self.new_table(), ctx.fresh("g"), b.as_term(triple)
        copy = replace(triple, predicate=v.SAME_AS) if only_same_as else triple
        fields = {"g": graph, "s": term.subject, "p": b.as_term(copy).predicate, "o": term.object}
        copies = [t.Group(tuple(where)), b.pattern_in(t.Target("GRAPH", graph), (copy,))]
        copies += [b.same(term.predicate, v.SAME_AS)] * only_same_as
        self.materialize(copies, self.row_template(table, fields))
        self.delete_triples(where, own, triple)
        self.modify(self.scan(table, fields), insert=quads(t.Target("GRAPH", graph), copy))

    def drop(self, name: t.Iri, keyword: str = "DROP") -> None:
        """Drops or clears a stored graph.

        TDB's own DROP and CLEAR leave the decimals that it can't find by their printed form, so those go first.
        """
        if self.ctx.keeps_values:
            triple = t.Triple(self.ctx.fresh("s"), self.ctx.fresh("p"), self.ctx.fresh("o"))
            decimals = [t.Graph(name, t.Group((t.Triples((triple,)),))), t.Filter(is_decimal(triple.object))]
            self.delete_triples(decimals, t.Target("GRAPH", name), triple)
        self.operations.append(t.Manage(keyword, t.Target("GRAPH", name), silent=True))

    def new_table(self) -> str:
        """Returns the name of a new temporary table, which is the prefix of its columns' predicates."""
        self._has_tables = True
        return f"{SCRATCH_GRAPH.value}:{next(self._numbers)}:"

    def row_template(self, table: str, fields: Mapping[str, t.Term]) -> list[t.Triple]:
        """Returns the template that inserts one row into `table`. `fields` maps each column to its value."""
        node = self.ctx.blank()
        return [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]

    def materialize(self, where: Block, templates: list[t.Triple], using: t.Dataset | None = None) -> None:
        """Inserts the row `templates` into the scratch graph, once for each solution of `where`."""
        self.modify(where, insert=quads(t.Target("GRAPH", SCRATCH_GRAPH), *templates), using=using)

    def scan(self, table: str, fields: Mapping[str, t.Term], distinct: bool = True) -> Block:
        """Returns a pattern that reads `fields` from `table`. A row that lacks one of them doesn't match."""
        node = self.ctx.fresh("r")
        triples = [t.Triple(node, t.Iri(table + name), value) for name, value in fields.items()]
        first, *others = [[t.Graph(SCRATCH_GRAPH, t.Group((t.Triples((triple,)),)))] for triple in triples]
        lateral = self.ctx.dialect.needs_lateral
        block: Block = [*first, *[t.Lateral(b.group(other)) if lateral else other[0] for other in others]]
        return b.distinct([x for x in fields.values() if isinstance(x, t.Var)], block) if distinct else block

    def finish(self) -> list[t.UpdateOperation]:
        """Returns the operations, ending with a DROP of the scratch graph if there are temporary tables."""
        if self._has_tables:
            self.drop(SCRATCH_GRAPH)
        return self.operations
