"""Rewrites CREATE, CLEAR, DROP, ADD, COPY, MOVE and LOAD, on compounds and stored graphs in any mix.

An operation on stored graphs alone usually goes to the store unchanged. Any other becomes deletions and
insertions: `COPY :a TO :b` saves the content of `:a` in a temporary table, clears `:b`, and inserts the rows.
"""

from collections.abc import Sequence
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.virtual import Place, StoredGraph
from rtc_rewriter.errors import Refusal
from rtc_rewriter.plans.hidden_links import hides_links
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import pattern_in
from rtc_rewriter.updates.builder import DEFAULT, INCOMING, quads
from rtc_rewriter.updates.clearing import Clearer, ClearMode
from rtc_rewriter.updates.insert_delete import lower_where, read_where
from rtc_rewriter.updates.predicted_state import PredictedState
from rtc_rewriter.updates.replacing import fills_graph
from rtc_rewriter.updates.targets import EITHER, STORED_KINDS, is_new_graph, resolve
from rtc_rewriter.updates.triple_writer import TripleWriter

Operations = list[t.UpdateOperation] | None
"""These operations replace the original one. None means that the store can take it as it is."""


def rewrite_graph_operation(
    step: t.Manage | t.Transfer | t.Load, later: Sequence[t.Node], ctx: Context, state: PredictedState
) -> Operations:
    """Rewrites `step`. The `later` operations of the request show whether a DROP replaces a graph."""
    rewriter = GraphOperationRewriter(ctx, state)
    if isinstance(step, t.Transfer):
        return rewriter.transfer(step)
    if isinstance(step, t.Load):
        return rewriter.load(step)
    return rewriter.create(step) if step.keyword == "CREATE" else rewriter.remove(step, later)


