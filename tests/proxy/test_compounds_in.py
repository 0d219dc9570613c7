"""`--compounds-in`, by every way into the proxy, on data that is kept as Ontogen keeps its history."""

import pytest

import rtc_proxy
from rtc_rewriter import RewriteError, rewrite
from tests.support import index, proxies, rdf, sql, stores, watching, web
from tests.support.direct import Direct
from tests.support.outside import unavailable
from tests.support.processes import wait_until

HISTORY = "http://example.org/history"
OPTION = ("--compounds-in", HISTORY)
DATA = """
:oslo :people 8 .
:draft rtc:elements << :oslo :people 9 >> .
:history {
  :commit7 :adds :change7 ; :by :ada .
  :change7 rtc:elements << :oslo :people 7 >> ; rtc:subCompoundOf :changes .
  :changes :licence :open .
}
"""
EVERY_COMPOUND = "SELECT ?c ?o { COMPOUND ?c { ?s ?p ?o } }"
TURTLE = {"Content-Type": "text/turtle"}


@pytest.fixture
def data_file(tmp_path):
    (path := tmp_path / "data.trig").write_text(rdf.PREFIXES + DATA)
    return path


def command(*arguments):
    done = proxies.run(*arguments)
    assert done.returncode == 0, done.stderr
    return done.stdout


def graph_store(proxy, method, graph, body=None, headers=TURTLE):
    text = body and rdf.PREFIXES + body
    params = {"graph": f"http://example.org/{graph}"} if graph else {}
    return web.request(method, f"{proxy.url}/store", params=params, body=text, headers=headers)


def test_the_compounds_of_that_graph_are_the_named_graphs(store, load):
    load(DATA)
    with proxies.in_thread(store, compounds_in=HISTORY) as proxy:
        assert proxy.rows(EVERY_COMPOUND) == [":change7 7", ":changes 7"]
        assert proxy.rows("SELECT ?o FROM :changes { ?s ?p ?o }") == ["7"]
        assert proxy.rows("SELECT ?o { GRAPH :history { :commit7 :adds ?c } GRAPH ?c { ?s ?p ?o } }") == ["7"]
        assert proxy.rows("SELECT ?l { GRAPH :history { :change7 :licence ?l } }") == [":open"]
        assert proxy.rows("SELECT ?o { GRAPH :draft { ?s ?p ?o } }") == []
        assert proxy.rows("SELECT ?o { :oslo :people ?o }") == ["8"]


def test_writes_go_to_that_graph_and_change_no_other(store, load):
    load(f"{DATA} :other {{ :oslo :people 8 }}")
    with proxies.in_thread(store, compounds_in=HISTORY, writable=True, new_graphs="compound") as proxy:
        proxy.update("INSERT DATA { GRAPH :change8 { :oslo :people 8 } }").ok()
        assert proxy.rows("SELECT ?o { GRAPH :history { :oslo :people ?o } }") == ["8"]
        proxy.update("WITH :history DELETE { COMPOUND ?c { ?s ?p 8 } } WHERE { COMPOUND ?c { ?s ?p 8 } }").ok()
        assert proxy.rows("SELECT ?g { GRAPH ?g { :oslo :people 8 } }") == [":other"]
        assert proxy.ask("ASK { :oslo :people 8 }")
        proxy.update("DROP GRAPH :history ; INSERT DATA { GRAPH :history { :commit9 :by :bob } }").ok()
        assert proxy.rows("SELECT ?c { COMPOUND ?c {} }") == []


