"""INSERT and DELETE, in all their forms."""

from collections import defaultdict
from dataclasses import dataclass, replace

from rtc_rewriter import passes
from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import put_together, stored_graph
from rtc_rewriter.dataset.virtual import UNION_DEFAULT_GRAPH
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, pattern_in
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates.effects import Effects, marks_compound
from rtc_rewriter.updates.index_maintenance import affects_index, may_target_index, outside_index
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.spelled_links import marked_nodes, spelled_links, structural
from rtc_rewriter.updates.summary import Summary
from rtc_rewriter.updates.work import DEFAULT, WORK, Work, quads

EITHER = "EITHER"
"""The kind of a target that may be a compound, a stored graph or both when the operation runs.

An insertion goes to the compound if there is one. A deletion acts on both.
"""
UNLESS_STORED = "UNLESS STORED"
"""The same, where the name becomes a compound unless a stored graph of that name has triples."""
UNDECIDED = (EITHER, UNLESS_STORED)


@dataclass(frozen=True)
class _Action:
    deleting: bool
    kind: str
    mode: t.ElementMode | None
    direct: bool


def resolve(
    target: t.Target, ctx: Context, effects: Effects, *, creating: bool, marked: bool = False
) -> t.Target:
    """Say what `GRAPH x` means in a template. `marked` says that the same operation makes `x` a compound."""
    if target.kind != "GRAPH" or target.name is None:
        return target
    compound = effects.is_compound(target.name)
    if marked and not compound:
        certain = compound is False and effects.is_graph(target.name) is False
        return replace(target, kind="COMPOUND" if certain else UNLESS_STORED)
    if compound is False and creating and ctx.options.new_graphs_are_compounds:
        stored = effects.is_graph(target.name)
        compound = None if stored is None else not stored
    if compound and not creating and effects.is_graph(target.name) is not False:
        return replace(target, kind=EITHER)
    return replace(target, kind={True: "COMPOUND", False: "GRAPH", None: EITHER}[compound])


def change_triples(
    step: t.Data | t.Modify, ctx: Context, effects: Effects, summary: Summary, is_generated: bool = False
) -> list[t.UpdateOperation] | None:
    """An operation that the rewriter has generated is always lowered, since it needs the workarounds."""
    modify = step if isinstance(step, t.Modify) else _as_modify(step, ctx)
    delete, insert = modify.delete or (), modify.insert or ()
    effects.learn([modify.graph, *[block.target.name for block in (*delete, *insert)]])
    marked = _marked(step)

    def resolved(blocks: tuple[t.Quads, ...], deleting: bool) -> tuple[t.Quads, ...]:
        return tuple([_resolved(x, modify.graph, ctx, effects, deleting, marked) for x in blocks if x.triples])

    delete, insert = resolved(delete, deleting=True), resolved(insert, deleting=False)
    if any(marks_compound(x) for block in insert if block.target == DEFAULT for x in block.triples):
        ctx.will_write_compounds()
    where = read_where(modify, ctx)
    if is_generated:
        where = where._replace(needs_rewriting=True)
    is_data = isinstance(step, t.Data) and step.keyword != "DELETE WHERE"
    operations = _operations(delete, insert, None if is_data else where, ctx, effects)
    for blocks, deleting in ((delete, True), (insert, False)):
        summary.add(blocks, deleting, certain=is_data)
        for block in blocks:
            record_effects(block, effects, deleting, certain=is_data)
    return operations


def _marked(step: t.Data | t.Modify) -> set[t.Term | None]:
    """The names that an INSERT DATA makes compounds."""
    blocks = step.quads if isinstance(step, t.Data) and step.keyword == "INSERT DATA" else ()
    if not any(block.target.kind == "GRAPH" for block in blocks):
        return set()
    spelled = [
        node for block in blocks if block.target == DEFAULT for x in block.triples for node in marked_nodes(x)
    ]
    return {
        *spelled,
        *[block.target.name for block in blocks if block.target.kind == "COMPOUND" and block.triples],
    }