class GraphOperationRewriter:
    """Rewrites one graph management operation. Each instance is used once."""

    def __init__(self, ctx: Context, state: PredictedState) -> None:
        self.ctx = ctx
        self.state = state
        self.clearer = clearer = Clearer(ctx, state)
        self.builder, self.membership, self.anything = clearer.builder, clearer.membership, clearer.anything

    def _is_missing(self, target: t.Target, silent: bool) -> bool:
        """Tells whether `target` is known not to exist. Unless `silent`, it refuses the request in that case.

        The store would report a missing graph itself, but it never sees an operation that is rewritten.
        """
        name = target.name
        if name is None or self.state.is_compound(name) is not False:
            return False
        if target.kind != "COMPOUND" and self.state.is_graph(name) is not False:
            return False
        if not silent:
            assert isinstance(name, t.Iri)
            raise Refusal(f"There is no {'compound' if target.kind == 'COMPOUND' else 'graph'} <{name.value}>.")
        return True

    def _check_move(self, step: t.Transfer, source: t.Target) -> None:
        """Refuses a MOVE that would drop a stored graph after copying it without its links."""
        name = source.name
        if step.keyword != "MOVE" or source.kind == "COMPOUND" or not isinstance(name, t.Iri):
            return
        if hides_links(self.ctx, Place((name,))):
            raise Refusal(
                f"The graph <{name.value}> may hold links, which are hidden, so MOVE would lose them. "
                "Send it with links=show."
            )

    def create(self, step: t.Manage) -> Operations:
        ctx, state, name = self.ctx, self.state, step.target.name
        assert isinstance(name, t.Iri)
        target = resolve(step.target, ctx, state, creating=True)
        if step.target.kind == "GRAPH" and name in state.awaiting_content:
            state.awaiting_content.remove(name)
            return []
        if step.target.kind == "GRAPH" and state.is_compound(name):
            if step.silent or ctx.dialect.creates_silently:
                return []
            raise Refusal(f"The graph <{name.value}> exists already, as a compound.")
        if target.kind == "GRAPH" or (target.kind == EITHER and not ctx.options.new_graphs_are_compounds):
            state.record_graph(name)
            return None
        ctx.will_write_compounds()
        not_stored = t.Filter(is_new_graph(name, ctx))
        undecided = target.kind == EITHER
        typing = t.Triple(name, v.TYPE, v.COMPOUND)
        self.builder.modify([not_stored] if undecided else [], insert=quads(self.builder.home, typing))
        self.membership.maintenance.added_data([typing])
        state.record_compound(name, deleting=False, exists=None if undecided else True)
        return self.builder.finish()

    def remove(self, step: t.Manage, later: Sequence[t.Node]) -> Operations:
        """Rewrites CLEAR or DROP."""
        state, dropping = self.state, step.keyword == "DROP"
        target = resolve(step.target, self.ctx, state, creating=False)
        # A named home graph is one of the NAMED graphs, and takes its compounds with it.
        if self.clearer.is_plain(target) or (
            target.kind == "NAMED" and (self.ctx.dialect.home or not state.default_may_have_compounds)
        ):
            state.record_triples(None, deleting=True, in_graph=target.kind != "DEFAULT")
            if target.kind != "DEFAULT":
                state.record_graph(target.name, exists=False if dropping else None)
            if target.kind in ("ALL", "NAMED"):
                return self._clear_all_graphs(step)
            self.builder.operations.append(step)
            self.membership.maintenance.cleared_graph(target.name)
            return self._finish_unless_only(step)
        if self._is_missing(target, step.silent):
            return []
        mode, name = ClearMode[step.keyword], step.target.name
        if dropping and step.target.kind == "GRAPH" and isinstance(name, t.Iri) and fills_graph(later, name):
            mode = ClearMode.REPLACE
        self.clearer.clear(target, mode, self.clearer.materialize_compounds(target))
        if mode is ClearMode.REPLACE and isinstance(name, t.Iri):
            state.awaiting_content.add(name)
        if target.kind == "NAMED":
            return [
                *self.builder.finish(),
                *(GraphOperationRewriter(self.ctx, state)._clear_all_graphs(step) or [step]),
            ]
        return self.builder.finish()

    def _clear_all_graphs(self, step: t.Manage) -> Operations:
        """Passes on a CLEAR or DROP of ALL or NAMED, and reports it, since it wipes the hidden graphs too."""
        self.builder.operations.append(step)
        self.membership.maintenance.cleared_all_graphs()
        return self._finish_unless_only(step)

    def _finish_unless_only(self, step: t.UpdateOperation) -> Operations:
        """Returns the collected operations, or None if nothing has been added to `step`."""
        operations = self.builder.finish()
        return None if operations == [step] else operations

    def transfer(self, step: t.Transfer) -> Operations:
        """Rewrites ADD, COPY or MOVE."""
        ctx, state = self.ctx, self.state
        state.prefetch([step.source.name, step.target.name])
        if step.source.name == step.target.name and step.source.kind != step.target.kind:
            return self._convert(step)
        source = resolve(step.source, ctx, state, creating=False)
        target = resolve(step.target, ctx, state, creating=True)
        everything = t.Modify(None, None, t.Group((pattern_in(step.source, (self.anything,)),)))
        where = read_where(everything, ctx)
        if (
            self.clearer.is_plain(source)
            and (self.clearer.is_plain(target) or (step.keyword, target) == ("ADD", DEFAULT))
            and not where.needs_rewriting
        ):
            self.clearer.record_whole(target, deleting=True)
            self.clearer.record_whole(source, deleting=True)
            self.clearer.record_whole(target, deleting=False)
            return None if source == target else self._plain_transfer(step, source, target)
        if self._is_missing(step.source, step.silent) or step.source.name == step.target.name:
            return []
        self._check_move(step, source)
        # The source is read first, and emptied before the target is filled. In SPARQL's own order, a source
        # below its target would be cleared unread, and dropping a source would retract what was just moved.
        writer = TripleWriter(self.builder)
        rows = lower_where(where, ctx)
        if source.kind == "DEFAULT":
            rows = [t.Group(tuple(rows)), self.clearer.non_structural_filter()]
        writer.stage((), quads(target, self.anything), rows)
        sources = self.clearer.materialize_compounds(source) if step.keyword == "MOVE" else None
        if step.keyword != "ADD":
            self._clear_target(step.target, target)
        if step.keyword == "MOVE":
            self.clearer.clear(source, ClearMode.DROP, sources)
        writer.apply_insertions()
        self.clearer.record_whole(target, deleting=False)
        return self.builder.finish()

    def _plain_transfer(self, step: t.Transfer, source: t.Target, target: t.Target) -> Operations:
        """Passes on a transfer between stored graphs, and maintains the index if one is the home graph."""
        maintenance = self.membership.maintenance
        self.builder.operations.append(step)
        if step.keyword != "ADD":
            maintenance.cleared_graph(target.name)
        if step.keyword == "MOVE":
            maintenance.cleared_graph(source.name)
        if target == self.builder.home:
            # After COPY or MOVE, everything in the home graph is new.
            added = source.name if step.keyword == "ADD" else target.name
            assert not isinstance(added, t.Var)
            maintenance.added_graph(added)
        return self._finish_unless_only(step)

    def _clear_target(self, named: t.Target, resolved: t.Target) -> None:
        """Clears the target of COPY or MOVE. If it is both a compound and a stored graph, both are cleared.

        `named` is the target as the request has it, and `resolved` is where the insertions will go.
        """
        table = self.clearer.materialize_compounds(resolved, creating=True)
        if resolved.kind == "COMPOUND" and resolve(named, self.ctx, self.state, creating=False).kind == EITHER:
            resolved = replace(resolved, kind=EITHER)
        self.clearer.clear(resolved, ClearMode.CLEAR, table)

    def _convert(self, step: t.Transfer) -> Operations:
        """Rewrites a transfer between `COMPOUND x` and `GRAPH x`, which here is the stored graph alone."""
        ctx, source, target = self.ctx, step.source, step.target
        name = source.name
        assert isinstance(name, t.Iri)
        from_graph = source.kind == "GRAPH"
        if (self.state.is_graph if from_graph else self.state.is_compound)(name) is False:
            if step.silent:
                return []
            raise Refusal(f"There is no {'stored graph' if from_graph else 'compound'} <{name.value}>.")
        self._check_move(step, source)
        pattern = pattern_in(source, (self.anything,))
        if from_graph:
            pattern = StoredGraph(name, t.Group((t.Triples((self.anything,)),)))
        writer = TripleWriter(self.builder)
        rows = lower_where(read_where(t.Modify(None, None, t.Group((pattern,))), ctx), ctx)
        writer.stage((), quads(target, self.anything), rows)
        if step.keyword != "ADD":
            self.clearer.clear(
                target, ClearMode.CLEAR, self.clearer.materialize_compounds(target, creating=True)
            )
        if step.keyword == "MOVE" and from_graph:
            self.clearer.drop_graph(name)
            self.clearer.record_whole(source, deleting=True)
            self.state.record_graph(name, exists=False)
        elif step.keyword == "MOVE":
            self.clearer.clear(source, ClearMode.CONVERT, self.clearer.materialize_compounds(source))
        writer.apply_insertions()
        self.clearer.record_whole(target, deleting=False)
        return self.builder.finish()

    def load(self, step: t.Load) -> Operations:
        """Rewrites LOAD to go through a staging graph, unless the store can load straight into the target."""
        target = resolve(step.target or DEFAULT, self.ctx, self.state, creating=True)
        self.clearer.record_whole(target, deleting=False)
        if target.kind in STORED_KINDS and not self.membership.maintenance.depends_on(target):
            return None
        return [
            replace(step, target=t.Target("GRAPH", INCOMING)),
            *self.move_document(INCOMING, target, replacing=False),
        ]

    def move_document(self, graph: t.Iri, target: t.Target, replacing: bool) -> list[t.UpdateOperation]:
        """Moves the triples of the staging graph `graph` into `target`. `replacing` clears a compound first."""
        if target == self.builder.home:
            self.builder.operations.append(t.Transfer("ADD", t.Target("GRAPH", graph), target, silent=True))
            self.membership.maintenance.added_graph(graph)
            self.builder.drop(graph)
            return self.builder.finish()
        writer = TripleWriter(self.builder)
        writer.stage((), quads(target, self.anything), [pattern_in(t.Target("GRAPH", graph), (self.anything,))])
        self.builder.drop(graph)
        if replacing:
            self.clearer.clear(
                target, ClearMode.CLEAR, self.clearer.materialize_compounds(target, creating=True)
            )
        writer.apply_insertions()
        return self.builder.finish()
