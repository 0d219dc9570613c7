"""Builds a `Question` from a graph pattern, and attaches the rule that maintains its answer across writes.

For example, this asks whether a pattern has a match, and forgets a "no" after any insertion:

    invalidated_by(any_match("example", dialect, block), lambda change: bool(change.added))
"""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, TypeVar

from rtc_rewriter.dataset.index import hidden_from, is_reserved
from rtc_rewriter.dataset.stored import ALL_FORMS, Forms, Storage
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Kind, Question, Rows
from rtc_rewriter.facts.answers import END_COLUMN, lexical, string_literal
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.walk import transform
from rtc_rewriter.workarounds import avoid_engine_faults
from rtc_rewriter.workarounds.end_marker import with_end_marker

T = TypeVar("T")
ANY_GRAPH = Place((t.Var("g"),))
"""This place is any named graph that a user can see."""
ANY_GRAPH_INCLUDING_HIDDEN = replace(ANY_GRAPH, indexed=True)
"""This place is any named graph, the index's too. It serves to sample how the store keeps its terms."""
FACT = t.Var("fact")
_SOME_NAME = t.Iri("urn:rtc-proxy:some-name")
cached = lru_cache(maxsize=4096)


def question(
    name: str, dialect: Dialect, select: t.Select, read: Callable[[Rows], T], kind: Kind = Kind.EXACT
) -> Question[T]:
    """Makes a question of `select`, with the index hidden and the engine's workarounds applied.

    IRIs are written in full, so that the text doesn't need the prefixes of the request that led to it.
    """
    fresh = _namer()
    select = hidden_from(select, dialect) if dialect.may_have_index else select
    query = t.Query(
        "SELECT", transform(avoid_engine_faults(select, dialect, fresh), _in_full), (), dialect.switches
    )
    if dialect.cuts_silently:
        query, _ = with_end_marker(query, t.Var(END_COLUMN), fresh)
    return Question(name, to_text(query, star=dialect.star), read, kind)


def maintained(asked: Question[T], after_write: Callable[[T, Change], T], reusable: bool = True) -> Question[T]:
    """Returns the question with `after_write` as its rule for incremental maintenance."""
    return replace(asked, after_write=after_write, reusable=reusable)


def invalidated_by(asked: Question[bool], may_match: Callable[[Change], bool]) -> Question[bool]:
    """Maintains a question about whether a match exists, for which "yes" is always safe to assume.

    A "yes" is kept across every write. A "no" is invalidated by a write for which `may_match` is true.
    """
    return maintained(asked, lambda found, change: UNKNOWN if not found and may_match(change) else found)


def about(name: t.Iri, make: Callable[[t.Iri], Question[T]]) -> Question[T]:
    """Returns the equivalent of `make(name)`, for a question whose answer contains no IRI.

    Such questions are asked about ever new names. So the text is built once for a placeholder, and the name is
    substituted into it.
    """
    asked = make(name if is_reserved(name) else _SOME_NAME)
    text = asked.text.replace(_SOME_NAME.value, name.value)
    return Question(
        asked.name, text, asked.read, asked.kind, reusable=True, about=(name, partial(about, make=make))
    )


def in_full(term: t.Term) -> t.Term:
    """Returns `term` with each IRI written in full, and not as a prefixed name."""
    return transform(term, _in_full)


def _in_full(node: Any) -> Any:
    if isinstance(node, t.Iri):
        return t.Iri(node.value)
    if isinstance(node, t.Literal) and node.datatype:
        return t.Literal(node.text, t.Iri(node.datatype.value))
    if isinstance(node, t.Values):
        return t.Values(
            node.variables, tuple(tuple(x and transform(x, _in_full) for x in row) for row in node.rows)
        )
    return node


def storage_for(dialect: Dialect, place: Place, forms: Forms = ALL_FORMS) -> Storage:
    return Storage(dialect, place, forms, _namer())


def _namer() -> Callable[[str], t.Var]:
    numbers = itertools.count()
    return lambda hint: t.Var(f"{hint}{next(numbers)}")


def matching_labels(blocks: Mapping[Any, Block]) -> t.Select:
    """Returns a query that tests several patterns at once.

    It gives the label of each block that has a match.
    """
    firsts = (
        t.Select(b.group(block), (t.Column(FACT, t.Literal(string_literal(label))),), limit=1)
        for label, block in blocks.items()
    )
    return t.Select(b.group(b.union([first] for first in firsts)), b.columns([FACT]))


def labels(rows: Rows) -> frozenset[str]:
    """Reads the answer to a `matching_labels` query."""
    return frozenset(lexical(row["fact"]) for row in rows)


def any_match(name: str, dialect: Dialect, block: Block, kind: Kind = Kind.EXACT) -> Question[bool]:
    """Asks whether `block` has a solution."""
    return _any_match(name, dialect, tuple(block), kind)


@lru_cache(maxsize=64)
def _any_match(name: str, dialect: Dialect, block: tuple[t.Pattern, ...], kind: Kind) -> Question[bool]:
    """Caches the question, because a rewriting that lacks the answer runs again later and asks the same."""
    return replace(question(name, dialect, matching_labels({"match": list(block)}), bool, kind), reusable=True)


def count(name: str, dialect: Dialect, block: Block, most: int, kind: Kind = Kind.EXACT) -> Question[int]:
    """Asks how many solutions `block` has. The store stops counting at `most`."""
    some = t.Select(b.group(block), (t.Column(FACT, b.TRUE),), limit=most)
    total = t.Select(t.Group((some,)), (t.Column(t.Var("total"), t.Aggregate("COUNT", None)),))
    asked = question(name, dialect, total, lambda rows: int(lexical(rows[0]["total"])) if rows else 0, kind)
    return replace(asked, reusable=True)
