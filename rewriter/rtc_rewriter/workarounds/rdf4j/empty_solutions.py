"""Works around RDF4J's faults with the empty solution, which binds no variable."""

from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import aggregates, surely_bound
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide


def may_aggregate_empty_solutions(select: t.Select) -> bool:
    return bool(aggregates(select)) and not surely_bound(select.where)


def with_empty_solutions_counted(select: t.Select, fresh: Fresh) -> t.Select:
    """RDF4J's `COUNT(*)` skips an empty solution, so every solution gets a variable to bind.

    SELECT (COUNT(*) AS ?n) { A }  →  SELECT (COUNT(*) AS ?n) { { A } BIND(true AS ?row) }

    Evidence: `test_count_skips_an_empty_solution`.
    """
    return replace(select, where=t.Group((select.where, t.Bind(b.TRUE, fresh("row")))))


def keep_empty_solutions(left: LeftSide, following: t.Pattern, fresh: Fresh) -> None:
    """RDF4J can lose an empty solution on the left of an OPTIONAL or a MINUS, so that side binds a variable.

    { OPTIONAL { B } }  →  { BIND(true AS ?row) OPTIONAL { B } }

    Evidence: `test_a_left_join_loses_an_empty_solution`.
    """
    if isinstance(following, t.Optional | t.Minus) and not left.surely_bound:
        left.block.append(t.Bind(b.TRUE, fresh("row")))
