"""Holds what a request chooses beyond its text."""

from dataclasses import dataclass
from typing import Literal

from rtc_rewriter.syntax import tree as t

IndexStatus = Literal["current", "repairing", "stale"]


@dataclass(frozen=True)
class Options:
    elements: t.ElementMode = "all"
    infer: bool = True
    dataset: t.Dataset | None = None
    """This dataset comes from the protocol's parameters, and replaces the request's own clauses."""
    new_graphs_are_compounds: bool = False
    same_as: bool = True
    """The store may expand `owl:sameAs`. That changes no rewriting, but may change the facts."""
    index: bool = False
    """The store's index is to be read and maintained. Otherwise a write marks it stale."""
    index_status: IndexStatus = "current"
    """This restricts `index`: a `repairing` index is only maintained, and a `stale` one is not even that."""
    is_guarded: bool = False
    """The caller adds the operations that check and change the stamp, so the rewriting leaves that alone."""
    hide_links: bool = False
    """Reads leave out the triples that link elements to compounds, as `links=hide` asks."""
    plan: str | None = None
    """Tests name a plan here, which is then taken wherever it is exact, whatever it costs."""
