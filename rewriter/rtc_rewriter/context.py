"""What the passes share while they rewrite one request."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from rtc_rewriter import limits
from rtc_rewriter.dataset.index import hidden_from, is_reserved
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.dialects.pseudo_graphs import DatasetClauses, split_dataset
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.catalog_view import CatalogView
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.facts.hidden_term import HIDDEN_TERM, hidden_term, may_have_hidden_term
from rtc_rewriter.facts.union_default import has_write_limits, may_delete_everywhere, write_refusal
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import is_ground
from rtc_rewriter.syntax.walk import walk

_INDEX_SHOWS = (
    "This store's default graph has become the union of its graphs, so it shows the index. "
    "Remove that with `rtc-proxy index drop`."
)


class Context:
    def __init__(self, dialect: Dialect, facts: Facts, options: Options, taken: frozenset[str]) -> None:
        self.dialect = dialect
        self.options = options
        self.clauses = DatasetClauses(None)
        """The dataset of the query or operation being rewritten."""
        self.keeps_named_graphs = False
        """Whether `dataset` comes from WITH, which changes the default graph only."""
        self.notes: list[tuple[t.Triple, str]] = []
        """The plan chosen for each pattern, and why."""
        self.facts = facts
        self.catalog = self._first = CatalogView(dialect, facts, options.index)
        self.change: Change | None = None
        """What an update may do to the facts. None is anything."""
        self.must_check_default_graph = False
        """Whether the update writes compounds to a default graph that may turn out to hide them."""
        self._prefix = "_"
        while any(name.startswith(self._prefix) and name[-1].isdigit() for name in taken):
            self._prefix += "_"
        self._count = self._spent = self._blanks = 0

    @property
    def dataset(self) -> t.Dataset | None:
        return self.clauses.graphs

    def use_dataset(self, dataset: t.Dataset | None) -> None:
        self.clauses = split_dataset(dataset, self.dialect)
        if self.clauses.switches != self.dialect.switches:
            self.dialect = replace(self.dialect, switches=self.clauses.switches)
            self.catalog = CatalogView(self.dialect, self.facts)

    @property
    def keeps_values(self) -> bool:
        """Whether literals may be kept by value in triples, but not in triple terms. No write changes that."""
        return self.dialect.may_keep_values and self._first.overview.literals_as_written is not True

    @property
    def has_index(self) -> bool:
        # With the option, a build may have begun since the facts were learned.
        return self.dialect.may_have_index and (self.options.index or self._first.overview.has_index)

    def would_show_index(self, names: Collection[t.Iri | t.Var]) -> bool:
        """Tells whether the store, left to itself, would show the index under one of these names of graphs."""
        union = self.dialect.union_graph
        return any(isinstance(x, t.Var) or is_reserved(x) or x == union for x in names) and self.has_index

    def check_default_graph(self) -> None:
        if self._first.overview.index_shows:
            raise Refusal(_INDEX_SHOWS)

    def check_triple_terms(self, request: t.Node) -> None:
        """Refuses what would meet the blind spot of a TDB2 that has one."""
        if not self.keeps_values or not may_have_hidden_term(self.dialect, self._first.overview):
            return
        if not any(type(x) is t.TripleTerm and not is_ground(x) for x in walk(request)):
            return
        if (spot := self.facts.ask(hidden_term(self.dialect))) and spot.found:
            raise Refusal(HIDDEN_TERM)

    @cached_property
    def keeps_index(self) -> bool:
        """Whether this update must change the index with the data."""
        return self._first.index is not None

    def without_index(self, select: t.Select) -> t.Select:
        return hidden_from(select, self.dialect) if self.has_index else select

    @property
    def may_delete_everywhere(self) -> bool:
        """Whether a DELETE from the default graph may remove the triple from the named graphs too."""
        return may_delete_everywhere(self.dialect, self._first.overview)

    def will_write_compounds(self, deleting: bool = False) -> None:
        if not self._first.from_store or not has_write_limits(self.dialect, deleting):
            return
        overview = self._first.overview
        if reason := write_refusal(self.dialect, overview, deleting):
            raise Refusal(reason)
        self.must_check_default_graph |= overview.hides_default is None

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
