"""Applies an operation's deletions and insertions in several steps, with the effect of a single DELETE/INSERT.

SPARQL evaluates the WHERE once, before anything changes. So `stage` first saves each triple to be written, with
its target, in a temporary table. The later steps read only those rows.
"""

from collections import defaultdict
from dataclasses import dataclass, replace

from rtc_rewriter.dataset.stored import put_together
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, pattern_in
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates import unlinking
from rtc_rewriter.updates.builder import DEFAULT, SCRATCH_GRAPH, UpdateBuilder, quads
from rtc_rewriter.updates.index_maintenance import outside_index
from rtc_rewriter.updates.membership import Membership, may_be_respelled
from rtc_rewriter.updates.structural_triples import structural_predicates
from rtc_rewriter.updates.targets import UNDECIDED, UNLESS_STORED, is_new_graph
from rtc_rewriter.updates.unlinking import Unlinking

_Row = dict[str, t.Term]


@dataclass(frozen=True)
class _Action:
    """Identifies the rows that are written in the same way, and so can share a temporary table."""

    deleting: bool
    kind: str
    mode: t.ElementMode | None
    direct: bool


class TripleWriter:
    """Stages deletions and insertions from one state of the store, and then applies them, deletions first."""

    def __init__(self, builder: UpdateBuilder) -> None:
        self.builder = builder
        self.membership = Membership(builder)
        self.may_create = True
        """If false, every compound that gets an element is known to exist already."""
        self.may_end = True
        """If false, every compound that loses an element is known to stay one."""
        self._rows: dict[_Action, list[Block]] = defaultdict(list)
        self._targets: dict[_Action, set[t.Term]] = defaultdict(set)

    def stage(self, delete: tuple[t.Quads, ...], insert: tuple[t.Quads, ...], where: Block | None) -> None:
        """Saves the triples that the templates give for the solutions of `where`, which is None for data.

        A triple without variables or blank nodes is the same for every solution. So it goes in VALUES and in no
        table, and all that is saved is whether there was a solution.
        """
        builder, membership = self.builder, self.membership
        fields = {"target": membership.compound, **membership.fields()}
        constants: dict[_Action, dict[tuple[t.Term, ...], None]] = defaultdict(dict)
        varying: dict[_Action, list[_Row]] = defaultdict(list)
        triples = [triple for block in (*delete, *insert) for triple in block.triples]
        membership.predicates = frozenset().union(*map(structural_predicates, triples))
        for blocks, deleting in ((delete, True), (insert, False)):
            for target, triple in ((block.target, triple) for block in blocks for triple in block.triples):
                action = _Action(deleting, target.kind, target.mode, target.direct)
                row = {"target": target.name or v.NOTHING, **membership.fields(triple)}
                self._targets[action].add(row["target"])
                if all(map(b.is_ground, row.values())):
                    constants[action][tuple(row.values())] = None
                else:
                    varying[action].append(row)
        templates: list[t.Triple] = []
        bindings: Block = []
        has_solution: Block = []
        if constants and where is not None:
            templates.append(t.Triple(SCRATCH_GRAPH, t.Iri(builder.new_table()), b.TRUE))
            has_solution.append(t.Graph(SCRATCH_GRAPH, t.Group((t.Triples(tuple(templates)),))))
        variables = tuple([term for term in fields.values() if isinstance(term, t.Var)])
        for action, values in constants.items():
            self._rows[action].append([*has_solution, t.Values(variables, tuple(values))])
        for action, rows in varying.items():
            table, fixed = builder.new_table(), self._fixed_columns(rows)
            for row in rows:
                saved = {
                    x: self._storable(y, bindings) if where else y for x, y in row.items() if x not in fixed
                }
                templates += builder.row_template(table, saved)
            scan = builder.scan(table, {name: term for name, term in fields.items() if name not in fixed})
            given = [t.Bind(term, variables[list(fields).index(name)]) for name, term in fixed.items()]
            self._rows[action].append([*scan, *given])
        if where is not None:
            solutions = [t.Group(tuple(where)), *bindings] if bindings else where
            builder.materialize(solutions, templates, builder.ctx.dialect.switches)
        elif templates:
            builder.operations.append(
                t.Data("INSERT DATA", quads(t.Target("GRAPH", SCRATCH_GRAPH), *templates))
            )
        self._split_by_target_kind()

    def _fixed_columns(self, rows: list[_Row]) -> dict[str, t.Iri]:
        """Returns the columns that have the same IRI in all `rows`, which needn't be saved and read again."""
        if not self.builder.ctx.dialect.lateral:
            return {}
        first = rows[0].items()
        return {x: y for x, y in first if isinstance(y, t.Iri) and all(row[x] == y for row in rows)}

    def _storable(self, term: t.Term, bindings: Block) -> t.Term:
        """Returns a term that a template can hold, adding to `bindings` if it has to be computed.

        RDF4J fills in a template's triple terms wrongly, so on that engine they are built in the WHERE.
        """
        ctx = self.builder.ctx
        if not isinstance(term, t.TripleTerm) or ctx.dialect.term_templates:
            return term
        if any(isinstance(node, t.BlankNode) for node in walk(term)):
            return term
        bindings.append(t.Bind(put_together(ctx.dialect, term), variable := ctx.fresh("t")))
        return variable

    def _split_by_target_kind(self) -> None:
        """Splits the rows of undecided targets into those for compounds and those for stored graphs.

        The names that are compounds are saved in a temporary table first, since the writes may change which
        they are.
        """
        builder, ctx, name = self.builder, self.builder.ctx, self.membership.compound
        for action in [action for action in self._rows if action.kind in UNDECIDED]:
            self._targets[replace(action, kind="COMPOUND")].add(name)
            for rows in self._rows.pop(action):
                table = builder.new_table()
                test = t.Exists(b.group(self.membership.storage.compound(name)))
                tests: list[t.Expression] = [test]
                if action.kind == UNLESS_STORED:
                    anything = t.Triple(ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o"))
                    held = pattern_in(t.Target("GRAPH", name), (anything,))
                    tests.append(t.Exists(t.Group((held,)), negated=True))
                elif ctx.options.new_graphs_are_compounds and not action.deleting:
                    tests.append(is_new_graph(name, ctx))
                names = [*b.distinct([name], rows), t.Filter(b.all_of([b.is_resource(name), b.any_of(tests)]))]
                builder.materialize(names, builder.row_template(table, {"compound": name}))
                is_compound = builder.scan(table, {"compound": name}, distinct=False)
                in_compounds: Block = [t.Group((*rows, b.exists(is_compound)))]
                in_graphs: Block = (
                    rows if action.deleting else [t.Group((*rows, b.exists(is_compound, negated=True)))]
                )
                self._rows[replace(action, kind="COMPOUND")].append(in_compounds)
                self._rows[replace(action, kind="GRAPH")].append(in_graphs)

    def apply(self) -> None:
        self.apply_deletions()
        self.apply_insertions()

    def _staged(self, deleting: bool, compounds: bool) -> list[tuple[_Action, Block]]:
        return [
            (action, self._writable(action, rows))
            for action, blocks in self._rows.items()
            if action.deleting == deleting and (action.kind == "COMPOUND") == compounds
            for rows in blocks
        ]

    def _writable(self, action: _Action, rows: Block) -> Block:
        if action.kind != "GRAPH":
            return rows
        return outside_index(self.builder.ctx, rows, self.membership.compound)

    def _target(self, action: _Action) -> t.Target:
        return DEFAULT if action.kind == "DEFAULT" else t.Target("GRAPH", self.membership.compound)

    def _in_home(self, action: _Action, rows: Block) -> Block | None:
        """Returns those of the rows for stored graphs that go to the home graph, or None if none can."""
        home = self.builder.home
        if action.kind != home.kind:
            return None
        return [t.Group((*rows, b.same(self.membership.compound, home.name)))] if home.name else rows

    def _simple_target(self, action: _Action, rows: Block) -> t.Iri | None:
        """Returns the one compound that the rows are deleted from, if `Unlinking` can delete them."""
        ctx, targets = self.builder.ctx, list(self._targets[action])
        if len(targets) != 1 or self.membership.predicates or action.mode == "asserted":
            return None
        if not unlinking.is_possible(ctx) or (ctx.keeps_values and may_be_respelled(rows)):
            return None
        return targets[0] if isinstance(targets[0], t.Iri) else None

    def apply_deletions(self) -> None:
        from_compounds = self._staged(deleting=True, compounds=True)
        if len(from_compounds) == 1 and (name := self._simple_target(*from_compounds[0])):
            action, rows = from_compounds[0]
            Unlinking(self.membership, rows, name, action.direct).apply(
                action.mode != "unasserted", self.may_end
            )
        else:
            for action, rows in from_compounds:
                self.membership.mark(rows, action.mode, action.direct)
            self.membership.remove_marked()
        for action, rows in self._staged(deleting=True, compounds=False):
            in_home = self._in_home(action, rows)
            with self.membership.deleting(in_home or rows, self.membership.predicates if in_home else ()):
                self.builder.delete_triples(rows, self._target(action), self.membership.stated)

    def apply_insertions(self) -> None:
        membership = self.membership
        for action, rows in self._staged(deleting=False, compounds=False):
            self.builder.modify(rows, insert=quads(self._target(action), membership.stated))
            if in_home := self._in_home(action, rows):
                membership.maintenance.added_rows(in_home, membership.stated, membership.predicates)
        for action, rows in self._staged(deleting=False, compounds=True):
            membership.insert(rows, asserting=action.mode != "unasserted", may_be_new=self.may_create)
