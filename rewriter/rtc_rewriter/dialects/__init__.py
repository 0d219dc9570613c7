"""Describes what each kind of store can say, and how its engine evaluates a query, as capability flags.

Code outside `dialects/` and `workarounds/` tests these flags, and never the name of an engine.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto

from rtc_rewriter.errors import RewriteError
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import ALL_ROWS, Block
from rtc_rewriter.syntax.tree import Dataset, Iri, Select

NAMES = ("star", "rdf12", "plain")


class Reasoning(Enum):
    """Says how the proxy can tell whether a store derives triples of its own."""

    NEVER = auto()
    """The engine has no reasoner."""
    SHOWS_AXIOMS = auto()
    """A reasoner gives itself away by stating axioms about `rdf:type`."""
    NAMES_RULESET = auto()
    """The store names its ruleset when it is asked."""
    UNKNOWN = auto()


class ServerKind(Enum):
    """Says whose conventions a server follows for its addresses and its own request parameters."""

    STANDARD = auto()
    FUSEKI = auto()
    OXIGRAPH = auto()
    RDF4J = auto()


@dataclass(frozen=True)
class Dialect:
    """The default of each flag is what is safe to assume of an unknown engine."""

    name: str
    """The name is `star` (RDF-star), `rdf12` (RDF 1.2) or `plain` (no triple terms)."""
    engine: str = "generic"
    home: Iri | None = None
    """The home graph is the stored graph whose compounds act as named graphs. None is the default graph."""

    # These flags describe the language that the store reads.
    lateral: bool = False
    """The store has LATERAL."""
    semi_joins: bool = False
    """The store has SEMIJOIN and ANTIJOIN."""
    rdf_functions: bool = False
    """`SUBJECT()` and its kin are spelled `rdf:subject()` and so on. RDF4J 6 can nest only that spelling."""
    may_declare_prefixes: bool = True
    """The store may know prefixes that a request doesn't declare."""

    # These flags describe how the engine evaluates a request.
    needs_lateral: bool = False
    """The engine evaluates the two sides of a join separately, unless LATERAL asks for a bind join."""
    bind_joins_subqueries: bool = False
    """The engine runs a joined sub-query again for each row on its left, unless the sub-query has a LIMIT."""
    pushes_filters_into_subqueries: bool = False
    """The engine moves a filter below a sub-query's DISTINCT, unless the sub-query has a LIMIT."""
    subqueries_ignore_graph: bool = False
    """Inside `GRAPH ?g`, the engine runs a sub-query over all graphs at once."""
    hashes_rows_by_xor: bool = False
    """Rows of similar IRIs collide in the engine's hash tables, which makes DISTINCT and GROUP BY quadratic."""
    reorders_paths: bool = False
    """The engine moves a path to an end of its join, whatever is bound, except in EXISTS or a sub-query."""
    empty_paths_in_graphs: bool = True
    """Inside GRAPH, a path of length zero matches every node of the graph. RDF4J misses some."""
    paths_cross_graphs: bool = False
    """Inside `GRAPH ?g`, a path takes its steps in any graphs, unless `?g` is bound before it is evaluated."""
    paths_repeat_graphs: bool = False
    """Inside `GRAPH ?g`, a `+` path between two known nodes gives the graph once for each route."""
    scans_for_graphs: bool = False
    """`GRAPH ?g` reads through the default graph's triples on its way to those of the named graphs."""
    describes_from_all_graphs: bool = False
    """The store's own DESCRIBE reads every named graph."""
    deletes_before_inserting: bool = False
    """A DELETE/INSERT deletes for all its solutions before it inserts for any, as the standard says.

    Oxigraph does so only from 0.5.12, which the proxy can't tell from an earlier 0.5.
    """
    overlaps_updates: bool = False
    """Two updates may run at once, each on its own snapshot, and both commit. A guard can't order them."""
    reasoning: Reasoning = Reasoning.UNKNOWN

    # These flags describe the engine's support for triple terms.
    term_patterns: bool = True
    """`<< ?s ?p ?o >>` matches correctly in a join. RDF4J 5 ignores what is bound already."""
    term_templates: bool = True
    """A triple term in an update's template is filled in correctly."""
    builds_triples: bool = False
    """Looking a triple term up takes `TRIPLE()`, because a pattern scans even if its variables are bound."""
    indexes_quoted: bool = False
    """The engine finds a quoted triple by any of its parts."""
    may_keep_values: bool = False
    """The storage may keep a literal by value in a triple, and as written inside a triple term."""

    # These flags describe the store's graphs.
    empty_graphs: bool = False
    """The store keeps empty named graphs, and `GRAPH ?g {}` lists its graphs quickly."""
    creates_silently: bool = False
    """CREATE GRAPH succeeds for a graph that exists."""
    own_default: str | None = None
    """If the default graph is the union of all graphs, this IRI names the part that is in no named graph."""
    default_names: tuple[str, ...] = ()
    """These IRIs stand for the default graph, or its own part, but `GRAPH ?g` doesn't list them."""
    union_graph: Iri | None = None
    """This IRI names the merge of all named graphs."""
    may_hide_default_graph: bool = False
    """A setting can make the default graph the union of the named graphs, which hides what is written to it."""
    can_delete_from_default_only: bool = False
    """We know how to delete a triple from the default graph and leave its copies in named graphs."""
    deletes_same_as_everywhere: bool = False
    """Deleting an `owl:sameAs` from the default graph's own part may delete it from the named graphs too."""
    can_build_index: bool = False
    """The index's requests are known to work on the engine, and to pay. So are those of the stamp."""
    pseudo_graphs: bool = False
    """Some names in FROM are not graphs, but change how the store answers."""
    switches: Dataset | None = None
    """These are the pseudo-graphs of one request. The store is asked for its facts under the same ones."""

    # These flags describe the server's requests and replies.
    server: ServerKind = ServerKind.STANDARD
    takes_query_as_body: bool = False
    """The server is known to take a query as `application/sparql-query`. Otherwise it gets a form."""
    timeout_parameter: bool = False
    """The server takes `timeout=` in seconds."""
    counts_writes: bool = False
    """The server can publish how many requests each of its endpoints has answered."""
    has_fingerprint: bool = False
    """The store describes its own state, with a fingerprint and a count of commits."""
    may_read_from_replica: bool = False
    """In a cluster, a node that lags may answer a query, unless a header asks for the last commit."""
    reasoning_parameters: bool = False
    """The server takes `infer=false` and `sameAs=false`."""
    stable_blank_node_labels: bool = False
    """A blank node has the same label in every answer."""
    encodes_triples: bool = False
    """Results hold a triple term as an IRI, `urn:rdf4j:triple:…`."""
    writes_raw_xml: bool = False
    """XML results have carriage returns and control characters unescaped."""
    cuts_silently: bool = False
    """At a limit on time or rows, the server ends an answer as if it were whole."""
    cuts_graphs_silently: bool = False
    """After an error the server ends its reply cleanly, so that a list of triples looks whole."""

    def __hash__(self) -> int:
        """The flags follow from these fields. Hashing them all would slow each look-up of a cached question."""
        return hash((self.name, self.engine, self.home, self.switches))

    @property
    def star(self) -> bool:
        return self.name == "star"

    @property
    def triple_terms(self) -> bool:
        return self.name != "plain"

    @property
    def may_have_index(self) -> bool:
        """An index is never built where the default graph is a union, which would show it."""
        return self.own_default is None

    def with_home(self, name: str | None) -> "Dialect":
        """Returns this dialect with the named graph `name` as its home graph, or with the default graph."""
        if name is None or name in self.default_names:
            return replace(self, home=None)
        if Iri(name) == self.union_graph:
            raise RewriteError(f"<{name}> is the merge of all named graphs, so compounds can't be kept in it.")
        return replace(self, home=Iri(name))

    def function(self, name: str) -> str | Iri:
        """Returns this store's name for one of the functions on triple terms."""
        return _RDF_FUNCTIONS.get(name, name) if self.rdf_functions else name

    def materialized(self, block: Block) -> Block:
        """Keeps the engine from evaluating a sub-query again for each row that it is joined with."""
        if self.bind_joins_subqueries and isinstance(select := block[0], Select):
            return [Select(select.where, select.columns, select.modifier, limit=ALL_ROWS)]
        return block


