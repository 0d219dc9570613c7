"""Maintains the index incrementally, by adding operations to the request that changes the data.

The other modules report what an operation writes, and this one decides what that means for the index. A triple
that is linked to a compound is copied into the graphs of that compound and of its ancestors. A triple that may
have been unlinked is looked up again, and deleted from the graph of each compound that no longer contains it.
"""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.direct_members import DirectMembers
from rtc_rewriter.dataset.stored import MARKING, Storage, take_apart
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, in_turn
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.updates.builder import UpdateBuilder, quads
from rtc_rewriter.updates.structural_triples import STRUCTURAL, structural_predicates

Written = Callable[[t.Iri, t.Var, t.Var], Block]
"""Such a function describes written triples: for a predicate, it binds the subject and object of each."""
Holders = Callable[[Block, t.Var], Block]
"""Such a function joins rows that bind a triple with each compound that has the triple as a direct element."""

_DIRECTORY = t.Target("GRAPH", index.DIRECTORY)
_PARTS = (v.SUBJECT, v.PREDICATE, v.OBJECT)


def mark_stale(replaces_stamp: bool = True) -> t.UpdateOperation:
    """Returns the operation with which a write that doesn't maintain the index says so.

    It deletes the index's state, so that the index goes unused until it is repaired. If the store has a stamp,
    it replaces that, so that other proxies see the write.
    """
    state = t.Triple(index.DIRECTORY, index.STATE, t.Var("state"))
    if not replaces_stamp:
        return t.Data("DELETE WHERE", quads(_DIRECTORY, state))
    old, new = (t.Triple(index.VERSION, index.STAMP, t.Var(name)) for name in ("old", "new"))
    stamped = index.inside(index.DIRECTORY, old)
    one_new = t.Select(t.Group((stamped,)), (t.Column(t.Var("new"), b.call("STRUUID")),), limit=1)
    where = b.union([[index.inside(index.DIRECTORY, state)], [stamped], [one_new]])
    return t.Modify(quads(_DIRECTORY, state, old), quads(_DIRECTORY, new), b.group(where))


def marking_stale() -> str:
    """Returns the text of an update that only does `mark_stale`."""
    return to_text(t.Update((mark_stale(),)), star=False, abbreviate=False)


def affects_index(ctx: Context, structural_triples: Collection[t.Triple]) -> bool:
    """Tells whether writing these structural triples to the home graph calls for index maintenance."""
    return bool(structural_triples) and ctx.keeps_index


def may_target_index(ctx: Context, blocks: Collection[t.Quads]) -> bool:
    """Tells whether a template has a `GRAPH ?g` that could be bound to a graph of the index."""
    return any(isinstance(block.target.name, t.Var) for block in blocks) and ctx.has_index


def outside_index(ctx: Context, rows: Block, graph: t.Var) -> Block:
    """Returns `rows` without those that bind `graph` to a graph of the index, which users must not write."""
    if not ctx.has_index:
        return rows
    return [t.Group((*rows, t.Filter(index.is_visible(graph, ctx.dialect))))]


