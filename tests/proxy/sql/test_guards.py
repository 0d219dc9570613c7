"""Logins, limits, cancellation, and what SQL may not do."""

import asyncio
import os
import random
import re
import socket
import struct
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pymysql
import pytest

from rtc_proxy.sql.engine import Engine
from rtc_proxy.sql.errors import SqlError
from tests.support import proxies, sql, web
from tests.support.outside import STAFF
from tests.support.processes import wait_until

pytestmark = pytest.mark.xdist_group("sql")
ENDLESS = "WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT COUNT(*) FROM n"


def counted(port, status):
    found = re.search(
        rf'requests_total.*route="sql",status="{status}"\S* (\d+)', web.get(f"{port.proxy.url}/metrics").text
    )
    return int(found[1]) if found else 0


def packet(number, content):
    return struct.pack("<I", len(content) | number << 24) + content


@pytest.mark.parametrize(
    ("statement", "code"),
    [
        *[(x, 1290) for x in ("INSERT INTO goods VALUES (1)", "update goods SET name = 1", "DROP TABLE goods")],
        *[(x, 1290) for x in ("CREATE TEMPORARY TABLE t (a INT)", "WITH a AS (SELECT 1) DELETE FROM goods")],
        *[
            (x, 1290)
            for x in (
                "INSTALL httpfs",
                "LOAD httpfs",
                "COPY goods TO 'x'",
                "SELECT 1 INTO OUTFILE 'x'",
                "LOCK TABLES goods READ",
            )
        ],
        *[(f"SELECT {x}", 1305) for x in ("LOAD_FILE('x')", "getenv('HOME')", "current_setting('threads')")],
        *[(f"SELECT {x}", 1305) for x in ("`read_text`('x')", "DATE_ADD(1)")],
        *[(f"SELECT * FROM {x}", 1235) for x in (f"read_text('{STAFF}')", "duckdb_settings()", "a.b.c")],
        *[(f"SELECT * FROM {x}", 1146) for x in (f"'{STAFF}'", "`http://127.0.0.1:9/a.csv`", "sqlite_master")],
        *[
            (x, 1235)
            for x in (
                "SELECT 1 /*!50000 + 1 */",
                "SELECT @n := @n + 1 FROM goods",
                "SELECT name FROM goods WHERE @n := 1",
                "SELECT IF(fresh, @n := 1, 0) FROM goods",
                "SELECT RAND(1)",
                "SELECT IF(fresh, weight, name) + INTERVAL 1 MINUTE FROM goods",
                "SELECT IFNULL(NOW(), IFNULL(NOW(), day)) + 0 FROM goods",
                "SELECT HOUR(IF(fresh, NOW(), TIME('30:00:00'))) FROM goods",
                "SELECT IF(fresh, CURTIME(), name) + INTERVAL 1 MINUTE FROM goods",
                "SELECT CURTIME() UNION SELECT NOW()",
                "SELECT day FROM goods EXCEPT SELECT TIME('09:15:00')",
                "SET GLOBAL autocommit = 1",
                "SHOW BINLOG EVENTS",
            )
        ],
        *[(x, 1235) for x in ("SELECT 'a' COLLATE utf8mb4_general_ci", "SELECT NOW() + INTERVAL 1 FORTNIGHT")],
        *[(x, 1235) for x in ("EXPLAIN SELECT 1", "SELECT 1" + " + 1" * 2000)],
        *[(x, 1064) for x in ("SELEC 1", "SELECT 'a", "SELECT 1; SELECT 2", "SELECT ?", "goods")],
        ("SELECT " + "(" * 100 + "1" + ")" * 100, 1064),
        ("SET memory_limit = '1TB'", 1193),
        ("SELECT ROUND(1.7e308, -308)", 1690),
        *[(f"SELECT TIME('{x}')", 1292) for x in ("- -10:20", "2023-10-01 08:30 ", "20 2140229")],
        *[(f"SELECT DATE('2023-10-01 08:30:15{x}')", 1292) for x in ("-30:15", "-00:00", "+14:01", "+01:60")],
        ("USE mysql", 1049),
        ("-- nothing", 1065),
        ("SELECT nothing FROM goods", 1054),
        ("SELECT name FROM goods a, goods b", 1052),
        ("SELECT name, COUNT(*) FROM goods", 1055),
        ("SELECT name FROM goods WHERE COUNT(*) > 1", 1111),
        ("SELECT (SELECT name FROM goods)", 1242),
        ("SELECT 9223372036854775807 + 1", 1690),
        ("SELECT YEAR('2024-00-00')", 1292),
        ("SELECT 'a' REGEXP '('", 3685),
        ("SELECT 'a' REGEXP '((a{999}){999}){999}'", 3685),
        ("SELECT REPEAT('a', 40) REGEXP '(a|aa|a?)+\\\\1b|(a|aa)+(?<!a)'", 3685),
        ("SELECT POW(10, 400)", 1690),
    ],
    ids=lambda value: str(value).replace(str(STAFF), "FILE")[:40],
)
def test_a_refusal_leaves_the_connection_usable(shop, statement, code):
    with shop.connect() as connection:
        with pytest.raises(pymysql.Error) as raised:
            sql.rows(connection, statement)
        assert raised.value.args[0] == code, raised.value
        assert sql.rows(connection, "SELECT COUNT(*) FROM goods") == [(4,)]


