"""What RDF4J does of its own: a reply that ends cleanly after an error, and a store without triple terms."""

import json

import pytest

from tests.support import proxies, rdf, stores, web
from tests.support.outside import STAFF, unavailable

# Each line of the graph has 64 bytes, so the store's buffers end with a whole line, and the cut doesn't show.
NUMBERS = rdf.PREFIXES + f":s :p {', '.join(map(str, range(1000, 1100)))} ."
SLOW = """CONSTRUCT { <urn:x:subject> <urn:x:predicate> ?n } {
    { :s :p ?a, ?b BIND(CONCAT("a value that is ", STR(?a), "/", STR(?b)) AS ?n) FILTER(?a < 1030) }
    UNION { :s :p ?a, ?b, ?c, ?d, ?e, ?f FILTER(?a + ?b + ?c + ?d + ?e + ?f < 0) } }"""


@stores.only("rdf4j-5")
@pytest.mark.parametrize("name", ["turtle", "ntriples", "rdfxml"])
def test_a_graph_that_is_cut_by_the_time_limit_is_an_error(store, name):
    store.replace(NUMBERS)
    # The store's limit is in its address, so that it strikes before the proxy's own.
    hurried = f"{store.query_url}?timeout=1"
    cut = web.post(hurried, form={"query": rdf.PREFIXES + SLOW}, headers={"Accept": "application/n-triples"})
    assert (cut.status, cut.text[-2:], 0 < cut.text.count("\n") < 3000) == (200, ".\n", True)
    with proxies.in_thread(hurried) as proxy:
        reply = proxy.send(SLOW, format=name)
    assert (reply.status, "cut short" in reply.text) == (502, True)


@pytest.mark.long
def test_a_native_store_is_plain():
    try:
        with stores.native_store() as store, proxies.in_thread(store.query_url, writable=True) as proxy:
            health = json.loads(web.get(f"{proxy.url}/health").ok().body)
            assert (health["dialect"], health["engine"]) == ("plain", "rdf4j")
            assert proxies.run("load", STAFF, "--store", store.query_url).returncode == 0
            for update in (
                "INSERT DATA { GRAPH :monday { :eve :name 'Eve' } }",
                "DELETE WHERE { GRAPH :org { :ben ?p ?o } }",
            ):
                web.post(proxy.endpoint, form={"update": f'VERSION "1.2" {rdf.PREFIXES} {update}'}).ok()
            for where, names in (("GRAPH :org", ["Ada", "Eve"]), ("GRAPH :archive", ["Zed"])):
                text = f'VERSION "1.2" {rdf.PREFIXES} SELECT ?n {{ {where} {{ ?s :name ?n }} }}'
                assert rdf.short_rows(web.post(proxy.endpoint, form={"query": text}).ok().body) == names
    except stores.Missing as reason:
        unavailable(f"rdf4j-native {reason}")
