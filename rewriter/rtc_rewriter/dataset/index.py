"""Describes how the index is kept in the store, as patterns over it. docs/formats.md describes the same.

Each indexed compound has its content in a graph of its own. One more graph, the directory, lists them.
"""

import hashlib
from dataclasses import dataclass
from typing import Any, TypeVar

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import Placeholder, Variables
from rtc_rewriter.syntax.walk import map_children

N = TypeVar("N", bound=t.Node)

DIRECTORY = t.Iri("urn:rtc-proxy:index")
"""This is the directory's name. The name of every other graph of the index starts with it."""
HOLDS = t.Iri(f"{DIRECTORY.value}:holds")
OMITS = t.Iri(f"{DIRECTORY.value}:omits")
MARKS = t.Iri(f"{DIRECTORY.value}:marks")
STATE = t.Iri(f"{DIRECTORY.value}:state")
FINISHED = "ready 1"
"""The state of every finished index of this format starts with this text."""
BUILDING = "building "
"""With this state the index is being filled in bulk, and writes don't maintain it."""

VERSION = t.Iri(f"{DIRECTORY.value}:version")
"""This is the subject of the version record, which is in the directory too (see `index/version_record.py`)."""
STAMP = t.Iri(f"{DIRECTORY.value}:stamp")
SERIAL = t.Iri(f"{DIRECTORY.value}:serial")
INDEXED = t.Iri(f"{DIRECTORY.value}:indexed")
RUN = t.Iri(f"{DIRECTORY.value}:run")
WRITES = t.Iri(f"{DIRECTORY.value}:writes")
WRITER = t.Iri(f"{DIRECTORY.value}:writer")
BUILDER = t.Iri(f"{DIRECTORY.value}:builder")

COPIES = 8
"""This is the index's budget: one element is copied into at most this many graphs."""

RESERVED = f"Names of graphs that start with {DIRECTORY.value} are kept for the index. Nothing was written."

_DIGITS = 32
_LEAVES = frozenset({t.Triples, t.Values, t.Var, t.Iri, t.Literal, t.Service})


@dataclass(frozen=True, slots=True)
class IndexGraph(t.Graph):
    """The proxy's own pattern in a graph of the index. Any other `Graph` is kept from seeing those graphs."""


@dataclass(frozen=True, slots=True)
class DirectoryEntry(Placeholder):
    """Stands for the look-up that pairs each compound with its graph. The planner places it in its join."""

    graph: t.Var
    compound: t.Var

    def binds(self) -> Variables:
        return {self.graph: None, self.compound: None}


def ready(dialect: Dialect) -> str:
    """Returns the start of the state of a finished index of this home graph. The rest tells builds apart."""
    return _for_home(FINISHED, dialect)


def repairing(dialect: Dialect) -> str:
    """Returns the start of the state of an index under repair, which writes maintain and queries don't use."""
    return _for_home("repairing", dialect)


def _for_home(state: str, dialect: Dialect) -> str:
    """An index has the compounds of one home graph, so a proxy with another must not recognise its state."""
    return f"{state}@{_digest(dialect.home.value)} " if dialect.home else f"{state} "


def _digest(iri: str) -> str:
    return hashlib.sha256(iri.encode(errors="surrogatepass")).hexdigest()[:_DIGITS]


def is_reserved(name: object) -> bool:
    return isinstance(name, t.Iri) and name.value.startswith(DIRECTORY.value)


def graph_of(compound: str) -> t.Iri:
    """Returns the name of the graph that has the content of the compound with this IRI."""
    return t.Iri(f"{DIRECTORY.value}:{_digest(compound)}")


def new_graph(compound: t.Var) -> t.Expression:
    """Builds `graph_of` as an expression for the store to evaluate. A blank node gets a random name."""
    digest = b.call("SUBSTR", b.call("SHA256", b.call("STR", compound)), b.integer(1), b.integer(_DIGITS))
    ending = b.call("IF", b.call("ISIRI", compound), digest, b.call("STRUUID"))
    return b.call("IRI", b.call("CONCAT", t.Literal(f'"{DIRECTORY.value}:"'), ending))


def inside(graph: t.Iri | t.Var, *triples: t.Triple) -> IndexGraph:
    return IndexGraph(graph, t.Group((t.Triples(triples),)))


def entry(graph: t.Term, compound: t.Term) -> IndexGraph:
    """Matches the directory's statement that `graph` has the content of `compound`."""
    return inside(DIRECTORY, t.Triple(graph, HOLDS, compound))


def omitted(compound: t.Term) -> IndexGraph:
    """Matches the directory's statement that `compound` has no graph, because it would pass the budget."""
    return inside(DIRECTORY, t.Triple(DIRECTORY, OMITS, compound))


def state_triple(text: str) -> t.Triple:
    return t.Triple(DIRECTORY, STATE, t.Literal(f'"{text}"'))


def is_visible(name: t.Var, dialect: Dialect) -> t.Expression:
    """Builds a test that `name` is neither a graph of the index nor the store's merge of all graphs."""
    ours = [DIRECTORY, dialect.union_graph] if dialect.union_graph else [DIRECTORY]
    tests = [b.call("STRSTARTS", b.call("STR", name), t.Literal(f'"{each.value}"')) for each in ours]
    return b.call("COALESCE", b.negate(b.any_of(tests)), b.TRUE)


def hidden_from(root: N, dialect: Dialect) -> N:
    """Returns `root` as if the store had no index.

    GRAPH ?g { … }  →  GRAPH ?g { … } FILTER(!STRSTARTS(STR(?g), "urn:rtc-proxy:index"))
    """

    def visit(node: Any) -> Any:
        if type(node) in _LEAVES or type(node) is IndexGraph:
            return node
        node = map_children(node, visit)
        if type(node) is t.Graph and is_reserved(node.name):
            return t.Graph(v.NOTHING, node.pattern)
        if type(node) is not t.Group:
            return node
        names = {x.name: None for x in node.elements if type(x) is t.Graph and isinstance(x.name, t.Var)}
        tests = [t.Filter(is_visible(name, dialect)) for name in names]
        return t.Group((*node.elements, *tests)) if tests else node

    result: N = visit(root)
    return result
