"""`convert` writes what reads back as the same dataset, or says what the format can't hold."""

import pyoxigraph as ox
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from rtc_formats.conversion.converter import convert
from rtc_formats.errors import DataError
from tests.support import proxies, rdf

TEXTS = st.text(st.sampled_from("\r\n\t a<>&\"'\\]é\x85\u2028🦆\x01\uffff"), max_size=5)
LITERALS = st.builds(ox.Literal, TEXTS, language=st.sampled_from([None, "en"])).map(str)
NODES = st.sampled_from(["<urn:x:s>", "<http://e.org/a&b>", "_:1", "_:_1", "_:b1", "_:a.b"])
PREDICATES = st.sampled_from(
    ["<urn:x:p>", "<urn:x:p>", "<urn:1>", rdf.TYPE, rdf.SUBJECT, rdf.PREDICATE, rdf.OBJECT]
)
TERMS = st.tuples(NODES, st.just("<urn:x:p>"), NODES | LITERALS)
GRAPHS = st.sets(st.tuples(NODES, PREDICATES, NODES | LITERALS | TERMS), min_size=1, max_size=3)


def can_hold(ending, graph):
    if ending == "jsonld":
        return not any(isinstance(value, tuple) for _, _, value in graph)
    text = rdf.trig({None: graph}, "rdf12")
    return ending != "rdf" or not any(x in text for x in ("\\u0001", "\\uFFFF", "<urn:1>"))


@pytest.mark.parametrize("ending", ["rdf", "jsonld", "ttl", "nq"])
@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@example(graph={("<urn:x:s>", "<urn:x:p>", '"a\\r\\nb"')})
@given(graph=GRAPHS)
def test_a_random_graph_reads_back_the_same(tmp_path_factory, ending, graph):
    folder = tmp_path_factory.mktemp("round-trip")
    (source := folder / "in.nt").write_text(rdf.trig({None: graph}, "rdf12"), "utf-8")
    target = folder / f"out.{ending}"
    if can_hold(ending, graph):
        convert(source, target)
        assert rdf.canonical_dataset(rdf.read_dataset(target, star=False)) == rdf.canonical_dataset(
            {None: graph}
        )
    else:
        with pytest.raises(DataError, match="try Turtle"):
            convert(source, target)
        assert not target.exists()


DATA = {None: {("<urn:s>", "<urn:p>", "<urn:rtc-proxy:index>")}, "<urn:g>": {("<urn:s>", "<urn:p>", '"x"')}}
OURS = ("index", "index:0123", "work", "incoming:0")


@pytest.fixture
def dump(tmp_path):
    own = {f"<urn:rtc-proxy:{name}>": {("<urn:s>", "<urn:p>", "<urn:o>")} for name in OURS}
    (path := tmp_path / "dump.trig").write_text(rdf.trig(DATA | own, "rdf12"))
    return path


@pytest.mark.parametrize("options", [{}, {"to_graphs": True}])
def test_convert_leaves_out_the_graphs_of_the_proxy(dump, tmp_path, caplog, options):
    convert(dump, target := tmp_path / "out.nq", **options)
    assert rdf.dataset_of(ox.parse(path=target)) == DATA
    assert "4  triples of rtc-proxy's own graphs left out" in caplog.text


def test_they_do_not_become_compounds(dump, tmp_path):
    convert(dump, target := tmp_path / "out.nt", to_compounds=True)
    assert [o for _, p, o in rdf.dataset_of(ox.parse(path=target))[None] if p == rdf.ELEMENT_OF] == ["<urn:g>"]


def test_load_does_not_count_them(dump, tmp_path, oxigraph):
    for where in (["--data-dir", tmp_path / "data"], ["--store", oxigraph.query_url]):
        assert proxies.run("load", dump, *where).stdout == "Loaded 2 triples.\n"
    assert [x.value for x in ox.Store(tmp_path / "data" / "store").named_graphs()] == ["urn:g"]
