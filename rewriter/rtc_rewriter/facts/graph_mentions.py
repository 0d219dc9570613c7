"""Defines the question whether the data refers to a stored graph, which can rule those out for `GRAPH ?g`."""

from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question
from rtc_rewriter.facts.changes import Change, may_contain, quads_in
from rtc_rewriter.facts.questions import any_match, cached, invalidated_by, storage_for
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t

_G, _X = t.Var("g"), t.Var("x")


@cached
def mentions(
    dialect: Dialect, place: Place, predicate: t.Iri, as_subject: bool, names: tuple[t.Iri, ...]
) -> Question[bool]:
    """Asks whether one of `names` is the subject, or else the object, of a triple with this predicate."""
    storage = storage_for(dialect, place)
    triple = storage.triple(_G, predicate, _X) if as_subject else storage.triple(_X, predicate, _G)

    def may_match(change: Change) -> bool:
        added = quads_in(change.added, place)
        ends = [(name, None) if as_subject else (None, name) for name in names]
        return any(may_contain(added, subject, predicate, value) for subject, value in ends)

    block = storage.chain([b.values(_G, names)], triple)
    return invalidated_by(any_match("graph_mentions", dialect, block), may_match)
