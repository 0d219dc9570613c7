"""Filters, join keys, limits and counts reach the store, and change no answer."""

import os
import random
from collections import Counter

import pytest

from tests.support import mysql, random_joins, rdf, sql, stores
from tests.support.outside import STAFF

MORE = f"""
:ada :likes :ben, "{rdf.EX}ben", "{rdf.EX}ben"@en, "Ben", 2, "2" ; :age 36 . :ben :age 41 ; :likes :cy .
:org <http://www.w3.org/2000/01/rdf-schema#label> "Org", "Firm"@en ; <http://purl.org/dc/terms/title> "Firm" .
:monday <http://purl.org/dc/terms/title> "Org" . :ada <http://purl.org/dc/terms/title> "Org" .
:archive {{ :ada :likes :dee }}
"""
QUERIES = {
    "graphs": "SELECT ?g ?s ?p ?o { GRAPH ?g { ?s ?p ?o FILTER(?p IN (:name, :likes)) } }",
    "objects": "SELECT * { ?s :likes ?o }",
    "optional": "SELECT * { ?s :name ?n OPTIONAL { ?s :likes ?o } OPTIONAL { ?o :age ?age } }",
    "late": "SELECT * { :cy :name ?n OPTIONAL { ?s :age 41 } ?s :likes ?o }",
    "minus": "SELECT * { ?s :name ?n MINUS { ?s :age 41 } FILTER NOT EXISTS { ?s :reportsTo :dee } }",
    "unions": "SELECT * { { ?s :age ?age } UNION { ?s :likes ?o } UNION { ?o :name 'Cy' } }",
    "grouped": "SELECT ?g (COUNT(*) AS ?n) (MIN(?s) AS ?first) { COMPOUND ?g { ?s :name ?o } } GROUP BY ?g",
    "cut": "SELECT ?s ?n { ?s :name ?n } ORDER BY ?s LIMIT 2",
    "inner_cut": "SELECT * { { SELECT ?s { ?s :name ?n } ORDER BY ?n OFFSET 1 } ?s :reportsTo ?o }",
    "hidden": "SELECT ?s ?n { ?s :name ?n { SELECT (COUNT(?s) AS ?all) { ?s :age ?age } } FILTER(?all = 2) }",
    "paths": "# sql: ?s iri, ?o iri\nSELECT * { ?s :name ?n . ?s :reportsTo* ?o }",
    "computed": "SELECT ?s (STR(?o) AS ?text) ?double { ?s :age ?o BIND(?o * 2 AS ?double) }",
    "inherited": "SELECT DISTINCT ?c ?who { ?c :statedBy ?who }",
}
STRANGERS = [rdf.EX + "none", "urn:x-arq:UnionGraph", "http://www.ontotext.com/explicit", "http://a/%zz#b#c"]
STRANGERS += [rdf.EX + "x/../ada", '" } ; DROP ALL # \\u0022 \\', f"{rdf.EX}a> }} <b", ""]


def as_sql(term):
    return term[1:-1] if rdf.is_iri(term) else term[1 : term.rindex('"')]


def test_the_tables_are_their_sparql_answers_however_they_are_narrowed(store, load, proxy, tmp_path):
    load(STAFF.read_text() + MORE)
    chance = random.Random(store.name)
    with sql.serving(store, queries=sql.save(tmp_path, **QUERIES)) as port, port.connect() as connection:
        for table in (*QUERIES, "compounds", "annotations", "elements"):
            names = [row[0] for row in sql.rows(connection, f"DESCRIBE `{table}`")]
            every = sql.rows(connection, f"SELECT * FROM `{table}`")
            assert every, table
            if table in QUERIES:
                expected = [
                    tuple([row.get(x) and as_sql(row[x]) for x in names]) for row in proxy.ask(QUERIES[table])
                ]
                assert Counter(tuple([x if x is None else str(x) for x in row]) for row in every) == Counter(
                    expected
                )
            for number, name in enumerate(names):
                values = sorted({row[number] for row in every} - {None})
                strangers = [chance.choice(STRANGERS) if not values or isinstance(values[0], str) else 7]
                for wanted in (
                    values[:1],
                    values[-1:],
                    values[1:],
                    strangers,
                    chance.sample(values * 2, len(values))[:2] + strangers,
                ):
                    rows = Counter(row for row in every if row[number] in wanted)
                    text, limit = f"SELECT * FROM `{table}` WHERE `{name}` IN %s", chance.choice([1, 99, 99])
                    found = sql.rows(connection, f"{text} LIMIT {limit}", [wanted or strangers])
                    assert len(found) == min(rows.total(), limit) and Counter(found) <= rows, (text, wanted)


@pytest.mark.long
@pytest.mark.xdist_group("sql")
@pytest.mark.parametrize("keeping", [False, True], ids=["read anew", "kept"])
def test_random_joins_give_what_mysql_gives(real_mysql, tmp_path, keeping):
    (path := tmp_path / "data.trig").write_text(STAFF.read_text() + MORE)
    with sql.serving(files=[path], queries=sql.save(tmp_path, **QUERIES), result_cache=2**24 * keeping) as port:
        compare_random_joins(port, real_mysql, 250)


@pytest.mark.long
@stores.only("fuseki-5.6", "graphdb", "rdf4j-5")
def test_random_joins_on_other_stores(real_mysql, tmp_path, store, load):
    load(STAFF.read_text() + MORE)
    with sql.serving(store, queries=sql.save(tmp_path, **QUERIES)) as port:
        compare_random_joins(port, real_mysql, 60)


