"""Real clients read every table, and get its SPARQL answer."""

import json
import shutil
import subprocess
from collections import Counter, defaultdict
from contextlib import closing
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal

import pandas
import pytest
import sqlalchemy

from tests.support import clients, outside, rdf, stores, web
from tests.support.outside import ROOT

pytestmark = pytest.mark.xdist_group("sql")
BUILT_IN = {
    "compounds": "SELECT ?c ?label { COMPOUND ?c {} OPTIONAL { ?c <http://purl.org/dc/terms/title> ?label } }",
    "elements": """SELECT ?c ?s ?p ?o (EXISTS { ?s ?p ?o } AS ?asserted) { GRAPH ?c { ?s ?p ?o } }""",
    "annotations": """SELECT DISTINCT ?c ?p ?o ?from {
        { ?c rtc:subCompoundOf+ ?from . ?from ?p ?o } UNION { COMPOUND ?c {} ?c ?p ?o }
        FILTER(?p != rtc:elements && ?o != rtc:Compound) }""",
}
TABLES = sorted([*BUILT_IN, "goods", "provenance", "sightings", "sizes", "unconfirmed"])
METABASE_OPTIONS = (
    "zeroDateTimeBehavior=convertToNull&useUnicode=true&characterEncoding=UTF8&characterSetResults=UTF8"
    "&useCompression=true&useLocalSessionState=true"
)
READERS = {
    "integer": int,
    "decimal": Decimal,
    "double": float,
    "boolean": lambda text: text in ("true", "1"),
    "date": date.fromisoformat,
    "dateTime": lambda text: (x.astimezone(UTC) if (x := datetime.fromisoformat(text)).tzinfo else x).replace(
        tzinfo=None
    ),
    "time": time.fromisoformat,
}


@pytest.fixture(scope="module")
def answers(shop):
    """For each table, its rows by SPARQL, and what reads a value of each column from text."""
    found = {}
    for table in TABLES:
        if table in BUILT_IN:
            reply = shop.proxy.send(BUILT_IN[table], infer="false")
        else:
            reply = web.get(f"{shop.proxy.url}/queries/{table}")
        result = json.loads(reply.ok().body)
        terms = [[row.get(name) for name in result["head"]["vars"]] for row in result["results"]["bindings"]]
        kinds = [
            {x.get("datatype", "").rpartition("#")[2] for x in column if x}
            for column in zip(*terms, strict=True)
        ]
        readers = [READERS.get(min(kind), str) for kind in kinds]
        found[table] = (
            from_text([[x["value"] if x else "NULL" for x in row] for row in terms], readers),
            readers,
        )
    return found


def from_text(rows, readers):
    return Counter(
        tuple([None if x == "NULL" else read(x) for x, read in zip(row, readers, strict=True)]) for row in rows
    )


def with_times(rows):
    """MySQL's TIME is also a duration."""
    return Counter(
        tuple([(datetime.min + x).time() if isinstance(x, timedelta) else x for x in row]) for row in rows
    )


@pytest.mark.parametrize("table", TABLES)
def test_pymysql(shop, answers, table):
    assert with_times(shop.rows(f"SELECT * FROM {table}")) == answers[table][0]


def test_sqlalchemy_and_pandas(shop, answers):
    engine = sqlalchemy.create_engine(
        f"mysql+pymysql://bi@127.0.0.1:{shop.number}/rtc", poolclass=sqlalchemy.NullPool
    )
    about = sqlalchemy.MetaData()
    about.reflect(engine, views=True)
    assert sorted(about.tables) == TABLES and not sqlalchemy.inspect(engine).has_table("none")
    for name, table in about.tables.items():
        frame = pandas.read_sql(table.select(), engine, coerce_float=False, dtype_backend="numpy_nullable")
        rows = [
            ["NULL" if pandas.isna(x) else str(x) for x in row]
            for row in frame.astype(object).itertuples(index=False)
        ]
        assert from_text(rows, answers[name][1]) == answers[name][0]
    kinds = pandas.read_sql_table("goods", engine).dtypes
    assert (
        kinds["weight"].kind,
        kinds["sold"].kind,
        pandas.read_sql_table("sizes", engine).dtypes["triples"].kind,
    ) == ("f", "M", "i")


@pytest.mark.parametrize("option", ["", "--compress", "--default-auth=mysql_native_password"])
def test_the_mariadb_client(shop, answers, option):
    if not shutil.which("mariadb"):
        outside.unavailable("needs the mariadb client on the PATH")
    options = f"""--no-defaults -h 127.0.0.1 -P {shop.number} --default-character-set=utf8mb4
        --batch --raw -N {option} rtc"""

    def run(text):
        return subprocess.run(["mariadb", *options.split(), "-e", text], capture_output=True, encoding="utf-8")

    assert run("SHOW TABLES").stdout.split() == TABLES
    for table, (expected, readers) in answers.items():
        lines = run(f"SELECT * FROM {table}").stdout.splitlines()
        assert from_text([line.split("\t") for line in lines], readers) == expected
    assert "ERROR 1290 (HY000)" in run("DELETE FROM goods").stderr


