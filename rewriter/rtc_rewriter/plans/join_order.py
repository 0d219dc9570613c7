"""Moves a look-up in the index to the front of its group, as the store would for a pattern in a named graph.

    ?c :licence :open GRAPH ?c { :item ?p ?o }  →  GRAPH ?c { :item ?p ?o } ?c :licence :open

The plans fix the order of joins, and a subject is in few compounds while a licence may cover all of them.
"""

from itertools import takewhile

from rtc_rewriter.dataset.index import DirectoryEntry, IndexGraph
from rtc_rewriter.dataset.virtual import Match
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk


def with_subjects_first(elements: list[t.Pattern]) -> list[t.Pattern]:
    """Reorders only the joins that open a group, which are commutative. Filters must come last in it."""
    joined = list(takewhile(lambda x: isinstance(x, Match | DirectoryEntry | IndexGraph | t.Union), elements))
    position = next((number for number, each in enumerate(joined) if _has_given_subject(each)), 0)
    if not position or not _reads_any_compound(chosen := joined[position]):
        return elements
    entries = [x for x in joined if isinstance(x, DirectoryEntry) and x.graph == getattr(chosen, "name", None)]
    first = [*entries, chosen]
    return [*first, *[each for each in elements if not any(each is moved for moved in first)]]


def _has_given_subject(pattern: t.Pattern) -> bool:
    match pattern:
        case Match(triples) | t.Triples(triples):
            return any(b.is_ground(triple.subject) for triple in triples)
        case IndexGraph(_, inner):
            return _has_given_subject(inner)
        case t.Group(elements):
            return any(map(_has_given_subject, elements))
        case t.Union(branches):
            return all(map(_has_given_subject, branches))
    return False


def _reads_any_compound(pattern: t.Pattern) -> bool:
    nodes = walk(pattern, skip=(IndexGraph, Match, t.Values))
    return any(isinstance(node, IndexGraph) and isinstance(node.name, t.Var) for node in nodes)