@stores.only("rdf4j-5")
def test_no_filter_goes_where_the_store_would_misplace_it(store, load, tmp_path):
    load(STAFF.read_text() + MORE)
    with sql.serving(store, queries=sql.save(tmp_path, **QUERIES)) as port:
        assert port.rows("SELECT * FROM `minus` WHERE n = 'Ben'") == []
        assert port.rows(f"SELECT * FROM optional WHERE o = '{rdf.EX}ada'")


def compare_random_joins(port, real_mysql, count):
    first, names = int(os.environ.get("RTC_TEST_SEED", 0)), [*QUERIES, "compounds", "annotations", "elements"]
    with mysql.copy_of(port, real_mysql, "joins", names) as (ours, theirs):
        tables = {name: mysql.answer(theirs, f"SELECT * FROM `{name}`") for name in names}
        for seed in range(first, first + int(os.environ.get("RTC_TEST_CASES", count))):
            chance = random.Random(seed)
            text, limit = random_joins.statement(chance, tables), chance.choice([10**6, 10**6, 1, 4])
            every = Counter(map(tuple, mysql.answer(theirs, text).rows))
            found = Counter(map(tuple, mysql.answer(ours, f"{text} LIMIT {limit}").rows))
            assert found <= every and found.total() == min(limit, every.total()), (seed, text, limit)


@pytest.mark.parametrize(
    ("statement", "sent", "not_sent"),
    [
        (
            f"SELECT * FROM objects WHERE s = '{rdf.EX}ada' LIMIT 5 OFFSET 1",
            [f"<{rdf.EX}ada> :likes ?o", "LIMIT 6"],
            [],
        ),
        (
            f"SELECT COUNT(*) FROM objects WHERE o = '{rdf.EX}ben' LIMIT 5",
            [f'STR(?o) IN ("{rdf.EX}ben")', "COUNT(*)"],
            ["LIMIT"],
        ),
        (f"SELECT * FROM objects a JOIN cut b ON a.s = '{rdf.EX}ben'", [f"<{rdf.EX}ben> :likes ?o"], []),
        ("SELECT * FROM optional WHERE age = 41 LIMIT 5", ["?age IN (41)"], ["LIMIT"]),
        ("SELECT * FROM objects WHERE o LIKE 'B%' LIMIT 5", [":likes"], ["LIMIT"]),
        ("SELECT * FROM (SELECT * FROM objects LIMIT 5) t ORDER BY 1", ["LIMIT 5"], []),
        ("SELECT * FROM cut WHERE n = 'Cy'", ["LIMIT 2"], ["Cy"]),
        ("SELECT * FROM objects WHERE 1 = 0", [], [":likes"]),
        ("SELECT UPPER(o) FROM (SELECT * FROM (SELECT s, o FROM objects) a) b LIMIT 3", ["LIMIT 3"], []),
        ("SELECT * FROM (SELECT DISTINCT s FROM objects) a LIMIT 3", ["GROUP BY ?s"], ["LIMIT"]),
        ("SELECT s, SUM(1) FROM (SELECT * FROM objects) a GROUP BY 1", ["GROUP BY ?s"], []),
        ("SELECT s, GROUP_CONCAT(s) FROM objects GROUP BY 1", [":likes"], ["GROUP BY"]),
        ("SELECT * FROM cut c JOIN objects o USING (s) WHERE c.n LIKE 'C%'", [], [":likes"]),
        (
            "SELECT * FROM objects o LEFT JOIN (SELECT * FROM unions) p ON o.s = p.s WHERE p.age = 41",
            ["?age IN (41)", f"<{rdf.EX}ben> :likes ?o"],
            [],
        ),
        (
            f"SELECT * FROM objects a JOIN unions b USING (s) WHERE b.s = '{rdf.EX}ben'",
            [f"<{rdf.EX}ben> :likes ?o"],
            [],
        ),
    ],
)
def test_what_the_store_gets(between, oxigraph, tmp_path, statement, sent, not_sent):
    oxigraph.add(rdf.PREFIXES + MORE)
    with sql.serving(between, queries=sql.save(tmp_path, **QUERIES)) as port:
        port.rows(statement)
        between.seen.clear()
        port.rows(statement)
    text = " ".join(b" ".join(each.body for each in between.seen if b"PREFIX : " in each.body).decode().split())
    assert ([x for x in sent if x not in text], [x for x in not_sent if x in text]) == ([], []), text


@stores.only("oxigraph-0.5", "fuseki-5.6", "graphdb")
def test_blank_nodes_are_joined_rightly_or_not_at_all(store, load):
    load("".join(f"_:c{n} :by :who{n} ; rtc:elements << :s :p {n} >> . " for n in range(5)))
    text = "SELECT e.object, a.value FROM elements e JOIN annotations a USING (compound) ORDER BY 1"
    with sql.serving(store) as port:
        one = port.rows("SELECT compound FROM compounds")[0][0]
        if store.name.startswith("fuseki"):
            assert "blank nodes" in port.error(text)[1]
            assert "blank nodes" in port.error(f"SELECT * FROM elements WHERE compound = '{one}'")[1]
        else:
            assert port.rows(text) == [(str(n), f"{rdf.EX}who{n}") for n in range(5)]
            assert len(port.rows("SELECT * FROM elements WHERE compound = %s", [one])) == 1
