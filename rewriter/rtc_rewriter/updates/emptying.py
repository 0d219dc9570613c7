"""Empties graphs and compounds, for CLEAR, DROP, COPY and MOVE."""

from dataclasses import replace
from enum import Enum, auto

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import stored_graph
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.catalog_view import CatalogView
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.updates.effects import Effects
from rtc_rewriter.updates.insert_delete import lower_where, read_where
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.spelled_links import STRUCTURAL
from rtc_rewriter.updates.targets import EITHER, STORED_KINDS, record_effects
from rtc_rewriter.updates.work import DEFAULT, Work, is_note, quads

ANY_NAME = t.Var("any")


class Emptying(Enum):
    """What becomes of a compound whose elements are deleted."""

    CLEAR = auto()
    """It loses its sub-compounds' elements too, and keeps everything else."""
    DROP = auto()
    """It loses its own statements and its sub-compounds, which keep their elements."""
    REPLACE = auto()
    """It is dropped only to be filled again, so it keeps its own statements and stays a compound."""
    CONVERT = auto()
    """It becomes a stored graph, so it keeps its own statements, but for its type."""


class Emptier:
    """Adds its operations to `work`. `anything` is a triple of three variables."""

    def __init__(self, ctx: Context, effects: Effects) -> None:
        self.ctx = ctx
        self.effects = effects
        self.work = Work(ctx)
        self.members = Membership(self.work)
        self.anything = t.Triple(ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o"))

    def wrote(self, target: t.Target, deleting: bool) -> None:
        record_effects(t.Quads(target, (self.anything,)), self.effects, deleting)

    def is_plain(self, target: t.Target) -> bool:
        """Whether the store can take all of it as one graph: it is no compound, and holds none."""
        return target.kind in STORED_KINDS and (
            target.kind != "DEFAULT" or self.effects.is_compound(ANY_NAME) is False
        )

    def is_ordinary(self) -> t.Filter:
        """The triples that spell compounds out belong to those, and not to the default graph as a whole."""
        storage, (subject, predicate, value) = self.members.storage, self.members.fields(self.anything).values()
        typing = b.all_of([b.call("SAMETERM", predicate, v.TYPE), b.call("SAMETERM", value, v.COMPOUND)])
        in_use = b.union([storage.links(subject, self.ctx.fresh("c")), storage.compound(subject)])
        naming = b.all_of(
            [t.In(predicate, (v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT)), t.Exists(b.group(in_use))]
        )
        linking = t.In(predicate, (v.ELEMENTS, v.ELEMENT_OF, v.SCOPE, v.SUB_COMPOUND_OF))
        return t.Filter(b.negate(b.any_of([linking, typing, naming, is_note(predicate)])))

    def compounds_among(self, target: t.Target, creating: bool = False) -> str | None:
        """Notes the compounds that `target` names now, and returns the table that has them."""
        if target.kind in STORED_KINDS:
            return None
        work, ctx, name = self.work, self.ctx, self.members.compound
        compounds = self.members.storage.compound(name)
        where = b.distinct([name], compounds)
        if target.name:
            tests = [t.Exists(b.group(compounds))]
            if creating and ctx.options.new_graphs_are_compounds:
                tests.append(t.Exists(b.group(stored_graph(ctx.dialect, name, ctx.fresh)), negated=True))
            where = [t.Bind(target.name, name)]
            if not (creating and target.kind == "COMPOUND"):
                where.append(t.Filter(b.any_of(tests)))
        table = work.table()
        work.note(where, work.record(table, {"compound": name}))
        return table

    def empty(self, target: t.Target, how: Emptying, table: str | None) -> None:
        """`table` has the compounds that `target` names, and is None if it can name none."""
        keyword = "CLEAR" if how is Emptying.CLEAR else "DROP"
        if table is not None:
            if target.kind == EITHER:
                assert isinstance(target.name, t.Iri)
                self.work.drop(target.name, keyword)
            self._empty_compounds(target, how, table)
            if target.kind == EITHER and keyword == "DROP":
                self.effects.wrote_graph(target.name, exists=False)
        elif self.is_plain(target):
            self.work.operations.append(t.Manage(keyword, target, silent=True))
            self.wrote(target, deleting=True)
        else:
            self.work.retract([t.Triples((self.anything,)), self.is_ordinary()], self.anything)
            self.effects.wrote(None, deleting=True, in_graph=False)

    def _empty_compounds(self, target: t.Target, how: Emptying, table: str) -> None:
        work, members, ctx = self.work, self.members, self.ctx
        name, storage = members.compound, members.storage
        compounds = work.records(table, {"compound": name})

        # What went before in this operation may have changed the compounds, so the general form is used.
        ctx.catalog, ctx.facts = CatalogView(ctx.dialect, Facts()), Facts()
        direct = how is not Emptying.CLEAR or target.name is None
        content = t.Compound(target.name or name, t.Group((t.Triples((members.stated,)),)), "all", direct)
        lowered = lower_where(read_where(t.Modify(None, None, t.Group((content,))), ctx), ctx)
        rows: Block = [t.Group(tuple(lowered))]
        if target.name:
            rows.append(t.Bind(target.name, name))
        members.mark(rows, mode=None, direct=direct)
        members.remove_marked()

        if how is not Emptying.CLEAR:
            self._detach(compounds, how)
        if how in (Emptying.CLEAR, Emptying.REPLACE):
            gone, typing = b.exists(storage.compound(name), negated=True), t.Triple(name, v.TYPE, v.COMPOUND)
            work.modify([*compounds, gone], insert=quads(DEFAULT, typing))
            members.maintenance.added_rows(compounds, typing, [v.TYPE])
        elif how is Emptying.DROP and isinstance(target.name, t.Iri):
            members.maintenance.dropped(target.name)
        was = self.effects.is_compound(target.name) if target.name else None
        self.wrote(replace(target, kind=EITHER) if target.name is None else target, deleting=True)
        # A converted compound that has a parent is still a compound, so only the store can tell.
        exists = {Emptying.DROP: False, Emptying.CONVERT: None}.get(how, was)
        self.effects.wrote_compound(target.name, deleting=True, exists=exists)

    def _detach(self, compounds: Block, how: Emptying) -> None:
        """Deletes the statements about the compounds that `how` doesn't keep."""
        work, members, storage, name = self.work, self.members, self.members.storage, self.members.compound
        other = self.ctx.fresh("x")
        ties = [t.Triple(other, predicate, name) for predicate in (v.SUB_COMPOUND_OF, v.ELEMENT_OF, v.SCOPE)]
        # The links that are left lead to things that are no triples, and would keep it a compound.
        ties.append(t.Triple(name, v.ELEMENTS, other))
        if how is not Emptying.REPLACE:
            ties.append(t.Triple(name, v.TYPE, v.COMPOUND))
        if how is Emptying.DROP:
            ties.append(t.Triple(name, v.SUB_COMPOUND_OF, other))
        mentions = [*compounds, t.Lateral(b.group(self._mentioning(name)))]
        with members.maintenance.removing(mentions, self.anything, STRUCTURAL, members.holders):
            if how is Emptying.DROP:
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
