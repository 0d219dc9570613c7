"""What a pass may ask about the store. A pass does no I/O: it stops with `Missing`, and is run again."""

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


class Kind(Enum):
    EXACT = auto()
    """The rewriting is right only while the answer holds."""
    HINT = auto()
    """It chooses among plans that are all exact, so an old answer does no harm."""
    COSTLY = auto()
    """Exact, and as dear as reading every element. Learned in the background, where it will last."""


@dataclass(frozen=True)
class Question(Generic[T]):
    name: str = field(compare=False)
    """The name says what is asked, so that a test can answer the question without a store."""
    text: str
    """A SELECT query for the store."""
    read: Callable[[Rows], T] = field(compare=False)
    kind: Kind = Kind.EXACT
    after_write: Callable[[T, Change], T] = field(default=lambda *_: UNKNOWN, compare=False)
    """An answer that is safe whether or not a write has taken effect, or `UNKNOWN`."""
    reusable: bool = field(default=False, compare=False)
    """Whether no pass compares its answer with a query's subjects, or with objects other than types."""
    about: "tuple[Iri, Callable[[Iri], Question[T]]] | None" = field(default=None, compare=False)
    """The one IRI that it names, and how to ask the same about another. Its answer names none."""


class Missing(Exception):
    """Rewriting can go on once these are answered."""

    def __init__(self, questions: list[Question[Any]]) -> None:
        self.questions = questions


class Facts:
    """The answers at hand for one rewriting. `look_up` gives `UNKNOWN` for the rest; None means no store."""

    def __init__(
        self, look_up: Callable[[Question[Any]], Any] | None = None, may_have_costly: bool = False
    ) -> None:
        self._look_up = look_up
        self.may_have_costly = may_have_costly
        """Whether there may be costly ones, which it is worth a write's while to keep."""
        self.used: dict[Question[Any], Any] = {}
        """What the result depends on, costly questions still unanswered included."""

    @property
    def available(self) -> bool:
        return self._look_up is not None

    def ask(self, question: Question[T]) -> T | None:
        """The answer, or None if it isn't to be had; the caller then takes a form that is right in any case."""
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
    """`function` of each item. All that they miss is asked for together, to save round trips."""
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
