"""An export has all that is stored and nothing else, and means the same in a store of any dialect."""

import os
import random

import pytest

from tests.support import generate, migration, proxies, rdf, spellings, stores, web
from tests.support.oracle import VirtualDataset
from tests.support.outside import STAFF

CASES = int(os.environ.get("RTC_TEST_CASES", 2))
SEED = int(os.environ.get("RTC_TEST_SEED", 0))
ODD = ['"a \\"b\\" <urn:rtc-proxy:index> .\\n\\r\\t\u2028\U0001f986"', '"x"@en', "<urn:rtc-proxy:index>"]


def export(path, *where):
    done = proxies.run("export", path, *where)
    assert done.returncode == 0, done.stderr
    return path


@stores.on_the_main_ones
def test_random_stores_are_exported_as_they_are(store, tmp_path):
    for seed in range(SEED, SEED + CASES):
        chance = random.Random(seed)
        dataset = generate.Stores(chance, store.dialect, ODD + chance.choice(spellings.FAMILIES)).dataset()
        dataset["_:k"] = {("_:n", rdf.ex("p"), each) for each in ODD}
        dataset[None] |= {*generate.SCHEMA, *dataset["_:k"]}
        store.replace(rdf.trig(dataset, store.dialect))
        store.update("INSERT DATA { GRAPH <urn:rtc-proxy:work> { <urn:s> <urn:p> 'left over' } }")
        path = export(tmp_path / chance.choice(["out.nq", "out.trig.gz"]), "--store", store.query_url)
        store.replace("")
        dialect = ["--dialect", "plain"] * (store.dialect == "plain")
        assert proxies.run("load", path, "--store", store.query_url, *dialect).returncode == 0
        expected = migration.as_kept(dataset, store)
        assert rdf.canonical_dataset(migration.stored(store)) == rdf.canonical_dataset(expected), f"seed {seed}"


class WithoutNestedTerms(generate.Stores):
    def triple(self, nested=True):
        return super().triple(nested=False)


def answers(dataset, dialect):
    """Returns each compound's asserted and unasserted content, and what is said of it or inherited."""
    virtual = VirtualDataset(dataset, dialect)
    rows = [
        {"name": name, "mode": mode, "triple": triple}
        for name in virtual.home.compounds
        for mode in ("asserted", "unasserted")
        for triple in virtual.home.content(name, mode)
    ]
    for name, graph in [("", virtual.default), *virtual.stored.items()]:
        rows += [{"name": name, "triple": x} for x in graph.view if x[1] in (*generate.PREDICATES, rdf.SUB)]
    return rdf.canonical(rows)


@pytest.mark.long
@stores.only("oxigraph-0.5", "tdb2", "graphdb")
def test_random_exports_mean_the_same_in_every_dialect(store, running, tmp_path):
    for seed in range(SEED, SEED + CASES):
        store.replace(rdf.trig(WithoutNestedTerms(random.Random(seed), store.dialect).dataset(), store.dialect))
        expected = answers(migration.stored(store), store.dialect)
        path = export(tmp_path / "out.trig", "--store", store.query_url)
        for name, dialect in [("oxigraph-0.5", "rdf12"), ("oxigraph-0.4", "star"), ("oxigraph-0.5", "plain")]:
            (target := running(name)).replace("")
            done = proxies.run("load", path, "--store", target.query_url, "--dialect", dialect)
            assert done.returncode == 0, f"seed {seed}: {done.stderr}"
            assert answers(migration.stored(target), dialect) == expected, f"seed {seed}, into {dialect}"


@stores.only("tdb2")
def test_an_element_that_tdb2_respells_stays_asserted(store, load, tmp_path):
    load(":s :p 1.50, 007 . << :s :p 1.50 >> rtc:elementOf :c . :c rtc:elements <<( :s :p 007 )>> .")
    dataset = rdf.read_dataset(export(tmp_path / "out.nq", "--store", store.query_url), star=False)
    assert len(migration.graph_of(dataset[None], "rdf12").content(rdf.ex("c"), "asserted")) == 2


def test_a_union_default_graph_is_exported_without_the_named_graphs_triples(tmp_path):
    text = ":a :p :b, :c . :g { :a :p :c, :d }"
    with stores.start("oxigraph-0.5", union=True) as store:
        store.add(rdf.PREFIXES + text)
        path = export(tmp_path / "out.nq", "--store", store.query_url)
    assert rdf.read_dataset(path, star=False) == rdf.parse(text)


def test_a_served_data_directory_is_exported_through_its_proxy(tmp_path):
    folder, path = tmp_path / "data", tmp_path / "out.trig"
    with proxies.in_thread(files=[STAFF], data_dir=folder, hide_links=True, read_auth=("secret",)) as proxy:
        done = proxies.run("export", path, "--data-dir", folder)
        assert (done.returncode, "--store http://" in done.stderr, path.exists()) == (1, True, False)
        assert web.get(f"{proxy.url}/export").status == 401
        served = rdf.read_dataset(export(path, "--store", proxy.endpoint, "--store-auth", "secret"), star=False)
    stopped = rdf.read_dataset(export(path, "--data-dir", folder), star=False)
    expected = rdf.canonical_dataset(rdf.read_dataset(STAFF, star=False))
    assert rdf.canonical_dataset(served) == rdf.canonical_dataset(stopped) == expected


def test_converts_options_apply(oxigraph, tmp_path):
    for options in (["--compounds-as-graphs"], ["--syntax", "plain"]):
        assert proxies.run("convert", STAFF, tmp_path / "converted.trig", *options).returncode == 0
        paths = (
            tmp_path / "converted.trig",
            export(tmp_path / "out.trig", "--store", oxigraph.query_url, *options),
        )
        converted, exported = (rdf.canonical_dataset(rdf.read_dataset(x, star=False)) for x in paths)
        assert exported == converted


@pytest.mark.parametrize("ending", [b"", b"\nThe store failed."])
def test_an_answer_that_is_cut_short_leaves_the_old_file(oxigraph, between, tmp_path, ending):
    (path := tmp_path / "out.nq").write_text("old")

    def cut(handler):
        reply = handler.forward()
        handler.answer(200, reply.body[:-40] + ending, {"Content-Type": reply.type})

    between.marker, between.fault = b"%3Fs+%3Fp+%3Fo+%3Fg", cut
    done = proxies.run("export", path, "--store", between.query_url, "--engine", "generic")
    assert (done.returncode, "not a whole result" in done.stderr) == (1, True), done.stderr
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])


@stores.only("graphdb")
def test_graphdbs_limit_on_rows_is_no_whole_export(store, tmp_path):
    limited = store.beside("few-rows-to-export", query_limit_results=30)
    limited.add("".join(f"<urn:s> <urn:p> {number} .\n" for number in range(40)))
    done = proxies.run("export", tmp_path / "out.nq", "--store", limited.query_url)
    assert (done.returncode, "cut short" in done.stderr, list(tmp_path.iterdir())) == (1, True, [])
