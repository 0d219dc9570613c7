"""INSERT DATA that makes a compound as it fills it, and DELETE DATA that undoes an INSERT DATA."""

import pytest

from tests.support import index, rdf, stores

MARKS = [
    ":v rtc:subCompoundOf :org",
    ":team rtc:subCompoundOf :v",
    ":v a rtc:Compound",
    "<< :x :y :z >> rtc:elementOf :v",
    "COMPOUND :v { :x :y :z }",
]


@pytest.mark.parametrize("before", ["", "INSERT { ?c a rtc:Compound } WHERE { ?c :none :none } ;"])
def test_a_name_that_the_same_insert_makes_a_compound_is_one(load, proxy, before):
    """After another operation, only the store can tell what the name was."""
    for mark in MARKS:
        load("")
        proxy.update(
            f"{before} INSERT DATA {{ GRAPH :v {{ :a :b :c }} {mark} . GRAPH :w {{ :a :b :d }} }}"
        ).ok()
        assert proxy.rows("SELECT ?o { COMPOUND :v { :a :b ?o } }") == [":c"], mark
        assert not proxy.ask("ASK { COMPOUND :w {} }")
    load(":v { :old :b :c }")
    proxy.update(f"{before} INSERT DATA {{ {MARKS[0]} . GRAPH :v {{ :a :b :c }} }}").ok()
    assert proxy.rows("SELECT ?s { GRAPH :v { ?s :b :c } }") == [":a", ":old"]
    assert proxy.rows("SELECT ?s { GRAPH :org { ?s :b :c } }") == []
    load(":v { :old :b :c }")
    proxy.update("DELETE DATA { GRAPH :v { :old :b :c } }").ok()  # Oxigraph keeps the empty graph.
    proxy.update(f"{before} INSERT DATA {{ {MARKS[0]} . GRAPH :v {{ :a :b :c }} }}").ok()
    assert proxy.rows("SELECT ?s { GRAPH :org { ?s :b :c } }") == [":a"]


UNDONE = [
    "<< :a :b :c >> rtc:elementOf :v",
    ":v rtc:elements << :a :b 1.50 >>, << :a :b 'x'@en >>",
    ":a :b :c {| rtc:elementOf :v, :w ; :by :ada |}",
    "<< :a :b :c >> :by :ada . << :a :b :c >> :on 2 . << :a :b :d >> :by :ada . :x :y :z",
    "<< :a :b :c >> :before << :a :b :d >>",
    "<< << :a :b :c >> :by :ada >> :sure true",
    ":a :b :c {| :by :ada {| :sure true |} |}",
    "GRAPH :g { << :a :b :c >> :by :ada }",
    ":a :b :c ~",
]


def test_delete_data_undoes_the_same_insert_data(store, load, proxy, direct):
    load(":v rtc:subCompoundOf :org . << :k :l :m >> rtc:elementOf :v .")
    start = direct.everything()
    for data in UNDONE:
        for _ in range(2):
            proxy.update(f"INSERT DATA {{ {data} }}").ok()
        assert direct.everything() != start, data
        proxy.update(f"DELETE DATA {{ {data} }}").ok()
        assert direct.everything() == start, data


@stores.only("oxigraph-0.5", "fuseki-5.6", "tdb2", "plain")
def test_it_takes_only_what_it_says_and_only_from_blank_reifiers(load, proxy):
    load(
        "<< :a :b :c ~ :named >> :by :ada . << :a :b :c >> :by :ada, :bo . "
        "<< :a :b :c >> :by :ada . :a :b :c ~ ."
    )
    proxy.update("DELETE DATA { << :a :b :c >> :by :ada }").ok()
    assert proxy.rows("SELECT * { << :a :b :c ~ ?r >> OPTIONAL { ?r :by ?who } }") == [
        ":named :ada",
        "_: -",
        "_: :bo",
    ]
    reply = proxy.update("DELETE WHERE { << :a :b ?c >> :by :bo }")
    assert (reply.status, "needs a name: add ~ ?r" in reply.text) == (400, True)


@stores.only("oxigraph-0.5", "tdb2")
def test_the_index_follows(store, load, direct):
    load(":org a rtc:Compound .")
    direct.build_index()
    texts = ["INSERT DATA { :v rtc:subCompoundOf :org . GRAPH :v { :k :l :m } }"]
    for text in texts + [f"{verb} DATA {{ {data} }}" for data in UNDONE[:3] for verb in ("INSERT", "DELETE")]:
        direct.update(rdf.PREFIXES + text, index=True)
        assert index.assert_right(direct.stored(), store) == [], text
