"""Detects a fault of Jena's TDB2 that hides one stored term from patterns with triple terms.

When a pattern has a triple term with variables, TDB2 treats the term at byte 163 of its node file as absent.
Taking triple terms apart with functions would avoid the fault, but is tens of times slower. So the proxy tests
for it, and refuses the affected requests. The test is cheap: such a term is one of the first ever stored, and
each of TDB2's indexes begins with those.
"""

from dataclasses import dataclass

from rtc_rewriter.dataset.by_value import has_spellings
from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question, Rows
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.facts.questions import (
    ANY_GRAPH_INCLUDING_HIDDEN,
    cached,
    labels,
    maintained,
    matching_labels,
    question,
    storage_for,
)
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

HIDDEN_TERM = (
    "This TDB2 database has a term at byte 163 of its node file, where a fault in Jena hides it from patterns "
    "with triple terms, so answers would lack rows. Load the data into a new database, after a first triple "
    "that has a literal of 200 characters."
)
_S, _P, _O = (t.Var(name) for name in "spo")
_FIRST_TRIPLES = 100
_FIRST_LINKS = 4


@dataclass(frozen=True)
class HiddenTerm:
    found: bool
    """If true, the store has a term that the fault hides."""
    settled: bool
    """If true, the store has so many triples that no later write will be among the first."""


def _first(storage: Storage, predicate: t.Iri | None, count: int) -> Block:
    """Selects the first `count` triples in the store's own order, with this predicate if one is given."""
    block = storage.triple(_S, predicate or _P, _O)
    columns = (*b.columns([*storage.place.variables, _S, _O]), t.Column(_P, predicate))
    return [t.Select(b.group(block), columns, limit=count)]


def _missed(storage: Storage, end: t.Var) -> t.Expression:
    """Returns a test for whether the row has a triple term at `end` that a pattern fails to find."""
    names = [storage.fresh(hint) for hint in "abc"]
    parts = [b.call(function, end) for function in ("SUBJECT", "PREDICATE", "OBJECT")]
    # A look-up can rightly miss a term that has a literal kept by value, or a nested term that may have one.
    # The parts of such a term are left unbound, so that any triple term matches.
    doubts = [b.call("ISTRIPLE", parts[0]), b.call("ISTRIPLE", parts[2]), has_spellings(parts[2])]
    given = [
        t.Bind(b.call("IF", b.any_of(doubts), storage.fresh("none"), part), name)
        for name, part in zip(names, parts, strict=True)
    ]
    term = t.TripleTerm(names[0], names[1], names[2])
    match = storage.triple(term, _P, _O) if end == _S else storage.triple(_S, _P, term)
    return b.call("IF", b.call("ISTRIPLE", end), t.Exists(b.group([*given, *match]), negated=True), b.FALSE)


def _any_missed(storage: Storage) -> Block:
    links = [_first(storage, x, _FIRST_LINKS) for x in (v.ELEMENTS, v.ELEMENT_OF, v.SCOPE, v.REIFIES)]
    ends = (_S, _O) if storage.dialect.star else (_O,)
    sample = b.union([_first(storage, None, _FIRST_TRIPLES), *links])
    return [*sample, t.Filter(b.any_of([_missed(storage, end) for end in ends]))]


def may_have_hidden_term(dialect: Dialect, overview: Overview) -> bool:
    """Tells whether the store may have the fault. TDB is recognised by its keeping literals by value."""
    return dialect.triple_terms and overview.literals_as_written is False


@cached
def hidden_term(dialect: Dialect) -> Question[HiddenTerm]:
    default, named = (storage_for(dialect, x) for x in (DEFAULT_GRAPH, ANY_GRAPH_INCLUDING_HIDDEN))
    last = t.Select(b.group(default.triple(_S, _P, _O)), b.columns([_S]), limit=1, offset=_FIRST_TRIPLES)
    blocks: dict[str, Block] = {"default": _any_missed(default), "named": _any_missed(named), "settled": [last]}

    def read(rows: Rows) -> HiddenTerm:
        found = labels(rows)
        return HiddenTerm(found=bool(found - {"settled"}), settled="settled" in found)

    def after_write(known: HiddenTerm, change: Change) -> HiddenTerm:
        return known if not known.found and (known.settled or not change.added) else UNKNOWN

    return maintained(question("hidden_term", dialect, matching_labels(blocks), read), after_write)
