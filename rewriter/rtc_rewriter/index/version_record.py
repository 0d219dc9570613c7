"""Reads the version record: the triples in the index's directory through which proxies detect other writers.

docs/formats.md describes the record, and `stamping.py` writes it.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

from rtc_rewriter.dataset import index
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, Rows
from rtc_rewriter.facts.questions import cached, question
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t

LeaseKind = Literal["writer", "builder"]
LEASES: dict[LeaseKind, t.Iri] = {"writer": index.WRITER, "builder": index.BUILDER}
_MOST_STAMPS = 32
_LONGEST_VALUE = 200


@dataclass(frozen=True)
class VersionRecord:
    """Each text is a literal's lexical form, with the escapes that it needs in a request."""

    stamps: tuple[str, ...] = ()
    """Every write replaces the stamp. An upload, or two writes that overlap, can leave several."""
    indexed: tuple[str, ...] = ()
    """This is the stamp of the last write that maintained the index."""
    run: str | None = None
    """This names the run of the server whose counters `writes` refers to."""
    writes: int | None = None
    """The server's count of writes has this value for as long as only proxies write."""
    state: str | None = None
    """This is the state of the index."""
    writers: tuple[str, ...] = ()
    builders: tuple[str, ...] = ()
    """`writers` and `builders` hold the current values of the two leases."""

    def holders(self, kind: LeaseKind) -> tuple[str, ...]:
        return self.writers if kind == "writer" else self.builders


@cached
def version_record(dialect: Dialect) -> Question[VersionRecord]:
    predicate, value, text = t.Var("p"), t.Var("o"), t.Var("text")
    own = index.inside(index.DIRECTORY, t.Triple(index.VERSION, predicate, value))
    state = index.inside(index.DIRECTORY, t.Triple(index.DIRECTORY, index.STATE, value))
    as_text = t.Column(text, b.call("COALESCE", b.call("STR", value), t.Literal('""')))
    select = t.Select(b.group(b.union([[own], [state]])), (*b.columns([predicate]), as_text))
    return question("version_record", dialect, select, _read)


def _read(rows: Rows) -> VersionRecord:
    found: dict[t.Term, list[str]] = defaultdict(list)
    for row in rows:
        text = row["text"]
        assert isinstance(text, t.Literal)
        found[row.get("p", index.STATE)].append(text.text[1:-1])

    def values(predicate: t.Iri) -> tuple[str, ...]:
        """Values that are too many or too long to keep count as absent, so that a proxy replaces them."""
        texts = found[predicate]
        fit = len(texts) <= _MOST_STAMPS and all(len(text) <= _LONGEST_VALUE for text in texts)
        return tuple(sorted(texts)) if fit else ()

    def only(predicate: t.Iri) -> str | None:
        return texts[0] if len(texts := values(predicate)) == 1 else None

    writes = only(index.WRITES)
    return VersionRecord(
        stamps=values(index.STAMP),
        indexed=values(index.INDEXED),
        run=only(index.RUN),
        writes=int(writes) if writes and writes.isdecimal() else None,
        state=only(index.STATE),
        writers=values(index.WRITER),
        builders=values(index.BUILDER),
    )
