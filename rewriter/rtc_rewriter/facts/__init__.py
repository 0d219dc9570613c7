"""Lets the rewriter use facts about the store's data without doing any I/O itself.

A fact is the answer to a `Question`, which is a small SELECT query such as "is <x> a compound?". A pass calls
`Facts.ask`. If the answer is not cached, that raises `Missing`; the proxy then sends the question to the store,
and runs the rewriting again. Most passes ask through `catalog_view.py`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, Generic, TypeVar

from rtc_rewriter.facts.changes import Change
from rtc_rewriter.syntax.tree import Iri, Term

T = TypeVar("T")
U = TypeVar("U")
Rows = list[dict[str, Term]]
UNKNOWN: Any = object()
"""This sentinel stands for an answer that has not been fetched, or that a write has invalidated."""


class Kind(Enum):
    """Says how a rewriting depends on an answer, and so how fresh the proxy must keep it."""

    EXACT = auto()
    """The rewriting is correct only while the answer holds."""
    HINT = auto()
    """The answer only chooses among plans that are all correct, so a stale one does no harm."""
    COSTLY = auto()
    """The answer must be exact, and computing it may read every element.

    No request waits for it. The proxy fetches it in the background, and only where it can keep it for long.
    """


@dataclass(frozen=True)
class Question(Generic[T]):
    """Pairs a query for the store with the means to read and maintain its answer."""

    name: str = field(compare=False)
    """The name says what is asked, so that a test can answer the question without a store."""
    text: str
    """This SELECT query is sent to the store."""
    read: Callable[[Rows], T] = field(compare=False)
    """This function turns the query's rows into the answer."""
    kind: Kind = Kind.EXACT
    after_write: Callable[[T, Change], T] = field(default=lambda *_: UNKNOWN, compare=False)
    """This function maintains a cached answer across a write, or returns `UNKNOWN` to invalidate it.

    Its result must be safe whether or not the write has taken effect, since queries run at the same time.
    """
    reusable: bool = field(default=False, compare=False)
    """If true, the answer may serve a template (see `templates/`).

    A template is rewritten with placeholders in place of the query's constants. That is sound only if no pass
    compares the answer with the query's subjects, or with its objects other than types.
    """
    about: "tuple[Iri, Callable[[Iri], Question[T]]] | None" = field(default=None, compare=False)
    """For a question about one IRI, this holds the IRI and a function that asks the same of another.

    A template uses the function to ask about each new constant. The answer must contain no IRI, unless it is a
    `frozenset` of them. `after_write` must treat all IRIs alike that the write doesn't mention.
    """
    parametric: bool = field(default=False, compare=False)
    """If true, a template may put any of its new constants into the text. The answer must contain no IRI."""


class Missing(Exception):
    """Interrupts a rewriting that needs the answers to `questions`. The caller fetches them and tries again."""

    def __init__(self, questions: list[Question[Any]]) -> None:
        self.questions = questions


class Facts:
    """Gives one rewriting the cached answers, and records which of them it used.

    `look_up` returns `UNKNOWN` for an answer that is not cached. It is None if there is no store to ask.
    """

    def __init__(
        self, look_up: Callable[[Question[Any]], Any] | None = None, may_have_costly: bool = False
    ) -> None:
        self._look_up = look_up
        self.may_have_costly = may_have_costly
        """If true, costly answers may be cached, so a detailed write set is worth working out."""
        self.used: dict[Question[Any], Any] = {}
        """The rewriting depends on these answers. A costly one that is still pending is `UNKNOWN`."""

    @property
    def available(self) -> bool:
        return self._look_up is not None

    def ask(self, question: Question[T]) -> T | None:
        """Returns the answer, or raises `Missing` if it has to be fetched first.

        Returns None if there is no store, or if a costly question has no answer yet. The caller must then
        choose a rewriting that is correct for any data.
        """
        if self._look_up is None:
            return None
        if question not in self.used:
            found = self._look_up(question)
            if found is UNKNOWN and question.kind is not Kind.COSTLY:
                raise Missing([question])
            self.used[question] = found
        answer: T = self.used[question]
        return None if answer is UNKNOWN else answer


def gather(function: Callable[[T], U], items: Iterable[T]) -> list[U]:
    """Maps `function` over `items`, and raises one `Missing` for all their questions, to save round trips."""
    results = []
    missing = []
    for item in items:
        try:
            results.append(function(item))
        except Missing as more:
            missing += more.questions
    if missing:
        raise Missing(list(dict.fromkeys(missing)))
    return results
