"""Writes triples in several steps."""

from collections import defaultdict
from dataclasses import dataclass, replace

from rtc_rewriter.dataset.stored import put_together, stored_graph
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, pattern_in
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates.index_maintenance import outside_index
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.spelled_links import structural
from rtc_rewriter.updates.targets import UNDECIDED, UNLESS_STORED
from rtc_rewriter.updates.work import DEFAULT, WORK, Work, quads


@dataclass(frozen=True)
class _Action:
    deleting: bool
    kind: str
    mode: t.ElementMode | None
    direct: bool


class TripleWriter:
    """Deletions and insertions that are all worked out from one state, and then made, deletions first."""

    def __init__(self, work: Work) -> None:
        self.work = work
        self.members = Membership(work)
        self.may_create = True
        """False if every compound that gets an element is known to be one already."""
        self._rows: dict[_Action, list[Block]] = defaultdict(list)

    def gather(self, delete: tuple[t.Quads, ...], insert: tuple[t.Quads, ...], where: Block | None) -> None:
        """Without `where` the templates are data, which needs no noting unless it has blank nodes."""
        work, members = self.work, self.members
        fields = {"target": members.compound, **members.fields()}
        tables: dict[_Action, str] = defaultdict(work.table)
        listed: dict[_Action, dict[tuple[t.Term, ...], None]] = defaultdict(dict)
        triples = [triple for block in (*delete, *insert) for triple in block.triples]
        members.predicates = frozenset().union(*map(structural, triples))
        records: list[t.Triple] = []
        built: Block = []
        for blocks, deleting in ((delete, True), (insert, False)):
            for target, triple in ((block.target, triple) for block in blocks for triple in block.triples):
                action = _Action(deleting, target.kind, target.mode, target.direct)
                row = {"target": target.name or v.NOTHING, **members.fields(triple)}
                if where is None and all(map(b.is_ground, row.values())):
                    listed[action][tuple(row.values())] = None
                else:
                    row = {name: self._storable(term, built) for name, term in row.items()} if where else row
                    records += work.record(tables[action], row)
        if where is not None:
            work.note([t.Group(tuple(where)), *built] if built else where, records, work.ctx.dialect.switches)
        elif records:
            work.operations.append(t.Data("INSERT DATA", quads(t.Target("GRAPH", WORK), *records)))
        variables = tuple([term for term in fields.values() if isinstance(term, t.Var)])
        for action, rows in listed.items():
            self._rows[action].append([t.Values(variables, tuple(rows))])
        for action, table in tables.items():
            self._rows[action].append(work.records(table, fields))
        self._tell_apart()

    def _storable(self, term: t.Term, built: Block) -> t.Term:
        """RDF4J fills in a template's triple terms wrongly, so there they are made in the WHERE."""
        ctx = self.work.ctx
        if not isinstance(term, t.TripleTerm) or ctx.dialect.term_templates:
            return term
        if any(isinstance(node, t.BlankNode) for node in walk(term)):
            return term
        built.append(t.Bind(put_together(ctx.dialect, term), variable := ctx.fresh("t")))
        return variable

    def _tell_apart(self) -> None:
        """Note which targets are compounds, before anything changes, and split their rows by that."""
        work, ctx, name = self.work, self.work.ctx, self.members.compound
        for action in [action for action in self._rows if action.kind in UNDECIDED]:
            for rows in self._rows.pop(action):
                table = work.table()
                test = t.Exists(b.group(self.members.storage.compound(name)))
                tests: list[t.Expression] = [test]
                if action.kind == UNLESS_STORED:
                    anything = t.Triple(ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o"))
                    held = pattern_in(t.Target("GRAPH", name), (anything,))
                    tests.append(t.Exists(t.Group((held,)), negated=True))
                elif ctx.options.new_graphs_are_compounds and not action.deleting:
                    tests.append(t.Exists(b.group(stored_graph(ctx.dialect, name, ctx.fresh)), negated=True))
                names = [*b.distinct([name], rows), t.Filter(b.all_of([b.is_resource(name), b.any_of(tests)]))]
                work.note(names, work.record(table, {"compound": name}))
                noted = work.records(table, {"compound": name}, once=False)
                in_compounds: Block = [t.Group((*rows, b.exists(noted)))]
                in_graphs: Block = (
                    rows if action.deleting else [t.Group((*rows, b.exists(noted, negated=True)))]
                )
                self._rows[replace(action, kind="COMPOUND")].append(in_compounds)
                self._rows[replace(action, kind="GRAPH")].append(in_graphs)

    def apply(self) -> None:
        self.apply_deletions()
        self.apply_insertions()

    def _each(self, deleting: bool, compounds: bool) -> list[tuple[_Action, Block]]:
        return [
            (action, self._writable(action, rows))
            for action, blocks in self._rows.items()
            if action.deleting == deleting and (action.kind == "COMPOUND") == compounds
            for rows in blocks
        ]

    def _writable(self, action: _Action, rows: Block) -> Block:
        return outside_index(self.work.ctx, rows, self.members.compound) if action.kind == "GRAPH" else rows

    def _target(self, action: _Action) -> t.Target:
        return DEFAULT if action.kind == "DEFAULT" else t.Target("GRAPH", self.members.compound)

    def apply_deletions(self) -> None:
        for action, rows in self._each(deleting=True, compounds=True):
            self.members.mark(rows, action.mode, action.direct)
        self.members.remove_marked()
        for action, rows in self._each(deleting=True, compounds=False):
            about = self.members.predicates if action.kind == "DEFAULT" else ()
            with self.members.deleting(rows, about):
                self.work.erase(rows, self._target(action), self.members.stated)

    def apply_insertions(self) -> None:
        members = self.members
        for action, rows in self._each(deleting=False, compounds=False):
            self.work.modify(rows, insert=quads(self._target(action), members.stated))
            if action.kind == "DEFAULT":
                members.maintenance.added_rows(rows, members.stated, members.predicates)
        for action, rows in self._each(deleting=False, compounds=True):
            members.insert(rows, asserting=action.mode != "unasserted", may_be_new=self.may_create)
