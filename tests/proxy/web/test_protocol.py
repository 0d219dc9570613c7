"""Requests and replies, as clients and BI tools send and read them."""

import codecs
import datetime
import gzip
import io
import json
import re
from urllib.parse import quote, urlencode
from xml.etree import ElementTree

import openpyxl
import pandas
import pyoxigraph as ox
import pytest

from tests.support import proxies, rdf, web
from tests.support.proxies import JSON

NAMES = rdf.PREFIXES + "SELECT ?n { GRAPH :org { ?s :name ?n } } ORDER BY ?n"
GRAPH = rdf.PREFIXES + "CONSTRUCT FROM :monday WHERE { ?s :name ?n }"
ECHO = 'SELECT ?x { VALUES ?x { "café ☃" } }'
DIRECT = {"Content-Type": "application/sparql-query"}


def test_get_form_post_and_direct_post(staff):
    replies = [
        web.get(staff.endpoint, params={"query": NAMES}),
        web.post(staff.endpoint, form={"query": NAMES}),
        web.post(staff.endpoint, body=NAMES, headers=DIRECT),
    ]
    assert [rdf.short_rows(reply.ok().body) for reply in replies] == [["Ada", "Ben"]] * 3


@pytest.mark.parametrize(
    ("query", "accept", "expected"),
    [
        (NAMES, "", JSON),
        (NAMES, "*/*", JSON),
        (NAMES, "application/json", JSON),
        (NAMES, f"{JSON},*/*;q=0.9", JSON),
        (NAMES, f"{JSON};q=0.5, text/csv", "text/csv"),
        (NAMES, f"{JSON};q=0, */*", "application/sparql-results+xml"),
        (NAMES, "text/*", "text/csv"),
        (NAMES, "TEXT/Tab-Separated-Values; charset=utf-8", "text/tab-separated-values"),
        (NAMES, "text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8", JSON),
        (GRAPH, "*/*", "text/turtle"),
        (GRAPH, f"{JSON}, application/rdf+xml", "application/rdf+xml"),
    ],
)
def test_content_negotiation(staff, query, accept, expected):
    assert web.get(staff.endpoint, params={"query": query}, headers={"Accept": accept}).ok().type == expected


def test_an_accept_header_that_nothing_fits(staff):
    reply = staff.send(NAMES, accept="image/png")
    assert (reply.status, "text/csv" in reply.text) == (406, True)


@pytest.mark.parametrize("name", ["json", "xml", "csv", "tsv"])
def test_every_store_gives_the_same_rows_in_every_format(load, proxy, name):
    load(
        ':c rtc:elements << :s :p "a,\\"b\\"\\n\\t<é>&"@en >>, << :s '
        ':p 12 >>, << :s :p "plain" >>, << :s :p :o >> .'
    )
    text = "SELECT ?o ?none { GRAPH :c { ?s ?p ?o } } ORDER BY STR(?o)"
    body = proxy.send(text, format=name, accept="image/png").ok().body
    if name == "csv":
        assert body.decode() == 'o,none\r\n12,\r\n"a,""b""\n\t<é>&",\r\nhttp://example.org/o,\r\nplain,\r\n'
    else:
        results = ox.parse_query_results(body, ox.QueryResultsFormat.from_extension(name))
        expected = [rdf.integer(12), '"a,\\"b\\"\\n\\t<é>&"@en', rdf.ex("o"), '"plain"']
        assert [str(row["o"]) for row in results] == expected
    assert b"true" in proxy.send("ASK { GRAPH :c { ?s ?p 12 } }", format=name).ok().body


@pytest.mark.parametrize("name", ["turtle", "ntriples", "rdfxml", "jsonld"])
@pytest.mark.parametrize("compound", ["c", "empty"])
def test_every_store_gives_a_graph_in_every_format(load, proxy, name, compound):
    load(':c rtc:elements << :s :p "é"@fr >> . :empty a rtc:Compound .')
    reply = proxy.send(f"CONSTRUCT FROM :{compound} WHERE {{ ?s ?p ?o }}", format=name).ok()
    triples = rdf.dataset_of(ox.parse(reply.body, ox.RdfFormat.from_media_type(reply.type)))[None]
    assert triples == ({(rdf.ex("s"), rdf.ex("p"), '"é"@fr')} if compound == "c" else set())


@pytest.mark.parametrize("source", ["GRAPH :c { ?s :p ?o }", "?s :p ?o"])
def test_every_store_keeps_a_carriage_return_in_xml(load, proxy, source):
    load(r':s :p "a\r\nb" . :c rtc:elements << :s :p "a\r\nb" >> .')
    rows = ElementTree.fromstring(proxy.send(f"SELECT ?o {{ {source} }}", format="xml").ok().body)
    graph = ElementTree.fromstring(
        proxy.send(f"CONSTRUCT {{ ?s :p ?o }} {{ {source} }}", format="rdfxml").ok().body
    )
    assert (rows.findtext(".//{*}literal"), graph.findtext(".//{*}p")) == ("a\r\nb", "a\r\nb")


