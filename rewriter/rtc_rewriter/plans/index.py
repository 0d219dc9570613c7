"""Plans the patterns that read the index, and their joins with its directory.

`passes/access_paths.py` has decided that they read it. What is left to choose here is the order of the joins.
"""

from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.by_value import may_have_spellings
from rtc_rewriter.dataset.index import DirectoryEntry, IndexGraph
from rtc_rewriter.dataset.virtual import ActiveGraph, Content, Match, Place, View
from rtc_rewriter.plans.bindings import Bindings, JoinOrder
from rtc_rewriter.plans.elements import assertion_filter
from rtc_rewriter.plans.storage import inferring_storage
from rtc_rewriter.plans.substitution import may_substitute
from rtc_rewriter.plans.view import may_bind_join, plan_view, stands_as_written
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, surely_bound, term_variables
from rtc_rewriter.syntax.walk import walk

_EXPLANATION = "index: the content is a stored graph"


def plan_index_graphs(ctx: Context, place: Place, triples: tuple[t.Triple, ...], bindings: Bindings) -> Block:
    """Plans a basic graph pattern in graphs of the index, which are read like any other stored graphs."""
    ctx.notes += [(triple, _EXPLANATION) for triple in triples]
    in_few_graphs = place.graphs[0] in bindings.selective & bindings.bound
    as_written = all(stands_as_written(ctx, place, triple) for triple in triples)
    if in_few_graphs and as_written and may_bind_join(ctx, list(triples), bindings):
        return bindings.bind_join(ctx, inferring_storage(ctx, place).triples(triples))
    return plan_view(ctx, place, triples, bindings)


def plan_content_from_index(ctx: Context, content: Content, triples: tuple[t.Triple, ...]) -> Block:
    """Matches `triples` in the index, and tests each in the home graph if the mode asks for that."""
    block: Block
    if isinstance(content.names, t.Var):
        block = [index.inside(graph := ctx.fresh("ix"), *triples), index.entry(graph, content.names)]
    else:
        block = [index.inside(index.graph_of(content.names[0].value), *triples)]
    ctx.notes += [(triple, _EXPLANATION) for triple in triples]
    if content.mode != "all":
        storage = inferring_storage(ctx, ctx.home)
        for term in map(b.as_term, triples):
            by_value = ctx.keeps_values and may_have_spellings(term.object)
            block.append(assertion_filter(storage, term, content.mode, by_value))
    return block


def plan_index_names(ctx: Context, variable: t.Var, is_bound: bool) -> Block:
    """Binds `variable` to each graph of the index, or tests that it is one."""
    entries: Block = [index.entry(variable, ctx.fresh("c"))]
    return [b.exists(entries)] if is_bound else entries


def with_entries_placed(elements: list[t.Pattern], known: frozenset[t.Var]) -> list[t.Pattern]:
    """Moves the directory's entry for a compound that is not known yet behind the pattern in its graph."""
    if not any(isinstance(element, DirectoryEntry) for element in elements):
        return elements
    placed: list[t.Pattern] = []
    waiting: list[DirectoryEntry] = []
    for element in elements:
        if isinstance(element, DirectoryEntry) and element.compound not in known:
            waiting.append(element)
            continue
        known = known.union(surely_bound(element))
        due = [entry for entry in waiting if entry.graph in known]
        placed += [element, *due]
        waiting = [entry for entry in waiting if entry not in due]
        known = known.union([entry.compound for entry in due])
    return [*placed, *waiting]


def plan_entry(
    ctx: Context, entry: DirectoryEntry, group: list[t.Pattern], bindings: Bindings
) -> tuple[Block, Bindings]:
    """Returns the look-up in the directory for one element of `group`, and the bindings after it."""
    block: Block = [index.entry(entry.graph, entry.compound)]
    if _should_start_from_compounds(entry, group, bindings) or bindings.must_pass([entry.graph]):
        block = bindings.bind_join(ctx, block)
    if entry.compound in bindings.given and entry.graph not in bindings.bound:
        # Inside EXISTS, Oxigraph orders the joins as if no variable had a value.
        bindings = replace(bindings, order=JoinOrder.AFTER_LATERAL)
    return block, bindings.binding(entry.binds(), selective=not bindings.selective.isdisjoint(entry.binds()))


def _should_start_from_compounds(entry: DirectoryEntry, group: list[t.Pattern], bindings: Bindings) -> bool:
    """Tells whether to go from the known compounds to their graphs, and not leave the order to the store."""
    if entry.compound not in bindings.bound or entry.graph in bindings.bound:
        return False
    blocks = tuple([x for x in group if isinstance(x, IndexGraph) and x.name == entry.graph])
    triples = [x for x in walk(blocks, skip=(t.Triple, t.Filter, t.Optional)) if isinstance(x, t.Triple)]
    return entry.compound in bindings.selective or not any(b.is_ground(x.subject) for x in triples)


def plan_pushed_down(ctx: Context, pattern: IndexGraph, bindings: Bindings) -> tuple[Block, Bindings]:
    """Joins a pattern that goes to the index as written, and returns the bindings after it."""
    in_known_graph = bindings.order is not JoinOrder.FREE and pattern.name in bindings.bound
    block: Block = [pattern]
    if (in_known_graph or bindings.must_pass(in_scope(pattern))) and may_substitute(
        pattern.pattern, bindings.bound | bindings.maybe_bound
    ):
        block = bindings.bind_join(ctx, block)
    if pattern.name != index.DIRECTORY:
        ctx.notes += [(x, _EXPLANATION) for x in walk(pattern, skip=(t.Triple,)) if isinstance(x, t.Triple)]
    triples = [x for each in pattern.pattern.elements if isinstance(each, t.Triples) for x in each.triples]
    return block, bindings.after_matching(triples, term_variables(pattern.name))


def pushed_down_matches(nodes: list[t.Node]) -> list[Match]:
    """Describes each basic graph pattern that was pushed down to the index as the `Match` that it replaces."""
    matches = []
    for node in nodes:
        if isinstance(node, IndexGraph):
            graph = ActiveGraph((View(Place((node.name,), indexed=True)),))
            matches += [Match(x.triples, graph) for x in walk(node.pattern) if isinstance(x, t.Triples)]
    return matches