class IndexMaintenance:
    """Adds to `builder` the operations that keep the index in step with one operation's writes.

    `triple` is three variables, which all rows bind. Except for `removing`, the caller reports a write after
    adding its operations. If there is no index to maintain, nothing is added.
    """

    def __init__(self, builder: UpdateBuilder, triple: t.TripleTerm) -> None:
        self._builder = builder
        self._enabled = builder.ctx.keeps_index
        self._fresh = fresh = builder.ctx.fresh
        self._storage = Storage(builder.ctx.dialect, builder.ctx.home, builder.ctx.home_forms, fresh)
        self._triple = triple
        self._stated = t.Triple(triple.subject, triple.predicate, triple.object)
        self._fields: dict[str, t.Term] = {"s": triple.subject, "p": triple.predicate, "o": triple.object}
        self._graph, self._ancestor = fresh("ix"), fresh("c")

    @property
    def _direct_members(self) -> DirectMembers:
        return DirectMembers(self._storage, self._triple, self._builder.ctx.keeps_values)

    def depends_on(self, target: t.Target) -> bool:
        """Tells whether the index must be told what is written to the stored graph `target`."""
        return self._enabled and target == self._builder.home

    def linked(self, rows: Block, compound: t.Var, may_be_new: bool) -> None:
        """Copies the triples of `rows`, which have just become elements of `compound`, into the index.

        With `may_be_new`, the compound may not be in the directory yet.
        """
        if not self._enabled:
            return
        if may_be_new:
            self._register(rows, compound)
        # TDB can delete a copy later only if its literal has passed through a pattern, which respells it.
        values = None if self._builder.ctx.keeps_values else rows[-1]
        if isinstance(values, t.Values) and len(values.rows) > 1 and values.variables[0] == compound:
            # The hierarchy is walked once for each compound, and not once for each of its new triples.
            names: Block = [b.values(compound, {row[0]: None for row in values.rows if row[0]})]
            graphs = b.distinct([compound, self._graph], in_turn(names, *self._indexed_above(compound)))
            self._builder.modify(
                [*self._storage.dialect.materialized(graphs), *rows], insert=self._copy_template()
            )
        else:
            self._copy_to_ancestors(rows, compound)

    def unlinked(self, triples: Block, holders: Holders, compounds: Block, compound: t.Var) -> None:
        """Updates the index after `triples` may have left some compounds, and `compounds` may have ended."""
        if not self._enabled:
            return
        holder, graph = self._fresh("d"), self._graph
        copies = in_turn(triples, [index.inside(graph, self._stated)], [index.entry(graph, self._ancestor)])
        held = in_turn(holders(triples, holder), self._storage.at_or_below(holder, self._ancestor))
        self._builder.modify([t.Group(tuple(copies)), t.Minus(b.group(held))], delete=self._copy_template())
        if b.is_nothing(compounds):
            return
        if (
            isinstance(select := compounds[0], t.Select)
            and self._storage.dialect.pushes_filters_into_subqueries
        ):
            compounds = [replace(select, limit=b.ALL_ROWS), *compounds[1:]]
        ended = [*compounds, b.exists(self._storage.compound(compound), negated=True)]
        self._unlist([t.Group(tuple(ended))], compound)

    def _unlist(self, rows: Block, compound: t.Var) -> None:
        """Takes the compounds of `rows` out of the directory, and empties their graphs."""
        listed = b.union([self._entry_with_content(compound), [index.omitted(compound)]])
        entries = quads(
            _DIRECTORY, self._directory_triple(compound), t.Triple(index.DIRECTORY, index.OMITS, compound)
        )
        self._builder.modify(
            in_turn(rows, listed) if rows else listed, delete=(*entries, *self._copy_template())
        )

    def dropped(self, compound: t.Iri) -> None:
        """Drops the index's graph for `compound`, which has just been dropped."""
        if self._enabled:
            graph = t.Target("GRAPH", index.graph_of(compound.value))
            self._builder.operations.append(t.Manage("DROP", graph, silent=True))

    def added_data(self, triples: Collection[t.Triple]) -> None:
        """Handles the insertion into the home graph of `triples`, which have no variables or blank nodes."""
        if self._enabled:
            self.added(_written_data(triples))

    def added_rows(self, rows: Block, triple: t.Triple, predicates: Collection[t.Iri]) -> None:
        """Handles the insertion of `triple` into the home graph for each of `rows`.

        `predicates` are the structural predicates that those triples may have.
        """
        self.added(self._written_rows(rows, triple, predicates))

    def added_graph(self, graph: t.Iri | None) -> None:
        """Handles the addition to the home graph of all triples of `graph`. None is the default graph."""

        def written(predicate: t.Iri, subject: t.Var, value: t.Var) -> Block:
            triple = t.Triple(subject, predicate, v.COMPOUND if predicate == v.TYPE else value)
            block: Block = [t.Triples((triple,))]
            return [t.Graph(graph, b.group(block))] if graph else block

        if self._enabled:
            self.added(written)

    def added(self, written: Written | None) -> None:
        """Handles the insertion of the `written` triples into the home graph. None means no triples."""
        if written is None:
            return
        storage, holder, element = self._storage, self._fresh("d"), self._fresh("e")
        self._register(self._marked_nodes(written, holder), holder)
        self._enforce_budget(written)
        # Each link is looked up again, because an insertion skips invalid triples, such as a literal subject.
        links = in_turn(self._links(written, element, holder), storage.links(element, holder))
        if storage.dialect.name == "rdf12" and not b.is_nothing(links):
            # Jena does store a triple term as a subject, but in RDF 1.2 that is no link.
            valid = [
                b.negate(b.call("ISTRIPLE", element)),
                t.Exists(b.group(storage.triple(holder, v.ELEMENTS, element))),
            ]
            links = [t.Group((*links, t.Filter(b.any_of(valid))))]
        branches = [
            in_turn(links, self._direct_members.meant_by(element)),
            in_turn(self._named_triples(written, element), storage.links(element, holder)),
            self._named_triples(written, holder, edges=True),
            in_turn(self._moved_subtrees(written, holder), self._direct_members.held_by(holder)),
        ]
        self._copy_to_ancestors(b.union(branches), holder)

    @contextmanager
    def removing(
        self, rows: Block, triple: t.Triple, predicates: Collection[t.Iri], holders: Holders
    ) -> Iterator[None]:
        """Wraps the operations that delete `triple` from the home graph for each of `rows`.

        The affected elements and compounds are saved beforehand, while the links still lead to them, and are
        looked up again afterwards. `predicates` are the structural predicates that the deleted triples may
        have.
        """
        written = self._written_rows(rows, triple, predicates)
        if written is None:
            yield
            return
        builder, holder, element = self._builder, self._fresh("d"), self._fresh("e")
        triples, compounds = builder.new_table(), builder.new_table()
        branches = [
            in_turn(self._links(written, element, holder), self._direct_members.meant_by(element)),
            self._named_triples(written, element),
            in_turn(self._moved_subtrees(written, holder), self._direct_members.held_by(holder)),
        ]
        builder.materialize(b.union(branches), builder.row_template(triples, self._fields))
        builder.materialize(
            self._marked_nodes(written, holder), builder.row_template(compounds, {"node": holder})
        )
        yield
        self.unlinked(
            builder.scan(triples, self._fields), holders, builder.scan(compounds, {"node": holder}), holder
        )

    def cleared_all_graphs(self) -> None:
        """Builds the index anew from the home graph, after all named graphs have been cleared."""
        if not self._enabled:
            return
        dialect = self._storage.dialect
        name = b.call("CONCAT", t.Literal(f'"{index.ready(dialect)}"'), b.call("STRUUID"))
        state = t.Bind(name, self._fresh("state"))
        mark = t.Triple(self._builder.ctx.blank(), index.MARKS, index.DIRECTORY)
        ready = t.Triple(index.DIRECTORY, index.STATE, state.variable)
        self._builder.modify([state], insert=quads(_DIRECTORY, mark, ready))
        self.added_graph(dialect.home)

    def cleared_graph(self, name: t.Iri | t.Var | None) -> None:
        """Empties the index if the named graph that has just been cleared or dropped is the home graph."""
        if self._enabled and name and name == self._storage.dialect.home:
            self._unlist([], self._fresh("c"))

    def _written_rows(self, rows: Block, triple: t.Triple, predicates: Collection[t.Iri]) -> Written | None:
        """Describes the structural triples among `rows`.

        Unless they are constants, they go in a temporary table.
        """
        only = rows[0] if len(rows) == 1 else None
        if not self._enabled or not predicates:
            return None
        if isinstance(only, t.Values):
            columns = [only.variables.index(x) for x in (triple.subject, triple.predicate, triple.object)]
            triples = [t.Triple(*[row[i] for i in columns]) for row in only.rows]  # type: ignore[arg-type]
            return _written_data(triples)
        builder, table = self._builder, self._builder.new_table()
        assert isinstance(triple.predicate, t.Var | t.Iri)
        typing = b.all_of(
            [b.call("SAMETERM", triple.predicate, v.TYPE), b.call("SAMETERM", triple.object, v.COMPOUND)]
        )
        others = tuple(sorted(STRUCTURAL - {v.TYPE}, key=repr))
        structural = t.Filter(b.any_of([t.In(triple.predicate, others), typing]))
        fields = {"p": triple.predicate, "s": triple.subject, "o": triple.object}
        builder.materialize([t.Group(tuple(rows)), structural], builder.row_template(table, fields))
        return lambda predicate, subject, value: (
            builder.scan(table, {"p": predicate, "s": subject, "o": value})
            if predicate in predicates
            else b.nothing()
        )

    def _copy_template(self) -> tuple[t.Quads, ...]:
        return quads(t.Target("GRAPH", self._graph), self._stated)

    def _directory_triple(self, compound: t.Var) -> t.Triple:
        return t.Triple(self._graph, index.HOLDS, compound)

    def _entry_with_content(self, compound: t.Var) -> Block:
        """Matches the compound's directory entry once alone, and once with each triple of its graph.

        The entry is looked up in both branches, because Jena 5.3 fails at an empty group under two LATERALs.
        """
        entry: Block = [index.entry(self._graph, compound)]
        return b.union([entry, in_turn(entry, [index.inside(self._graph, self._stated)])])

    def _indexed_above(self, holder: t.Var) -> list[Block]:
        return [self._storage.at_or_below(holder, self._ancestor), [index.entry(self._graph, self._ancestor)]]

    def _copy_to_ancestors(self, rows: Block, holder: t.Var) -> None:
        self._builder.modify(in_turn(rows, *self._indexed_above(holder)), insert=self._copy_template())

    def _register(self, rows: Block, node: t.Var) -> None:
        """Gives a graph and a directory entry to each `node` that has become a compound.

        The triples that the node reifies are now its elements, so they are copied into that graph.
        """
        if b.is_nothing(rows):
            return
        listed = b.union([[index.entry(self._fresh("ix"), node)], [index.omitted(node)]])
        tests = [b.exists(listed, negated=True), b.exists(self._storage.compound(node))]
        new = t.Group(
            (t.Group((*b.distinct([node], rows), *tests)), t.Bind(index.new_graph(node), self._graph))
        )
        edges = b.union([[], self._direct_members.edges(node)])
        self._builder.modify(
            in_turn([new], edges),
            insert=(*quads(_DIRECTORY, self._directory_triple(node)), *self._copy_template()),
        )

    def _enforce_budget(self, written: Written) -> None:
        """Omits compounds from the index where new links of the hierarchy would exceed the budget of copies.

        First it omits each compound below a new link that has too many indexed compounds at or above it. If
        that is not enough, it omits that compound's ancestors above the new link.
        """
        node, parent = self._fresh("d"), self._fresh("c")
        below = self._moved_subtrees(written, node)
        if b.is_nothing(below):
            return
        many = t.Operation((t.Aggregate("COUNT", None), b.integer(index.COPIES)), (">",))
        copies = b.group(in_turn(below, *self._indexed_above(node)))
        over_budget: Block = [t.Select(copies, b.columns([node]), group_by=b.columns([node]), having=(many,))]
        self._omit(over_budget, node)
        upper = self._fresh("c")
        parents = b.distinct([parent], written(v.SUB_COMPOUND_OF, self._fresh("d"), parent))
        new_ancestors = b.distinct([upper], in_turn(parents, self._storage.at_or_below(parent, upper)))
        their_ancestors = b.distinct([upper], in_turn(over_budget, self._storage.at_or_below(node, upper)))
        materialized = self._builder.ctx.dialect.materialized
        self._omit([*materialized(their_ancestors), *materialized(new_ancestors)], upper)

    def _omit(self, rows: Block, compound: t.Var) -> None:
        self._builder.modify(
            in_turn(rows, self._entry_with_content(compound)),
            delete=(*quads(_DIRECTORY, self._directory_triple(compound)), *self._copy_template()),
            insert=quads(_DIRECTORY, t.Triple(index.DIRECTORY, index.OMITS, compound)),
        )

    def _marked_nodes(self, written: Written, node: t.Var) -> Block:
        """Binds `node` to each node that a written triple would make a compound."""
        other = self._fresh("x")
        subjects = [written(x, node, other) for x in (v.ELEMENTS, v.SUB_COMPOUND_OF, v.TYPE)]
        return b.union([*subjects, *[written(x, other, node) for x in MARKING if x != v.ELEMENTS]])

    def _links(self, written: Written, element: t.Var, holder: t.Var) -> Block:
        forward = [written(predicate, element, holder) for predicate in (v.ELEMENT_OF, v.SCOPE)]
        return b.union([*forward, written(v.ELEMENTS, holder, element)])

    def _named_triples(self, written: Written, node: t.Var, edges: bool = False) -> Block:
        """Binds `node` and the triple that it stands for, where a written triple helps to say so.

        With `edges`, only the form that makes an edge set counts.
        """
        dialect, term = self._storage.dialect, self._fresh("t")
        reifying = written(v.REIFIES, node, term) if dialect.triple_terms else b.nothing()
        reifying = in_turn(reifying, self._storage.triple(node, v.REIFIES, term))
        if not b.is_nothing(reifying):
            reifying += take_apart(dialect, term, self._triple, set())
        if edges and dialect.triple_terms:
            return reifying
        statements = b.distinct([node], b.union([written(part, node, term) for part in _PARTS]))
        return b.union([reifying, in_turn(statements, self._storage.classic(node, self._triple))])

    def _moved_subtrees(self, written: Written, node: t.Var) -> Block:
        """Binds `node` to each compound at or below the child of a written `rtc:subCompoundOf` link."""
        lower = self._fresh("d")
        tops = b.distinct([lower], written(v.SUB_COMPOUND_OF, lower, self._fresh("c")))
        return b.distinct([node], in_turn(tops, self._storage.at_or_below(node, lower)))


def _written_data(triples: Collection[t.Triple]) -> Written | None:
    """Describes the structural triples among `triples`, which must have no variables or blank nodes."""
    structural = [triple for triple in triples if structural_predicates(triple)]

    def written(predicate: t.Iri, subject: t.Var, value: t.Var) -> Block:
        rows = tuple([(x.subject, x.object) for x in structural if x.predicate == predicate])
        return [t.Values((subject, value), rows)] if rows else b.nothing()

    return written if structural else None
