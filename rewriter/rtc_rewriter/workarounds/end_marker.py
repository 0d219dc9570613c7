"""Makes an answer say that it is whole, on a store that cuts answers short without a word.

SELECT ?x { … }  →  SELECT ?x ?end { { SELECT ?x { … } } UNION { BIND(<urn:rtc-proxy:end> AS ?end) } }

The engine gives the second branch last, so whatever cuts the answer takes that row.
"""

from dataclasses import dataclass, replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, term_variables
from rtc_rewriter.workarounds.common import Fresh

END = t.Iri("urn:rtc-proxy:end")


@dataclass(frozen=True)
class EndMarker:
    """A graph ends with the triple that has `END` three times, and rows with one that binds `column`."""

    column: str
    most: int | None = None
    """With this many rows the answer is whole even if the end marker is lost."""


def with_end_marker(query: t.Query, end: t.Var, fresh: Fresh) -> tuple[t.Query, EndMarker]:
    """An ASK becomes a SELECT that has a row if the answer is yes."""
    select, template = query.select, query.template
    shown = list(in_scope(select) if query.form == "SELECT" else term_variables(*template))
    if query.form == "ASK":
        select = replace(select, limit=0 if select.limit == 0 else 1)
    if select.columns is None:
        keys = [key.variable for key in select.group_by if key.variable]
        columns = b.columns([x for x in shown if x in (keys if select.group_by else in_scope(select))])
        select = replace(select, columns=columns or (t.Column(fresh("row"), b.TRUE),))
    answer: b.Block = [t.Group((select,))]
    if query.form == "CONSTRUCT":
        # The end marker's row must make none of the template's triples, so each needs a variable.
        fixed = {x.predicate: fresh("p") for x in template if not _has_variable(x)}
        answer += [t.Bind(predicate, name) for predicate, name in fixed.items() if isinstance(predicate, t.Iri)]
        template = (
            *[x if _has_variable(x) else replace(x, predicate=fixed[x.predicate]) for x in template],
            t.Triple(end, end, end),
        )
    both = t.Select(t.Group((t.Union((b.group(answer), t.Group((t.Bind(END, end),)))),)))
    if query.form == "CONSTRUCT":
        return replace(query, select=both, template=template), EndMarker(end.name)
    both = replace(both, columns=b.columns([*shown, end]))
    return replace(query, form="SELECT", select=both), EndMarker(end.name, select.limit)


def _has_variable(triple: t.Triple) -> bool:
    return bool(term_variables(triple))
