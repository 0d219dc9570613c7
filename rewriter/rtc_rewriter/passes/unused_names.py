"""Leaves out the index's directory where the query never looks at which compound a solution comes from.

    SELECT ?s { GRAPH ?g { ?s :p ?o } }  →  SELECT ?s { GRAPH ?_ix1 { ?s :p ?o } FILTER(?_ix1 is in the index) }

Each graph of the index belongs to one compound, so the look-up of its name neither adds nor removes a row.
"""

from collections import Counter
from dataclasses import replace
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset import index, reads
from rtc_rewriter.dataset.reads import AccessPath, Read
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import map_children, walk


def skip_unused_names(select: t.Select, ctx: Context) -> t.Select:
    root = reads.outermost_read(select)
    (query,) = root.pattern.elements
    # Without a list of columns, a template that is not part of this tree may use any variable.
    if not isinstance(query, t.Select) or query.columns is None or not ctx.options.index:
        return select
    nodes = list(walk(query, skip=(t.Values,)))
    uses = Counter([x for x in nodes if isinstance(x, t.Var)])
    uses.update([name for x in nodes if isinstance(x, t.Values) for name in x.variables])
    unused = {x.name for x in nodes if isinstance(x, Read) and isinstance(x.name, t.Var) and uses[x.name] == 1}

    def visit(node: Any) -> Any:
        if isinstance(node, Read):
            paths = [replace(path, pattern=visit(path.pattern)) for path in node.paths]
            paths = [_without_directory(path, ctx) if node.name in unused else path for path in paths]
            return replace(node, paths=tuple(paths))
        return node if isinstance(node, t.Triples | t.Values | t.Service) else map_children(node, visit)

    return reads.as_query(visit(root)) if unused else select


def _without_directory(path: AccessPath, ctx: Context) -> AccessPath:
    """Rules the other graphs out one by one, because a test of each name's text takes longer than the match."""
    if not (isinstance(path.directory, index.DirectoryEntry) and path.pushed_down):
        return path
    stored = ctx.catalog.few_graphs if ctx.catalog.may_have_graphs() else ()
    if stored is None:
        return path
    others = [b.negate(b.call("SAMETERM", path.directory.graph, name)) for name in (index.DIRECTORY, *stored)]
    return replace(path, directory=None, conditions=(*path.conditions, t.Filter(b.all_of(others))))