def test_the_engine_itself_is_shut_in():
    async def run(engine, text):
        async with engine.open_connection() as connection:
            return await anext(await connection.run(text))

    with closing(Engine(2**26, 1)) as engine:
        for text in (
            f"FROM read_text('{STAFF}')",
            "FROM 'http://127.0.0.1:9/a.csv'",
            "INSTALL httpfs",
            "FROM os",
        ):
            with pytest.raises(SqlError, match=r"disabled|extension|kind of statement|does not exist"):
                asyncio.run(run(engine, text))


def test_random_statements_meet_no_fault_of_ours(shop):
    chance = random.Random(int(os.environ.get("RTC_TEST_SEED", 0)))
    seeds = [
        "SELECT g.name , SUM ( price ) AS n FROM goods g JOIN sizes ON 1 = 1 GROUP BY 1 LIMIT 2",
        "SELECT name FROM goods WHERE count IN ( 3 ) HAVING name LIKE 'T%' LIMIT 1 , 2",
        "SELECT * , CAST ( day + INTERVAL 1 DAY AS CHAR ( 2 ) ) , TRIM ( CONCAT ( name ) ) FROM rtc . goods",
        "SHOW FULL COLUMNS FROM goods LIKE 'a'", "SET SESSION sql_mode = @@version , NAMES utf8",
        "KILL QUERY 0", "SET @a = 1 , @b := @a", "SELECT { d '2020-01-01' } , @a := 0x41 , name REGEXP 'a'",
        "SELECT LAG ( day , 1 ) OVER ( ORDER BY 1 ROWS 1 PRECEDING ) , COUNT ( DISTINCT name ) FROM goods",
        "SELECT CASE WHEN ( 1 , 2 ) IN ( SELECT 1 , 2 ) THEN EXTRACT ( DAY FROM NOW ( ) ) END",
        "SELECT SUBSTR ( 1 , 2 ) , GROUP_CONCAT ( name ORDER BY 1 SEPARATOR '' ) FROM goods",
        "SELECT name FROM ( goods a LEFT JOIN goods b USING ( name ) )",
        "DESCRIBE goods", "USE rtc", "WITH a AS ( SELECT NOW ( ) ) SELECT * FROM a UNION SELECT NULL",
    ]  # fmt: skip
    words = " ".join(seeds).split()
    with shop.connect() as connection:
        for _ in range(int(os.environ.get("RTC_TEST_CASES", 400))):
            parts = chance.choice(seeds).split()
            for _ in range(chance.randint(1, 2)):
                place = chance.randrange(len(parts) + 1)
                parts[place : place + chance.randint(0, 2)] = chance.sample(words, chance.randint(0, 1))
            try:
                sql.rows(connection, text := " ".join(parts))
            except pymysql.Error as error:
                assert "rtc-proxy's own" not in error.args[1] and error.args[0] < 2000, text


