"""CREATE, CLEAR, DROP, ADD, COPY, MOVE and LOAD, on compounds and stored graphs in any mix."""

from collections.abc import Sequence
from dataclasses import replace
from enum import Enum, auto

from rtc_rewriter.dataset.index import graph_of
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.dataset.virtual import StoredGraph
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.knowledge import Knowledge
from rtc_rewriter.request_state import Context
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, pattern_in
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.replacing import fills_graph
from rtc_rewriter.updates.spelled_links import STRUCTURAL
from rtc_rewriter.updates.templates import (
    EITHER,
    Change,
    lower_where,
    read_where,
    record_effects,
    resolve,
)
from rtc_rewriter.updates.upkeep import listed
from rtc_rewriter.updates.work import DEFAULT, INCOMING, Work, is_note, quads

Operations = list[t.UpdateOperation] | None
"""None if the store can take the operation as it is."""

_STORED = ("GRAPH", "DEFAULT", "ALL")
_ANY = t.Var("any")


class _Emptying(Enum):
    """What becomes of a compound whose elements are deleted."""

    CLEAR = auto()
    """It loses its sub-compounds' elements too, and keeps everything else."""
    DROP = auto()
    """It loses its own statements and its sub-compounds, which keep their elements."""
    REPLACE = auto()
    """It is dropped only to be filled again, so it keeps its own statements and stays a compound."""
    CONVERT = auto()
    """It becomes a stored graph, so it keeps its own statements, but for its type."""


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
        self.work = Work(ctx)
        self.members = Membership(self.work)
        self.anything = t.Triple(ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o"))

    def _wrote(self, target: t.Target, deleting: bool) -> None:
        record_effects(t.Quads(target, (self.anything,)), self.effects, deleting)

    def _is_plain(self, target: t.Target) -> bool:
        """Whether the store can take all of it as one graph: it is no compound, and holds none."""
        return target.kind in _STORED and (target.kind != "DEFAULT" or self.effects.is_compound(_ANY) is False)

    def _is_ordinary(self) -> t.Filter:
        """The triples that spell compounds out belong to those, and not to the default graph as a whole."""
        storage, (subject, predicate, value) = self.members.storage, self.members.fields(self.anything).values()
        typing = b.all_of([b.call("SAMETERM", predicate, v.TYPE), b.call("SAMETERM", value, v.COMPOUND)])
        in_use = b.union([storage.links(subject, self.ctx.fresh("c")), storage.compound(subject)])
        naming = b.all_of(
            [t.In(predicate, (v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT)), t.Exists(b.group(in_use))]
        )
        linking = t.In(predicate, (v.ELEMENTS, v.ELEMENT_OF, v.SCOPE, v.SUB_COMPOUND_OF))
        return t.Filter(b.negate(b.any_of([linking, typing, naming, is_note(predicate)])))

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
        unless = [b.exists(stored_graph(ctx.dialect, name, ctx.fresh), negated=True)] * (target.kind == EITHER)
        typing = t.Triple(name, v.TYPE, v.COMPOUND)
        self.work.modify([*unless], insert=quads(DEFAULT, typing))
        self.members.upkeep.added(listed([typing]) if ctx.keeps_index else None)
        effects.wrote_compound(name, deleting=False, exists=None if unless else True)
        return self.work.finish()

    def remove(self, step: t.Manage, later: Sequence[t.Node]) -> Operations:
        effects, dropping = self.effects, step.keyword == "DROP"
        target = resolve(step.target, self.ctx, effects, creating=False)
        if self._is_plain(target) or (target.kind == "NAMED" and effects.is_compound(_ANY) is False):
            effects.wrote(None, deleting=True, in_graph=target.kind != "DEFAULT")
            if target.kind != "DEFAULT":
                effects.wrote_graph(target.name, False if dropping else None)
            return self._with_every_graph(step) if target.kind in ("ALL", "NAMED") else None
        if self._is_missing(target, step.silent):
            return []
        how, name = _Emptying[step.keyword], step.target.name
        if dropping and step.target.kind == "GRAPH" and isinstance(name, t.Iri) and fills_graph(later, name):
            how = _Emptying.REPLACE
        self._empty(target, how, self._compounds_among(target))
        if how is _Emptying.REPLACE and isinstance(name, t.Iri):
            effects.awaiting_content.add(name)
        if target.kind == "NAMED":
            return [*self.work.finish(), *(Manager(self.ctx, effects)._with_every_graph(step) or [step])]
        return self.work.finish()

    def _with_every_graph(self, step: t.Manage) -> Operations:
        """The store clears the index with the other graphs."""
        if not self.ctx.keeps_index:
            return None
        self.work.operations.append(step)
        self.members.upkeep.start_again()
        return self.work.finish()

    def _compounds_among(self, target: t.Target, creating: bool = False) -> str | None:
        """Notes the compounds that `target` names now, and returns the table that has them."""
        if target.kind in _STORED:
            return None
        work, ctx, name = self.work, self.ctx, self.members.compound
        compounds = self.members.storage.compound(name)
        where = b.distinct([name], compounds)
        if target.name:
            tests = [t.Exists(b.group(compounds))]
            if creating and ctx.options.new_graphs_are_compounds:
                tests.append(t.Exists(b.group(stored_graph(ctx.dialect, name, ctx.fresh)), negated=True))
            certain = creating and target.kind == "COMPOUND"
            where = [t.Bind(target.name, name), *([] if certain else [t.Filter(b.any_of(tests))])]
        table = work.table()
        work.note(where, work.record(table, {"compound": name}))
        return table

    def _empty(self, target: t.Target, how: _Emptying, table: str | None) -> None:
        """`table` has the compounds that `target` names, and is None if it can name none."""
        keyword = "CLEAR" if how is _Emptying.CLEAR else "DROP"
        if table is not None:
            if target.kind == EITHER:
                assert isinstance(target.name, t.Iri)
                self.work.drop(target.name, keyword)
            self._empty_compounds(target, how, table)
            if target.kind == EITHER and keyword == "DROP":
                self.effects.wrote_graph(target.name, exists=False)
        elif self._is_plain(target):
            self.work.operations.append(t.Manage(keyword, target, silent=True))
            self._wrote(target, deleting=True)
        else:
            self.work.retract([t.Triples((self.anything,)), self._is_ordinary()], self.anything)
            self.effects.wrote(None, deleting=True, in_graph=False)

    def _empty_compounds(self, target: t.Target, how: _Emptying, table: str) -> None:
        work, members, ctx = self.work, self.members, self.ctx
        name, storage = members.compound, members.storage
        compounds = work.records(table, {"compound": name})

        # What went before in this operation may have changed the compounds, so the general form is used.
        ctx.know, ctx.facts = Knowledge(ctx.dialect, Facts()), Facts()
        direct = how is not _Emptying.CLEAR or target.name is None
        content = t.Compound(target.name or name, t.Group((t.Triples((members.stated,)),)), "all", direct)
        rows = lower_where(read_where(t.Modify(None, None, t.Group((content,))), ctx), ctx)
        members.mark(
            [t.Group(tuple(rows)), *([t.Bind(target.name, name)] if target.name else [])], None, direct
        )
        members.remove_marked()

        if how is not _Emptying.CLEAR:
            self._detach(compounds, how)
        stays = how in (_Emptying.CLEAR, _Emptying.REPLACE)
        if stays:
            gone, typing = b.exists(storage.compound(name), negated=True), t.Triple(name, v.TYPE, v.COMPOUND)
            work.modify([*compounds, gone], insert=quads(DEFAULT, typing))
            members.upkeep.added(members.upkeep.written(compounds, typing, [v.TYPE]))
        elif how is _Emptying.DROP and ctx.keeps_index and isinstance(target.name, t.Iri):
            work.operations.append(t.Manage("DROP", t.Target("GRAPH", graph_of(target.name.value)), True))
        was = self.effects.is_compound(target.name) if target.name else None
        self._wrote(replace(target, kind=EITHER) if target.name is None else target, deleting=True)
        exists = was if stays else False if how is _Emptying.DROP else None
        self.effects.wrote_compound(target.name, deleting=True, exists=exists)

    def _detach(self, compounds: Block, how: _Emptying) -> None:
        """Deletes the statements about the compounds that `how` doesn't keep."""
        work, members, storage, name = self.work, self.members, self.members.storage, self.members.compound
        other = self.ctx.fresh("x")
        ties = [t.Triple(other, predicate, name) for predicate in (v.SUB_COMPOUND_OF, v.ELEMENT_OF, v.SCOPE)]
        # The links that are left lead to things that are no triples, and would keep it a compound.
        ties.append(t.Triple(name, v.ELEMENTS, other))
        if how is not _Emptying.REPLACE:
            ties.append(t.Triple(name, v.TYPE, v.COMPOUND))
        if how is _Emptying.DROP:
            ties.append(t.Triple(name, v.SUB_COMPOUND_OF, other))
        mentions = [*compounds, t.Lateral(b.group(self._mentioning(name)))]
        with members.upkeep.removing(
            members.upkeep.written(mentions, self.anything, STRUCTURAL), members.holders
        ):
            if how is _Emptying.DROP:
                said = t.Triple(name, self.ctx.fresh("p"), other)
                work.retract(storage.chain(compounds, storage.triples([said])), said)
            for tie in ties:
                work.modify(storage.chain(compounds, storage.triples([tie])), delete=quads(DEFAULT, tie))

    def _mentioning(self, node: t.Var) -> Block:
        """Binds `anything` to each triple that has `node` at an end."""
        subject, value = self.anything.subject, self.anything.object
        assert isinstance(subject, t.Var) and isinstance(value, t.Var)
        arms = ((replace(self.anything, subject=node), subject), (replace(self.anything, object=node), value))
        return b.union([t.Triples((triple,)), t.Bind(node, end)] for triple, end in arms)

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
            self._is_plain(source)
            and (self._is_plain(target) or (step.keyword, target) == ("ADD", DEFAULT))
            and not ctx.touched
        ):
            for each, deleting in ((target, True), (source, True), (target, False)):
                self._wrote(each, deleting)
            if target != DEFAULT or source == DEFAULT or not ctx.keeps_index:
                return None
            self.work.operations.append(step)
            upkeep, name = self.members.upkeep, source.name
            upkeep.added(upkeep.stored_in(name if step.keyword == "ADD" and isinstance(name, t.Iri) else None))
            return self.work.finish()
        if self._is_missing(step.source, step.silent) or step.source.name == step.target.name:
            return []
        # The source is read first, and emptied before the target is filled. In SPARQL's own order, a source
        # below its target would be cleared unread, and dropping a source would retract what was just moved.
        change = Change(self.work)
        rows = lower_where(where, ctx)
        if source.kind == "DEFAULT":
            rows = [t.Group(tuple(rows)), self._is_ordinary()]
        change.gather((), quads(target, self.anything), rows)
        sources = self._compounds_among(source) if step.keyword == "MOVE" else None
        if step.keyword != "ADD":
            self._clear_target(step.target, target)
        if step.keyword == "MOVE":
            self._empty(source, _Emptying.DROP, sources)
        change.apply_insertions()
        self._wrote(target, deleting=False)
        return self.work.finish()

    def _clear_target(self, named: t.Target, resolved: t.Target) -> None:
        """`named` is the target as the request has it. If that is a stored graph too, both are cleared."""
        table = self._compounds_among(resolved, creating=True)
        if (
            resolved.kind == "COMPOUND"
            and resolve(named, self.ctx, self.effects, creating=False).kind == EITHER
        ):
            resolved = replace(resolved, kind=EITHER)
        self._empty(resolved, _Emptying.CLEAR, table)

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
        change = Change(self.work)
        rows = lower_where(read_where(t.Modify(None, None, t.Group((pattern,))), ctx), ctx)
        change.gather((), quads(target, self.anything), rows)
        if step.keyword != "ADD":
            self._empty(target, _Emptying.CLEAR, self._compounds_among(target, creating=True))
        if step.keyword == "MOVE" and from_graph:
            self.work.drop(name)
            self._wrote(source, deleting=True)
            self.effects.wrote_graph(name, exists=False)
        elif step.keyword == "MOVE":
            self._empty(source, _Emptying.CONVERT, self._compounds_among(source))
        change.apply_insertions()
        self._wrote(target, deleting=False)
        return self.work.finish()

    def load(self, step: t.Load) -> Operations:
        target = resolve(step.target or DEFAULT, self.ctx, self.effects, creating=True)
        self._wrote(target, deleting=False)
        if target.kind in _STORED and not (target == DEFAULT and self.ctx.keeps_index):
            return None
        return [
            replace(step, target=t.Target("GRAPH", INCOMING)),
            *self.take_in(INCOMING, target, replacing=False),
        ]

    def take_in(self, graph: t.Iri, target: t.Target, replacing: bool) -> list[t.UpdateOperation]:
        """Move a graph that holds a document into `target`."""
        if target == DEFAULT:
            self.work.operations.append(t.Transfer("ADD", t.Target("GRAPH", graph), target, silent=True))
            self.members.upkeep.added(self.members.upkeep.stored_in(graph))
            self.work.drop(graph)
            return self.work.finish()
        change = Change(self.work)
        change.gather(
            (), quads(target, self.anything), [pattern_in(t.Target("GRAPH", graph), (self.anything,))]
        )
        self.work.drop(graph)
        if replacing:
            self._empty(target, _Emptying.CLEAR, self._compounds_among(target, creating=True))
        change.apply_insertions()
        return self.work.finish()
