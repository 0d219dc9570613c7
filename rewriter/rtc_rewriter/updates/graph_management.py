"""CREATE, CLEAR, DROP, ADD, COPY, MOVE and LOAD, on compounds and stored graphs in any mix."""

from collections.abc import Sequence
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import StoredGraph
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import pattern_in
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.emptying import ANY_NAME, Emptier, Emptying
from rtc_rewriter.updates.insert_delete import lower_where, read_where
from rtc_rewriter.updates.replacing import fills_graph
from rtc_rewriter.updates.targets import EITHER, STORED_KINDS, resolve
from rtc_rewriter.updates.triple_writer import TripleWriter
from rtc_rewriter.updates.work import DEFAULT, INCOMING, quads

Operations = list[t.UpdateOperation] | None
"""None if the store can take the operation as it is."""


def manage_graphs(
    step: t.Manage | t.Transfer | t.Load, later: Sequence[t.Node], ctx: Context, effects: Effects
) -> Operations:
    """`later` are the operations that follow `step` in its request."""
    manager = Manager(ctx, effects)
    if isinstance(step, t.Transfer):
        return manager.transfer(step)
    if isinstance(step, t.Load):
        return manager.load(step)
    return manager.create(step) if step.keyword == "CREATE" else manager.remove(step, later)


