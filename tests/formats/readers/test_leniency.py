"""Files with bad IRIs, language tags and lines, as large public dumps have them."""

import pytest

from rtc_formats.errors import DataError
from tests.support import proxies, rdf, stores

GOOD = '<a:s> <a:p> "good" .\n'
XML = '<rdf:Description xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:a="a:" rdf:about="a:s">'


def read(tmp_path, name, text, **reading):
    (path := tmp_path / name).write_text(text, "utf-8")
    return sorted(o for _, _, o in rdf.read_dataset(path, star=False, **reading)[None])


@pytest.mark.parametrize("name", ["a.nt", "a.ttl"])
@pytest.mark.parametrize(
    ("value", "loaded", "counted"),
    [
        ("<http://e/a#b#c>", "<http://e/a#b%23c>", "1  triples let through"),
        (
            "<http://e/é 100%[\\u003E%20\ufffd>",
            "<http://e/é%20100%25%5B%3E%20%EF%BF%BD>",
            "1  triples let through",
        ),
        ('"1"^^<a:b#c#d>', '"1"^^<a:b#c%23d>', "1  triples let through"),
        (r'"\uD83D\uDE00"', '"😀"', ""),
        ("<http://e:x/>", None, "1  triples skipped for an IRI with a bad host or port, such as <http://e:x/>"),
        ('"x"@muchtoolong', None, "1  triples skipped for a bad language tag, such as @muchtoolong"),
    ],
)
def test_a_bad_term_is_mended_or_skipped(tmp_path, caplog, name, value, loaded, counted):
    text = f"{GOOD}<a:s> <a:p> {value} .\n"
    with pytest.raises(DataError, match=r"line 2: .*--lenient"):
        read(tmp_path, name, text)
    assert read(tmp_path, name, text, lenient=True) == sorted(filter(None, ['"good"', loaded]))
    assert counted in caplog.text


def test_bad_lines_are_skipped_whole(tmp_path, caplog):
    text = (
        f'<a:s> <a:p> "x" "y" .\r\n<a:s> <a:p> "open .\n{GOOD}<< <a:s> <a:p> <a:b#c#> >> <a:p> <o> .\n<a:s> <a:'
    )
    with pytest.raises(DataError, match=r"line 1: .*--lenient skips"):
        read(tmp_path, "a.nt", text)
    found = read(tmp_path, "a.nt", text, lenient=True)
    assert '"good"' in found and '"x"' not in found
    assert "3  lines skipped for bad syntax, such as line 1" in caplog.text


def test_bad_turtle_is_refused_all_the_same(tmp_path):
    for lenient in (False, True):
        with pytest.raises(DataError) as caught:
            read(tmp_path, "a.ttl", f'{GOOD}<a:s> "p" 1 .', lenient=lenient)
        assert "--lenient" not in str(caught.value)


def test_in_xml(tmp_path):
    text = f'{XML}<a:p rdf:resource="a:b#c#d"/><a:p xml:lang="en_US">x</a:p></rdf:Description>'
    with pytest.raises(DataError, match="--lenient"):
        read(tmp_path, "a.rdf", text)
    assert read(tmp_path, "a.rdf", text, lenient=True) == ['"x"@en-us', "<a:b#c%23d>"]


def test_what_json_ld_drops_is_counted(tmp_path, caplog):
    text = '{"@id": "a:s", "a:p": [{"@id": "a:b#c#d"}, "good"], "unmapped": 1}'
    assert read(tmp_path, "a.jsonld", text) == ['"good"']
    assert "1  triples skipped for a bad IRI or language tag, which --lenient" in caplog.text
    assert read(tmp_path, "a.jsonld", text, lenient=True) == ['"good"', "<a:b#c%23d>"]


@stores.only("oxigraph-0.5", "fuseki-5.6", "graphdb")
def test_what_was_let_through_can_be_asked_for_in_any_format(tmp_path, store, proxy):
    store.replace("")
    (path := tmp_path / "a.nt").write_text("<http://e/a#b#c> <http://e/p> <http://e/x y> .\n")
    done = proxies.run("load", path, "--store", store.query_url, "--into", f"{rdf.EX}c", "--lenient")
    assert "1  triples let through" in done.stderr, done.stderr
    pattern = "{ GRAPH :c { <http://e/a#b%23c> ?p ?o } }"
    for form, accept in [
        *[("SELECT ?o", x) for x in (proxies.JSON, "application/sparql-results+xml", "text/csv")],
        *[("CONSTRUCT { :s ?p ?o }", x) for x in ("text/turtle", "application/rdf+xml", "application/ld+json")],
    ]:
        assert "http://e/x%20y" in proxy.send(f"{form} {pattern}", accept=accept).ok().text.replace("\\/", "/")
