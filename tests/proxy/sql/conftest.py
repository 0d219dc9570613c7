import pytest

from tests.support import rdf, sql
from tests.support.outside import ROOT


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
