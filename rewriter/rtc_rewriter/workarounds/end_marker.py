"""Lets the proxy tell a whole answer from one that the store has cut short without reporting an error."""

from dataclasses import dataclass, replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, term_variables
from rtc_rewriter.workarounds.common import Fresh

END = t.Iri("urn:rtc-proxy:end")


@dataclass(frozen=True)
class EndMarker:
    """A whole graph ends with the triple `END END END`, and a whole table with a row that binds `column`."""

    column: str
    most: int | None = None
    """The query's LIMIT allows this many rows, so an answer that has them is whole even without the marker."""


def with_end_marker(query: t.Query, end: t.Var, fresh: Fresh) -> tuple[t.Query, EndMarker]:
    """Adds a last row to the answer of a SELECT or an ASK, or a last triple to that of a CONSTRUCT.

    At its limit on time or rows, GraphDB ends an answer as if it were whole. RDF4J Server does so with a graph
    after any error. Both give the second branch of a UNION last, so whatever cuts the answer takes the marker.

    SELECT ?x { … }  →  SELECT ?x ?end { { SELECT ?x { … } } UNION { BIND(<urn:rtc-proxy:end> AS ?end) } }

    An ASK becomes a SELECT that has a row before the marker if the answer is yes.

    Evidence: `test_an_answer_that_a_limit_cuts_looks_whole`.
    """
    if query.form == "CONSTRUCT":
        return _with_last_triple(query, end, fresh), EndMarker(end.name)
    select = query.select
    shown = list(in_scope(select)) if query.form == "SELECT" else []
    if query.form == "ASK":
        select = replace(select, limit=0 if select.limit == 0 else 1)
    where = _followed_by_marker([_as_subquery(select, shown, fresh)], end)
    marked = replace(query, form="SELECT", select=t.Select(where, b.columns([*shown, end])))
    return marked, EndMarker(end.name, select.limit)


def _with_last_triple(query: t.Query, end: t.Var, fresh: Fresh) -> t.Query:
    answer: b.Block = [_as_subquery(query.select, list(term_variables(*query.template)), fresh)]
    # The marker's row must make none of the template's own triples. So a triple without variables gets one
    # for its predicate, which only the rows of the answer bind.
    variables = {x.predicate: fresh("p") for x in query.template if not term_variables(x)}
    answer += [t.Bind(predicate, name) for predicate, name in variables.items() if isinstance(predicate, t.Iri)]
    template = [
        x if term_variables(x) else replace(x, predicate=variables[x.predicate]) for x in query.template
    ]
    select = t.Select(_followed_by_marker(answer, end))
    return replace(query, select=select, template=(*template, t.Triple(end, end, end)))


def _as_subquery(select: t.Select, needed: list[t.Var], fresh: Fresh) -> t.Group:
    """A query without columns gets those of `needed` that it can project, or else a constant column."""
    if select.columns is None:
        available = [key.variable for key in select.group_by] if select.group_by else list(in_scope(select))
        columns = b.columns([name for name in needed if name in available])
        select = replace(select, columns=columns or (t.Column(fresh("row"), b.TRUE),))
    return t.Group((select,))


def _followed_by_marker(answer: b.Block, end: t.Var) -> t.Group:
    return t.Group((t.Union((b.group(answer), t.Group((t.Bind(END, end),)))),))
