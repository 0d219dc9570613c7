"""Tells from a query's access paths whether the store, given the query as written, would answer differently."""

from collections.abc import Iterator

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import reads
from rtc_rewriter.dataset.reads import AccessPath, Read
from rtc_rewriter.dataset.virtual import is_content
from rtc_rewriter.facts import gather
from rtc_rewriter.plans.hidden_links import meets_hidden_links
from rtc_rewriter.plans.inference import is_affected
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk


def needs_rewriting(select: t.Select, ctx: Context) -> bool:
    root = reads.outermost_read(select)
    blocks = list(_blocks_by_path(root))
    in_views = [
        (source.place, triple, block.triples)
        for path, own_blocks in blocks
        for block in own_blocks
        for source in path.graph.sources
        if not is_content(source)
        for triple in block.triples
    ]
    # The plans need these facts too, so they are always asked for here, in one round trip.
    view_differs = any(gather(lambda each: is_affected(ctx, *each) or meets_hidden_links(ctx, *each), in_views))
    reads_compounds = any(is_content(source) for path, _ in blocks for source in path.graph.sources)
    return root.has_compound or reads_compounds or view_differs or ctx.would_show_index(_names(root, ctx))


def _blocks_by_path(read: Read) -> Iterator[tuple[AccessPath, list[t.Triples]]]:
    """Yields each access path at any depth, with the basic graph patterns that are matched in its graph."""
    for path in read.paths:
        nodes = list(walk(path.pattern, skip=(Read, t.Triples, t.Values)))
        yield path, [node for node in nodes if isinstance(node, t.Triples)]
        for node in nodes:
            if isinstance(node, Read):
                yield from _blocks_by_path(node)


def _names(root: Read, ctx: Context) -> list[t.Iri | t.Var]:
    """Returns all that the query's text has in the place of a graph's name."""
    dataset = ctx.dataset or t.Dataset()
    inner = [node.name for node in walk(root.pattern, skip=(t.Triples, t.Values)) if isinstance(node, Read)]
    return [*dataset.default, *dataset.named, *inner]