@pytest.mark.parametrize(
    ("text", "name", "message"),
    [
        (r'SELECT ("\u0001" AS ?x) {}', "xml", "U+0001"),
        (r'CONSTRUCT { :s :p "\uFFFF" } {}', "rdfxml", "U+FFFF"),
        ("CONSTRUCT { :s <urn:1> :o } {}", "rdfxml", "XML name"),
    ],
)
def test_what_xml_can_not_hold_is_refused(staff, text, name, message):
    reply = staff.send(text, format=name)
    assert (reply.status, message in reply.text) == (406, True)


def test_triple_terms_are_readable_in_csv(store, load, proxy):
    if store.dialect == "plain":
        assert proxy.send("SELECT ?t { BIND(<<( :a :b :c )>> AS ?t) }", format="csv").status == 400
        return
    load(":x :y :z .")
    text = proxy.send("SELECT ?t { ?s :y ?o BIND(TRIPLE(?s, :y, ?o) AS ?t) }", format="csv").ok().text
    assert re.fullmatch(r"t\r\n<<\(? <http://example.org/x> <\S+/y> <\S+/z> \)?>>\r\n", text)


def test_pandas_reads_a_url(staff):
    frame = pandas.read_csv(f"{staff.endpoint}?{urlencode({'query': NAMES, 'format': 'csv'})}")
    assert frame.to_dict("list") == {"n": ["Ada", "Ben"]}


def test_a_url_of_64_kb(staff):
    text = NAMES + " #" + "x" * (65_000 - len(quote(NAMES)))
    assert rdf.short_rows(web.get(f"{staff.endpoint}?query={quote(text)}").ok().body) == ["Ada", "Ben"]


@pytest.mark.parametrize("rows", [100, 20_000])
def test_gzip(staff, rows):
    text = f"SELECT * {{ VALUES ?n {{ {' '.join(map(str, range(rows)))} }} }}"
    plain = staff.send(text, headers={"Accept-Encoding": "gzip;q=0"}).ok()
    zipped = staff.send(text, headers={"Accept-Encoding": "br, gzip"}).ok()
    assert (plain.headers["Content-Encoding"], zipped.headers["Content-Encoding"]) == (None, "gzip")
    assert gzip.decompress(zipped.body) == plain.body
    assert len(rdf.solutions(plain.body)) == rows


def test_xlsx_has_typed_cells_and_no_formulas(staff):
    values = {
        "12": 12,
        "-1.5": -1.5,
        "true": True,
        f'"2024-02-29"^^<{rdf.XSD}date>': datetime.datetime(2024, 2, 29),
        f'"2024-02-29T12:00:00+02:00"^^<{rdf.XSD}dateTime>': datetime.datetime(2024, 2, 29, 10),
        f'"1858-12-22"^^<{rdf.XSD}date>': "1858-12-22",
        "1234567890123456789": "1234567890123456789",
        '"007"': "007",
        '"=1+1"': "=1+1",
        '"{=SUM(A1)}"': "{=SUM(A1)}",
        '"<r><t>x</t></r>"': "<r><t>x</t></r>",
        ":a": "http://example.org/a",
    }
    reply = staff.send(f"SELECT ?v {{ VALUES ?v {{ {' '.join(values)} }} }}", format="xlsx").ok()
    cells = [row[0] for row in openpyxl.load_workbook(io.BytesIO(reply.body)).active.iter_rows()]
    assert [cell.value for cell in cells] == ["v", *values.values()]
    assert "f" not in {cell.data_type for cell in cells}


def test_xlsx_refuses_what_a_cell_would_cut_short(staff):
    reply = staff.send(f"SELECT ('{'x' * 40_000}' AS ?v) {{}}", format="xlsx")
    assert (reply.status, "32,767" in reply.text) == (406, True)


@pytest.mark.parametrize(
    ("body", "charset"),
    [
        (ECHO.encode(), ""),
        (codecs.BOM_UTF8 + ECHO.encode(), ""),
        (ECHO.encode("utf-16"), ""),
        (ECHO.encode("utf-16-be"), ""),
        (ECHO.replace(" ?x {", "\r\n?x\r\n{").lower().encode(), "; charset=UTF-8"),
        (ECHO.replace("☃", "\\u2603").encode("latin-1"), '; charset="ISO-8859-1"'),
    ],
)
def test_a_query_as_people_save_it(staff, body, charset):
    direct = web.post(staff.endpoint, body=body, headers={"Content-Type": DIRECT["Content-Type"] + charset})
    form = {"Content-Type": "application/x-www-form-urlencoded" + charset}
    posted = web.post(staff.endpoint, body=urlencode({"query": body}), headers=form)
    assert rdf.short_rows(direct.ok().body) == rdf.short_rows(posted.ok().body) == ["café ☃"]


