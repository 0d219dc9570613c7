"""Tells which paths and patterns can match without reading a triple."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk


def is_nullable(path: t.Var | t.Path) -> bool:
    """Tells whether `path` matches with no step at all."""
    match path:
        case t.Repeat(inner):
            return path.allows_no_step or is_nullable(inner)
        case t.Sequence(parts):
            return all(map(is_nullable, parts))
        case t.Alternative(parts):
            return any(map(is_nullable, parts))
        case t.Inverse(inner):
            return is_nullable(inner)
    return False


def has_nullable_part(path: t.Var | t.Path) -> bool:
    return any(isinstance(node, t.Repeat) and node.allows_no_step for node in walk(path))


def needs_a_triple(pattern: t.Pattern) -> bool:
    """Tells whether `pattern` has no solution in an empty graph, so that a missing graph needs no test."""
    if isinstance(pattern, t.Group):
        return any(map(needs_a_triple, pattern.elements))
    if isinstance(pattern, t.Union):
        return all(map(needs_a_triple, pattern.branches))
    return isinstance(pattern, t.Triples) and not all(is_nullable(x.predicate) for x in pattern.triples)