@pytest.mark.parametrize("indexed", [False, True])
def test_the_graph_store_protocol(oxigraph, indexed):
    oxigraph.replace(rdf.PREFIXES + DATA)
    direct = Direct(oxigraph, f"<{HISTORY}>")
    if indexed:
        direct.build_index()
    with proxies.in_thread(oxigraph, compounds_in=HISTORY, writable=True, index=indexed) as proxy:

        def state():
            if indexed:
                wait_until(lambda: watching.health(proxy)["index"] == "ready", "the index")
                index.assert_right(direct.stored(), oxigraph, home=direct.home)
            return proxy.rows(EVERY_COMPOUND)

        assert "people" in graph_store(proxy, "GET", "change7").ok().text
        assert graph_store(proxy, "GET", "draft").status == 404
        graph_store(proxy, "PUT", "change7", ":oslo :people 1 .").ok()
        graph_store(proxy, "POST", "history", ":change8 rtc:elements << :oslo :people 2 >> .").ok()
        assert state() == [":change7 1", ":change8 2", ":changes 1"]
        quads = ":history { :change9 a rtc:Compound } :change9 { :oslo :people 3 } :oslo :people 4 ."
        graph_store(proxy, "POST", None, quads, {"Content-Type": "application/trig"}).ok()
        graph_store(proxy, "DELETE", "change7").ok()
        assert state() == [":change8 2", ":change9 3"]
        assert proxy.rows("SELECT ?o { :oslo :people ?o }") == ["4", "8"]
        graph_store(proxy, "PUT", "history", ":change1 rtc:elements << :oslo :people 5 >> .").ok()
        assert state() == [":change1 5"]


@pytest.mark.parametrize("embedded", [False, True])
def test_load_makes_compounds_in_that_graph(oxigraph, tmp_path, embedded):
    oxigraph.replace("")
    where = ("--data-dir", tmp_path / "data") if embedded else ("--store", oxigraph.query_url)
    (graphs := tmp_path / "graphs.trig").write_text(
        f"{rdf.PREFIXES} :c {{ :s :p 1 }} :history {{ :c :by :ada }}"
    )
    (triples := tmp_path / "triples.ttl").write_text(f"{rdf.PREFIXES} :s :p 2 .")
    command("load", graphs, "--graphs-as-compounds", *where, *OPTION)
    command("load", triples, "--into", "http://example.org/c", *where, *OPTION)
    elements = "GRAPH :history { ?c :by :ada COMPOUND ASSERTED ?c { ?s ?p ?o } }"
    text = f"{rdf.PREFIXES} SELECT ?o {{ {elements} FILTER NOT EXISTS {{ ?x ?y ?z }} }} ORDER BY ?o"
    assert command("query", *where, *OPTION, "--format", "csv", "-q", text).split() == ["o", "1", "2"]


def test_convert_goes_both_ways(tmp_path):
    (graphs := tmp_path / "graphs.nq").write_text(
        f"<urn:s> <urn:p> <urn:o> <urn:c> .\n<urn:c> <urn:by> <urn:ada> <{HISTORY}> .\n"
    )
    command("convert", graphs, tmp_path / "compounds.nq", "--graphs-as-compounds", *OPTION)
    assert all(line.endswith(f"<{HISTORY}> .") for line in (tmp_path / "compounds.nq").read_text().splitlines())
    command("convert", tmp_path / "compounds.nq", tmp_path / "again.nq", "--compounds-as-graphs", *OPTION)
    assert sorted((tmp_path / "again.nq").read_text().splitlines()) == sorted(graphs.read_text().splitlines())


def test_a_data_directory_is_indexed_anew_for_another_graph(data_file, tmp_path):
    for home, expected in [(None, [":draft 9"]), (HISTORY, [":change7 7", ":changes 7"]), (None, [":draft 9"])]:
        with proxies.in_thread(files=[data_file], data_dir=tmp_path / "data", compounds_in=home) as proxy:
            assert proxy.rows(EVERY_COMPOUND) == expected
            assert "urn:rtc-proxy:index" in proxy.explain(EVERY_COMPOUND).text


def test_an_index_of_another_graph_is_not_used_but_repaired(oxigraph):
    oxigraph.replace(rdf.PREFIXES + DATA)
    where = ("--store", oxigraph.query_url)
    command("index", "build", *where)
    assert "another --compounds-in" in proxies.run("check", *where, *OPTION).stdout
    assert proxies.run("index", "verify", *where, *OPTION).returncode == 1
    with proxies.in_thread(oxigraph, compounds_in=HISTORY, index=True) as proxy:
        assert proxy.rows(EVERY_COMPOUND) == [":change7 7", ":changes 7"]
        wait_until(lambda: watching.health(proxy)["index"] == "ready", "the index")
    index.assert_right(Direct(oxigraph).stored(), oxigraph, home=f"<{HISTORY}>")
    command("index", "verify", *where, *OPTION)


