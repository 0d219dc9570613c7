"""Fuseki as an assembler file sets it up: with named endpoints only, and with a union default graph."""

import pytest

from tests.support import proxies, rdf, web
from tests.support.direct import Direct
from tests.support.outside import STAFF

pytestmark = [pytest.mark.long, pytest.mark.xdist_group("configured fuseki")]

CONTENTS = {
    "empty": "",
    "named graph": ":g { :a :p 1.50 }",
    "default graph": ":a :p 1.50 .",
    "one triple in both": ":a :p :b . :g { :a :p :b }",
}
LINKS = "SELECT * { GRAPH <urn:x-arq:DefaultGraph> { ?s rtc:elementOf ?c } }"
WAYS = ["update", "spelled out", "put", "default", "dataset", "load"]


def write(way, store, proxy, folder):
    """Puts `:s :p :o` into the compound `:c`. Gives the error's text, or None."""
    triple, link = (
        f"{rdf.PREFIXES} :s :p :o .",
        "[] rdf:subject :s ; rdf:predicate :p ; rdf:object :o ; rtc:elementOf :c",
    )
    turtle, trig = {"Content-Type": "text/turtle"}, {"Content-Type": "application/trig"}
    if way == "load":
        (path := folder / "one.ttl").write_text(triple)
        done = proxies.run("load", path, "--store", store.query_url, "--into", rdf.EX + "c")
        return done.stderr if done.returncode else None
    reply = {
        "update": lambda: proxy.update("INSERT DATA { COMPOUND :c { :s :p :o } }"),
        "spelled out": lambda: proxy.update(f"INSERT DATA {{ {link} }}"),
        "put": lambda: web.request("PUT", f"{proxy.url}/store?graph={rdf.EX}c", body=triple, headers=turtle),
        "default": lambda: web.post(
            f"{proxy.url}/store?default", body=f"{rdf.PREFIXES}{link} .", headers=turtle
        ),
        "dataset": lambda: web.post(f"{proxy.url}/store", body=rdf.PREFIXES + ":c { :s :p :o }", headers=trig),
    }[way]()
    return reply.text if reply.status >= 400 else None


def fill(store, content):
    store.replace("")
    store.update(f"{rdf.PREFIXES} INSERT DATA {{ {CONTENTS[content].replace(':g {', 'GRAPH :g {')} }}")


def cases(*services):
    """Every way of writing on an empty database, where no query shows a union, and one way on the others."""
    empty = [(service, "empty", way) for service in services[:2] for way in WAYS[1:]]
    return [*empty, *[(service, content, "update") for service in services for content in CONTENTS]]


@pytest.mark.parametrize(
    ("service", "content", "way"), cases("tdb2-union", "tdb1-union", "endpoint-union", "context-union")
)
def test_a_union_default_graph_is_found_however_it_was_set(configured_fuseki, tmp_path, service, content, way):
    fill(store := configured_fuseki.service(service), content)
    before = Direct(store).everything()
    with proxies.in_thread(store, writable=True, new_graphs="compound") as proxy:
        assert "unionDefaultGraph" in (write(way, store, proxy, tmp_path) or "it was written")
        assert proxy.rows(LINKS, rtc="off") == []
    assert Direct(store).everything() == before


@pytest.mark.parametrize(
    ("service", "content", "way"),
    [*cases("tdb2-off", "ds"), ("tdb1-off", "empty", "spelled out"), ("memory", "named graph", "update")],
)
def test_without_one_the_write_shows(configured_fuseki, tmp_path, service, content, way):
    fill(store := configured_fuseki.service(service), content)
    with proxies.in_thread(store, writable=True, new_graphs="compound", catalog_max_age=0) as proxy:
        assert write(way, store, proxy, tmp_path) is None
        assert proxy.rows("SELECT ?c { COMPOUND ?c { :s :p :o } }") == [":c"]
        assert set(proxy.rows("SELECT ?g { GRAPH ?g { ?s ?p ?o } }", rtc="off")) <= {":g"}


@pytest.mark.parametrize("service", ["tdb2-off", "no-data"])
def test_load_and_the_index_need_no_endpoint_at_the_datasets_own_address(configured_fuseki, service):
    (store := configured_fuseki.service(service)).update("DROP ALL")
    for command in (["load", STAFF], ["index", "build"], ["index", "verify"]):
        done = proxies.run(*command, "--store", store.query_url)
        assert done.returncode == 0, done.stderr
    with proxies.in_thread(store) as proxy:
        assert proxy.rows("SELECT ?n { GRAPH :org { ?s :name ?n } }") == ["Ada", "Ben"]
