"""Real clients, unchanged."""

import json
import subprocess

import pytest
import rdflib
import SPARQLWrapper as sw
from rdflib.plugins.stores.sparqlstore import SPARQLStore, SPARQLUpdateStore

from tests.support import clients, proxies, rdf, stores, web
from tests.support.outside import STAFF

EX = rdflib.Namespace(rdf.EX)
NAMES = rdf.PREFIXES + "SELECT ?n { GRAPH :org { ?s :name ?n } } ORDER BY ?n"
GRAPH = rdf.PREFIXES + "CONSTRUCT FROM :monday WHERE { ?s :name ?n }"
pytestmark = pytest.mark.filterwarnings("ignore::DeprecationWarning")


def fetch(proxy, text, name, method, direct=False):
    client = sw.SPARQLWrapper(proxy.endpoint, returnFormat=name)
    client.setMethod(method)
    client.setRequestMethod(sw.POSTDIRECTLY if direct else sw.URLENCODED)
    client.setQuery(text)
    result = client.query()
    with result.response:
        return result.convert()


@pytest.mark.parametrize(("method", "direct"), [(sw.GET, False), (sw.POST, False), (sw.POST, True)])
def test_sparqlwrapper_in_every_format(staff, method, direct):
    def get(text, name):
        return fetch(staff, text, name, method, direct)

    assert rdf.short_rows(get(NAMES, sw.JSON)) == ["Ada", "Ben"]
    assert [node.firstChild.data for node in get(NAMES, sw.XML).getElementsByTagName("literal")] == [
        "Ada",
        "Ben",
    ]
    assert (get(NAMES, sw.CSV), get(NAMES, sw.TSV)) == (b"n\r\nAda\r\nBen\r\n", b'?n\n"Ada"\n"Ben"\n')
    graphs = [get(GRAPH, name) for name in (sw.XML, sw.RDFXML, sw.JSONLD)]
    graphs += [rdflib.Graph().parse(data=get(GRAPH, name)) for name in (sw.TURTLE, sw.N3)]
    assert [set(graph) for graph in graphs] == [{(EX.ada, EX.name, rdflib.Literal("Ada"))}] * 5


def test_rdflib_reads_a_compound_as_a_graph(staff):
    store = SPARQLStore(staff.endpoint)
    graph = rdflib.Graph(store, identifier=EX.org)
    assert (len(graph), graph.value(EX.ben, EX.title)) == (5, rdflib.Literal("CEO"))
    assert {EX.org, EX.empty, EX.archive} <= set(store.contexts())
    (row,) = graph.query("SELECT ?n { ?s ex:name ?n }", initNs={"ex": EX}, initBindings={"s": EX.ben})
    assert row.n == rdflib.Literal("Ben")


def test_rdflib_writes_a_compound_as_a_graph(load, proxy):
    load(STAFF.read_text())
    graph = rdflib.Graph(SPARQLUpdateStore(proxy.endpoint, proxy.endpoint), identifier=EX.monday)
    graph.add((EX.eve, EX.name, rdflib.Literal("Ève")))
    graph.remove((EX.ada, None, None))
    graph.update("INSERT { ?s <http://example.org/seen> true } WHERE { ?s ?p ?o }")
    assert proxy.rows("SELECT ?o { GRAPH :byHr { ?s ?p ?o } ?s ?p ?o }") == ["true", "Ève"]


@stores.only("fuseki-5.6", "rdf4j-5")
def test_a_store_calls_the_proxy_by_service(staff, load, direct):
    if direct.store.process is None:
        pytest.skip("a container can't reach this machine's loopback")
    load(":ada :born 1815 . :ben :born 1706 . :cy :born 1900 .")
    text = f"SELECT ?n ?y {{ ?s :born ?y SERVICE <{staff.endpoint}> {{ GRAPH :org {{ ?s :name ?n }} }} }}"
    assert rdf.short_rows(direct.select(rdf.PREFIXES + text)) == ["Ada 1815", "Ben 1706"]
    # Jena sends a query of more than 2 KB by POST, with an offer to upgrade to HTTP/2.
    long = text.replace("?s :name ?n", f"?s :name ?n FILTER(?n != '{'x' * 3000}')")
    assert rdf.short_rows(direct.select(rdf.PREFIXES + long)) == ["Ada 1815", "Ben 1706"]


def test_metabase_and_yasgui_requests(staff):
    url = f"{staff.endpoint}?default-graph-uri={rdf.EX}monday"
    for accept in ("application/json", "application/sparql-results+json,*/*;q=0.9"):
        replies = [
            web.post(url, form={"query": x}, headers={"Accept": accept}).ok()
            for x in ("ASK { }", "SELECT * { ?s ?p ?o }")
        ]
        assert (rdf.solutions(replies[0].body), len(rdf.solutions(replies[1].body))) == (True, 2)


@pytest.fixture(scope="module")
def comunica():
    return clients.comunica()


def test_comunica_federates_the_proxy_with_another_endpoint(comunica, oxigraph):
    oxigraph.replace(rdf.PREFIXES + ":ada :born 1815 . :cy :born 1900 .")
    text = rdf.PREFIXES + "SELECT ?c ?y { GRAPH ?c { ?s :reportsTo :ben } ?s :born ?y }"
    with proxies.in_thread(files=[STAFF]) as proxy:
        # The proxy is given as a bare address, so Comunica has to go by its service description.
        command = [comunica, proxy.endpoint, f"sparql@{oxigraph.query_url}", "-t", proxies.JSON, "-q", text]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert rdf.short_rows(json.loads(done.stdout)) == [
        f":{name} 1815" for name in ("byBob", "byHr", "monday", "org")
    ]


def test_comunica_joins_a_compound_with_its_annotation_inside_service(comunica, oxigraph):
    """Outside SERVICE it would write the default graph as `GRAPH <> { … }`, which is empty on any store."""
    oxigraph.replace(rdf.PREFIXES + ":ada :born 1815 .")
    with proxies.in_thread(files=[STAFF]) as proxy:
        ours = f"SERVICE <{proxy.endpoint}> {{ GRAPH ?c {{ ?s :reportsTo :ben }} ?c :statedAt ?at }}"
        text = f"{rdf.PREFIXES} SELECT ?c ?y {{ {ours} ?s :born ?y }}"
        command = [comunica, f"sparql@{oxigraph.query_url}", "-t", proxies.JSON, "-q", text]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert rdf.short_rows(json.loads(done.stdout)) == [":monday 1815"], done.stderr
