"""What the passes share while they rewrite one request."""

from rtc_rewriter import limits
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.knowledge import Knowledge
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import tree as t


class Context:
    def __init__(self, dialect: Dialect, facts: Facts, options: Options, taken: frozenset[str]) -> None:
        self.dialect = dialect
        self.options = options
        self.dataset: t.Dataset | None = None
        """Of the query or operation being rewritten."""
        self.keeps_named_graphs = False
        """Whether `dataset` comes from WITH, which changes the default graph only."""
        self.touched = False
        """Whether the store, given the request as written, would answer it differently."""
        self.notes: list[tuple[t.Triple, str]] = []
        """The plan chosen for each pattern, and why."""
        self.facts = facts
        self.know = Knowledge(dialect, facts)
        self._prefix = "_"
        while any(name.startswith(self._prefix) and name[-1].isdigit() for name in taken):
            self._prefix += "_"
        self._count = self._spent = self._blanks = 0

    def spend(self, patterns: int) -> None:
        self._spent += patterns
        if self._spent > limits.REWRITTEN_PATTERNS:
            raise Refusal(f"The rewriting would pass the limit of {limits.REWRITTEN_PATTERNS:,} patterns.")

    def blank(self) -> t.BlankNode:
        """A blank node for a template. Labels must differ across a whole request, and from the user's."""
        self._blanks += 1
        return t.BlankNode(f"rtc-proxy-{self._blanks}")

    def fresh(self, hint: str) -> t.Var:
        """A variable that the request doesn't use."""
        self._count += 1
        self.spend(1)
        return t.Var(f"{self._prefix}{hint}{self._count}")
