"""Unchanged clients, with their default settings, get the same from compounds as from real graphs."""

import subprocess
from urllib.error import HTTPError

import pytest
import rdflib
from rdflib.plugins.stores.sparqlstore import SPARQLUpdateStore

from tests.support import outside, proxies, rdf, stores

pytestmark = [pytest.mark.long, pytest.mark.filterwarnings("ignore::DeprecationWarning")]

EX = rdflib.Namespace(rdf.EX)
GRAPHS = "{0} :g1 {{ :ada :name 'Ada' ; :knows :ben }} {0} :g2 {{ :ben :name 'Ben' ; :age 40 }}"
START = ":g1 :ada :knows :ben | :g1 :ada :name Ada@ | :g2 :ben :age 40@ | :g2 :ben :name Ben@"
JENA = "org.apache.jena:jena-fuseki-server:5.6.0"


def on_both(store, session):
    """`session` takes the addresses for queries, updates and documents. Gives its result, which must agree."""
    store.replace(rdf.PREFIXES + GRAPHS.format(""))
    on_graphs = session(store.query_url, store.update_url, store.data_url)
    store.replace("")
    with proxies.as_command("--store", store.query_url, "--writable", "--new-graphs", "compound") as proxy:
        proxy.update(f"INSERT DATA {{ {GRAPHS.format('COMPOUND')} }}").ok()
        assert session(proxy.endpoint, proxy.endpoint, f"{proxy.url}/store") == on_graphs
        assert proxy.rows("SELECT ?g { GRAPH ?g { ?s ?p ?o } }", rtc="off") == [], "all went into compounds"
    return on_graphs


def java(library, *arguments):
    """Runs a program with a library from `stores`, and gives its output."""
    try:
        command = stores.java_with(JENA) if library == "jena" else stores.java_with_rdf4j()
    except stores.Missing as reason:
        outside.unavailable(f"the client {reason}")
    done = subprocess.run([*command, *arguments], capture_output=True, encoding="utf-8", timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def labelled(output):
    return dict(line.split("\t") for line in output.splitlines())


@stores.only("tdb2", "oxigraph-0.5")
def test_jenas_rdf_connection_remote(store):
    said = on_both(store, lambda *urls: labelled(java("jena", stores.JAVA_SOURCE / "JenaClient.java", *urls)))
    assert (said["start"], said["ask"], said["missing graph"]) == (START, "true", "404")
    assert said["long query"] == "Ada@ | Z@ | Ève 🦆@fr"
    assert ":g3 :x :y :w | :g3 :x :y :z" in said["fetchDataset"]
    assert said["end"] == r":g1 :new :name New@ | :g2 :cy :age 7@ | :g2 :cy :note a\r\nb@"


def test_jenas_rdf_connection_fuseki_is_told_what_to_use(staff):
    said = labelled(java("jena", stores.JAVA_SOURCE / "JenaClient.java", staff.endpoint))
    assert "use RDFConnectionRemote" in said["refusal"]


@stores.only("tdb2")
def test_jenas_rupdate_and_rsparql(store, tmp_path):
    (update := tmp_path / "update.ru").write_text(
        f"{rdf.PREFIXES} DELETE DATA {{ GRAPH :g1 {{ :ada :name 'Ada' }} }} ;"
        "INSERT DATA { GRAPH :g1 { :eve :name 'Ève' } }",
        "utf-8",
    )
    query = rdf.PREFIXES + "SELECT ?n { GRAPH ?g { ?s :name ?n } } ORDER BY ?n"

    def session(query_url, update_url, _):
        java("jena", "arq.rupdate", "--service", update_url, "--update", update)
        return java("jena", "arq.rsparql", "--service", query_url, "--results=csv", query).split()

    assert on_both(store, session) == ["n", "Ben", "Ève"]


@stores.only("rdf4j-5", "graphdb", "tdb2")
def test_rdf4js_sparql_repository(store):
    said = on_both(store, lambda *urls: labelled(java("rdf4j", stores.JAVA_SOURCE / "Rdf4jClient.java", *urls)))
    assert (said["start"], said["getContextIDs"]) == (START, ":g1 | :g2 | :g3")
    assert (said["binding"], said["construct"]) == ("Ada@", ":ben :old 41@")
    assert (
        said["end"]
        == ":g1 :eve :name Ève 🦆@fr | :g1 :new :name New@ | :g2 :ben :age 41@ | :g2 :ben :name Ben@"
    )


def rdflib_session(query_url, update_url, _):
    dataset = rdflib.Dataset(SPARQLUpdateStore(query_url, update_url))
    try:
        first, created_again = dataset.graph(EX.g1), True  # This sends CREATE GRAPH.
    except HTTPError as error:
        error.close()
        dataset.rollback()  # rdflib would send the failed update again.
        first, created_again = dataset.get_context(EX.g1), False
    third = dataset.graph(EX.g3)
    first.add((EX.eve, EX.name, rdflib.Literal("Ève", lang="fr")))
    first.remove((EX.ada, EX.knows, None))
    dataset.addN([(EX.x, EX.y, rdflib.Literal(number), third) for number in (1, 2)])
    third.update("DELETE WHERE { ?s ?p 1 }")
    sizes = {graph.identifier: len(graph) for graph in dataset.graphs() if graph.identifier.startswith(EX)}
    dataset.remove_graph(EX.g2)
    rows = [
        (g, o) for g in (EX.g1, EX.g2, EX.g3) for (o,) in dataset.get_context(g).query("SELECT ?o { ?s ?p ?o }")
    ]
    return created_again, sizes, first.value(EX.eve, EX.name), sorted(f"{g[-2:]} {o}" for g, o in rows)


@stores.only("tdb2", "oxigraph-0.5")
def test_rdflibs_dataset(store):
    assert on_both(store, rdflib_session) == (
        store.name == "tdb2",
        {EX.g1: 2, EX.g2: 2, EX.g3: 1},
        rdflib.Literal("Ève", lang="fr"),
        ["g1 Ada", "g1 Ève", "g3 2"],
    )
