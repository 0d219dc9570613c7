"""The virtual dataset, as the passes see it: where the triples of each active graph come from."""

from dataclasses import dataclass

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import Placeholder, Variables, term_variables


@dataclass(frozen=True, slots=True)
class Place:
    """Stored triples: the store's default graph if `graphs` is empty, else the merge of those graphs."""

    graphs: tuple[t.Iri | t.Var, ...] = ()
    indexed: bool = False
    """Whether they are graphs of the index: the content of compounds, in which nothing is inferred."""

    @property
    def variables(self) -> Variables:
        return term_variables(*self.graphs)


DEFAULT_GRAPH = Place()
EVERY_GRAPH = t.Iri("urn:rtc-proxy:every-graph")
"""Names the merge of the default graph and all named graphs."""
UNION_DEFAULT_GRAPH = t.Dataset((EVERY_GRAPH,))
"""What Oxigraph's parameter `union-default-graph` asks for. It leaves the named graphs as they are."""
UNION_IS_READ_ONLY = "<{}> is the merge of all named graphs, so it can't be written."


@dataclass(frozen=True, slots=True)
class View:
    """A place's triples, and those inferred from them."""

    place: Place


@dataclass(frozen=True, slots=True)
class Content:
    """The elements of compounds kept in `place`: those of `names` together, or of each value of a variable."""

    place: Place
    names: tuple[t.Iri, ...] | t.Var
    mode: t.ElementMode
    direct: bool = False


def is_content(source: View | Content) -> bool:
    return isinstance(source, Content) or source.place.indexed


@dataclass(frozen=True, slots=True)
class Key:
    """The variable that says which graph a solution of `GRAPH ?g` or `COMPOUND ?c` belongs to."""

    variable: t.Var
    names: t.Pattern
    """Binds it to each graph once."""


@dataclass(frozen=True, slots=True)
class Scope:
    """An active graph: the union of `sources`."""

    sources: tuple[View | Content, ...]
    keys: tuple[Key, ...] = ()
    seed: t.Pattern | None = None
    """Binds the last key, to fewer graphs than all but to every one that the query can use."""
    merged: bool = False
    """Whether it is the merge of all graphs. The variables of `sources` then range over them."""

    @property
    def variables(self) -> Variables:
        return {key.variable: None for key in self.keys}


@dataclass(frozen=True, slots=True)
class Match(Placeholder):
    """A basic graph pattern in a scope. Its solutions bind the scope's keys too."""

    triples: tuple[t.Triple, ...]
    scope: Scope

    def binds(self) -> Variables:
        return term_variables(*self.triples) | self.scope.variables


@dataclass(frozen=True, slots=True)
class Names(Placeholder):
    """Binds `variable`, once, to the name of each graph that `sources` range over."""

    variable: t.Var
    sources: tuple[View | Content, ...]

    def binds(self) -> Variables:
        return self.sources[0].place.variables | {self.variable: None}


@dataclass(frozen=True, slots=True)
class Entry(Placeholder):
    """Pairs each compound with its graph in the index. It stands before the pattern in that graph."""

    graph: t.Var
    compound: t.Var

    def binds(self) -> Variables:
        return {self.graph: None, self.compound: None}


@dataclass(frozen=True, slots=True)
class StoredGraph(t.Graph):
    """`GRAPH name { … }` in the stored graph alone, even where a compound has the same name."""


@dataclass(frozen=True, slots=True)
class EachGraph(t.Graph):
    """`pattern`, evaluated once for each value of `keys`, which are then bound in its solutions."""

    keys: tuple[Key, ...]
