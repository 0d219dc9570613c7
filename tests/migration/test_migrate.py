"""What `migrate` says, refuses and survives, and the mistakes that lead other commands to name it."""

import re

import pytest

from rtc_proxy.errors import Problem
from rtc_proxy.migration import name_list
from tests.support import faults, migration, proxies, rdf, spellings, stores, web
from tests.support.rdf import ex

GRAPHS = ":own :p 1 . :a :p :b . :g1 { :a :p :b . _:x :p 2 } :g2 { :a :p _:x }"
NESTED = """
    :leaf rtc:subCompoundOf :top . :top :by :ada . :other a rtc:Compound . _:row rtc:subCompoundOf :top .
    :a :p :b . << :a :p :b >> rtc:elementOf :leaf . << :a :p :c >> rtc:elementOf :leaf, _:row ."""
on_oxigraph = stores.only("oxigraph-0.5")


def run(store, *arguments):
    """Returns the exit code, and all that was printed, on one line."""
    done = proxies.run(*arguments, "--store", store.query_url)
    return done.returncode, re.sub(r"\s+", " ", done.stdout + done.stderr)


@on_oxigraph
@pytest.mark.parametrize(
    ("data", "arguments", "phrases"),
    [
        (GRAPHS, ["compounds"], ["2 named graphs, with 3 triples", "--unasserted avoids", "there already (1)"]),
        (GRAPHS, ["compounds", "--graph", rdf.EX + "g2"], ["1 named graph, with 1 triple,"]),
        (GRAPHS + ":h { :x rtc:subCompoundOf :y }", ["compounds"], [f"--compounds-in serves those: {ex('h')}"]),
        (
            NESTED,
            ["graphs"],
            ["4 compounds", "2 unasserted elements", "2 sub-compounds", "concerns 1 compound"],
        ),
    ],
)
def test_without_yes_it_only_says_what_it_would_do(store, load, data, arguments, phrases):
    load(data)
    before = migration.stored(store)
    code, said = run(store, "migrate", "--to", *arguments)
    assert (code, [x for x in [*phrases, "Nothing was changed"] if x not in said]) == (0, []), said
    assert migration.stored(store) == before


@on_oxigraph
@pytest.mark.parametrize(
    ("data", "arguments", "phrase"),
    [
        (
            GRAPHS,
            ["compounds", "--graph", rdf.EX + "g1", "--graph", "urn:typo"],
            "no graph with triples under <urn:typo>",
        ),
        (GRAPHS, ["compounds", "--graph", "g1> } ; DROP ALL"], "must be an absolute IRI"),
        (GRAPHS, ["compounds", "--graph", "urn:rtc-proxy:index"], "no graph of your data"),
        (
            GRAPHS,
            ["compounds", "--graph", rdf.EX + "g1", "--compounds-in", rdf.EX + "g1"],
            "holds the compounds",
        ),
        (":h { :x rtc:subCompoundOf :y }", ["compounds", "--graph", rdf.EX + "h"], "hold compounds themselves"),
        (NESTED, ["graphs", "--graph", "urn:typo"], "no compound <urn:typo>"),
        (NESTED, ["graphs", "--graph", rdf.EX + "leaf"], f"a part of their content: {ex('top')}"),
        (NESTED, ["graphs", "--engine", "generic"], "unknown engine"),
        (":h { << :a :p :b >> rtc:elementOf :h }", ["graphs", "--compounds-in", rdf.EX + "h"], "not free"),
    ],
)
def test_a_refusal_changes_nothing(store, load, data, arguments, phrase):
    load(data)
    before = migration.stored(store)
    code, said = run(store, "migrate", "--yes", "--to", *arguments)
    assert (code, phrase in said) == (1, True), said
    assert migration.stored(store) == before


@on_oxigraph
def test_a_proxy_is_not_taken_for_the_store(store, load, proxy):
    load(GRAPHS)
    done = proxies.run("migrate", "--to", "compounds", "--yes", "--store", proxy.endpoint)
    assert (done.returncode, "address of an rtc-proxy" in done.stderr) == (1, True)