_RDF_FUNCTIONS = {
    "TRIPLE": v.STATEMENT,
    "ISTRIPLE": Iri(v.RDF + "isTriple"),
    "SUBJECT": v.SUBJECT,
    "PREDICATE": v.PREDICATE,
    "OBJECT": v.OBJECT,
}
_NIL = ("http://www.openrdf.org/schema/sesame#nil", "http://rdf4j.org/schema/rdf4j#nil")

_JENA = Dialect(
    "rdf12",
    "jena",
    lateral=True,
    semi_joins=True,
    may_declare_prefixes=False,
    bind_joins_subqueries=True,
    hashes_rows_by_xor=True,
    describes_from_all_graphs=True,
    deletes_before_inserting=True,
    reasoning=Reasoning.SHOWS_AXIOMS,
    may_keep_values=True,
    empty_graphs=True,
    creates_silently=True,
    default_names=("urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode"),
    union_graph=Iri("urn:x-arq:UnionGraph"),
    may_hide_default_graph=True,
    can_delete_from_default_only=True,
    can_build_index=True,
    server=ServerKind.FUSEKI,
    counts_writes=True,
    takes_query_as_body=True,
    timeout_parameter=True,
)
_RDF4J = Dialect(
    "star",
    "rdf4j",
    rdf_functions=True,
    hashes_rows_by_xor=True,
    reorders_paths=True,
    empty_paths_in_graphs=False,
    paths_cross_graphs=True,
    term_patterns=False,
    term_templates=False,
    builds_triples=True,
    own_default=_NIL[0],
    default_names=_NIL,
    can_delete_from_default_only=True,
    server=ServerKind.RDF4J,
    takes_query_as_body=True,
    timeout_parameter=True,
    reasoning_parameters=True,
    stable_blank_node_labels=True,
    cuts_graphs_silently=True,
)
_GRAPHDB = replace(
    _RDF4J,
    engine="graphdb",
    empty_paths_in_graphs=True,
    scans_for_graphs=True,
    reasoning=Reasoning.NAMES_RULESET,
    term_patterns=True,
    builds_triples=False,
    indexes_quoted=True,
    deletes_same_as_everywhere=True,
    pseudo_graphs=True,
    cuts_silently=True,
    has_fingerprint=True,
    may_read_from_replica=True,
)
_OXIGRAPH = Dialect(
    "rdf12",
    "oxigraph",
    lateral=True,
    may_declare_prefixes=False,
    needs_lateral=True,
    pushes_filters_into_subqueries=True,
    subqueries_ignore_graph=True,
    paths_repeat_graphs=True,
    overlaps_updates=True,
    reasoning=Reasoning.NEVER,
    builds_triples=True,
    empty_graphs=True,
    can_delete_from_default_only=True,
    can_build_index=True,
    server=ServerKind.OXIGRAPH,
    takes_query_as_body=True,
    stable_blank_node_labels=True,
    writes_raw_xml=True,
)
_BY_ENGINE = {each.engine: each for each in (_JENA, _GRAPHDB, _RDF4J, _OXIGRAPH, Dialect("rdf12"))}
ENGINES = tuple(_BY_ENGINE)


def dialect_for(name: str, engine: str = "generic") -> Dialect:
    """An unknown engine gets standard SPARQL only, which is exact anywhere but seldom fastest."""
    if name not in NAMES:
        raise RewriteError(f"The dialect must be one of {', '.join(NAMES)}, not {name!r}.")
    flags = _BY_ENGINE[engine]
    return replace(
        flags,
        name=name,
        encodes_triples=flags.server is ServerKind.RDF4J and name == "star",
        overlaps_updates=flags.overlaps_updates and name != "star",  # Oxigraph 0.4 locks what it writes.
    )
