"""Removes the content of graphs and compounds, for CLEAR, DROP, COPY and MOVE.

A stored graph is left to the store's own CLEAR or DROP. A compound has its elements deleted as by a DELETE, and
then loses or keeps its other statements according to a `ClearMode`.
"""

from dataclasses import replace
from enum import Enum, auto

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import ALL_FORMS, Storage
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.catalog_view import CatalogView
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.updates.builder import UpdateBuilder, is_scratch_predicate, quads
from rtc_rewriter.updates.insert_delete import lower_where, read_where
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.predicted_state import PredictedState
from rtc_rewriter.updates.structural_triples import STRUCTURAL
from rtc_rewriter.updates.targets import EITHER, STORED_KINDS, is_new_graph, record_write


class ClearMode(Enum):
    """Says what becomes of a compound whose elements are deleted."""

    CLEAR = auto()
    """The compound loses its sub-compounds' elements too, and keeps everything else."""
    DROP = auto()
    """The compound loses its own statements. Its sub-compounds are detached, and keep their elements."""
    REPLACE = auto()
    """The compound is dropped only to be filled again, so it keeps its own statements and stays a compound."""
    CONVERT = auto()
    """The compound becomes a stored graph, so it keeps its own statements except for its type."""


class Clearer:
    """Adds to its `builder` the operations that clear or drop a target."""

    def __init__(self, ctx: Context, state: PredictedState) -> None:
        self.ctx = ctx
        self.state = state
        self.builder = UpdateBuilder(ctx)
        self.membership = Membership(self.builder)
        self.anything = t.Triple(ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o"))
        """This pattern of three variables matches any triple."""

    def record_whole(self, target: t.Target, deleting: bool) -> None:
        """Records in the predicted state that any triples may have been written to `target`."""
        record_write(t.Quads(target, (self.anything,)), self.state, deleting)

    def is_plain(self, target: t.Target) -> bool:
        """Tells whether the store can treat `target` as ordinary graphs, with no compounds to preserve."""
        return target.kind in STORED_KINDS and (
            target.kind != "DEFAULT" or not self.state.default_may_have_compounds
        )

    def non_structural_filter(self) -> t.Filter:
        """Returns a filter that rejects the triples that encode compounds, and those of the scratch graph.

        The former belong to their compounds, so an operation on DEFAULT leaves them alone, as it does named
        graphs.
        """
        storage = Storage(self.ctx.dialect, DEFAULT_GRAPH, ALL_FORMS, self.ctx.fresh)
        subject, predicate, value = self.membership.fields(self.anything).values()
        typing = b.all_of([b.call("SAMETERM", predicate, v.TYPE), b.call("SAMETERM", value, v.COMPOUND)])
        in_use = b.union([storage.links(subject, self.ctx.fresh("c")), storage.compound(subject)])
        naming = b.all_of(
            [t.In(predicate, (v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT)), t.Exists(b.group(in_use))]
        )
        linking = t.In(predicate, (v.ELEMENTS, v.ELEMENT_OF, v.SCOPE, v.SUB_COMPOUND_OF))
        return t.Filter(b.negate(b.any_of([linking, typing, naming, is_scratch_predicate(predicate)])))

    def materialize_compounds(self, target: t.Target, creating: bool = False) -> str | None:
        """Saves the compounds that `target` names at this point in a temporary table, and returns the table.

        Returns None if `target` can name no compound. With `creating`, a name that is about to become one
        counts too.
        """
        if target.kind in STORED_KINDS:
            return None
        builder, ctx, name = self.builder, self.ctx, self.membership.compound
        compounds = self.membership.storage.compound(name)
        where = b.distinct([name], compounds)
        if target.name:
            tests: list[t.Expression] = [t.Exists(b.group(compounds))]
            if creating and ctx.options.new_graphs_are_compounds:
                tests.append(is_new_graph(name, ctx))
            where = [t.Bind(target.name, name)]
            if not (creating and target.kind == "COMPOUND"):
                where.append(t.Filter(b.any_of(tests)))
        table = builder.new_table()
        builder.materialize(where, builder.row_template(table, {"compound": name}))
        return table

    def clear(self, target: t.Target, mode: ClearMode, table: str | None) -> None:
        """Clears or drops `target`. `table` is the result of `materialize_compounds` for that target."""
        keyword = "CLEAR" if mode is ClearMode.CLEAR else "DROP"
        if table is not None:
            if target.kind == EITHER:
                assert isinstance(target.name, t.Iri)
                self.drop_graph(target.name, keyword)
            self._clear_compounds(target, mode, table)
            if target.kind == EITHER and keyword == "DROP":
                self.state.record_graph(target.name, exists=False)
        elif self.is_plain(target):
            self.builder.operations.append(t.Manage(keyword, target, silent=True))
            self.membership.maintenance.cleared_graph(target.name)
            self.record_whole(target, deleting=True)
        else:
            ordinary: Block = [t.Triples((self.anything,)), self.non_structural_filter()]
            self.builder.delete_from_default(ordinary, self.anything)
            self.state.record_triples(None, deleting=True, in_graph=False)

    def drop_graph(self, name: t.Iri, keyword: str = "DROP") -> None:
        """Drops or clears a stored graph. The home graph takes its compounds with it."""
        self.builder.drop(name, keyword)
        self.membership.maintenance.cleared_graph(name)

    def _clear_compounds(self, target: t.Target, mode: ClearMode, table: str) -> None:
        builder, membership, ctx = self.builder, self.membership, self.ctx
        name, storage = membership.compound, membership.storage
        compounds = builder.scan(table, {"compound": name})

        # Earlier steps of this operation may have changed the compounds, so the content is read without facts.
        ctx.catalog, ctx.facts = CatalogView(ctx.dialect, Facts()), Facts()
        direct = mode is not ClearMode.CLEAR or target.name is None
        content = t.Compound(target.name or name, t.Group((t.Triples((membership.stated,)),)), "all", direct)
        lowered = lower_where(read_where(t.Modify(None, None, t.Group((content,))), ctx), ctx)
        rows: Block = [t.Group(tuple(lowered))]
        if target.name:
            rows.append(t.Bind(target.name, name))
        membership.mark(rows, mode=None, direct=direct)
        membership.remove_marked()

        if mode is not ClearMode.CLEAR:
            self._detach(compounds, mode)
        if mode in (ClearMode.CLEAR, ClearMode.REPLACE):
            gone, typing = b.exists(storage.compound(name), negated=True), t.Triple(name, v.TYPE, v.COMPOUND)
            builder.modify([*compounds, gone], insert=quads(builder.home, typing))
            membership.maintenance.added_rows(compounds, typing, [v.TYPE])
        elif mode is ClearMode.DROP and isinstance(target.name, t.Iri):
            membership.maintenance.dropped(target.name)
        was = self.state.is_compound(target.name) if target.name else None
        self.record_whole(replace(target, kind=EITHER) if target.name is None else target, deleting=True)
        # A converted compound that has a parent is still a compound, so only the store can tell.
        exists = {ClearMode.DROP: False, ClearMode.CONVERT: None}.get(mode, was)
        self.state.record_compound(target.name, deleting=True, exists=exists)

    def _detach(self, compounds: Block, mode: ClearMode) -> None:
        """Deletes the statements about the compounds that `mode` doesn't keep."""
        builder, membership, storage, name = (
            self.builder,
            self.membership,
            self.membership.storage,
            self.membership.compound,
        )
        other = self.ctx.fresh("x")
        statements = [
            t.Triple(other, predicate, name) for predicate in (v.SUB_COMPOUND_OF, v.ELEMENT_OF, v.SCOPE)
        ]
        # Any remaining links lead to nodes that stand for no triple, and would keep the name a compound.
        statements.append(t.Triple(name, v.ELEMENTS, other))
        if mode is not ClearMode.REPLACE:
            statements.append(t.Triple(name, v.TYPE, v.COMPOUND))
        if mode is ClearMode.DROP:
            statements.append(t.Triple(name, v.SUB_COMPOUND_OF, other))
        mentions = [*compounds, t.Lateral(b.group(self._mentioning(name)))]
        with membership.maintenance.removing(mentions, self.anything, STRUCTURAL, membership.holders):
            if mode is ClearMode.DROP:
                own_statement = t.Triple(name, self.ctx.fresh("p"), other)
                builder.retract(storage.chain(compounds, storage.triples([own_statement])), own_statement)
            for statement in statements:
                builder.modify(
                    storage.chain(compounds, storage.triples([statement])),
                    delete=quads(builder.home, statement),
                )

    def _mentioning(self, node: t.Var) -> Block:
        """Binds `anything` to each triple that has `node` at an end."""
        subject, value = self.anything.subject, self.anything.object
        assert isinstance(subject, t.Var) and isinstance(value, t.Var)
        branches = (
            (replace(self.anything, subject=node), subject),
            (replace(self.anything, object=node), value),
        )
        return b.union(
            [*self.membership.storage.triples([triple]), t.Bind(node, end)] for triple, end in branches
        )
