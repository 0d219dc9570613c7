"""A data directory and a store's index that the second release wrote, by a load and an update, open whole."""

import tarfile

from rtc_proxy.store.index import operations
from tests.support import index, proxies, stores, watching, web
from tests.support.direct import Direct
from tests.support.outside import ROOT

ANSWERS = {
    "SELECT ?s ?o { GRAPH :year { ?s ?p ?o } }": [":heron :lagoon", ":coot :reeds", "1.5 _:", "Hègre :egret"],
    "SELECT ?g { GRAPH ?g {} }": [":monday", ":stored", ":year", "_:"],
    "SELECT ?c { ?c :by :ada }": [":monday", ":year", "_:"],
}


def assert_whole_and_indexed(proxy):
    for text, rows in ANSWERS.items():
        assert sorted(sorted(x.split()) for x in proxy.rows(text)) == sorted(sorted(x.split()) for x in rows)
    assert index.graph_of("<http://example.org/year>") in proxy.explain("ASK { GRAPH :year { ?s ?p ?o } }").text


def test_its_data_directory_opens_with_the_index_that_it_has(tmp_path, monkeypatch):
    with tarfile.open(ROOT / "tests" / "data" / "format-2.tar.gz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setattr(operations, "build", None)
    with proxies.in_thread(data_dir=tmp_path, writable=True) as proxy:
        assert_whole_and_indexed(proxy)
        proxy.update("DELETE DATA { GRAPH :year { :reeds :has :coot } }").ok()
    assert proxies.run("index", "verify", "--data-dir", tmp_path).stdout == "The index is right.\n"


@stores.only("oxigraph-0.5", "tdb2")
def test_its_index_is_verified_and_then_used(store, monkeypatch):
    store.replace("")
    dump = (ROOT / "tests" / "data" / "index-format-1.nq").read_bytes()
    web.post(store.data_url, body=dump, headers={"Content-Type": "application/n-quads"}).ok()
    before = Direct(store).stored()
    monkeypatch.setattr(operations, "build", None)
    with proxies.in_thread(store, index=True) as proxy:
        watching.assert_index_becomes_right(proxy, store)
        assert_whole_and_indexed(proxy)
    sizes = [
        {name: len(x) for name, x in each.items() if name != index.DIRECTORY}
        for each in (before, Direct(store).stored())
    ]
    assert sizes[0] == sizes[1]
