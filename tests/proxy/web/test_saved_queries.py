import json

import pytest

from tests.support import proxies, rdf, web
from tests.support.outside import STAFF

QUERIES = {
    "who.rq": "SELECT ?s ?name { GRAPH ?in { ?s :name ?name } }",
    "echo.RQ": "SELECT ?value { { SELECT ?value { FILTER(BOUND(?value)) } } }",
    "count.rq": "SELECT ?in (COUNT(*) AS ?n) { GRAPH ?in { ?s ?p ?o } } GROUP BY ?in",
    "links.rq": "SELECT ?e { :monday rtc:elements ?e }",
    "broken.rq": "SELECT ?x {",
}


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("queries")
    for name, text in QUERIES.items():
        (folder / name).write_text(rdf.PREFIXES + text, "utf-16" if name == "who.rq" else "utf-8")
    (folder.parent / "outside.rq").write_text("ASK {}")
    with proxies.in_thread(files=[STAFF], queries=str(folder)) as proxy:
        yield lambda route="", **params: web.get(f"{proxy.url}/queries{route}", params=params)


def test_parameters_narrow_a_saved_query(saved):
    assert rdf.short_rows(saved("/who", **{"in": ":monday"}).ok().body) == ["Ada :ada"]
    assert (
        saved("/who", name="Ben", format="csv", **{"in": rdf.EX + "org"}).text
        == f"s,name\r\n{rdf.EX}ben,Ben\r\n"
    )
    assert rdf.short_rows(saved("/count", elements="asserted", **{"in": ":org"}).ok().body) == [":org 4"]
    assert len(rdf.short_rows(saved("/who").ok().body)) == 9
    assert sorted(json.loads(saved().ok().body)) == ["broken", "count", "echo", "links", "who"]
    assert [bool(rdf.solutions(saved("/links", links=x).ok().body)) for x in ("show", "hide")] == [True, False]


@pytest.mark.parametrize(
    ("given", "term"),
    [
        ("12", rdf.integer(12)),
        ('"12"', '"12"'),
        ('"chat"@fr', '"chat"@fr'),
        ('"x"^^:t', f'"x"^^{rdf.ex("t")}'),
        ("<urn:x>", "<urn:x>"),
        ("note:1", '"note:1"'),
        ("", '""'),
        ("?s", '"?s"'),
        ('" } } ; DROP ALL #\n\\u0022', json.dumps('" } } ; DROP ALL #\n\\u0022')),
        ("http://a/> ?p <x", '"http://a/> ?p <x"'),
    ],
)
def test_a_value_is_one_term(saved, given, term):
    assert rdf.solutions(saved("/echo", value=given).ok().body) == [{"value": term}]


@pytest.mark.parametrize(
    ("route", "params", "status", "message"),
    [
        ("/who", {"nmae": "Ada"}, 400, "no variable ?nmae"),
        ("/who", {"in": "monday"}, 400, "must be an IRI"),
        ("/count", {"n": "1"}, 400, "works it out"),
        ("/broken", {}, 400, "line 4"),
        ("/nothing", {}, 404, "no saved query"),
        ("/..%2Foutside", {}, 404, ""),
    ],
)
def test_mistakes_are_named(saved, route, params, status, message):
    reply = saved(route, **params)
    assert (reply.status, message in reply.text) == (status, True)
