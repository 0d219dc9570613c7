"""Archives, misleading endings, and files that are not RDF or say nothing."""

import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import pytest

from rtc_formats.conversion.converter import convert
from rtc_formats.errors import DataError
from tests.support import proxies, rdf, stores

TURTLE = b"# A comment\n@prefix a: <a:> .\na:s a:p 'x' .\n"
LINE = b'<a:s> <a:p> "x" .\n'
XML = (
    b'<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="a:">'
    b'<rdf:Description rdf:about="a:s" a:p="x"/></rdf:RDF>'
)
JSON_LD = b'{"@id": "a:s", "a:p": "x"}'
TRIPLE = ("<a:s>", "<a:p>", '"x"')


def zipped(files):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return content.getvalue()


def tarred(files):
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        for name, data in files.items():
            (member := tarfile.TarInfo(name)).size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return content.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(name, content, **reading):
        (tmp_path / name).write_bytes(content)
        return rdf.read_dataset(tmp_path / name, star=False, **reading)

    return read


def short(value):
    return value if isinstance(value, str) else ""


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("dump.ttl.bz2", bz2.compress(TURTLE[:20]) + bz2.compress(TURTLE[20:])),
        ("dump.nt.xz", lzma.compress(LINE)),
        ("dump.gz", gzip.compress(XML)),
        ("a.zip", zipped({"data/a.ttl": TURTLE, "README": b"no", "__MACOSX/data/._a.ttl": b"\0\5"})),
        ("a.zip", zipped({"a.nt.gz": gzip.compress(LINE)})),
        ("a.tgz", tarred({"./a.rdf": XML})),
        ("a.owl", TURTLE),
        ("a.owl", LINE),
        ("a.rdf", TURTLE.decode().encode("utf-16")),
        ("a.n3", TURTLE),
        ("a.nt", TURTLE),
        ("a.ttl", XML),
        ("a.ttl", b'<?xml version="1.0"?>\n<!-- a -->' + XML),
        ("a.ttl", JSON_LD),
        ("a.txt", LINE),
        ("a.nt", b'#VERSION "1"\n' + LINE),
        ("download", b"[" + JSON_LD + b"]"),
    ],
    ids=short,
)
def test_the_content_decides(read, name, content):
    assert read(name, content) == {None: {TRIPLE}}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.ttl", b'<a:g> { <a:s> <a:p> "x" }'),
        ("a.ttl", LINE[:-2] + b"<a:g> ."),
        ("a.nt", LINE[:-2] + b"<a:g>."),
        ("a.nq", b"# A long licence\n" * 5000 + LINE[:-2] + b"<a:g> ."),
    ],
    ids=short,
)
def test_graphs_are_read_under_any_ending(read, name, content):
    assert read(name, content)["<a:g>"] == {TRIPLE}


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xml", b'<topicMap version="2.1"><topic><subjectIdentifier href="a:s"/><name><value>x</value></name>'
         b"</topic></topicMap>"),
        ("a.txt", b'#PREFIX a @"a:"\n[a:s = "x"]'),
        ("a.zip", zipped({"m/a.ltm": b'#INCLUDE "b.inc"', "m/b.inc": b'[s = "x" @"a:s"]'})),
    ],
    ids=short,
)  # fmt: skip
def test_topic_maps_are_known_too(read, name, content):
    assert ("<a:s>", '"x"') in {(s, o) for s, _, o in read(name, content)[None]}


def test_the_format_can_be_said_outright(read):
    with pytest.raises(DataError, match="--input-format"):
        read("a", b"[] <a:p> 1 .")
    assert len(read("a", b"[] <a:p> 1 .", input_format="turtle")[None]) == 1
    with pytest.raises(DataError, match="line 1"):
        read("a.rdf", XML, input_format="turtle")


def test_the_files_of_an_archive_are_documents_of_their_own(read, tmp_path, caplog):
    found = read("a.zip", zipped({"1.ttl": b"_:b <a:p> <x> .", "d/2.ttl": b"_:b <a:p> <x> .", "LICENSE": b""}))
    assert len({s for s, _, _ in found[None]}) == 2
    assert {o for _, _, o in found[None]} == {f"<{tmp_path.as_uri()}/a.zip/{x}>" for x in ("x", "d/x")}
    assert "1  files skipped for their names" in caplog.text


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped, tarred])
def test_unpacking_has_a_limit(read, pack):
    content = pack({"a.nt": LINE * 500, "b.nt": LINE * 500} if pack in (zipped, tarred) else LINE * 1000)
    with pytest.raises(DataError, match="more than 17,000 bytes; raise --max-unpacked"):
        read("a.nt", content, max_unpacked=17_000)
    assert read("a.nt", content, max_unpacked=40_000) == {None: {TRIPLE}}