def test_the_sql_tables(data_file):
    def short(rows):
        return sorted(tuple(str(x).removeprefix("http://example.org/") for x in row) for row in rows)

    with sql.serving(files=[data_file], compounds_in=HISTORY) as port:
        assert short(port.rows("SELECT compound FROM compounds")) == [("change7",), ("changes",)]
        assert short(port.rows("SELECT object, asserted FROM elements")) == [("7", "0")] * 2
        licensed = "SELECT compound, inherited_from FROM annotations WHERE predicate = %s"
        assert short(port.rows(licensed, ["http://example.org/licence"])) == [
            ("change7", "changes"),
            ("changes", "None"),
        ]
        one = "SELECT COUNT(*) FROM annotations WHERE compound = 'http://example.org/change7'"
        assert port.rows(one) == [(2,)]


def test_check_names_the_graphs_that_hold_compounds(store, load):
    load(DATA.replace(":draft rtc:elements", ":draft :says"))
    where = ("--store", store.query_url, "--dialect", store.dialect)
    assert f"use --compounds-in {HISTORY}\n" in command("check", *where)
    report = command("check", *where, *OPTION)
    assert f"Compounds: in <{HISTORY}>\n" in report
    assert ("use --compounds-in" in report, "2  compounds" in report) == (False, True)


def test_so_do_the_start_up_lines(data_file):
    with proxies.as_command(data_file) as proxy:
        assert f"Compounds in the default graph\n          also in <{HISTORY}>\n" in proxy.process.output
        assert f"--compounds-in {HISTORY}\n" in proxy.process.output
    with proxies.as_command(data_file, *OPTION) as proxy:
        assert f"Compounds in <{HISTORY}>\n          also in the default graph" in proxy.process.output


@pytest.mark.long
def test_compounds_can_be_written_on_a_fuseki_with_a_union_default_graph(tmp_path):
    (triples := tmp_path / "triples.ttl").write_text(f"{rdf.PREFIXES} :s :p 3 .")
    try:
        with (
            stores.start("tdb2", union=True) as store,
            proxies.in_thread(store, writable=True, compounds_in=HISTORY, catalog_max_age=0) as proxy,
        ):
            where = ("--store", store.query_url, *OPTION)
            proxy.update("INSERT DATA { COMPOUND :c { :s :p 1, 2 } GRAPH :other { :s :p 1 } }").ok()
            proxy.update("DELETE DATA { GRAPH :c { :s :p 1 } }").ok()
            command("load", triples, "--into", "http://example.org/c", *where)
            graph_store(proxy, "POST", "c", ":s :p 4 .").ok()
            assert proxy.rows("SELECT ?o { GRAPH :c { :s :p ?o } }") == ["2", "3", "4"]
            assert proxy.rows("SELECT ?o { :s :p ?o }") == ["1", "2", "3", "4"]
            assert "hides what is written there" in proxies.run("load", triples, *where).stderr
    except stores.Missing as reason:
        unavailable(f"tdb2 {reason}")


def test_the_library_calls(data_file):
    assert f"GRAPH <{HISTORY}>" in rewrite("ASK { GRAPH <urn:c> { ?s ?p ?o } }", compounds_in=HISTORY)
    with proxies.serving(rtc_proxy.create_app(files=[data_file], compounds_in=f"<{HISTORY}>")) as url:
        assert proxies.Proxy(url).rows(EVERY_COMPOUND) == [":change7 7", ":changes 7"]


@pytest.mark.parametrize(
    "name", ["", "history", "http://example.org/a b", "urn:a> <urn:b", "urn:rtc-proxy:index"]
)
def test_a_bad_name_is_refused(name):
    with pytest.raises(RewriteError, match="compounds"):
        rewrite("ASK {}", compounds_in=name)
    with pytest.raises(ValueError, match="compounds"):
        rtc_proxy.create_app(compounds_in=name)
