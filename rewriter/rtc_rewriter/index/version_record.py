"""Reads the version record: the triples in the index's directory through which proxies detect other writers.

docs/formats.md describes the record, and `stamping.py` writes it.
"""

import uuid
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Literal

from rtc_rewriter.dataset import index
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Question, Rows
from rtc_rewriter.facts.questions import cached, question
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t

LeaseKind = Literal["writer", "builder"]
LEASES: dict[LeaseKind, t.Iri] = {"writer": index.WRITER, "builder": index.BUILDER}
_SERIALS = 64
_MOST_STAMPS = 32
_LONGEST_VALUE = 200


@dataclass(frozen=True)
class VersionRecord:
    """Each text is a literal's lexical form, with the escapes that it needs in a request."""

    stamps: tuple[str, ...] = ()
    """Every write replaces the stamp or the serial. An upload, or writes that overlap, can leave several."""
    serials: tuple[str, ...] = ()
    """A serial has the number of the last guarded write under this stamp, and the worker that made it."""
    indexed: tuple[str, ...] = ()
    """This repeats the stamp for as long as every write maintains the index."""
    run: str | None = None
    """This names the run of the server whose counters `writes` refers to."""
    writes: int | None = None
    """The server's count of writes has this value for as long as only proxies write."""
    state: str | None = None
    """This is the state of the index."""
    writers: tuple[str, ...] = ()
    builders: tuple[str, ...] = ()
    """`writers` and `builders` hold the current values of the two leases."""

    @property
    def last_write(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        """Returns a value that is different after each write to the data."""
        return self.stamps, self.serials

    def after_write(self, worker: str, keeps_index: bool) -> "VersionRecord":
        """Returns the record as a guarded write by `worker` leaves it.

        Oxigraph keeps a tombstone for each deleted triple, and reads past them all when it looks for the stamp.
        With a new stamp for each write, 5,000 writes made the next one 30 ms slower. So most writes only change
        the serial, whose few values are used again under each stamp.
        """
        last = self.serials[0].partition(" ")[0] if self.serials else "0"
        number = int(last) + 1 if last.isdecimal() and len(self.serials) < 2 else _SERIALS
        is_new = number >= _SERIALS or len(self.stamps) != 1
        stamps = (uuid.uuid4().hex,) if is_new else self.stamps
        return replace(
            self,
            stamps=stamps,
            serials=(f"{1 if is_new else number} {worker}",),
            indexed=stamps if keeps_index else (),
            writes=None if self.writes is None else self.writes + 1,
            state=self.state if keeps_index else None,
            writers=(),
        )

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
        serials=values(index.SERIAL),
        indexed=values(index.INDEXED),
        run=only(index.RUN),
        writes=int(writes) if writes and writes.isdecimal() else None,
        state=only(index.STATE),
        writers=values(index.WRITER),
        builders=values(index.BUILDER),
    )