@on_oxigraph
def test_no_emptied_graph_and_no_lease_is_left(store, load, direct):
    load(GRAPHS)
    store.update(f"CREATE GRAPH {ex('empty')}")
    assert run(store, "migrate", "--to", "compounds", "--yes")[0] == 0
    assert rdf.short_rows(direct.results("SELECT ?g { GRAPH ?g {} }")) == [":empty"]
    assert run(store, "migrate", "--to", "compounds", "--yes") == (0, "There is nothing to migrate. ")


def test_an_emptied_graph_with_a_blank_name_leaves_a_data_directory(tmp_path):
    (path := tmp_path / "blank.trig").write_text(f"{rdf.PREFIXES} _:g {{ :a :p :b }}")
    for command in (["load", path], ["migrate", "--to", "compounds", "--yes"], ["check"]):
        done = proxies.run(*command, "--data-dir", tmp_path / "data")
        assert done.returncode == 0, done.stdout + done.stderr
    assert "1  elements" in done.stdout


@on_oxigraph
@pytest.mark.parametrize(("to", "lost"), [("compounds", b"INSERT {\n  _:"), ("graphs", b"INSERT { GRAPH ?c")])
def test_what_the_store_failed_to_write_is_not_removed(store, load, to, lost):
    load(GRAPHS if to == "compounds" else NESTED.replace("rtc:subCompoundOf", ":near"))
    before = migration.contents(migration.stored(store), "rdf12")
    with faults.in_front_of(store) as between:
        between.marker, between.fault = lost, lambda handler: handler.answer(204)
        done = proxies.run("migrate", "--to", to, "--yes", "--store", between.query_url)
    assert (done.returncode, "still where they were" in done.stderr) == (1, True), done.stderr
    assert migration.contents(migration.stored(store), "rdf12") == before


@stores.only("oxigraph-0.5", "tdb2")
def test_what_another_writer_adds_meanwhile_is_kept(store, load):
    load(GRAPHS)
    added = []

    def add():
        if len(added) < 40:
            added.append((ex("new"), ex("p"), rdf.integer(len(added))))
            store.update(f"INSERT DATA {{ GRAPH {ex('g1')} {{ {' '.join(added[-1])} }} }}")

    with pytest.raises(Problem, match=r"[Aa]nother writer"):
        migration.migrate(store, "compounds", after_update=add)
    migration.migrate(store, "compounds")
    stored = migration.stored(store)
    assert list(stored) == [None]
    assert migration.contents(stored, "rdf12")[ex("g1")] >= set(added)


@stores.only("oxigraph-0.5", "tdb2")
def test_a_proxy_with_the_index_answers_the_same_throughout(store, load, monkeypatch):
    # With one batch at a time, each query falls between two updates. One that overlaps an update may be wrong.
    monkeypatch.setattr(name_list, "_OVERLAPPING_BATCHES", 1)
    load(GRAPHS + "<< :a :p :c >> rtc:elementOf :c .")
    everything = "SELECT * { GRAPH ?g { ?s ?p ?o } }"
    with proxies.in_thread(store, index=True, catalog_max_age=0) as proxy:
        stores.wait_until(lambda: '"index": "ready"' in web.get(f"{proxy.url}/health").text, "the index")
        before, seen = proxy.rows(everything), []
        for to in ("compounds", "graphs"):
            migration.migrate(store, to, batch_size=1, after_update=lambda: seen.append(proxy.rows(everything)))
            seen.append(proxy.rows(everything))
    assert len(seen) > 6
    assert [rows for rows in seen if rows != before] == []
    assert run(store, "index", "drop")[0] == 0


