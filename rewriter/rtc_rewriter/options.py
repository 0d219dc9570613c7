"""What a request chooses, beyond its text."""

from dataclasses import dataclass

from rtc_rewriter.syntax import tree as t


@dataclass(frozen=True)
class Options:
    elements: t.ElementMode = "all"
    infer: bool = True
    dataset: t.Dataset | None = None
    """From the protocol's parameters. It replaces the request's own."""
    new_graphs_are_compounds: bool = False
    same_as: bool = True
    """Whether the store may expand `owl:sameAs`. It changes no rewriting, but may change the facts."""
    index: bool = False
    """Whether to use the store's index, and keep it right. Otherwise a write marks it stale."""
    plan: str | None = None
    """For tests: the plan to take wherever it is exact, whatever it costs."""