def java_with(artifact):
    try:
        return stores.java_with(artifact)
    except stores.Missing:
        outside.unavailable("the JDBC drivers need Java 17 and Maven")


@pytest.mark.parametrize("driver", clients.JDBC_DRIVERS)
def test_jdbc_drivers(shop, answers, driver):
    java, scheme = java_with(driver), driver.split(".")[1].partition(":")[0]
    ways = ["", "useServerPrepStmts=true&useInformationSchema=false"]
    ways.append("useCursorFetch=true&defaultFetchSize=2" if scheme == "mysql" else METABASE_OPTIONS)
    ways.append("useCompression=true&useServerPrepStmts=true")
    urls = [f"jdbc:{scheme}://127.0.0.1:{shop.number}/rtc?{way}" for way in ways]
    done = subprocess.run(
        [*java, ROOT / "tests/support/Jdbc.java", *urls], capture_output=True, encoding="utf-8", timeout=120
    )
    assert done.returncode == 0, done.stderr
    runs = done.stdout.split("end\n")[:-1]
    assert len(runs) == len(ways)
    for run in runs:
        said = defaultdict(list)
        for label, *fields in [line.split("\t") for line in run.splitlines()]:
            said[label].append(fields)
        for table, (expected, readers) in answers.items():
            assert from_text(said[f"row {table}"], readers) == expected
            assert said[f"width {table}"] == [[str(len(readers))]]
        assert said["catalog"] == [["information_schema"], ["rtc"]] and not said["key"]
        # The numbers of java.sql.Types.
        boolean = 16 if "client:3" in driver else -7
        assert [int(kind) for _, kind in said["column goods"]] == [-1, -1, -5, 3, 8, boolean, 91, 93, 92]
        assert said["named"] == [["?", rdf.EX + name] for name in ("tea", "oil", "rye")]
        assert (said["typed"], said["limited"]) == ([["Tea"]], [["Common reed warbler"]])
        assert said["cancelled"] == [["true"]]


@pytest.fixture
def odbc(shop):
    """A connection through MariaDB's ODBC driver, as Debian's odbc-mariadb registers it."""
    try:
        import pyodbc
    except ImportError:
        outside.unavailable("needs unixODBC")
    if "MariaDB Unicode" not in pyodbc.drivers():
        outside.unavailable("needs MariaDB's ODBC driver, which Debian has as odbc-mariadb")
    address = f"SERVER=127.0.0.1;PORT={shop.number};UID=bi;PWD=secret;DATABASE=rtc"
    with closing(pyodbc.connect(f"DRIVER={{MariaDB Unicode}};{address}")) as connection:
        yield connection.cursor()


def test_odbc_looks_around_and_reads(odbc, answers):
    assert [row.table_name for row in odbc.tables(catalog="rtc")] == TABLES
    # These are the numbers of ODBC's SQL types, and the sizes that the driver works out with user variables.
    assert [(row.data_type, row.column_size) for row in odbc.columns("goods")] == [
        (-10, 65535), (-10, 65535), (-5, 19), (3, 38), (8, 15), (-6, 3), (91, 10), (93, 19), (92, 8),
    ]  # fmt: skip
    assert [row.buffer_length for row in odbc.columns("goods", column="price")] == [40]
    for keys in (odbc.primaryKeys, odbc.statistics, odbc.rowIdColumns, odbc.foreignKeys):
        assert keys("goods").fetchall() == []
    assert odbc.procedures().fetchall() == []
    for table in set(TABLES) - {"goods"}:
        assert Counter(map(tuple, odbc.execute(f"SELECT * FROM {table}"))) == answers[table][0]


def test_odbc_escapes_and_parameters(odbc):
    text = """SELECT g.name, {fn UCASE(s.compound)}, g.price, g.sold
        FROM {oj goods g LEFT OUTER JOIN sizes s ON 1 = 0}
        WHERE day = {d '2025-04-12'} AND sold > {ts '2025-04-13 01:00:00'} AND name = ? AND price = ?
            AND day = ?"""
    rows = odbc.execute(text, "Tea", Decimal("1.5"), date(2025, 4, 12)).fetchall()
    assert list(map(tuple, rows)) == [("Tea", None, Decimal("1.5"), datetime(2025, 4, 13, 1, 30, 0, 250_000))]