@stores.only("tdb2")
def test_tdb2s_literals_keep_their_datatypes_across_a_restart(store, tmp_path):
    literals = [
        spellings.typed(*x) for x in [("7", "int"), ("8", "long"), ("INF", "double"), ("1.50", "decimal")]
    ]
    store.replace(f"{ex('g')} {{ {ex('s')} {ex('p')} {', '.join(literals)} }}")
    before = migration.stored(store)
    migration.migrate(store, "compounds")
    store.restart()
    (path := tmp_path / "export.nq").write_bytes(migration.exported(store))
    assert migration.contents(rdf.read_dataset(path, star=False), "rdf12") == {ex("g"): before[ex("g")]}
    migration.migrate(store, "graphs")
    assert migration.stored(store) == before


@stores.only("tdb2")
def test_a_term_that_tdb2_would_hide_stops_the_migration_before_it_begins(store):
    with stores.start(store.name, padded=False) as new:
        filler = f"<urn:{'x' * 153}>"  # As the first term it takes 163 bytes.
        new.update(f"{rdf.PREFIXES} INSERT DATA {{ {filler} rdf:reifies :x GRAPH :g {{ :a :p :b }} }}")
        before = migration.stored(new)
        code, said = run(new, "migrate", "--to", "compounds", "--yes")
        assert (code, "byte 163" in said, migration.stored(new)) == (1, True, before), said


@pytest.mark.long
@pytest.mark.xdist_group("configured fuseki")
def test_a_union_default_graph_takes_a_home_graph(configured_fuseki, tmp_path):
    store = configured_fuseki.service("tdb2-union")
    store.replace(rdf.PREFIXES + GRAPHS)

    def exported():
        assert run(store, "export", tmp_path / "export.nq")[0] == 0
        return rdf.read_dataset(tmp_path / "export.nq", star=False)

    assert rdf.canonical_dataset(exported()) == rdf.canonical_dataset(rdf.parse(GRAPHS))
    for to in ("compounds", "graphs"):
        code, said = run(store, "migrate", "--to", to, "--yes")
        assert (code, "--compounds-in" in said) == (1, True)
        assert run(store, "migrate", "--to", to, "--yes", "--compounds-in", rdf.EX + "home")[0] == 0
        assert set(exported()) == ({None, ex("home")} if to == "compounds" else {None, ex("g1"), ex("g2")})
    assert rdf.canonical_dataset(exported()) == rdf.canonical_dataset(rdf.parse(GRAPHS))


@stores.only("oxigraph-0.5", "tdb2", "graphdb")
def test_load_and_check_name_the_command(store, load, tmp_path):
    load(GRAPHS)
    before = migration.stored(store)
    (path := tmp_path / "dump.trig").write_text(rdf.PREFIXES + GRAPHS)
    code, said = run(store, "load", path, "--graphs-as-compounds")
    assert (code, "rtc-proxy migrate" in said, migration.stored(store)) == (1, True, before)
    code, said = run(store, "check")
    assert (code, "2 named graphs; `rtc-proxy migrate`" in said) == (0, True)
    store.update(f"{rdf.PREFIXES} INSERT DATA {{ :g1 a rtc:Compound }}")
    code, said = run(store, "check")
    assert (code, f"1 names that are both a graph and a compound {ex('g1')} Each shows" in said) == (1, True)


def test_load_stops_in_a_data_directory_too(tmp_path):
    (path := tmp_path / "dump.trig").write_text(rdf.PREFIXES + GRAPHS)
    where = ("--data-dir", tmp_path / "data")
    assert proxies.run("load", path, *where).returncode == 0
    done = proxies.run("load", path, *where, "--graphs-as-compounds")
    assert (done.returncode, "rtc-proxy migrate" in done.stderr) == (1, True)
    assert proxies.run("export", tmp_path / "export.nq", *where).stdout == "Exported 5 triples.\n"


@on_oxigraph
def test_drop_named_takes_the_compounds_as_the_manual_says(store, load, proxy):
    load(NESTED + ":own :p 1 . :g { :a :p :b }")
    proxy.update("DROP NAMED").ok()
    assert migration.stored(store) == rdf.parse(":own :p 1 .")
