"""Works around GraphDB's fault in quoted-triple patterns."""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import map_children
from rtc_rewriter.workarounds.common import Fresh, hide_equalities_in


def without_repeated_variables(block: t.Triples, fresh: Fresh) -> t.Pattern:
    """GraphDB can match a variable that stands twice in a quoted triple with two different terms.

    So a variable in a quoted triple is replaced if its triple has it already, and a filter compares the two.

    :c :has << ?a :p ?a >>  →  { :c :has << ?a :p ?same >> FILTER(COALESCE(sameTerm(?a, ?same), false)) }

    Evidence: `test_a_variable_twice_in_a_quoted_triple_matches_two_terms`.
    """
    filters: list[t.Filter] = []

    def in_term(term: Any, seen: set[t.Var]) -> Any:
        if isinstance(term, t.TripleTerm):
            return map_children(term, lambda part: in_term(part, seen))
        if term in seen:
            other = fresh("same")
            filters.append(t.Filter(hide_equalities_in(b.call("SAMETERM", term, other))))
            return other
        seen.update(term_variables(term))
        return term

    def in_triple(triple: t.Triple) -> t.Triple:
        seen = {x for x in (triple.subject, triple.predicate, triple.object) if isinstance(x, t.Var)}
        return map_children(triple, lambda x: in_term(x, seen) if isinstance(x, t.TripleTerm) else x)

    triples = t.Triples(tuple(map(in_triple, block.triples)))
    return t.Group((triples, *filters)) if filters else block
