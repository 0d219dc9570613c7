"""Rewrites INSERT DATA, DELETE DATA, DELETE WHERE and DELETE/INSERT.

Each is treated as a DELETE/INSERT whose targets are resolved to compounds or stored graphs. If the store can
apply the templates itself, at most the WHERE is rewritten. Otherwise a `TripleWriter` applies them in steps.
"""

from collections.abc import Iterable

from rtc_rewriter import passes
from rtc_rewriter.context import Context
from rtc_rewriter.dataset.virtual import UNION_DEFAULT_GRAPH
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block, pattern_in
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates.builder import DEFAULT, UpdateBuilder, home_target
from rtc_rewriter.updates.index_maintenance import affects_index, may_target_index
from rtc_rewriter.updates.membership import Membership
from rtc_rewriter.updates.predicted_state import PredictedState, marks_compound
from rtc_rewriter.updates.structural_triples import explicit_links, marked_nodes, structural_predicates
from rtc_rewriter.updates.targets import UNDECIDED, record_write, resolve
from rtc_rewriter.updates.triple_writer import TripleWriter
from rtc_rewriter.updates.write_set import WriteSet
from rtc_rewriter.workarounds.update_order import may_delete_own_insertions


def rewrite_insert_delete(
    step: t.Data | t.Modify,
    ctx: Context,
    state: PredictedState,
    write_set: WriteSet,
    is_generated: bool = False,
) -> list[t.UpdateOperation] | None:
    """Returns the operations that replace `step`, or None if the store can take it as it is.

    `is_generated` says that the rewriter made `step`. Its WHERE is then always lowered, for the workarounds.
    """
    modify = step if isinstance(step, t.Modify) else _as_modify(step, ctx)
    delete, insert = modify.delete or (), modify.insert or ()
    state.prefetch([modify.graph, *[block.target.name for block in (*delete, *insert)]])
    marked = _new_compounds(step, ctx)

    def resolved(blocks: tuple[t.Quads, ...], deleting: bool) -> tuple[t.Quads, ...]:
        return tuple([_resolved(x, modify.graph, ctx, state, deleting, marked) for x in blocks if x.triples])

    delete, insert = resolved(delete, deleting=True), resolved(insert, deleting=False)
    if any(marks_compound(x) for block in insert if block.target == DEFAULT for x in block.triples):
        ctx.will_write_compounds()
    where = read_where(modify, ctx)
    if is_generated:
        where = where._replace(needs_rewriting=True)
    is_data = isinstance(step, t.Data) and step.keyword != "DELETE WHERE"
    operations = _operations(delete, insert, None if is_data else where, ctx, state)
    for blocks, deleting in ((delete, True), (insert, False)):
        write_set.add(blocks, deleting, certain=is_data)
        for block in blocks:
            record_write(block, state, deleting, certain=is_data)
    return operations


def _new_compounds(step: t.Data | t.Modify, ctx: Context) -> set[t.Term | None]:
    """Returns the names that an INSERT DATA makes compounds, if it has a GRAPH block that could be affected."""
    blocks = step.quads if isinstance(step, t.Data) and step.keyword == "INSERT DATA" else ()
    if not any(block.target.kind == "GRAPH" for block in blocks):
        return set()
    home = home_target(ctx.dialect)
    explicit = [
        node for block in blocks if block.target == home for x in block.triples for node in marked_nodes(x)
    ]
    return {
        *explicit,
        *[block.target.name for block in blocks if block.target.kind == "COMPOUND" and block.triples],
    } - {home.name}


def _operations(
    delete: tuple[t.Quads, ...],
    insert: tuple[t.Quads, ...],
    where: passes.Analysed | None,
    ctx: Context,
    state: PredictedState,
) -> list[t.UpdateOperation] | None:
    """Returns the operations for resolved templates, or None if none are needed. `where` is None for data."""
    builder, blocks = UpdateBuilder(ctx), (*delete, *insert)
    to_compounds = any(block.target.kind in ("COMPOUND", *UNDECIDED) for block in blocks)
    structural = [
        x for block in blocks if block.target == builder.home for x in block.triples if structural_predicates(x)
    ]
    maintenance = affects_index(ctx, structural)
    inserts_plain_data = bool(insert) and where is None and not to_compounds
    if maintenance and inserts_plain_data and _insert_explicit_links(builder, insert, structural, state):
        return builder.finish()
    where_is_rewritten = where is not None and where.needs_rewriting
    order_matters = where_is_rewritten and may_delete_own_insertions(delete, insert, ctx.dialect)
    if to_compounds or maintenance or order_matters or may_target_index(ctx, blocks):
        writer = _writer_for(builder, delete, insert, state)
        writer.stage(delete, insert, lower_where(where, ctx) if where else None)
        writer.apply()
    elif where is None or not where.needs_rewriting:
        return None
    elif blocks:
        rows = lower_where(where, ctx)
        builder.modify(rows, delete or None, insert or None, ctx.dialect.switches)
    return builder.finish()


