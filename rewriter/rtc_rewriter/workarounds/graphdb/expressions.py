"""Works around GraphDB's faults in expressions."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t


def with_comparison_error_kept(negation: t.Unary) -> t.Unary:
    """GraphDB takes a comparison with an unbound variable for false, so that its negation is true.

    Both should be errors. Inside COALESCE, GraphDB evaluates the comparison correctly.

    !(?a = ?b)  →  !COALESCE(?a = ?b)

    Evidence: `test_a_comparison_with_an_unbound_variable_is_false`.
    """
    match negation.operand:
        case t.Operation() | t.In() | t.Call("SAMETERM"):
            return t.Unary("!", b.call("COALESCE", negation.operand))
    return negation


def bound_as_same_term(bound: t.Call) -> t.Call:
    """In a BIND, GraphDB's BOUND can be false for a variable that the triples before it bind.

    So BOUND is replaced by a comparison that fails only for an unbound variable.

    BOUND(?x)  →  COALESCE(sameTerm(?x, ?x), false)

    Evidence: `test_bound_is_false_in_a_bind`.
    """
    (variable,) = bound.arguments
    return b.call("COALESCE", b.call("SAMETERM", variable, variable), b.FALSE)
