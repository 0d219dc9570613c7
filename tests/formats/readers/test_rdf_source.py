"""Files in every format, and as people save them."""

import codecs
import gzip

import pytest

from rtc_formats.errors import DataError
from rtc_formats.files import compression
from tests.support import proxies, rdf

E = rdf.EX
LINKED = f'<< <{E}s> <{E}p> "é" >> {rdf.ELEMENT_OF} <{E}c>'
REIFIED = f'_:r {rdf.REIFIES} <<( <{E}s> <{E}p> "é" )>> .\n_:r {rdf.ELEMENT_OF} <{E}c> .\n'
XML = f"""<?xml version="1.0" encoding="ENCODING"?>
<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:rtc="https://w3id.org/rtc#">
<rdf:Statement><rdf:subject rdf:resource="{E}s"/><rdf:predicate rdf:resource="{E}p"/><rdf:object>é</rdf:object>
<rtc:elementOf rdf:resource="{E}c"/></rdf:Statement></rdf:RDF>"""
JSON_LD = f"""{{"{rdf.SUBJECT[1:-1]}": {{"@id": "{E}s"}}, "{rdf.PREDICATE[1:-1]}": {{"@id": "{E}p"}},
"{rdf.OBJECT[1:-1]}": "é", "{rdf.ELEMENT_OF[1:-1]}": {{"@id": "{E}c"}}}}"""
TURTLE = rdf.PREFIXES + ':s :p "é" {| rtc:elementOf :c |} .\n'
FILES = {
    "a.ttl": TURTLE.encode(),
    "a.trig": (rdf.PREFIXES + f"{{ {REIFIED} }}").encode(),
    "old.nt": f"{LINKED} .\n".encode(),
    "new.nt": REIFIED.encode(),
    "old.nq": f"{LINKED} .\n{LINKED} <{E}g> .".encode(),
    "new.nq": REIFIED.encode(),
    "a.rdf": XML.replace("ENCODING", "UTF-8").encode(),
    "a.jsonld": JSON_LD.encode(),
    "A.TTL.GZ": gzip.compress(TURTLE.encode()),
    "zipped.nt": gzip.compress(f"{LINKED} .\n".encode()),
    "bom.ttl": codecs.BOM_UTF8 + TURTLE.replace("\n", "\r\n").replace("PREFIX", "prefix").encode(),
    "utf16.ttl": TURTLE.encode("utf-16"),
    "no-bom.nq": f"{LINKED} .\r".encode("utf-16-be"),
    "latin1.xml": XML.replace("ENCODING", "ISO-8859-1").encode("latin-1"),
    "utf16.owl": XML.replace("ENCODING", "UTF-16").encode("utf-16"),
    "bom.json": JSON_LD.encode("utf-8-sig"),
}


@pytest.mark.parametrize("name", FILES)
def test_the_embedded_store_loads(tmp_path, name):
    (path := tmp_path / name).write_bytes(FILES[name])
    with proxies.in_thread(files=[path]) as proxy:
        assert proxy.rows("SELECT * { COMPOUND :c { ?s ?p ?o } }") == ["é :p :s"]


def test_blank_nodes_of_two_files_stay_apart(tmp_path):
    for number in (1, 2):
        (tmp_path / f"{number}.nt").write_text(f'_:b <{E}p> "{number}" .\n')
    with proxies.in_thread(files=sorted(tmp_path.iterdir())) as proxy:
        assert proxy.rows("SELECT (COUNT(DISTINCT ?s) AS ?n) { ?s ?p ?o }") == ["2"]


def test_in_n_triples_star_one_quoted_triple_is_one_node(tmp_path):
    (path := tmp_path / "a.nt").write_text(f"{LINKED} .\n{LINKED.replace('/c>', '/d>')} .\n")
    assert len({subject for subject, _, _ in rdf.read_dataset(path, star=False)[None]}) == 1


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.ttl", b"<a:s> <a:p> 1 .\n\n<a:s> x:p 1 .", "a.ttl, line 3: The prefix x:"),
        ("a.ttl", b'<a:s> <a:p> """\n\n""" | <a:n> .\n<< <a:n> |\n<a:s> <a:p> 1 >> <a:p> .', "a.ttl, line 5"),
        ("a.nq", f"{LINKED} <a:g> .\n<a:s> <a:p> .".encode(), "a.nq, line 2"),
        (
            "a.ttl",
            '<a:s> <a:p> 1 .\n<a:s> <a:p> "é" .'.encode("cp1252"),
            "line 2: byte 0xE9 is not valid UTF-8",
        ),
        ("a.rdf", XML.replace("ENCODING", "UTF-8").replace("</rdf:object>", "</x>").encode(), "a.rdf, line 3"),
        ("a.rdf", XML.replace("ENCODING", "klingon").encode(), "'klingon' is not known"),
        ("a.jsonld", b'{\n"@id":\n x}', "a.jsonld, line 3"),
        ("a.ttl.gz", gzip.compress(TURTLE.encode())[:-12], "gzip data is damaged"),
        ("a.csv", b"s,p,o", "a table, not RDF"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_is_named_with_its_line(tmp_path, name, content, message):
    (path := tmp_path / name).write_bytes(content)
    with pytest.raises(DataError) as caught:
        rdf.read_dataset(path, star=False)
    assert message in str(caught.value)


@pytest.mark.parametrize("size", [1, 7, 64])
def test_translation_does_not_depend_on_where_chunks_end(tmp_path, monkeypatch, size):
    body = (
        ':s :p """a .\n<< é | b >> .\n""" | :n . # << c\n:x rdf:occurrenceOf '
        "<< :a :b 1.5 >> .\n:a :b :c {| :m | :q 1 |} ."
    )
    (path := tmp_path / "a.ttl").write_text(rdf.PREFIXES + body, "utf-8")
    whole = rdf.read_dataset(path, star=False)
    monkeypatch.setattr(compression, "CHUNK", size)
    assert rdf.read_dataset(path, star=False) == whole
    assert len(whole[None]) == 5
