"""Describes where the store keeps the triples of an active graph, and the placeholders that read them."""

from dataclasses import dataclass
from typing import TypeAlias

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import Placeholder, Variables, term_variables


@dataclass(frozen=True, slots=True)
class Place:
    """A place is the store's default graph if `graphs` is empty, and otherwise the merge of those graphs."""

    graphs: tuple[t.Iri | t.Var, ...] = ()
    indexed: bool = False
    """The graphs may be those of the index, so they are not hidden, and nothing is inferred in them."""

    @property
    def variables(self) -> Variables:
        return term_variables(*self.graphs)


DEFAULT_GRAPH = Place()
EVERY_GRAPH = t.Iri("urn:rtc-proxy:every-graph")
"""This IRI names the merge of the default graph and all named graphs."""
UNION_DEFAULT_GRAPH = t.Dataset((EVERY_GRAPH,))
"""Oxigraph's parameter `union-default-graph` asks for this dataset. It leaves the named graphs as they are."""
UNION_IS_READ_ONLY = "<{}> is the merge of all named graphs, so it can't be written."


def home_of(dialect: Dialect) -> Place:
    """Returns the place of the home graph, whose compounds act as named graphs."""
    return Place((dialect.home,)) if dialect.home else DEFAULT_GRAPH


@dataclass(frozen=True, slots=True)
class View:
    """A view has the stored triples of a place, and those that are inferred from them."""

    place: Place


@dataclass(frozen=True, slots=True)
class Content:
    """The content of compounds that `place` holds: of `names` together, or of each value of a variable."""

    place: Place
    names: tuple[t.Iri, ...] | t.Var
    mode: t.ElementMode
    direct: bool = False
    from_index: bool = False
    """Each triple pattern is matched in the index, and tested for `mode`, instead of following the links."""


Sources: TypeAlias = tuple[View | Content, ...]


def is_content(source: View | Content) -> bool:
    """Tells whether a source has the elements of compounds, by their links or as a graph of the index."""
    return isinstance(source, Content) or source.place.indexed


@dataclass(frozen=True, slots=True)
class GraphKey:
    """A key is the variable that says which graph a solution of `GRAPH ?g` or `COMPOUND ?c` comes from."""

    variable: t.Var
    names: t.Pattern
    """This pattern binds the variable to each graph's name once."""


@dataclass(frozen=True, slots=True)
class ActiveGraph:
    """The graph in which triple patterns are matched, which is the union of `sources`."""

    sources: Sources
    keys: tuple[GraphKey, ...] = ()
    seed: t.Pattern | None = None
    """The seed binds the last key to fewer graphs than all, but to every one that the query can use."""
    distant_seed: tuple[t.Pattern, ...] = ()
    """This join is a seed from elsewhere in the query. It is used where no bind join is possible."""
    merged: bool = False
    """The graph is the merge of all graphs, over which the variables of `sources` then range."""

    @property
    def variables(self) -> Variables:
        return {key.variable: None for key in self.keys}


@dataclass(frozen=True, slots=True)
class Match(Placeholder):
    """Stands for a basic graph pattern in an active graph. Its solutions bind that graph's keys too."""

    triples: tuple[t.Triple, ...]
    graph: ActiveGraph

    def binds(self) -> Variables:
        return term_variables(*self.triples) | self.graph.variables


@dataclass(frozen=True, slots=True)
class GraphNames(Placeholder):
    """Stands for a pattern that binds `variable` once to the name of each graph that `sources` range over."""

    variable: t.Var
    sources: Sources

    def binds(self) -> Variables:
        return self.sources[0].place.variables | {self.variable: None}


@dataclass(frozen=True, slots=True)
class StoredGraph(t.Graph):
    """`GRAPH name { … }` in the stored graph alone, for updates that convert between a graph and a compound."""


@dataclass(frozen=True, slots=True)
class EachGraph(t.Graph):
    """Evaluates `pattern` once for each value of `keys`, which are then bound in its solutions."""

    keys: tuple[GraphKey, ...]