def test_logins():
    with sql.serving(files=[STAFF], read_auth=("ada:pä:ss", "ada:new", "token"), write_auth=("bob:w",)) as port:
        for user, password in (("ada", "pä:ss"), ("ada", "new"), ("anyone", "token"), ("bob", "w")):
            assert port.rows("SELECT COUNT(*) FROM compounds", user=user, password=password.encode()) == [(8,)]
        for user, password in (("ada", ""), ("ada", "w"), ("eve", "new"), ("token", ""), ("", "ada:new")):
            assert port.error("SELECT 1", user=user, password=password)[0] == 1045
        assert port.error("SELECT 1", password="token", database="other")[0] == 1049

        with socket.create_connection(("127.0.0.1", port.number)) as client, client.makefile("rb") as replies:
            login = struct.pack("<IIB23x", 0x88200, 2**24, 45) + b"ada\0\0mysql_native_password\0"
            client.sendall(packet(1, login) + packet(0, b"\x03SELECT * FROM compounds"))
            said = replies.read()
        assert b"Access denied" in said and b"example.org" not in said

        with port.connect(user="ada", password="new") as ada:
            assert port.error(f"KILL {ada.thread_id()}", user="ada", password="token")[0] == 1095


@contextmanager
def stalling(between):
    """The store never answers a query with `faulty` in it. Gives events: it was asked, and was hung up on."""
    asked, left = threading.Event(), threading.Event()
    between.fault = lambda handler: (asked.set(), handler.rfile.read(1), left.set())
    yield asked, left


@pytest.fixture
def slow(between, tmp_path):
    return sql.save(tmp_path, slow="# sql: ?faulty text\nSELECT ?faulty { ?faulty :name 'Ada' }")


def test_the_time_limit(between, slow):
    with sql.serving(between, queries=slow, timeout=0.5) as port, stalling(between) as (_, left):
        for statement in ("SELECT * FROM slow", "SELECT COUNT(*) FROM slow", ENDLESS):
            assert port.error(statement)[0] == 3024
        assert left.wait(10) and counted(port, 3024) == 3
        assert "0.05 s" in port.error(ENDLESS, init_command="SET max_execution_time = 50")[1]


def test_kill_leaving_and_the_limit_on_requests(between, slow):
    with (
        sql.serving(between, queries=slow, max_requests=2) as port,
        stalling(between) as (asked, left),
        ThreadPoolExecutor() as pool,
    ):
        with port.connect() as victim, port.connect() as killer:
            sql.rows(killer, kill := f"KILL QUERY {victim.thread_id()}")
            for statement in ("SELECT * FROM slow", ENDLESS):
                running = pool.submit(sql.rows, victim, statement)
                assert asked.wait(10)
                wait_until(lambda x=running: sql.rows(killer, kill) or x.done(), "KILL")
                assert running.exception().args[0] == 1317
            assert left.wait(10) and sql.rows(victim, "SELECT 1") == [(1,)]

        left.clear()
        with port.connect() as first, port.connect() as second:
            first._execute_command(3, "SELECT * FROM slow")
            second._execute_command(3, ENDLESS)
            wait_until(lambda: port.proxy.send("ASK {}").status == 503, "both statements")
            assert port.error("SELECT 1")[0] == 1040
            first._force_close(), second._force_close()
            first.close = second.close = lambda: None
        assert left.wait(10)
        wait_until(lambda: counted(port, "abandoned") == 4, "the statements' end")


def test_a_store_that_fails_is_an_error(between, slow):
    start = (
        b'{"head":{"vars":["faulty"]},"results":{"bindings":['
        + b'{"faulty":{"type":"uri","value":"urn:x"}},' * 50_000
    )
    between.fault = lambda handler: handler.answer(200, start, {"Content-Type": proxies.JSON})
    with sql.serving(between, queries=slow) as port:
        assert port.error("SELECT * FROM slow")[0] == port.error("SELECT COUNT(*) FROM slow")[0] == 1430