class Manager:
    def __init__(self, ctx: Context, effects: Effects) -> None:
        self.ctx = ctx
        self.effects = effects
        self.emptier = emptier = Emptier(ctx, effects)
        self.work, self.members, self.anything = emptier.work, emptier.members, emptier.anything

    def _is_missing(self, target: t.Target, silent: bool) -> bool:
        """For an operation that we rewrite, and so have to refuse ourselves where the store would."""
        name = target.name
        if name is None or self.effects.is_compound(name) is not False:
            return False
        if target.kind != "COMPOUND" and self.effects.is_graph(name) is not False:
            return False
        if not silent:
            assert isinstance(name, t.Iri)
            raise Refusal(f"There is no {'compound' if target.kind == 'COMPOUND' else 'graph'} <{name.value}>.")
        return True

    def create(self, step: t.Manage) -> Operations:
        ctx, effects, name = self.ctx, self.effects, step.target.name
        assert isinstance(name, t.Iri)
        target = resolve(step.target, ctx, effects, creating=True)
        if step.target.kind == "GRAPH" and name in effects.awaiting_content:
            effects.awaiting_content.remove(name)
            return []
        if step.target.kind == "GRAPH" and effects.is_compound(name):
            if step.silent or ctx.dialect.creates_silently:
                return []
            raise Refusal(f"The graph <{name.value}> exists already, as a compound.")
        if target.kind == "GRAPH" or (target.kind == EITHER and not ctx.options.new_graphs_are_compounds):
            effects.wrote_graph(name)
            return None
        ctx.will_write_compounds()
        not_stored = b.exists(stored_graph(ctx.dialect, name, ctx.fresh), negated=True)
        undecided = target.kind == EITHER
        typing = t.Triple(name, v.TYPE, v.COMPOUND)
        self.work.modify([not_stored] if undecided else [], insert=quads(DEFAULT, typing))
        self.members.maintenance.added_data([typing])
        effects.wrote_compound(name, deleting=False, exists=None if undecided else True)
        return self.work.finish()

    def remove(self, step: t.Manage, later: Sequence[t.Node]) -> Operations:
        effects, dropping = self.effects, step.keyword == "DROP"
        target = resolve(step.target, self.ctx, effects, creating=False)
        if self.emptier.is_plain(target) or (target.kind == "NAMED" and effects.is_compound(ANY_NAME) is False):
            effects.wrote(None, deleting=True, in_graph=target.kind != "DEFAULT")
            if target.kind != "DEFAULT":
                effects.wrote_graph(target.name, exists=False if dropping else None)
            return self._with_every_graph(step) if target.kind in ("ALL", "NAMED") else None
        if self._is_missing(target, step.silent):
            return []
        how, name = Emptying[step.keyword], step.target.name
        if dropping and step.target.kind == "GRAPH" and isinstance(name, t.Iri) and fills_graph(later, name):
            how = Emptying.REPLACE
        self.emptier.empty(target, how, self.emptier.compounds_among(target))
        if how is Emptying.REPLACE and isinstance(name, t.Iri):
            effects.awaiting_content.add(name)
        if target.kind == "NAMED":
            return [*self.work.finish(), *(Manager(self.ctx, effects)._with_every_graph(step) or [step])]
        return self.work.finish()

    def _with_every_graph(self, step: t.Manage) -> Operations:
        """The store clears the index with the other graphs."""
        self.work.operations.append(step)
        self.members.maintenance.start_again()
        return self._finish_unless_only(step)

    def _finish_unless_only(self, step: t.UpdateOperation) -> Operations:
        operations = self.work.finish()
        return None if operations == [step] else operations

    def transfer(self, step: t.Transfer) -> Operations:
        ctx, effects = self.ctx, self.effects
        effects.learn([step.source.name, step.target.name])
        if step.source.name == step.target.name and step.source.kind != step.target.kind:
            return self._convert(step)
        source = resolve(step.source, ctx, effects, creating=False)
        target = resolve(step.target, ctx, effects, creating=True)
        everything = t.Modify(None, None, t.Group((pattern_in(step.source, (self.anything,)),)))
        where = read_where(everything, ctx)
        if (
            self.emptier.is_plain(source)
            and (self.emptier.is_plain(target) or (step.keyword, target) == ("ADD", DEFAULT))
            and not where.needs_rewriting
        ):
            self.emptier.wrote(target, deleting=True)
            self.emptier.wrote(source, deleting=True)
            self.emptier.wrote(target, deleting=False)
            if target != DEFAULT or source == DEFAULT:
                return None
            self.work.operations.append(step)
            # After COPY or MOVE, everything in the default graph is new.
            added = source.name if step.keyword == "ADD" and isinstance(source.name, t.Iri) else None
            self.members.maintenance.added_graph(added)
            return self._finish_unless_only(step)
        if self._is_missing(step.source, step.silent) or step.source.name == step.target.name:
            return []
        # The source is read first, and emptied before the target is filled. In SPARQL's own order, a source
        # below its target would be cleared unread, and dropping a source would retract what was just moved.
        writer = TripleWriter(self.work)
        rows = lower_where(where, ctx)
        if source.kind == "DEFAULT":
            rows = [t.Group(tuple(rows)), self.emptier.is_ordinary()]
        writer.gather((), quads(target, self.anything), rows)
        sources = self.emptier.compounds_among(source) if step.keyword == "MOVE" else None
        if step.keyword != "ADD":
            self._clear_target(step.target, target)
        if step.keyword == "MOVE":
            self.emptier.empty(source, Emptying.DROP, sources)
        writer.apply_insertions()
        self.emptier.wrote(target, deleting=False)
        return self.work.finish()

    def _clear_target(self, named: t.Target, resolved: t.Target) -> None:
        """`named` is the target as the request has it. If that is a stored graph too, both are cleared."""
        table = self.emptier.compounds_among(resolved, creating=True)
        if (
            resolved.kind == "COMPOUND"
            and resolve(named, self.ctx, self.effects, creating=False).kind == EITHER
        ):
            resolved = replace(resolved, kind=EITHER)
        self.emptier.empty(resolved, Emptying.CLEAR, table)

    def _convert(self, step: t.Transfer) -> Operations:
        """Between `GRAPH x` and `COMPOUND x`, where the first means the stored graph alone."""
        ctx, source, target = self.ctx, step.source, step.target
        name = source.name
        assert isinstance(name, t.Iri)
        from_graph = source.kind == "GRAPH"
        if (self.effects.is_graph if from_graph else self.effects.is_compound)(name) is False:
            if step.silent:
                return []
            raise Refusal(f"There is no {'stored graph' if from_graph else 'compound'} <{name.value}>.")
        pattern = pattern_in(source, (self.anything,))
        if from_graph:
            pattern = StoredGraph(name, t.Group((t.Triples((self.anything,)),)))
        writer = TripleWriter(self.work)
        rows = lower_where(read_where(t.Modify(None, None, t.Group((pattern,))), ctx), ctx)
        writer.gather((), quads(target, self.anything), rows)
        if step.keyword != "ADD":
            self.emptier.empty(target, Emptying.CLEAR, self.emptier.compounds_among(target, creating=True))
        if step.keyword == "MOVE" and from_graph:
            self.work.drop(name)
            self.emptier.wrote(source, deleting=True)
            self.effects.wrote_graph(name, exists=False)
        elif step.keyword == "MOVE":
            self.emptier.empty(source, Emptying.CONVERT, self.emptier.compounds_among(source))
        writer.apply_insertions()
        self.emptier.wrote(target, deleting=False)
        return self.work.finish()

    def load(self, step: t.Load) -> Operations:
        target = resolve(step.target or DEFAULT, self.ctx, self.effects, creating=True)
        self.emptier.wrote(target, deleting=False)
        if target.kind in STORED_KINDS and not self.members.maintenance.depends_on(target):
            return None
        return [
            replace(step, target=t.Target("GRAPH", INCOMING)),
            *self.take_in(INCOMING, target, replacing=False),
        ]

    def take_in(self, graph: t.Iri, target: t.Target, replacing: bool) -> list[t.UpdateOperation]:
        """Move a graph that holds a document into `target`."""
        if target == DEFAULT:
            self.work.operations.append(t.Transfer("ADD", t.Target("GRAPH", graph), target, silent=True))
            self.members.maintenance.added_graph(graph)
            self.work.drop(graph)
            return self.work.finish()
        writer = TripleWriter(self.work)
        writer.gather(
            (), quads(target, self.anything), [pattern_in(t.Target("GRAPH", graph), (self.anything,))]
        )
        self.work.drop(graph)
        if replacing:
            self.emptier.empty(target, Emptying.CLEAR, self.emptier.compounds_among(target, creating=True))
        writer.apply_insertions()
        return self.work.finish()
