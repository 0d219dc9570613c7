"""Holds what the passes share while they rewrite one request."""

from collections.abc import Collection
from dataclasses import replace
from functools import cached_property

from rtc_rewriter import limits
from rtc_rewriter.dataset.index import hidden_from, is_reserved
from rtc_rewriter.dataset.stored import ALL_FORMS
from rtc_rewriter.dataset.virtual import home_of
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
        """`taken` has the names of the request's variables, which generated variables must avoid."""
        self.dialect = dialect
        self.home = home_of(dialect)
        """This place has the compounds that act as named graphs."""
        self.home_forms = ALL_FORMS
        """An update's writes to compounds must reckon with these forms."""
        self.options = options
        self.clauses = DatasetClauses(None)
        """These are the dataset clauses of the query or operation that is being rewritten."""
        self.keeps_named_graphs = False
        """The clauses change only the default graph, as WITH does, and keep every named graph."""
        self.notes: list[tuple[t.Triple, str]] = []
        """Each note has a triple pattern, with the plan chosen for it and the reason, for `/explain`."""
        self.facts = facts
        self._initial_catalog = CatalogView(dialect, facts, options.index and options.index_status == "current")
        self.catalog = self._initial_catalog
        """In an update, each operation replaces the catalog by what is still true after it."""
        self.change: Change | None = None
        """This describes what an update may do to the facts. None means that it may do anything."""
        self.must_check_default_graph = False
        """The update writes compounds to a default graph that may turn out to hide them."""
        self.may_delete_same_as = True
        """This is false for an update that surely deletes no `owl:sameAs`."""
        self._prefix = "_"
        while any(name.startswith(self._prefix) and name[-1].isdigit() for name in taken):
            self._prefix += "_"
        self._count = self._spent = self._blanks = 0

    @property
    def dataset(self) -> t.Dataset | None:
        return self.clauses.graphs

    def use_dataset(self, dataset: t.Dataset | None) -> None:
        """Sets the dataset clauses. Pseudo-graphs change what the store shows, so they need new facts."""
        self.clauses = split_dataset(dataset, self.dialect)
        if self.clauses.switches != self.dialect.switches:
            self.dialect = replace(self.dialect, switches=self.clauses.switches)
            self.catalog = CatalogView(self.dialect, self.facts)

    @property
    def keeps_values(self) -> bool:
        """Tells whether the store may keep literals by value, as TDB does. No write changes that."""
        return self.dialect.may_keep_values and self._initial_catalog.overview.literals_as_written is not True

    @property
    def has_index(self) -> bool:
        """With the index option a build may have begun since the facts were learned, so an index is assumed."""
        return self.dialect.may_have_index and (self.options.index or self._initial_catalog.overview.has_index)

    def would_show_index(self, names: Collection[t.Iri | t.Var]) -> bool:
        """Tells whether the store, left to itself, would show the index under one of these names of graphs."""
        union = self.dialect.union_graph
        return any(isinstance(x, t.Var) or is_reserved(x) or x == union for x in names) and self.has_index

    def check_default_graph(self) -> None:
        """Refuses to read a default graph that has the triples of the index in it."""
        if self._initial_catalog.overview.index_shows:
            raise Refusal(_INDEX_SHOWS)

    def check_triple_terms(self, request: t.Node) -> None:
        """Refuses a pattern with a triple term on a TDB2 database that hides a term from such patterns."""
        if not self.keeps_values or not may_have_hidden_term(self.dialect, self._initial_catalog.overview):
            return
        if not any(type(x) is t.TripleTerm and not is_ground(x) for x in walk(request)):
            return
        if (hidden := self.facts.ask(hidden_term(self.dialect))) and hidden.found:
            raise Refusal(HIDDEN_TERM)

    @cached_property
    def keeps_index(self) -> bool:
        """Tells whether this update must change the index together with the data."""
        repairing = self.options.index and self.options.index_status == "repairing"
        return repairing or self._initial_catalog.index is not None

    def without_index(self, select: t.Select) -> t.Select:
        """Hides the graphs of the index from the request's own GRAPH patterns."""
        return hidden_from(select, self.dialect) if self.has_index else select

    @property
    def may_delete_everywhere(self) -> bool:
        """Tells whether a DELETE from the default graph may remove the triple from the named graphs too."""
        return may_delete_everywhere(self.dialect, self._initial_catalog.overview)

    def will_write_compounds(self, deleting: bool = False) -> None:
        """Refuses a write to compounds that this store would hide, or would apply to other graphs too."""
        if not self._initial_catalog.from_store or not has_write_limits(self.dialect, deleting):
            return
        overview = self._initial_catalog.overview
        if reason := write_refusal(self.dialect, overview, deleting):
            raise Refusal(reason)
        self.must_check_default_graph |= overview.hides_default is None

    def spend(self, patterns: int) -> None:
        """Counts patterns against the limit, because nesting can multiply them without bound."""
        self._spent += patterns
        if self._spent > limits.REWRITTEN_PATTERNS:
            raise Refusal(f"The rewriting would pass the limit of {limits.REWRITTEN_PATTERNS:,} patterns.")

    def blank(self) -> t.BlankNode:
        """Makes a blank node for a template. Labels must differ across a whole request, and from the user's."""
        self._blanks += 1
        return t.BlankNode(f"rtc-proxy-{self._blanks}")

    def fresh(self, hint: str) -> t.Var:
        """Makes a variable that the request doesn't use. `hint` only helps a reader of the rewritten text."""
        self._count += 1
        self.spend(1)
        return t.Var(f"{self._prefix}{hint}{self._count}")