@pytest.mark.parametrize(
    ("request_", "status", "message"),
    [
        ({"form": {"query": "SELECT * {\n?s ?p }"}}, 400, "line 2, column 7"),
        ({"form": {"query": "INSERT DATA {}"}}, 400, "unexpected 'INSERT'"),
        ({"form": {"query": "DROP ALL", "rtc": "off"}}, 400, "This is an update"),
        ({"form": {"update": "DROP ALL"}}, 403, "read-only"),
        ({"form": {"update": "DROP ALL", "rtc": "off"}}, 403, "read-only"),
        ({"form": {}}, 400, "exactly one"),
        ({"form": {"query": "ASK {}", "elements": "some"}}, 400, "all, asserted, unasserted"),
        ({"form": {"query": "ASK {}", "infer": ["true", "false"]}}, 400, "twice"),
        ({"form": {"query": "ASK {}", "format": "pdf"}}, 400, "json, xml, csv"),
        ({"form": {"query": "ASK {}", "default-graph-uri": "a:b> { ?s ?p ?o } #"}}, 400, "absolute IRI"),
        ({"body": "ASK { ?s ?p 'é' }".encode("latin-1"), "headers": DIRECT}, 400, "line 1: byte 0xE9"),
        (
            {"body": "ASK {}", "headers": {"Content-Type": "application/sparql-query; charset=hex"}},
            400,
            "'hex'",
        ),
        ({"body": "ASK {}", "headers": {"Content-Type": "text/plain"}}, 415, "application/sparql-query"),
        ({"body": "ASK {}", "headers": {**DIRECT, "Content-Encoding": "gzip"}}, 400, "gzip"),
    ],
)
def test_a_bad_request_is_told_why(staff, request_, status, message):
    reply = web.post(staff.endpoint, **request_)
    assert (reply.status, reply.type, message in reply.text) == (status, "text/plain", True), reply.text


def test_a_query_that_touches_no_compound_goes_on_byte_for_byte(between):
    texts = [
        "select\t*  {?s :name 'Ada' ; :reportsTo+ $o } # é\r\n",
        "SELECT * { :ada ?p ?o }",
        "SELECT * { GRAPH :archive { ?s :name ?n } ?s a :Person }",
    ]
    with proxies.in_thread(between.query_url) as proxy:
        for text in texts:
            proxy.send(text).ok()
            assert between.seen[-1].body == (rdf.PREFIXES + text).encode()
        assert proxy.rows("SELECT ?n { ?s :name ?n }", **{"default-graph-uri": rdf.EX + "archive"}) == ["Zed"]
        assert between.parameters() == {"default-graph-uri": [rdf.EX + "archive"]}
        assert proxy.rows("SELECT * { GRAPH :org { ?s ?p ?o } }", rtc="off") == []


def test_explain(staff, oxigraph):
    reply = staff.explain(NAMES)
    assert (reply.headers["RTC-Rewritten"], "# ?s :name ?n: index" in reply.text) == ("true", True)
    with proxies.in_thread(oxigraph) as proxy:
        assert "# ?s :name ?n: members" in (text := proxy.explain(NAMES).text)
        assert proxy.rows(text, rtc="off") == ["Ada", "Ben"]
    assert staff.explain("ASK {}").headers["RTC-Rewritten"] == "false"


def test_the_dialect_is_detected_by_reading_only(store):
    expected = "rdf12" if store.dialect == "plain" else store.dialect
    with proxies.in_thread(store.query_url) as proxy:
        health = json.loads(web.get(f"{proxy.url}/health").ok().body)
    engine = product if (product := store.name.split("-")[0]) in ("oxigraph", "rdf4j", "graphdb") else "jena"
    assert (health["dialect"], health["engine"]) == (expected, engine)


def test_the_vocabulary(staff):
    reply = web.get(f"{staff.url}/vocab", headers={"Accept": "application/n-triples"}).ok()
    described = {
        str(x.subject) for x in ox.parse(reply.body, ox.RdfFormat.N_TRIPLES) if "comment" in x.predicate.value
    }
    assert {rdf.COMPOUND, rdf.ELEMENTS, rdf.ELEMENT_OF, rdf.SUB} <= described


@pytest.mark.parametrize(
    ("headers", "base"),
    [
        ({"Host": "data.example:81"}, "http://data.example:81"),
        (
            {"X-Forwarded-Host": "a.example", "X-Forwarded-Proto": "https", "X-Forwarded-Prefix": "/kb/"},
            "https://a.example/kb",
        ),
        (
            {"Forwarded": 'for=192.0.2.1;proto=https;host="b.example:8443", host=inner'},
            "https://b.example:8443",
        ),
    ],
)
def test_the_service_description_names_the_public_address(staff, headers, base):
    quads = ox.parse(web.get(staff.endpoint, headers=headers).ok().body, ox.RdfFormat.TURTLE)
    assert [x.object.value for x in quads if x.predicate.value.endswith("#endpoint")] == [f"{base}/sparql"]


def test_a_forwarded_host_stays_text(staff):
    assert web.get(staff.endpoint, headers={"X-Forwarded-Host": "x> . <a> <b> <c"}).status == 400


def test_server_timing(staff):
    assert re.fullmatch(r"rewrite;dur=[\d.]+, store;dur=[\d.]+", staff.send(NAMES).headers["Server-Timing"])
