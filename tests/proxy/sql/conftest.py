import pytest

from tests.support import mysql, random_sql, rdf, sql
from tests.support.outside import ROOT, STAFF


@pytest.fixture(scope="session")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    for path in (ROOT / "examples" / "queries").iterdir():
        (folder / path.name).write_bytes(path.read_bytes())
    sql.save(folder, goods=sql.GOODS_QUERY, drawn="CONSTRUCT WHERE { ?s ?p ?o }")
    return folder


@pytest.fixture(scope="session")
def shop(saved, tmp_path_factory):
    """The example data with its queries, and a table with a column of each type."""
    (path := tmp_path_factory.mktemp("data") / "goods.ttl").write_text(
        rdf.PREFIXES + sql.XSD + sql.GOODS, "utf-8"
    )
    with sql.serving(files=[ROOT / "examples" / "wetland.ttl", path], queries=str(saved)) as port:
        yield port


@pytest.fixture(scope="session")
def real_mysql():
    with mysql.server() as port:
        yield port


@pytest.fixture(scope="session")
def goods(shop, real_mysql):
    """A connection to the SQL port with the example data, and one to a copy of its tables in MySQL."""
    with mysql.copy_of(shop, real_mysql, "rtc", ("goods", "sizes", "elements", "annotations")) as both:
        yield both


@pytest.fixture(scope="session")
def sales_port(tmp_path_factory):
    with sql.serving(
        files=[STAFF], queries=sql.save(tmp_path_factory.mktemp("sales"), **random_sql.QUERIES)
    ) as port:
        yield port


@pytest.fixture(scope="session")
def sales(sales_port, real_mysql):
    """The same two connections, for the tables that random statements read."""
    with mysql.copy_of(sales_port, real_mysql, "sales", random_sql.QUERIES) as both:
        yield both