def _operations(
    delete: tuple[t.Quads, ...],
    insert: tuple[t.Quads, ...],
    where: passes.Analysed | None,
    ctx: Context,
    effects: Effects,
) -> list[t.UpdateOperation] | None:
    work, blocks = Work(ctx), (*delete, *insert)
    to_compounds = any(block.target.kind in ("COMPOUND", *UNDECIDED) for block in blocks)
    about = [x for block in blocks if block.target == DEFAULT for x in block.triples if structural(x)]
    maintenance = affects_index(ctx, about)
    inserts_plain_data = bool(insert) and where is None and not to_compounds
    if maintenance and inserts_plain_data and _insert_spelled_out(work, insert, about, effects):
        return work.finish()
    if to_compounds or maintenance or may_target_index(ctx, blocks):
        change = Change(work)
        names = [x.target.name for x in insert if x.target.name and x.target.kind != "GRAPH"]
        change.may_create = bool(delete) or not all(map(effects.is_compound, names))
        change.gather(delete, insert, lower_where(where, ctx) if where else None)
        change.apply()
    elif where is None or not where.needs_rewriting:
        return None
    elif blocks:
        rows = lower_where(where, ctx)
        work.modify(rows, delete or None, insert or None, ctx.dialect.switches)
    return work.finish()


def _insert_spelled_out(work: Work, data: tuple[t.Quads, ...], about: list[t.Triple], effects: Effects) -> bool:
    """INSERT DATA as it stands, and then the index's share. That can't be done if it takes a blank node."""
    links, rest = spelled_links(about)
    if any(isinstance(node, t.BlankNode) for node in walk(tuple(rest))):
        return False
    work.operations.append(t.Data("INSERT DATA", data))
    members = Membership(work)
    if links:
        variables = tuple(term_variables(members.compound, members.triple))
        rows = tuple([(x.compound, x.triple.subject, x.triple.predicate, x.triple.object) for x in links])
        names = {link.compound for link in links}
        may_be_new = len(names) > 1 or not effects.is_compound(links[0].compound)
        members.maintenance.linked([t.Values(variables, rows)], members.compound, may_be_new)
    members.maintenance.added_data(rest)
    return True


def record_effects(block: t.Quads, effects: Effects, deleting: bool, certain: bool = False) -> None:
    kind, name = block.target.kind, block.target.name
    effects.wrote(block.triples, deleting=deleting, in_graph=kind not in ("DEFAULT", "COMPOUND"))
    exists = True if certain and not deleting and kind not in UNDECIDED else None
    if kind in ("COMPOUND", *UNDECIDED):
        effects.wrote_compound(name, deleting=deleting, exists=exists)
    if kind in ("GRAPH", *UNDECIDED):
        effects.wrote_graph(name, exists)


def _as_modify(step: t.Data, ctx: Context) -> t.Modify:
    if step.keyword == "INSERT DATA":
        return t.Modify(None, step.quads, t.Group())
    if step.keyword == "DELETE DATA":
        return t.Modify(step.quads, None, t.Group())
    where = [pattern_in(block.target, block.triples) for block in step.quads]
    return t.Modify(step.quads, None, t.Group(tuple(where)), using=ctx.options.dataset)


def _resolved(
    block: t.Quads,
    graph: t.Iri | None,
    ctx: Context,
    effects: Effects,
    deleting: bool,
    marked: set[t.Term | None],
) -> t.Quads:
    if graph and block.target.kind == "COMPOUND" and effects.is_graph(graph) is not False:
        raise Refusal(
            "Only compounds of the default graph can be written, so WITH must not name a stored graph here."
        )
    target = t.Target("GRAPH", graph) if graph and block.target.name is None else block.target
    return t.Quads(
        resolve(target, ctx, effects, creating=not deleting, marked=target.name in marked), block.triples
    )


def read_where(modify: t.Modify, ctx: Context) -> passes.Analysed:
    ctx.keeps_named_graphs = modify.using in (None, UNION_DEFAULT_GRAPH)
    ctx.use_dataset(modify.using or (t.Dataset((modify.graph,)) if modify.graph else None))
    return passes.analyse(t.Select(modify.where), ctx)


def lower_where(where: passes.Analysed, ctx: Context) -> Block:
    return list(passes.lower(where, ctx).where.elements)


class Change:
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
