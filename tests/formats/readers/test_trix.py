"""TriX is read exactly, or refused with its line."""

import pyoxigraph as ox
import pytest
import rdflib

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.errors import DataError
from rtc_formats.options import ReadOptions
from rtc_formats.rdf.quoting import Quoting
from tests.support import outside

S_P = "<uri>a:s</uri><uri>a:p</uri>"


def trix(graphs, prologue=""):
    return f'{prologue}<TriX xmlns="http://www.w3.org/2004/03/trix/trix-1/">\n{graphs}</TriX>'


def one(value):
    return trix(f"<graph><triple>{S_P}{value}</triple></graph>")


def canonical(text, format=ox.RdfFormat.TRIG):
    dataset = ox.Dataset(ox.parse(text, format))
    dataset.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return set(dataset)


def quads_of(*paths, **options):
    with Documents.of_files(paths, Quoting.REIFIER, ReadOptions(**options)) as documents:
        return canonical(b"".join(documents.chunks()), ox.RdfFormat.N_QUADS)


@pytest.fixture
def read(tmp_path):
    def read(text, name="data.trix", encoding="utf-8", **options):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return quads_of(tmp_path / name, **options)

    return read


@pytest.mark.parametrize(("name", "encoding"), [("a.trix", "utf-8"), ("a.xml", "utf-16"), ("a", "utf-8-sig")])
def test_every_kind_of_term_and_graph(read, name, encoding):
    text = trix(
        f"""<graph><triple>{S_P}<plainLiteral> é &amp;<!-- c --><![CDATA[<b>]]>&#13;\r\n</plainLiteral></triple>
          <triple>{S_P}<plainLiteral/></triple></graph>
        <graph xml:base="http://e/d/"><uri> g </uri>
          <triple><id>a b</id><uri>#p</uri><plainLiteral xml:lang="en-GB">x</plainLiteral></triple>
          <triple>{S_P}<typedLiteral datatype="&xsd;integer">01</typedLiteral></triple></graph>
        <graph><id>a b</id><triple>{S_P}<triple>{S_P}<id>c</id></triple></triple></graph>
        <graph><uri>a:empty</uri></graph>""",
        '<!DOCTYPE TriX [<!ENTITY xsd "http://www.w3.org/2001/XMLSchema#">]>',
    )
    assert read(text, name, encoding) == canonical(
        r"""<a:s> <a:p> " é &<b>\r\n", "" .
        <http://e/d/g> { _:a <http://e/d/#p> "x"@en-GB . <a:s> <a:p> 01 }
        _:a { <a:s> <a:p> <<( <a:s> <a:p> _:c )>> }"""
    )


def test_a_nanopublication_equals_its_n_quads():
    folder = outside.data("nanopubs") / "plain"
    assert quads_of(folder / "simple1.xml") == quads_of(folder / "simple1.nq") != set()


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_what_rdflib_writes_is_read_across_chunks(read):
    trig = "<a:g> {" + "".join(f'_:b{n % 2} <a:p{n % 2}> "{"é<" * 2000}{n}"@de .' for n in range(300)) + "}"
    assert read(rdflib.Dataset().parse(data=trig, format="trig").serialize(format="trix")) == canonical(trig)


def test_blank_nodes_of_two_files_stay_apart(tmp_path):
    for name in "ab":
        (tmp_path / name).write_text(one("<id>x</id>"))
    assert len(quads_of(tmp_path / "a", tmp_path / "b")) == 2


@pytest.mark.parametrize(
    ("text", "reason"),
    [
        (one(""), "needs three terms"),
        (one("<qname>a:o</qname>"), "no <qname> in <triple>"),
        (one("stray <uri>a:o</uri>"), "may hold no text"),
        (one("<typedLiteral>1</typedLiteral>"), "needs a datatype"),
        (one('<plainLiteral datatype="a:t">1</plainLiteral>'), "can't have a datatype"),
        (one('<typedLiteral datatype="a:t"><b>1</b></typedLiteral>'), "only text"),
        (one("<uri>a:b c</uri>"), "--lenient"),
        (one('<plainLiteral xml:lang="en_US"/>'), "--lenient"),
        (one(f'<typedLiteral datatype="{rdflib.RDF}langString"/>'), "needs a language tag"),
        (one("<triple>" * 200), "nested"),
        (one("<uri>a:o"), "mismatched tag"),
        (trix("<graph><uri>a:g</uri><uri>a:h</uri></graph>"), "one name"),
        (trix(f"<graph><triple>{S_P}<id/></triple><uri>a:g</uri></graph>"), "one name"),
        (trix(f"<graph><triple><plainLiteral/>{S_P}</triple></graph>"), "a subject must"),
        (trix("<graph><triple><id/><id/><id/></triple></graph>"), "a predicate must"),
        (trix("&e;", '<!DOCTYPE TriX [<!ENTITY e SYSTEM "other.xml">]>'), "external entities"),
    ],
    ids=lambda value: "" if "TriX" in value else value,
)
def test_a_mistake_is_reported_with_its_line(read, text, reason):
    with pytest.raises(DataError, match=f"data.trix, line 2: .*{reason}"):
        read(text)


def test_lenient_mends_or_skips_and_counts(read, caplog):
    values = ["<uri>a:b c</uri>", '<plainLiteral xml:lang="en_US"/>', '<plainLiteral xml:lang="?"/>']
    text = trix("".join(f"<graph><triple>{S_P}{value}</triple></graph>" for value in values))
    assert read(text, lenient=True) == canonical('<a:s> <a:p> <a:b%20c>, ""@en-US .')
    assert "2  triples let through" in caplog.text
    assert "1  triples skipped for a bad language tag" in caplog.text


def test_trix_that_is_said_to_be_rdf_xml_is_named(read):
    with pytest.raises(DataError, match="this is TriX, not RDF/XML"):
        read(one("<id/>"), input_format="rdfxml")


def test_other_xml_is_named_though_it_mentions_rdfs_terms(read):
    with pytest.raises(DataError, match="the result of a SPARQL query"):
        read(f'<sparql xmlns="http://www.w3.org/2005/sparql-results#"><uri>{rdflib.RDF.type}</uri></sparql>')
