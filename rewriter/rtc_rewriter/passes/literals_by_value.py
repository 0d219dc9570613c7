"""Makes literals join on Jena's TDB whatever their spelling, as they would in its stored graphs.

VALUES ?o { 1.50 } GRAPH :c { ?s :p ?o }  →  VALUES ?o { 1.5 } GRAPH :c { ?s :p ?o }
GRAPH :c { ?s :p ?o } ?s :q ?o            →  GRAPH :c { ?s :p ?o } { ?s :q ?_o1 BIND(?_o1 AS ?o) }

A rewritten pattern gives a literal as TDB prints it, so the request's constants are respelled to match. A
look-up by the printed form misses a stored decimal of another scale, so such a triple is read first and
compared afterwards.
"""

from collections import Counter
from typing import Any

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import may_be_respelled
from rtc_rewriter.dataset.virtual import Match, is_content
from rtc_rewriter.facts import structure
from rtc_rewriter.plans.elements import may_be_spelled_otherwise
from rtc_rewriter.plans.hidden_links import meets_hidden_links
from rtc_rewriter.plans.index import pushed_down_matches
from rtc_rewriter.plans.inference import is_affected
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.paths import is_nullable
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import transform, walk


def join_by_value(select: t.Select, ctx: Context) -> t.Select:
    if not ctx.dialect.may_keep_values or not ctx.keeps_values:
        return select
    nodes = list(walk(select, skip=(Match, t.Values)))
    matches = [node for node in nodes if isinstance(node, Match)]
    matches += pushed_down_matches(nodes)
    uses = [(match, triple) for match in matches for triple in match.triples]
    ends = {end for match, x in uses if _in_compound(match) for end in (x.subject, x.object)}
    cells = [
        (name, cell) for node in nodes for name, cell in _cells(node) if name in ends and may_be_respelled(cell)
    ]
    given = {
        x: None
        for x in (*[cell for _, cell in cells], *sorted(ends, key=repr))
        if isinstance(x, t.Literal) and may_be_respelled(x)
    }
    kept: dict[Any, t.Term] = (given and ctx.facts.ask(structure.spellings(ctx.dialect, tuple(given)))) or {}
    objects = Counter(triple.object for _, triple in uses)
    printed = {name for name, _ in cells} | {
        x.object for match, x in uses if objects[x.object] > 1 and _is_printed(ctx, match, x)
    }

    def spelled(variable: t.Var, cell: Any) -> Any:
        return kept.get(cell, cell) if variable in ends and isinstance(cell, t.Literal) else cell

    def respelled(triples: tuple[t.Triple, ...]) -> tuple[t.Triple, ...]:
        return tuple(
            [
                t.Triple(kept.get(x.subject, x.subject), x.predicate, kept.get(x.object, x.object))
                for x in triples
            ]
        )

    def visit(node: Any) -> Any:
        if isinstance(node, t.Values) and kept:
            return t.Values(
                node.variables, tuple([tuple(map(spelled, node.variables, row)) for row in node.rows])
            )
        if type(node) is t.Bind:
            return t.Bind(spelled(node.variable, node.expression), node.variable)
        if isinstance(node, t.Triples):  # Only a pattern that was pushed down to the index still has these.
            return t.Triples(respelled(node.triples))
        if not isinstance(node, Match):
            return node
        if not all(map(is_content, node.graph.sources)):
            return _compared(ctx, node, printed)
        return Match(respelled(node.triples), node.graph)

    return transform(select, visit) if kept or printed else select


def _in_compound(match: Match) -> bool:
    return any(map(is_content, match.graph.sources))


def _cells(node: t.Node) -> list[tuple[t.Var, Any]]:
    """Returns each variable that a VALUES or a BIND assigns, paired with each of its values."""
    if isinstance(node, t.Values):
        return [pair for row in node.rows for pair in zip(node.variables, row, strict=True)]
    return [(node.variable, node.expression)] if isinstance(node, t.Bind) else []


def _may_be_literal(match: Match, term: t.Term) -> bool:
    simple = [x for x in match.triples if isinstance(x.predicate, t.Var | t.Iri)]
    return isinstance(term, t.Var) and not any(term in (x.subject, x.predicate) for x in simple)


def _is_printed(ctx: Context, match: Match, triple: t.Triple) -> bool:
    """Tells whether the object may come out in TDB's printed form, which has lost a decimal's scale."""
    if not _may_be_literal(match, triple.object):
        return False
    predicate = triple.predicate if isinstance(triple.predicate, t.Var | t.Iri) else t.Var("p")
    is_path = not isinstance(triple.predicate, t.Var | t.Iri)
    term = t.TripleTerm(triple.subject, predicate, triple.object)
    return any(
        may_be_spelled_otherwise(ctx, ctx.home if source.place.indexed else source.place, term)
        if is_content(source)
        else len(source.place.graphs) > 1
        or is_affected(ctx, source.place, triple, match.triples)
        or (is_path and meets_hidden_links(ctx, source.place, triple, match.triples))
        for source in match.graph.sources
    )


def _compared(ctx: Context, match: Match, printed: set[t.Term]) -> t.Pattern:
    """Reads each triple whose object is among `printed` into a new variable, and compares the two."""
    together: list[t.Triple] = []
    apart: b.Block = []
    for triple in match.triples:
        value = triple.object
        if (
            isinstance(value, t.Var)
            and value in printed
            and _may_be_literal(match, value)
            and value not in term_variables(triple.subject)
            and not is_nullable(triple.predicate)
        ):
            found = t.Triple(triple.subject, triple.predicate, read := ctx.fresh("o"))
            apart.append(t.Group((Match((found,), match.graph), *b.assign(read, value))))
        else:
            together.append(triple)
    return t.Group((*([Match(tuple(together), match.graph)] if together else []), *apart)) if apart else match
