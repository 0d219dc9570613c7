"""Says what each graph pattern reads in the virtual dataset, and not how the store can find it.

This is the logical plan that `passes/graphs.py` makes. `passes/access_paths.py` then adds the access paths.
"""

from dataclasses import dataclass
from typing import TypeAlias

from rtc_rewriter.dataset.virtual import ActiveGraph, GraphKey
from rtc_rewriter.syntax import tree as t


@dataclass(frozen=True, slots=True)
class DefaultGraph:
    """The pattern reads the view of the store's default graph."""


@dataclass(frozen=True, slots=True)
class NamedGraph:
    """The pattern reads the stored graph `name` together with the compound `name`. Either may be absent."""

    name: t.Iri
    always_exists: bool
    """FROM NAMED puts a graph into the dataset even if the store has nothing of that name."""


@dataclass(frozen=True, slots=True)
class MergedGraphs:
    """The pattern reads the merge of these named graphs, as after FROM."""

    names: tuple[t.Iri, ...]


@dataclass(frozen=True, slots=True)
class EveryGraphMerged:
    """The pattern reads the merge of all named graphs, compounds included."""

    with_default: bool
    stored_as: tuple[t.Iri, ...] = ()
    """The merge of these stored graphs is the same, as long as the store holds no compound."""


@dataclass(frozen=True, slots=True)
class AnyGraph:
    """The pattern reads each named graph in turn, as under `GRAPH ?g`."""

    variable: t.Var
    among: tuple[t.Iri, ...] | None
    """FROM NAMED limits the graphs to these. None allows all."""


@dataclass(frozen=True, slots=True)
class NoGraph:
    """The pattern names a graph that the dataset clauses leave out, so it has no solution."""


@dataclass(frozen=True, slots=True)
class StoredGraphAlone:
    """The pattern reads the stored graph `name`, even where a compound has the same name."""

    name: t.Iri


@dataclass(frozen=True, slots=True)
class CompoundAlone:
    """The pattern reads a compound of the nearest enclosing stored graph, or each of them for a variable."""

    name: t.Iri | t.Var
    direct: bool


LogicalGraph: TypeAlias = (
    DefaultGraph
    | NamedGraph
    | MergedGraphs
    | EveryGraphMerged
    | AnyGraph
    | NoGraph
    | StoredGraphAlone
    | CompoundAlone
)


@dataclass(frozen=True, slots=True)
class AccessPath:
    """One way in which the store gives solutions of a `Read`."""

    graph: ActiveGraph
    pattern: t.Group
    """This is the read's pattern, with the access paths that its inner reads have on this path."""
    keys: tuple[GraphKey, ...] = ()
    """The pattern is evaluated separately for each combination of values of these keys."""
    own_key: GraphKey | None = None
    """This key gives the read's variable its values, unless `directory` does."""
    directory: t.Pattern | None = None
    """This pattern pairs the read's variable with the graphs of the index."""
    pushed_down: t.Pattern | None = None
    """If the store can match the whole pattern as it was written, this has it inside its stored graph."""
    conditions: tuple[t.Filter, ...] = ()
    """The path gives solutions only if these hold, such as that the graph exists."""


@dataclass(frozen=True, slots=True)
class Read(t.Graph):
    """A graph pattern with the graph that it reads. A whole query is one read of its default graph."""

    graph: LogicalGraph
    mode: t.ElementMode
    """The mode says which elements of a compound count."""
    has_compound: bool
    """The keyword COMPOUND stands somewhere inside the pattern."""
    is_home: bool
    """That COMPOUND looks for compounds in this graph, if this graph turns out to be a stored one."""
    paths: tuple[AccessPath, ...] = ()
    """The read's solutions are the union of those of its access paths."""


def as_query(read: Read) -> t.Select:
    """Wraps the read of a whole query, so that every pass takes and returns a `Select`."""
    return t.Select(t.Group((read,)))


def outermost_read(select: t.Select) -> Read:
    """Undoes `as_query`."""
    (read,) = select.where.elements
    assert isinstance(read, Read)
    return read
