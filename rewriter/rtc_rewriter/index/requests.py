"""Writes the SPARQL requests that build, verify and drop the index. The proxy sends them.

A build calls `reset_directory` and `list_compounds`, reads `entries` and `hierarchy` to apply the budget, fills
the graphs with `elements` or `copy`, and ends with `finish`. The requests identify a compound by the name of
its graph in the index, because the compound may be a blank node, which a request can't refer to.
"""

from collections.abc import Iterable

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.direct_members import DirectMembers
from rtc_rewriter.dataset.index import DIRECTORY, IndexGraph
from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.dataset.virtual import home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts, questions
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, in_turn
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.updates.builder import UpdateBuilder, quads
from rtc_rewriter.updates.index_maintenance import IndexMaintenance
from rtc_rewriter.workarounds.common import salt

_S, _P, _O, _C, _D, _G, _H = (t.Var(name) for name in "spocdgh")
IS_EXTRA, HOLDER = t.Var("extra"), t.Var("holder")
_TRIPLE, _STATED = t.TripleTerm(_S, _P, _O), t.Triple(_S, _P, _O)
_DIRECTORY = t.Target("GRAPH", DIRECTORY)


class IndexRequests:
    """Each method returns the text of one request. Graphs are passed as `<name>`, as TSV results give them."""

    def __init__(self, dialect: Dialect, overview: Overview) -> None:
        self._dialect = dialect
        self._overview = overview
        self._forms = overview.home.forms

    def _new_builder(self) -> UpdateBuilder:
        ctx = Context(self._dialect, Facts(lambda _: self._overview), Options(), frozenset())
        ctx.keeps_index = True
        return UpdateBuilder(ctx)

    def _direct_members(self) -> DirectMembers:
        ctx = self._new_builder().ctx
        storage = Storage(self._dialect, home_of(self._dialect), self._forms, ctx.fresh)
        return DirectMembers(storage, _TRIPLE, ctx.keeps_values)

    def _select(self, columns: list[t.Var], where: Block, distinct: bool = False) -> str:
        select = t.Select(b.group(where), b.columns(columns), "DISTINCT" if distinct else None)
        return questions.question("index_content", self._dialect, select, list).text

    def _update(self, *operations: t.UpdateOperation) -> str:
        return to_text(t.Update(operations), star=self._dialect.star)

    def _modify(
        self, where: Block, delete: tuple[t.Quads, ...] | None = None, insert: tuple[t.Quads, ...] | None = None
    ) -> str:
        builder = self._new_builder()
        builder.modify(where, delete, insert)
        return self._update(*builder.finish())

    def graphs(self) -> str:
        """Selects the names of all the store's index graphs, whether or not the directory lists them."""
        ours = b.call("STRSTARTS", b.call("STR", _G), t.Literal(f'"{DIRECTORY.value}"'))
        return self._select([_G], [IndexGraph(_G, t.Group()), t.Filter(ours)], distinct=True)

    def drop(self, graphs: Iterable[str]) -> str:
        return self._update(*[t.Manage("DROP", t.Target("GRAPH", iri_of(x)), silent=True) for x in graphs])

    def reset_directory(self) -> str:
        """Leaves the directory with its mark and the version record, and nothing else."""
        old = [index.inside(DIRECTORY, _STATED), t.Filter(b.negate(b.call("SAMETERM", _S, index.VERSION)))]
        mark = t.Triple(t.BlankNode("mark"), index.MARKS, DIRECTORY)
        return self._update(
            t.Modify(quads(_DIRECTORY, _STATED), None, t.Group(tuple(old))),
            t.Data("INSERT DATA", quads(_DIRECTORY, mark)),
        )

    def marks(self) -> str:
        """Selects the directory's mark, which is there from the start of the first build."""
        return self._select([_S], [index.inside(DIRECTORY, t.Triple(_S, index.MARKS, DIRECTORY))])

    def list_compounds(self) -> str:
        """Gives every compound a graph name, and enters it in the directory."""
        compounds = b.distinct([_C], self._direct_members().storage.compound(_C))
        line = t.Triple(_G, index.HOLDS, _C)
        return self._modify([*compounds, t.Bind(index.new_graph(_C), _G)], insert=quads(_DIRECTORY, line))

    def entries(self) -> str:
        """Selects the graph of each compound in the directory."""
        return self._select([_G], [index.entry(_G, _C)])

    def hierarchy(self) -> str:
        """Selects each link of the hierarchy, as the child's graph and the parent's."""
        link = self._direct_members().storage.triple(_D, v.SUB_COMPOUND_OF, _C)
        return self._select([_H, _G], in_turn(link, [index.entry(_H, _D)], [index.entry(_G, _C)]))

    def elements(self, graphs: Iterable[str]) -> str:
        """Selects the direct elements of these compounds, each with its compound's graph."""
        held = in_turn(
            [b.values(_H, map(iri_of, graphs))], [index.entry(_H, _D)], self._direct_members().held_by(_D)
        )
        return self._select([_H, _S, _P, _O], held)

    def copy(self, pairs: Iterable[tuple[str, str]], unwritable: bool) -> str:
        """Copies the direct elements of the first compound of each pair into the graph of the second.

        With `unwritable`, it copies only the triples that the proxy can't upload itself: those with a blank
        node, or with a triple term, which may contain one.
        """
        rows = t.Values((_H, _G), tuple([(iri_of(holder), iri_of(graph)) for holder, graph in pairs]))
        where = in_turn([rows], [index.entry(_H, _D)], self._direct_members().held_by(_D))
        if unwritable:
            plain = b.all_of([b.call("ISIRI", _S), b.any_of([b.call("ISIRI", _O), b.call("ISLITERAL", _O)])])
            where.append(t.Filter(b.negate(plain)))
        return self._modify(where, insert=quads(t.Target("GRAPH", _G), _STATED))

    def omit(self, graphs: Iterable[str]) -> str:
        """Records in the directory that these compounds are past the budget, and have no graph."""
        return self._modify(
            in_turn([b.values(_G, map(iri_of, graphs))], [index.entry(_G, _C)]),
            quads(_DIRECTORY, t.Triple(_G, index.HOLDS, _C)),
            quads(_DIRECTORY, t.Triple(DIRECTORY, index.OMITS, _C)),
        )

    def finish(self, build: str) -> str:
        """Marks the index as ready, provided that its state is still the one that the build began with."""
        builder, storage = self._new_builder(), self._direct_members().storage

        def below_triples(predicate: t.Iri, lower: t.Var, upper: t.Var) -> Block:
            """Matches the links of the hierarchy whose child is a quoted triple, as RDF-star allows.

            Such a child is no compound, so the build has skipped it. But it may have elements for its
            ancestors.
            """
            link = [*storage.triple(lower, predicate, upper), t.Filter(b.call("ISTRIPLE", lower))]
            return [t.Group(tuple(link))] if predicate == v.SUB_COMPOUND_OF else b.nothing()

        IndexMaintenance(builder, _TRIPLE).added(below_triples if self._dialect.star else None)
        return self._update(*self._becoming_ready(builder, index.BUILDING, build))

    def _becoming_ready(self, builder: UpdateBuilder, unfinished: str, name: str) -> list[t.UpdateOperation]:
        old, ready = (
            index.state_triple(unfinished + name),
            index.state_triple(index.ready(self._dialect) + name),
        )
        builder.modify([index.inside(DIRECTORY, old)], quads(_DIRECTORY, old), quads(_DIRECTORY, ready))
        return builder.finish()

    def _listed(self, graph: t.Var = _G) -> Block:
        return b.union([[index.entry(graph, _C)], [index.omitted(_C)]])

    def _wrongly_listed(self) -> Block:
        """Matches the nodes whose directory entry is obsolete, names the wrong graph, or is one of several."""
        storage = self._direct_members().storage
        misnamed = b.all_of([b.call("ISIRI", _C), b.negate(b.call("SAMETERM", _G, index.new_graph(_C)))])
        second = [index.entry(_H, _C), t.Filter(b.negate(b.call("SAMETERM", _G, _H)))]
        tests = [misnamed, t.Exists(b.group(second)), t.Exists(b.group([index.omitted(_C)]))]
        return b.union(
            [
                [*self._listed(), b.exists(storage.compound(_C), negated=True)],
                [index.entry(_G, _C), t.Filter(b.any_of(tests))],
            ]
        )

    def unlisted(self) -> str:
        """Selects the compounds whose directory entry is missing or wrong."""
        compounds = b.distinct([_C], self._direct_members().storage.compound(_C))
        lacking = [*compounds, b.exists(self._listed(), negated=True)]
        return self._select([_C], b.union([lacking, self._wrongly_listed()]), distinct=True)

    def not_empty(self, graphs: Iterable[str]) -> str:
        """Selects those of `graphs` that have a triple."""
        return self._select([_G], [b.values(_G, map(iri_of, graphs)), b.exists([index.inside(_G, _STATED)])])

    def _both_sides(self, graphs: Iterable[str]) -> tuple[Block, Block]:
        """Returns patterns for the content that each of `graphs` should have, and for what it has."""
        members = self._direct_members()
        chosen = in_turn([b.values(_G, map(iri_of, graphs))], [index.entry(_G, _C)])
        content = in_turn(chosen, members.storage.at_or_below(_D, _C), members.held_by(_D))
        return content, in_turn(chosen, [index.inside(_G, _STATED)])

    def _unmatched(self, graphs: Iterable[str]) -> t.Select:
        """Selects the triples that are in a compound's content or in its graph, but not in both.

        A row has the graph and the subject. `IS_EXTRA` is true for a triple of the graph alone, and otherwise
        `HOLDER` is a compound that has the triple directly. Grouping reads each side once, and MINUS twice.
        """
        content, copied = self._both_sides(graphs)
        side = t.Var("side")
        copied = [*copied, t.Bind(v.NOTHING, _D)]  # An aggregate over an unbound variable is an error.
        both = b.union([[*content, t.Bind(b.integer(0), side)], [*copied, t.Bind(b.integer(1), side)]])
        least, most = (t.Aggregate(name, side) for name in ("MIN", "MAX"))
        is_extra = t.Operation((least, b.integer(1)), ("=",))
        columns = (
            *b.columns([_G, _S]),
            t.Column(IS_EXTRA, is_extra),
            t.Column(HOLDER, t.Aggregate("SAMPLE", _D)),
        )
        one_side = t.Operation((least, most), ("=",))
        keys = b.columns([_G, _S, _P, _O])
        if self._dialect.hashes_rows_by_xor:
            keys += (t.Column(t.Var("salt"), salt([_G, _S, _P, _O])),)
        return t.Select(b.group(both), columns, group_by=keys, having=(one_side,))

    def differing(self, graphs: Iterable[str]) -> str:
        """Selects the compounds whose graphs lack a triple of their content, or have an extra one."""
        wrong = b.distinct([_G], [self._unmatched(graphs)])
        return self._select([_C], in_turn(wrong, [index.entry(_G, _C)]), distinct=True)


def adding_state(state: str) -> str:
    """Returns the update that records `state` in a directory that has no state yet.

    A write that doesn't maintain the index deletes the state, so an outdated build can't be marked as ready.
    """
    insertion = t.Data("INSERT DATA", quads(_DIRECTORY, index.state_triple(state)))
    return to_text(t.Update((insertion,)), star=False)


def iri_of(written: str) -> t.Iri:
    return t.Iri(written[1:-1])