OWL = b'<?xml version="1.0"?><Ontology xmlns="http://www.w3.org/2002/07/owl#" '


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.owl", OWL + b'ontologyIRI="a:o"/>', "this is OWL/XML"),
        ("a.owl", OWL + b'><Prefix name="rdf" IRI="' + rdf.TYPE[1:-5].encode() + b'"/>', "this is OWL/XML"),
        ("a.owl", b"Prefix(:=<a:>)\nOntology(<a:o>)", "functional syntax"),
        ("a.owl", b"Prefix: : <a:>\nOntology: <a:o>", "Manchester"),
        ("a.obo", b"format-version: 1.2", "OBO"),
        ("a.ttl", b"\n<!DOCTYPE html><html><p>Sign in", "an HTML page"),
        ("a.xml", b"<orders><order/></orders>", "XML with the root <orders>"),
        ("a.xml", b'<sparql xmlns="http://www.w3.org/2005/sparql-results#"/>', "result of a SPARQL query"),
        ("a.json", b'{"head": {"vars": []}}', "result of a SPARQL query"),
        ("a.ttl", b"PREFIX a: <a:>\nselect * { ?s ?p ?o }", "SPARQL, not data"),
        ("a.nt", b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        ("a.rdf", b"%PDF-1.7\n\xff", "a PDF document"),
        ("a.nt.zst", b"\x28\xb5\x2f\xfd", "Zstandard"),
        ("a.n3", b"{ ?a <a:p> 1 } => { ?a <a:q> 1 } .", "no rules"),
        ("a.xlsx", zipped({"[Content_Types].xml": b"<Types/>"}), "a spreadsheet"),
        ("a.zip", zipped({"a.csv": b"s,p,o"}), "no file in it"),
        ("a.zip", zipped({"d/a.ttl": b"\n<a:s> <a:p> ."}), "a.zip/d/a.ttl, line 2"),
        ("a.zip", zipped({"../a.ttl": TURTLE}), "leads out of the archive"),
        ("a.zip", zipped({"a.ttl": TURTLE})[:-30], "can't be unpacked"),
        ("a.ttl.bz2", bz2.compress(TURTLE)[:-9], "bzip2 data is damaged"),
    ],
    ids=short,
)
def test_a_refusal_says_what_the_file_is(read, name, content, message):
    with pytest.raises(DataError) as caught:
        read(name, content)
    assert message in str(caught.value)


@pytest.mark.parametrize(
    ("name", "content", "why"),
    [
        ("a.json", b'[{"id": 1, "name": "x"}]', "it is JSON without the @context"),
        ("a.json", b'{"@context": {"b": "a:b"}, "name": "x"}', "it describes nothing with keys"),
        ("a.ttl", b"@prefix a: <a:> .", "it has only comments and declarations"),
        *[
            (f"a.{ending}", b"\xef\xbb\xbf\r\n", "it is empty")
            for ending in ("ttl", "rdf", "json", "ltm", "xtm")
        ],
    ],
)
def test_a_file_without_triples_gets_a_warning(read, caplog, name, content, why):
    assert not any(read(name, content).values())
    assert f"{name} gave no triples: {why}" in caplog.text


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_output_is_compressed_as_its_ending_says(tmp_path, module):
    (source := tmp_path / "a.ttl").write_bytes(TURTLE)
    convert(source, target := tmp_path / f"b.nt.{ {gzip: 'gz', bz2: 'bz2', lzma: 'xz'}[module] }")
    assert module.decompress(target.read_bytes()) == LINE


@stores.only("oxigraph-0.5", "tdb2", "graphdb")
def test_an_archive_of_awkward_files_loads_into_a_store(tmp_path, store, proxy):
    files = {
        "1.owl": b"<a:s> <a:p> 'Turtle' .",
        "2.ttl.bz2": bz2.compress(b"<a:s> <a:p> 'bzip2' ."),
        "3.rdf": b"<!DOCTYPE r [<!ENTITY e 'XML'>]>" + XML.replace(b'"x"', b'"&e;"'),
        "4.json": b'{"@context": "context", "@id": "a:s", "p": "JSON-LD"}',
        "context": b'{"@context": {"p": "a:p"}}',
        "5.xtm": b"""<topicMap version="2.1"><topic><subjectIdentifier href="a:s"/><name>
            <type><subjectIdentifierRef href="a:p"/></type><value>XTM</value></name></topic></topicMap>""",
        "6.json": b'[{"id": 1}]',
    }
    (path := tmp_path / "dump.zip").write_bytes(zipped(files))
    store.replace("")
    done = proxies.run("load", path, "--store", store.query_url, "--into", f"{rdf.EX}c")
    assert "6.json gave no triples" in done.stderr, done.stderr
    assert proxy.rows("SELECT ?o { GRAPH :c { <a:s> <a:p> ?o } }") == [
        "JSON-LD",
        "Turtle",
        "XML",
        "XTM",
        "bzip2",
    ]
