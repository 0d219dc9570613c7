"""Asks the questions of `costly.py` about the compounds of a stored graph other than the home graph.

A write set describes new elements only for the home graph, so any write to another graph voids its answers.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import UNKNOWN, Question
from rtc_rewriter.facts.changes import Change, may_equal
from rtc_rewriter.syntax import tree as t

T = TypeVar("T")


def about_graph(name: t.Iri, dialect: Dialect, ask: Callable[[Dialect], Question[T]]) -> Question[T]:
    """Returns the question that `ask` would make if `name` were the home graph."""

    def after_write(known: T, change: Change) -> Any:
        written = any(may_equal(quad.graph, name) for quad in (*change.added, *change.removed))
        return UNKNOWN if written else known

    return replace(ask(dialect.with_home(name.value)), after_write=after_write)
