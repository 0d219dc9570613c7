"""Keeps helper variables out of a `SELECT *` that has no variable, since SPARQL can't project zero columns.

SELECT * { :a :p [] }  →  SELECT * { {} UNION {} }, if the store counts two solutions
"""

from dataclasses import replace

from rtc_rewriter import limits
from rtc_rewriter.context import Context
from rtc_rewriter.facts import questions
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.workarounds import avoid_engine_faults


def without_columns(select: t.Select, ctx: Context) -> t.Select:
    unbound = replace(select, columns=b.columns([ctx.fresh("none")]))
    rows = ctx.facts.ask(questions.count("solution_count", ctx.dialect, [unbound], limits.PATH_ROWS))
    if rows is None or rows == limits.PATH_ROWS:
        # Without a count, the solutions are given under the heading of a variable that none of them binds.
        return avoid_engine_faults(unbound, ctx.dialect, ctx.fresh)
    return t.Select(b.group(_empty_rows(rows)))


def _empty_rows(rows: int) -> b.Block:
    """Builds that many empty solutions by doubling empty groups, as not every store reads `VALUES ()`."""
    if rows < 2:
        return [] if rows else b.nothing()
    doubled: b.Block = [t.Union((t.Group(), t.Group())), *_empty_rows(rows // 2)]
    return [t.Union((t.Group(), t.Group(tuple(doubled))))] if rows % 2 else doubled
