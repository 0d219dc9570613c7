"""Which tables there are, and the types of their columns."""

from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

from rtc_proxy.sql import tables
from tests.support import rdf, sql
from tests.support.outside import STAFF

pytestmark = pytest.mark.xdist_group("sql")
W = "http://example.org/wetland/"


@pytest.fixture(scope="module")
def port(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    with sql.serving(files=[STAFF], queries=str(folder), writable=True) as port:
        port.save = lambda **queries: sql.save(folder, **queries)
        port.folder = folder
        yield port


def listing(values, comment=""):
    return f"{comment}\nSELECT ?x {{ VALUES ?x {{ {values} }} }}"


def test_each_type(shop):
    assert [row[:2] for row in shop.rows("DESCRIBE goods")] == [
        ("item", "text"), ("name", "text"), ("count", "bigint"), ("price", "decimal(38,6)"),
        ("weight", "double"), ("fresh", "tinyint(1)"), ("day", "date"), ("sold", "datetime(6)"),
        ("opens", "time(6)"),
    ]  # fmt: skip
    tea = (rdf.EX + "tea", "Tea", 3, Decimal("1.5"), 0.25, 1, date(2025, 4, 12))
    tea += (datetime(2025, 4, 13, 1, 30, 0, 250_000), timedelta(hours=9, minutes=15))
    listed = shop.rows("SELECT * FROM goods")
    assert (listed[0], listed[-1]) == ((rdf.EX + "air", "", *[None] * 7), tea)
    assert list(map(type, listed[-1])) == list(map(type, tea))
    assert repr(shop.rows("SELECT * FROM goods ORDER BY item")) == repr(listed)


def test_facts_by_source_without_sparql(shop):
    assert shop.rows(
        """SELECT a.value, COUNT(*), SUM(NOT e.asserted) FROM elements e JOIN annotations a USING (compound)
        WHERE a.predicate = 'http://purl.org/dc/terms/creator' AND a.inherited_from IS NULL
        GROUP BY 1 ORDER BY 1"""
    ) == [(W + "birdClub", 6, 1), (W + "rangerService", 3, 0)]
    assert shop.rows("SELECT * FROM compounds WHERE label IS NOT NULL") == [
        (W + "survey", "Spring wetland survey")
    ]


def test_annotations_say_where_they_come_from(port):
    def of(name):
        rows = port.rows("SELECT value, inherited_from FROM annotations WHERE compound = %s", [rdf.EX + name])
        return sorted(f"{value} {source}".replace(rdf.EX, "") for value, source in rows)

    assert of("monday") == [
        "2022-02-14 None", "bob byBob", "byBob None", "byHr None", "cc0 org",
        "hr byHr", "org byBob", "org byHr",
    ]  # fmt: skip
    assert of("yang") == ["black yin", "yang yin", "yin None"]


def test_the_servers_view_holds():
    with sql.serving(files=[STAFF], elements="asserted", infer=False) as port:
        assert port.rows("SELECT DISTINCT asserted FROM elements") == [(1,)]
        assert port.rows("SELECT DISTINCT inherited_from FROM annotations") == [(None,)]


def test_hidden_links_change_saved_queries_and_no_built_in_table(tmp_path):
    (path := tmp_path / "data.ttl").write_text(rdf.PREFIXES + ":e rtc:elementOf :d {| rtc:elementOf :c |} .")
    queries = sql.save(tmp_path, predicates="SELECT DISTINCT ?p { ?s ?p ?o }")
    with sql.serving(files=[path], queries=queries, hide_links=True) as port:
        assert port.rows("SELECT subject, asserted FROM elements") == [(rdf.EX + "e", 1)]
        assert port.rows("SELECT p FROM predicates") == [(rdf.TYPE[1:-1],)]


@pytest.mark.parametrize(
    ("values", "kind", "read"),
    [
        ('1 "2"^^xsd:int UNDEF', "bigint", [1, 2, None]),
        ("1 0.123456789", "decimal(38,9)", [1, Decimal("0.123456789")]),
        ("9223372036854775808", "decimal(38,6)", [2**63]),
        ("1" + "0" * 40, "text", ["1" + "0" * 40]),
        ('1 0.5 "2"^^xsd:float', "double", [1, 0.5, 2]),
        ('1e0 "INF"^^xsd:double', "text", ["1", "INF"]),
        ('"2020-01-02+05:00"^^xsd:date', "date", [date(2020, 1, 2)]),
        ('"2020-01-02"^^xsd:date "2020-01-02T24:00:00Z"^^xsd:dateTime', "datetime(6)",
            [datetime(2020, 1, 2), datetime(2020, 1, 3)]),
        ('"2020-01-02T00:00:00.1234567"^^xsd:dateTime', "text", ["2020-01-02T00:00:00.1234567"]),
        ('"-0044-03-15"^^xsd:date', "text", ["-0044-03-15"]),
        ('"01:00:00+02:00"^^xsd:time', "time(6)", [timedelta(hours=23)]),
        ('1 "1" :a "x"^^xsd:integer', "text", ["1", "1", rdf.EX + "a", "x"]),
        ("<<( :a :b 1 )>>", "text", [f"<<( <{rdf.EX}a> <{rdf.EX}b> 1 )>>"]),
        ('"a\\u0000b"', "text", ["a\0b"]),
        ("UNDEF", "text", [None]),
    ],
)  # fmt: skip
def test_inference(port, values, kind, read):
    port.save(t=listing(values))
    assert port.rows("SHOW COLUMNS FROM t")[0][1] == kind
    assert port.rows("SELECT x FROM t") == port.rows("SELECT x FROM t WHERE 2 > 1") == [(x,) for x in read]


@pytest.mark.parametrize(
    ("kind", "fits", "read", "misfit"),
    [
        ("integer", '"007" 2.0', [7, 2], "2.5"),
        ("integer", "-9223372036854775808", [-(2**63)], "9223372036854775808"),
        ("INTEGER", '"2025"^^xsd:gYear', [2025], '"1_000"'),
        ("decimal(4, 2)", "99.5 1e0", [Decimal("99.5"), 1], "0.125"),
        ("decimal(4,2)", "0", [0], "100"),
        ("double", '"1.5"', [1.5], '"NaN"'),
        ("boolean", '"0" true', [0, 1], '"yes"'),
        ("date", '"2024-02-29"', [date(2024, 2, 29)], '"2025-02-29"'),
        ("datetime", '"2020-01-02 03:04:05.500000000"', [datetime(2020, 1, 2, 3, 4, 5, 500_000)], "<urn:x>"),
        ("iri", ":a", [rdf.EX + "a"], '"text"'),
    ],
)
def test_a_declared_type_and_a_value_that_does_not_fit(port, kind, fits, read, misfit):
    port.save(t=listing(fits, f"# sql: ?x {kind}"))
    assert port.rows("SELECT x FROM t") == [(x,) for x in read]
    port.save(t=listing(f"{fits} {misfit}", f"# sql: ?x {kind}"))
    for statement in ("SELECT * FROM t", "SELECT COUNT(x) FROM t"):
        code, message = port.error(statement)
        assert code == 1366 and f"{misfit} doesn't fit the column t.x" in message


def test_a_misfit_after_many_rows_is_an_error_and_no_short_answer(port):
    numbers = " ".join(map(str, range(tables.SAMPLE // 50)))
    early = f"VALUES ?x {{ {numbers} }} VALUES ?y {{ {numbers} }}"
    port.save(t=f"SELECT ?x {{ {{ {early} }} UNION {{ BIND('late' AS ?x) }} }}")
    code, message = port.error("SELECT * FROM t")
    assert code == 1366 and '"late"' in message and "# sql: ?x text" in message


def test_types_follow_writes(port):
    port.save(t="SELECT ?x { :meter :shows ?x }")
    assert port.rows("SELECT * FROM t") == []
    port.proxy.update("INSERT DATA { :meter :shows 1 }").ok()
    assert port.rows("SELECT * FROM t") == [(1,)]
    port.proxy.update("INSERT DATA { :meter :shows '007' }").ok()
    assert port.error("SELECT * FROM t")[0] == 1366
    assert sorted(port.rows("SELECT * FROM t")) == [("007",), ("1",)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SELECT ?x { ?x }", "line "),
        ("SELECT ?x ?X { ?x ?X 1 }", "capitals"),
        (listing(1, "# sql: ?x money"), "The types are"),
        (listing(1, "# sql: ?y text"), "?y, which is no column"),
        (listing(1, "# sql: ?x decimal(50,2)"), "38 digits"),
        ("SELECT ?x { SERVICE <http://127.0.0.1:9/> { ?x ?y ?z } }", "--allow-service"),
    ],
)
def test_a_bad_query_says_why_and_hides_no_other_table(port, text, message):
    port.save(bad=text)
    assert "The table bad" in (said := port.error("SELECT * FROM bad")[1]) and message in said
    assert ("bad",) in port.rows("SHOW TABLES")
    described = port.rows("SELECT table_name FROM information_schema.columns WHERE table_schema = DATABASE()")
    assert ("elements",) in described and ("bad",) not in described


def test_names_and_files_as_people_save_them(port):
    text = "# sql: ?größe double\r\nSELECT ?größe { VALUES ?größe { 1 } }"
    (port.folder / "Q1 `sales`; it's.RQ").write_text(text, "utf-16")
    assert port.rows("SELECT SUM(größe) FROM `q1 ``sales``; it's`") == [(1.0,)]
    assert port.rows("SHOW COLUMNS FROM `q1 ``sales``; it's`")[0][:2] == ("größe", "double")
    port.save(compounds=listing("'mine'"))
    assert port.rows("SELECT * FROM compounds") == [("mine",)]
    (port.folder / "compounds.rq").unlink()
    assert port.rows("SELECT COUNT(*) FROM compounds") == [(8,)]


def test_looking_around(shop):
    names = ["annotations", "compounds", "elements", "goods", "provenance", "sightings", "sizes", "unconfirmed"]
    assert shop.rows("SHOW FULL TABLES FROM rtc") == [(name, "BASE TABLE") for name in names]
    assert shop.rows("SHOW TABLES LIKE 'si%'") == shop.rows("SHOW TABLES WHERE Tables_in_rtc LIKE 'si%'")
    assert [row[0] for row in shop.rows("SHOW TABLE STATUS LIKE 'si%'")] == ["sightings", "sizes"]
    assert shop.rows("SHOW SCHEMAS") == [("information_schema",), ("rtc",)]
    assert shop.rows("SHOW KEYS FROM sizes") == shop.rows("SHOW WARNINGS") == []
    assert shop.rows("SHOW VARIABLES LIKE 'TIME\\_zone'") == [("time_zone", "+00:00")]
    assert shop.rows("SHOW COLLATION WHERE `Default` = 'Yes' AND Charset = 'utf8mb4'")[0][:3] == (
        "utf8mb4_bin",
        "utf8mb4",
        46,
    )
    assert shop.rows("SHOW FULL COLUMNS FROM rtc.sizes")[1][:4] == ("triples", "bigint", None, "YES")
    assert shop.rows("SELECT column_name, ordinal_position FROM `columns` WHERE table_name = 'sizes'",
        database="information_schema") == [("compound", 1), ("triples", 2)]  # fmt: skip
    assert shop.rows(
        "SELECT DATABASE(), USER(), CURRENT_DATE = DATE(NOW(6)), YEAR(CURRENT_TIMESTAMP) > 2000"
    ) == [("rtc", "bi@%", 1, 1)]
    assert "CONSTRUCT" in shop.error("SELECT * FROM drawn")[1]


def test_settings(shop):
    with shop.connect() as connection:
        sql.rows(
            connection,
            "SET sql_select_limit = 2, @@session.sql_mode = CONCAT(@@sql_mode, ',X'), autocommit = ON",
        )
        assert len(sql.rows(connection, "SELECT * FROM goods")) == 2
        assert len(sql.rows(connection, "SELECT * FROM goods LIMIT 3")) == 3
        sql.rows(connection, "SET SQL_SELECT_LIMIT = DEFAULT")
        sql.rows(connection, "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ")
        assert len(sql.rows(connection, "SELECT * FROM goods")) == 4
        assert sql.rows(connection, "SELECT RIGHT(@@sql_mode, 2), @@autocommit, @@transaction_isolation") == [
            (",X", 1, "REPEATABLE-READ")
        ]
    for setting in ("time_zone = '+02:00'", "sql_mode = 'ANSI_QUOTES'", "NAMES sjis", "sql_select_limit = -1"):
        assert shop.error(f"SET {setting}")[0] == 1231
    assert shop.rows("SELECT 'Ærø €', LENGTH('€')", charset="latin1") == [("Ærø €", 3)]
    assert shop.error("SELECT name FROM goods", charset="latin1")[0] == 1366
