"""The W3C suites for the SPARQL Protocol and the Graph Store Protocol."""

import re
from http import HTTPStatus

import pyoxigraph as ox
import pytest

from tests.support import outside, proxies, rdf, w3c, web
from tests.support.w3c import MF, RDF

HT, CNT = "http://www.w3.org/2011/http#", "http://www.w3.org/2011/content#"
UT = "http://www.w3.org/2009/sparql/tests/test-update#"
KINDS = {
    "boolean": "sparql-results",
    "tabular": "sparql-results|csv|tab-separated",
    "RDF": r"turtle|rdf\+xml|n-triples",
}


def of_kind(kind):
    return outside.cases_or_placeholder([entry for entry in w3c.entries() if entry.kind == kind], "W3C suites")


def items(entry, node, predicate):
    cell = entry.one(node, predicate)
    while cell is not None and cell.value != RDF + "nil":
        yield entry.one(cell, RDF + "first")
        cell = entry.one(cell, RDF + "rest")


def headers_of(entry, node):
    fields = items(entry, node, HT + "headers")
    return {entry.one(x, HT + "fieldName").value: entry.one(x, HT + "fieldValue").value for x in fields}


def body_of(entry, node):
    if body := entry.one(node, HT + "body"):
        return entry.one(body, CNT + "chars").value.encode(entry.one(body, CNT + "characterEncoding").value)
    return None


def check(entry, expected, reply):
    statuses = {node.value.split("#")[1] for node in entry.all(expected, MF + "expectedStatus")}
    assert statuses & {
        f"StatusCode{reply.status // 100}xx",
        HTTPStatus(reply.status).phrase.replace(" ", ""),
    }, reply.text
    if kind := entry.one(expected, MF + "expectedFormat"):
        assert re.search(KINDS[kind.value], reply.type)
    if boolean := entry.one(expected, MF + "expectedBoolean"):
        assert rdf.solutions(reply.body) is (boolean.value == "true")
    for name, value in headers_of(entry, expected).items():
        assert reply.headers[name].lower() == value.lower()
    if body := body_of(entry, expected):
        found, wanted = (rdf.dataset_of(ox.parse(text, ox.RdfFormat.TURTLE)) for text in (reply.body, body))
        assert rdf.canonical_dataset(found) == rdf.canonical_dataset(wanted)


def play(entry, proxy):
    location = ""
    for request in items(entry, entry.action, HT + "requests"):
        path = entry.one(request, HT + "absolutePath").value.replace("$LOCATION$", location)
        url = proxy.url + path.replace("/sparql/", "/sparql", 1).replace("/gsp", "/store", 1)
        method = entry.one(request, HT + "methodName").value
        reply = web.request(method, url, body=body_of(entry, request), headers=headers_of(entry, request))
        location = reply.headers["Location"] or location
        check(entry, entry.one(request, HT + "resp"), reply)


@pytest.mark.parametrize("new_graphs", ["named", "compound"])
@pytest.mark.parametrize("entry", of_kind("ProtocolTest"))
def test_protocol(oxigraph, entry, new_graphs):
    outside.data("w3c")
    oxigraph.replace("")
    with proxies.in_thread(oxigraph, writable=True, new_graphs=new_graphs) as proxy:
        for graph in entry.all(entry.node, UT + "graphData"):
            name = entry.one(graph, "http://www.w3.org/2000/01/rdf-schema#label").value
            body = w3c.path_of(entry.one(graph, UT + "graph")).read_bytes()
            headers = {"Content-Type": "application/n-triples"}
            web.request("PUT", f"{proxy.url}/store", params={"graph": name}, body=body, headers=headers).ok()
        play(entry, proxy)


@pytest.mark.parametrize("new_graphs", ["named", "compound"])
def test_graph_store(store, new_graphs):
    outside.data("w3c")
    entries = [entry for entry in w3c.entries() if entry.kind == "GraphStoreProtocolTest"]
    assert len(entries) > 10
    settings = {"new_graphs": new_graphs, "infer": not store.reasons}
    with proxies.in_thread(store, writable=True, catalog_max_age=0, **settings) as proxy:
        for entry in entries:
            store.replace("")
            play(entry, proxy)