def test_sizes(tmp_path):
    many, long = ", ".join(["?a"] * 170), "x" * 100_000
    text = f"SELECT (CONCAT({many}) AS ?x) {{ BIND('{long}' AS ?a) }}"
    with sql.serving(
        files=[STAFF], queries=sql.save(tmp_path, wide="# sql: ?x text\n" + text), sql_memory=2**25
    ) as port:
        assert port.rows("SELECT * FROM wide", max_allowed_packet=2**25) == [("x" * 17_000_000,)]
        assert port.error(f"SELECT '{'x' * 2**20}'")[0] == 1153
        crossed = ", ".join(f"elements e{n}" for n in range(6))
        code, message = port.error(f"SELECT GROUP_CONCAT(e0.subject, e5.object) FROM {crossed}")
        assert code == 1037 and "--sql-memory" in message
        assert port.rows("SELECT COUNT(*) FROM compounds") == [(8,)]


def test_a_built_string_is_bounded():
    tenfold = "REPLACE(" * 10 + "'a'" + ", 'a', 'aaaaaaaaaa')" * 10
    doubling = "WITH RECURSIVE t (s) AS (SELECT 'a' UNION ALL SELECT CONCAT(s, s) FROM t) SELECT MAX(s) FROM t"
    most, big = 2**25 // 2048, "REPEAT('a', 10000)"
    builders = [tenfold, f"REPEAT('a', {most + 1})", "SPACE(1e9)", "LPAD('a', 1e9, 'b')", f"HEX({big})"]
    builders += [
        f"CONCAT_WS({big}, 1, 2, 3)",
        f"REGEXP_REPLACE({big}, 'a', {big})",
        f"INSERT({big}, 1, 0, {big})",
    ]
    builders += [
        "DATE_FORMAT(NOW(), REPEAT('%M', 5000))",
        "QUOTE(REPEAT('\\\\', 9000))",
        f"TO_BASE64(TO_BASE64({big}))",
    ]
    with sql.serving(files=[STAFF], sql_memory=2**25) as port:
        for statement in (doubling, *[f"SELECT LENGTH({x}) FROM compounds" for x in builders]):
            code, message = port.error(statement)
            assert code == 1301 and "--sql-memory" in message, statement
        assert port.rows(f"SELECT LENGTH(REPEAT('a', {most}))") == [(most,)]


def test_nesting_takes_no_more_than_its_share(shop):
    for opening in ("GREATEST(1, ", "NULLIF(", "SQRT(", "CONCAT(1, ", "IF(fresh, 1, ", "ROUND(1 / "):
        closing = ", 7)" if opening == "NULLIF(" else ")"
        assert len(shop.rows(f"SELECT {opening * 25}price{closing * 25} FROM goods")) == 4
    either = " OR ".join(f"`count` = {n}" for n in range(3000))
    assert shop.rows(f"SELECT COUNT(*) FROM goods WHERE {either}") == [(2,)]


@pytest.mark.long
def test_the_command_with_two_workers():
    with proxies.as_command(STAFF, "--sql-port", "0", "--workers", "2", "--writable") as proxy:
        port = sql.Port(int(re.search(r"SQL +mysql://127.0.0.1:(\d+)/rtc", proxy.process.output)[1]), proxy)
        with port.connect() as connection:
            for count in (8, 9):
                assert sql.rows(connection, "SELECT COUNT(*) /* secret */ FROM compounds") == [(count,)]
                proxy.update("CREATE SILENT COMPOUND :new").ok()
            wait_until(lambda: counted(port, "ok") >= 2, "the metrics")
            proxy.process.popen.terminate()
            assert proxy.process.popen.wait(20) == 0
        assert '"route":"sql"' in proxy.process.output and not re.search(
            "secret|Traceback", proxy.process.output
        )


def test_credentials_can_not_be_passed_on():
    refused = proxies.run("serve", "--sql-port", "0", "--pass-auth", "--store", "http://127.0.0.1:9/")
    assert refused.returncode == 1 and "--pass-auth" in refused.stderr


def test_the_compiled_form_of_sqlglot_is_refused_at_the_start(tmp_path):
    (record := tmp_path / "sqlglotc-30.0.0.dist-info").mkdir()
    (record / "METADATA").write_text("Name: sqlglotc\nVersion: 30.0.0\n")
    refused = proxies.run(
        "serve", "--port", "0", "--sql-port", "0", env=os.environ | {"PYTHONPATH": str(tmp_path)}
    )
    assert refused.returncode == 1 and "pip uninstall sqlglotc" in refused.stderr
