"""Narrows the compounds that `GRAPH ?g` reads to those that the rest of the query can use.

A plan is a sub-query, into which the store passes no bindings. So it starts with a copy of a small pattern that
binds `?g`, its seed, as in a magic-sets rewriting.
"""

from rtc_rewriter.dataset.virtual import ActiveGraph, Content, GraphKey, GraphNames, Match
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import surely_bound, term_variables


def seed_for(key: GraphKey, group: t.Group, outer: ActiveGraph) -> t.Pattern | None:
    """Returns a seed for a graph pattern that stands in `group`, whose active graph is `outer`."""
    if isinstance(key.names, t.Values):
        return key.names
    if seed := _seed_in_group(key.variable, group, outer):
        return seed
    return None if isinstance(key.names, GraphNames) else key.names


def _seed_in_group(variable: t.Var, group: t.Group, outer: ActiveGraph) -> t.Pattern | None:
    """Finds a VALUES that binds `variable`, or the triple patterns that have no other variable."""
    for element in group.elements:
        if isinstance(element, t.Values) and variable in surely_bound(element):
            column = element.variables.index(variable)
            return b.values(variable, dict.fromkeys(cell for row in element.rows if (cell := row[column])))
    triples = [
        triple
        for element in group.elements
        if isinstance(element, t.Triples)
        for triple in element.triples
        if isinstance(triple.predicate, t.Iri) and list(term_variables(triple)) == [variable]
    ]
    return Match(tuple(triples), outer) if triples and not outer.keys else None


def joined_with_names(block: Block, key: GraphKey, graph: ActiveGraph, dialect: Dialect) -> Block:
    """Joins a graph pattern with the list of the graphs that it is limited to.

    Elements are found from the seed. An engine that runs a sub-query again for each row on its left would find
    them again for each name, so there the names come last.
    """
    only_elements = all(isinstance(source, Content) for source in graph.sources)
    return [*block, key.names] if only_elements and dialect.bind_joins_subqueries else [key.names, *block]
