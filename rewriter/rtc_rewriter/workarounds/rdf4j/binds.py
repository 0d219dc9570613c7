"""Works around RDF4J's fault with a BIND whose expression fails."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses


def drop_null_of_failed_bind(left: LeftSide, added: t.Pattern, uses: Uses) -> None:
    """Wraps the left side in a sub-query if `added`, its last element, is a BIND that may fail.

    RDF4J binds the variable of a failed BIND to a null, where it should leave it unbound. That null matches
    nothing in a join, and is no error to `isIRI`. A projection drops it.

    A BIND(… AS ?v)  →  { SELECT … ?v { A BIND(… AS ?v) } }

    Evidence: `test_the_null_of_a_failed_bind_is_no_error`.
    Evidence: `test_the_null_of_a_failed_bind_matches_nothing`.
    """
    if not isinstance(added, t.Bind) or surely_bound(added):
        return
    if uses.is_read(added.variable) and not uses.is_correlated(t.Bind, added.variable):
        left.block = without_nulls(left.block)


def without_nulls(block: b.Block) -> b.Block:
    """Projects every variable of a block that has a BIND, which drops the nulls that failed BINDs leave."""
    group = t.Group(tuple(block))
    return [t.Select(group, b.columns(in_scope(group)))]