def _writer_for(
    builder: UpdateBuilder, delete: tuple[t.Quads, ...], insert: tuple[t.Quads, ...], state: PredictedState
) -> TripleWriter:
    """Returns a writer that leaves out the steps which the facts about the targets make needless."""

    def all_outlast_links(names: Iterable[t.Var | t.Iri | None]) -> bool:
        return all(isinstance(name, t.Iri) and state.outlasts_links(name) for name in names)

    writer = TripleWriter(builder)
    filled = [x.target.name for x in insert if x.target.name and x.target.kind != "GRAPH"]
    if delete:
        # The deletions come first, and may end a compound that an insertion then makes again.
        deletes_structure = any(structural_predicates(x) for block in delete for x in block.triples)
        writer.may_create = deletes_structure or not all_outlast_links(filled)
    else:
        writer.may_create = not all(map(state.is_compound, filled))
    writer.may_end = not all_outlast_links(x.target.name for x in delete if x.target.kind == "COMPOUND")
    compounds = [x.target.name for x in (*delete, *insert) if x.target.kind in ("COMPOUND", *UNDECIDED)]
    writer.membership.only_leaves = all(map(state.is_leaf, compounds))
    return writer


def _insert_explicit_links(
    builder: UpdateBuilder, data: tuple[t.Quads, ...], structural: list[t.Triple], state: PredictedState
) -> bool:
    """Adds the INSERT DATA unchanged, followed by the maintenance for its `structural` triples.

    Returns False, and adds nothing, if the maintenance would have to refer to one of the data's blank nodes.
    """
    links, rest = explicit_links(structural)
    if any(isinstance(node, t.BlankNode) for node in walk(tuple(rest))):
        return False
    builder.operations.append(t.Data("INSERT DATA", data))
    membership = Membership(builder)
    if links:
        variables = tuple(term_variables(membership.compound, membership.triple))
        rows = tuple([(x.compound, x.triple.subject, x.triple.predicate, x.triple.object) for x in links])
        names = {link.compound for link in links}
        may_be_new = len(names) > 1 or not state.is_compound(links[0].compound)
        membership.maintenance.linked([t.Values(variables, rows)], membership.compound, may_be_new)
    membership.maintenance.added_data(rest)
    return True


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
    state: PredictedState,
    deleting: bool,
    marked: set[t.Term | None],
) -> t.Quads:
    """Returns `block` with its target resolved. `graph` is the graph that WITH names, if any."""
    home = ctx.dialect.home
    if graph and graph != home and block.target.kind == "COMPOUND" and state.is_graph(graph) is not False:
        holder, other = (f"<{home.value}>", "another") if home else ("the default graph", "a")
        raise Refusal(
            f"Only compounds of {holder} can be written, so WITH must not name {other} stored graph here."
        )
    target = t.Target("GRAPH", graph) if graph and block.target.name is None else block.target
    return t.Quads(
        resolve(target, ctx, state, creating=not deleting, marked=target.name in marked), block.triples
    )


def read_where(modify: t.Modify, ctx: Context) -> passes.Analysed:
    """Analyses the WHERE of `modify`, against the dataset that its USING or WITH gives."""
    ctx.keeps_named_graphs = modify.using in (None, UNION_DEFAULT_GRAPH)
    ctx.use_dataset(modify.using or (t.Dataset((modify.graph,)) if modify.graph else None))
    return passes.analyse(t.Select(modify.where), ctx)


def lower_where(where: passes.Analysed, ctx: Context) -> Block:
    return list(passes.lower(where, ctx).where.elements)
