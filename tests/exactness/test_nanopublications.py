"""Real data, and the reference client: the same answers from compounds as from named graphs."""

import pyoxigraph as ox
from SPARQLWrapper import JSON, POST, SPARQLWrapper

from tests.support import nanopubs, proxies, rdf, stores
from tests.support.encode import as_nested_compounds

NP = "PREFIX np: <http://www.nanopub.org/nschema#> PREFIX prov: <http://www.w3.org/ns/prov#> "
QUERIES = [
    "SELECT * { GRAPH ?g { ?s ?p ?o } }",
    "SELECT ?g (COUNT(*) AS ?n) (COUNT(DISTINCT ?s) AS ?subjects) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g",
    "SELECT * { GRAPH ?h { ?np a np:Nanopublication ; np:hasAssertion ?a } GRAPH ?a { ?s a ?type } }",
    "SELECT ?a ?p ?source { GRAPH ?h { ?np np:hasAssertion ?a ; "
    "np:hasProvenance ?pr } GRAPH ?pr { ?a ?p ?source } }",
    "SELECT ?g ?a ?who { GRAPH ?g { ?a prov:wasDerivedFrom ?x OPTIONAL { ?a prov:wasAttributedTo ?who } } }",
    "SELECT ?g ?s { GRAPH ?g { ?s a ?t FILTER NOT EXISTS { ?s "
    "<http://www.w3.org/2000/01/rdf-schema#label> ?l } } }",
    "SELECT * { GRAPH ?g { ?s (prov:wasDerivedFrom|prov:wasGeneratedBy|prov:wasAssociatedWith)+ ?o } }",
]


def answer(endpoint, text, graphs):
    client = SPARQLWrapper(endpoint, returnFormat=JSON)
    client.setMethod(POST)
    client.setQuery(NP + text)
    for name in graphs:
        client.addParameter("named-graph-uri", name[1:-1])
    response = client.query()
    with response.response:
        return rdf.multiset(rdf.solutions(response.convert()))


@stores.on_the_main_ones
def test_compounds_answer_as_named_graphs_do(store, proxy):
    graphs = nanopubs.graphs()
    store.replace(rdf.trig(graphs, store.dialect))
    expected = {text: answer(store.query_url, text, ()) for text in QUERIES}
    store.replace(rdf.trig(as_nested_compounds(graphs, store.dialect), store.dialect))
    for text, rows in expected.items():
        assert sum(rows.values()) > 10
        assert answer(proxy.endpoint, text, graphs) == rows, text


def test_on_the_embedded_store(tmp_path):
    graphs = nanopubs.graphs()
    real = ox.Store()
    real.load(rdf.trig(graphs, "rdf12"), ox.RdfFormat.TRIG)
    flat = {(name, rdf.ELEMENTS, triple) for name, triples in graphs.items() for triple in triples}
    (path := tmp_path / "compounds.nt").write_text(rdf.trig({None: flat}, "rdf12"), "utf-8")
    with proxies.in_thread(files=[path]) as proxy:
        for text in QUERIES:
            expected = rdf.solutions(real.query(NP + text).serialize(format=ox.QueryResultsFormat.JSON))
            assert answer(proxy.endpoint, text, ()) == rdf.multiset(expected)
