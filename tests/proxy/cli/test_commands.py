"""`query`, `rewrite`, `check`, `load` and `convert`."""

import pyoxigraph as ox
import pytest

from rtc_proxy.answering import load_files as loading
from rtc_proxy.cli.running import run
from tests.support import nanopubs, proxies, rdf, stores
from tests.support.outside import STAFF

NAMES = rdf.PREFIXES + "SELECT ?s ?n { GRAPH :org { ?s :name ?n } } ORDER BY ?n"


def succeeds(*arguments, **options):
    done = proxies.run(*arguments, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def at(store):
    return ["--store", store.query_url, "--dialect", store.dialect]


def test_query_prints_a_table(tmp_path):
    (path := tmp_path / "names.rq").write_text(NAMES, "utf-16")
    assert succeeds("query", STAFF, "-f", path) == "s     n\n----  ---\n:ada  Ada\n:ben  Ben\n(2 rows)\n"
    assert "\\x1b[31m" in succeeds("query", "-f", "-", input='SELECT ("\\u001b[31m" AS ?x) {}')


def test_rewrite_prints_what_a_store_can_answer(load, store, direct):
    load(STAFF.read_text())
    for where in (at(store), *[["--dialect", store.dialect]] * (store.name != "rdf4j-5")):
        assert rdf.short_rows(direct.select(succeeds("rewrite", *where, "-q", NAMES))) == [
            "Ada :ada",
            "Ben :ben",
        ]


def test_check_names_likely_mistakes(load, store, proxy):
    load(":a rtc:elements << :s :p :o >> .")
    assert "No likely mistakes" in succeeds("check", *at(store))
    load(
        ":a rtc:subCompoundOf :b . :b rtc:subCompoundOf :a . :a rtc:elements :dangling . :a { :s :p :o }"
        ":n rdf:subject :s ; rdf:predicate :p ; rdf:object 1, 2 ."
    )
    proxy.update("INSERT DATA { :e2 :p :o | :e1 . :s :p :e1 | :e2 . :e1 :p :o | :fine }").ok()
    done = proxies.run("check", *at(store))
    report = " ".join(done.stdout.replace(rdf.EX, "").split())
    assert (done.returncode, report.startswith(f"Dialect: {store.dialect}")) == (1, True)
    for line in (
        "2 compounds on a cycle of rtc:subCompoundOf <a> <b>",
        "1 links to something that is no triple <a> <dangling>",
        "1 names that are both a graph and a compound <a>",
        "1 names for several triples that are not compounds <n>",
        "2 edges that depend on themselves through names <e1> <e2>",
    ):
        assert line in report


@pytest.fixture
def people(tmp_path):
    (path := tmp_path / "people.ttl").write_text(
        rdf.PREFIXES
        + "_:x :name 'first' .\n"
        + "".join(f":s{n} :p {n} .\n" for n in range(3000))
        + "_:x :name 'last' . :s1 :p 1 ."
    )
    return path


@stores.on_the_main_ones
def test_load_into_a_compound(store, proxy, people):
    store.replace("")
    assert succeeds("load", people, *at(store), "--into", rdf.EX + "c") == "Loaded 3,003 triples.\n"
    assert proxy.rows("SELECT (COUNT(*) AS ?n) { COMPOUND ASSERTED :c { ?s ?p ?o } }") == ["3002"]
    assert proxy.ask("ASK { GRAPH :c { ?x :name 'first', 'last' } }")


@pytest.mark.parametrize("longest_update", [10**9, 0])
def test_loading_again_links_nothing_twice(store, proxy, tmp_path, monkeypatch, longest_update):
    monkeypatch.setattr(loading, "_LONGEST_UPDATE", longest_update)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    store.replace("")
    (path := tmp_path / "data.trig").write_text(rdf.PREFIXES + ":s :p 1 . :g { :s :p 2, 3 }")
    for _ in range(2):
        run(
            lambda x: loading.load_into_store(x, [path], rdf.EX + "c", True, print),
            store.query_url,
            dialect=store.dialect,
        )
    assert proxy.rows("SELECT ?c (COUNT(*) AS ?n) { ?c rtc:elements [] } GROUP BY ?c") == [":c 1", ":g 2"]
    assert proxy.rows("SELECT DISTINCT ?g { GRAPH ?g { ?s ?p ?o } }") == [":c", ":g"]


def test_load_writes_nothing_if_any_file_is_bad(oxigraph, people, tmp_path):
    oxigraph.replace("")
    (bad := tmp_path / "bad.nt").write_text("<a:s> <a:p> <a:o> .\n" * 5000 + "<a:s> <a:p> .\n")
    for where in (at(oxigraph), ["--data-dir", tmp_path / "data"]):
        done = proxies.run("load", people, bad, *where)
        assert (done.returncode, "bad.nt, line 5001" in done.stderr) == (1, True)
        assert succeeds("query", *where, "-q", "ASK { ?s ?p ?o }") == "false\n"


def test_load_into_a_data_directory(people, tmp_path):
    where = ["--data-dir", tmp_path / "data"]
    outputs = [succeeds("load", people, *where, "--into", rdf.EX + "c") for _ in range(2)]
    assert outputs == ["Loaded 3,003 triples.\n", "Nothing new to load.\n"]
    text = rdf.PREFIXES + "SELECT (COUNT(*) AS ?n) { :c rtc:elements [] }"
    assert succeeds("query", *where, "--format", "csv", "-q", text).split() == ["n", "3002"]


@pytest.mark.parametrize("middle", ["compounds.ttl", "compounds.TTLS.gz", "plain.jsonld"])
def test_nanopublications_go_to_compounds_and_back(tmp_path, middle):
    graphs = nanopubs.graphs()
    (source := tmp_path / "nanopubs.trig").write_text(rdf.trig(graphs, "rdf12"), "utf-8")
    syntax = ["--syntax", "plain"] * middle.startswith("plain")
    succeeds("convert", source, tmp_path / middle, "--graphs-as-compounds", *syntax)
    succeeds("convert", tmp_path / middle, tmp_path / "back.nq", "--compounds-as-graphs")
    assert rdf.canonical_dataset(rdf.dataset_of(ox.parse(path=tmp_path / "back.nq"))) == rdf.canonical_dataset(
        graphs
    )


def test_nanopublications_load_as_compounds(store, proxy):
    store.replace("")
    succeeds("load", *nanopubs.files(), *at(store), "--graphs-as-compounds")
    sizes = rdf.solutions(
        proxy.send("SELECT ?g (COUNT(*) AS ?n) { COMPOUND ?g { ?s ?p ?o } } GROUP BY ?g").ok().body
    )
    assert {row["g"]: row["n"] for row in sizes} == {
        name: rdf.integer(len(x)) for name, x in nanopubs.graphs().items()
    }


def test_compounds_as_graphs_writes_out_what_is_inherited(tmp_path):
    done = proxies.run("convert", STAFF, tmp_path / "graphs.trig", "--compounds-as-graphs")
    dataset = rdf.dataset_of(ox.parse(path=tmp_path / "graphs.trig"))
    assert "3  unasserted elements" in done.stderr
    assert [len(dataset[rdf.ex(name)]) for name in ("org", "monday", "yin", "archive")] == [5, 2, 2, 3]
    assert {
        (rdf.ex("monday"), rdf.ex("licence"), rdf.ex("cc0")),
        (rdf.ex("empty"), rdf.TYPE, rdf.COMPOUND),
    } <= dataset[None]
    assert not {predicate for _, predicate, _ in dataset[None]} & {rdf.ELEMENTS, rdf.ELEMENT_OF, rdf.REIFIES}


def test_a_failed_conversion_leaves_the_target_as_it_was(tmp_path):
    (target := tmp_path / "out.ttl").write_text("precious")
    done = proxies.run("convert", STAFF, target)
    assert (done.returncode, "can't hold the graph" in done.stderr) == (1, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["precious"]


def test_turtle_star_and_turtle_12_convert_to_each_other(tmp_path):
    text = (
        rdf.PREFIXES
        + "<< << :a :b :c >> :p 1 >> :by :ada ; :at 2 . :a :b :c {| :q '<<( x )>>' |} . :x :y << :a :b :c >> ."
    )
    (star := tmp_path / "star.ttl").write_text(text)
    succeeds("convert", star, tmp_path / "new.ttl", "--from-star")
    new = rdf.dataset_of(ox.parse(path=tmp_path / "new.ttl"))[None]
    assert sum(predicate == rdf.REIFIES for _, predicate, _ in new) == 2
    succeeds("convert", tmp_path / "new.ttl", tmp_path / "back.ttls")
    assert rdf.read_dataset(tmp_path / "back.ttls", star=True) == rdf.read_dataset(star, star=True)
    assert "reifies" not in (tmp_path / "back.ttls").read_text()
