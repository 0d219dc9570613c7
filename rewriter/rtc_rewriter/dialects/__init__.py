"""What each kind of store can say, and how its engine evaluates a query."""

from dataclasses import dataclass, replace

from rtc_rewriter.errors import RewriteError
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import ALL_ROWS, Block
from rtc_rewriter.syntax.tree import Dataset, Iri, Select

NAMES = ("star", "rdf12", "plain")
ENGINES = ("jena", "graphdb", "rdf4j", "oxigraph", "generic")
_NIL = ("http://www.openrdf.org/schema/sesame#nil", "http://rdf4j.org/schema/rdf4j#nil")


@dataclass(frozen=True)
class Dialect:
    name: str
    """`star` (RDF-star), `rdf12` (RDF 1.2) or `plain` (no triple terms)."""
    engine: str = "generic"

    lateral: bool = False
    """It has LATERAL."""
    needs_lateral: bool = False
    """It evaluates the sides of a join apart, unless LATERAL says otherwise."""
    bind_joins_subqueries: bool = False
    """It runs a joined sub-query again for each row on its left, unless the sub-query has a LIMIT."""
    reorders_paths: bool = False
    """It puts a path first or last in a join whatever is bound, unless EXISTS or a sub-query fixes
    its place.
    """
    paths_in_graphs: bool = True
    """A path keeps to its graph. In RDF4J one of no steps misses nodes, and `GRAPH ?g` must be bound first."""
    empty_graphs: bool = False
    """It keeps empty named graphs, and `GRAPH ?g {}` lists its graphs quickly."""
    term_patterns: bool = True
    """`<< ?s ?p ?o >>` matches correctly in a join. RDF4J 5 ignores what is bound already."""
    term_templates: bool = True
    """A triple term in an update's template is filled in correctly."""
    builds_triples: bool = False
    """Looking a triple term up takes `TRIPLE()`: a pattern whose variables are bound still scans."""
    indexes_quoted: bool = False
    """It finds a quoted triple by any of its parts."""
    rdf_functions: bool = False
    """`SUBJECT()` and its kin are spelled `rdf:subject()` and so on. RDF4J 6 can nest only these."""
    encodes_triples: bool = False
    """Its results hold a triple term as an IRI, `urn:rdf4j:triple:…`."""
    writes_raw_xml: bool = False
    """Its XML results have carriage returns and control characters unescaped."""
    own_default: str | None = None
    """Its default graph is the union of all, and this names the part that is in no named graph."""
    default_names: tuple[str, ...] = ()
    """They stand for its default graph, or its own part of that, but `GRAPH ?g` doesn't list them."""
    union_graph: Iri | None = None
    """Its name for the merge of all named graphs."""
    creates_silently: bool = False
    """CREATE GRAPH succeeds for a graph that exists."""
    timeout_parameter: bool = False
    """It takes `timeout=` in seconds."""
    reasoning_parameters: bool = False
    """It takes `infer=false` and `sameAs=false`."""
    may_keep_values: bool = False
    """Its storage may keep a literal by value in a triple, and as written inside a triple term."""
    cuts_silently: bool = False
    """At a limit on time or rows, it ends an answer as if that were whole."""
    cuts_graphs_silently: bool = False
    """After an error it ends a reply cleanly. Rows then lack their closing brackets, but triples look whole."""
    pseudo_graphs: bool = False
    """Some names in FROM are switches, and not graphs."""
    scans_for_graphs: bool = False
    """`GRAPH ?g` reads through the default graph's triples on its way to those of the named graphs."""
    switches: Dataset | None = None
    """Those that one request has set. They make it another store, to be asked its own questions."""

    @property
    def star(self) -> bool:
        return self.name == "star"

    @property
    def triple_terms(self) -> bool:
        return self.name != "plain"

    @property
    def may_have_index(self) -> bool:
        """None is ever made where the default graph is a union."""
        return self.own_default is None

    def function(self, name: str) -> str | Iri:
        """How this store names one of the functions on triple terms."""
        return _RDF_FUNCTIONS.get(name, name) if self.rdf_functions else name

    def materialized(self, block: Block) -> Block:
        """Keep the engine from evaluating a sub-query again for each row that it is joined with."""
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


def dialect_for(name: str, engine: str = "generic") -> Dialect:
    """An engine that isn't known gets standard SPARQL only, which is exact anywhere but seldom fastest."""
    if name not in NAMES:
        raise RewriteError(f"The dialect must be one of {', '.join(NAMES)}, not {name!r}.")
    dialect = Dialect(name, engine)
    if engine == "oxigraph":
        return replace(
            dialect,
            lateral=True,
            needs_lateral=True,
            empty_graphs=True,
            builds_triples=True,
            writes_raw_xml=True,
        )
    if engine == "jena":
        return replace(
            dialect,
            lateral=True,
            bind_joins_subqueries=True,
            empty_graphs=True,
            timeout_parameter=True,
            may_keep_values=True,
            union_graph=Iri("urn:x-arq:UnionGraph"),
            creates_silently=True,
            default_names=("urn:x-arq:DefaultGraph", "urn:x-arq:DefaultGraphNode"),
        )
    if engine in ("rdf4j", "graphdb"):
        old = name == "star"
        return replace(
            dialect,
            own_default=_NIL[0],
            default_names=_NIL,
            reorders_paths=True,
            paths_in_graphs=engine == "graphdb",
            term_patterns=engine == "graphdb",
            indexes_quoted=engine == "graphdb",
            term_templates=False,
            builds_triples=engine == "rdf4j",
            rdf_functions=True,
            encodes_triples=old,
            timeout_parameter=True,
            reasoning_parameters=True,
            cuts_silently=engine == "graphdb",
            cuts_graphs_silently=True,
            pseudo_graphs=engine == "graphdb",
            scans_for_graphs=engine == "graphdb",
        )
    return dialect
