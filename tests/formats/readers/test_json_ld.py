"""JSON-LD whose contexts are in other files, or at addresses."""

import json

import pytest
from starlette.applications import Starlette
from starlette.responses import HTMLResponse, JSONResponse
from starlette.routing import Route

from rtc_formats.errors import DataError
from tests.support import proxies, rdf, web

NAME = {"@context": {"name": "a:name", "@base": "a:ignored/"}}
NAMED = {"@id": "a:s", "name": "x"}
TRIPLE = ("<a:s>", "<a:name>", '"x"')


@pytest.fixture
def read(tmp_path):
    def read(document, files=None, **reading):
        for name, content in {"a.jsonld": document, "name.jsonld": NAME, **(files or {})}.items():
            (path := tmp_path / "data" / name).parent.mkdir(exist_ok=True)
            path.write_text(json.dumps(content), "utf-8-sig")
        return rdf.read_dataset(tmp_path / "data" / "a.jsonld", star=False, **reading)[None]

    return read


@pytest.fixture(scope="module")
def site():
    asked = []

    def page(request):
        asked.append(request.url.path)
        if request.url.path == "/":
            return HTMLResponse("<p>", headers={"Link": '</c/1>; rel="alternate"; type="application/ld+json"'})
        return JSONResponse({"/c/1": {"@context": "2"}, "/c/2": NAME}.get(request.url.path, {}))

    with proxies.serving(Starlette(routes=[Route("/{path:path}", page)])) as url:
        yield url, asked


@pytest.mark.parametrize(
    ("document", "files"),
    [
        ({"@context": "name.jsonld", **NAMED}, {}),
        (
            {"@context": [{"name": "a:old"}, "d/c.json"], **NAMED},
            {"d/c.json": {"@context": ["../name.jsonld"]}},
        ),
        ({"@context": {"name": "a:name", "@import": "c"}, **NAMED}, {"c": {"@context": {"name": "a:old"}}}),
        ({"@context": {"in": {"@id": "a:in", "@context": "name.jsonld"}}, "in": NAMED}, {}),
        ([{"@context": "name.jsonld", **NAMED}] * 3, {}),
        ([{"@context": "name.jsonld", **NAMED}, {"@id": "a:t", "name": "y"}], {}),
    ],
)
def test_a_context_beside_the_file_is_read(read, document, files):
    assert {x for x in read(document, files) if x[1] != "<a:in>"} == {TRIPLE}


def test_the_base_is_the_documents_own(read, tmp_path):
    ((subject, _, _),) = read({"@context": "name.jsonld", "@id": "s", "name": 1})
    assert subject == f"<{tmp_path.as_uri()}/data/s>"


def test_a_json_literal_stays_as_it_is(read):
    context = {"@context": {"raw": {"@id": "a:raw", "@type": "@json"}}}
    ((_, _, value),) = read({"@context": "c", "raw": {"@context": "name.jsonld"}}, {"c": context})
    assert value.startswith(r'"{\"@context\":\"name.jsonld\"}"')


@pytest.mark.parametrize(
    ("context", "files", "message"),
    [
        ("absent.jsonld", {}, "absent.jsonld is missing"),
        ("../outside.jsonld", {"../outside.jsonld": NAME}, "not in its own folder"),
        ("c", {"c": {"name": "a:name"}}, "has no @context"),
        ("c", {"c": {"@context": "d"}, "d": {"@context": "c"}}, "names itself"),
    ],
)
def test_refusals(read, context, files, message):
    with pytest.raises(DataError, match=message):
        read({"@context": context, **NAMED}, files)


def test_an_address_is_fetched_only_with_the_option(read, site):
    url, asked = site
    asked.clear()
    with pytest.raises(DataError, match="--fetch-contexts"):
        read({"@context": url, **NAMED})
    assert not asked
    assert read({"@context": url, **NAMED}, fetch_contexts=True) == {TRIPLE}
    assert asked == ["/", "/c/1", "/c/2"]


def test_an_upload_reads_no_file_and_fetches_nothing(oxigraph, proxy_in_front_of, site, tmp_path):
    url, asked = site
    asked.clear()
    (path := tmp_path / "name.jsonld").write_text(json.dumps(NAME))
    for context in (f"{url}/c/2", path.as_uri(), "name.jsonld"):
        reply = web.post(
            f"{proxy_in_front_of(oxigraph.name).url}/store?default",
            body=json.dumps({"@context": context, **NAMED}),
            headers={"Content-Type": "application/ld+json"},
        )
        assert (reply.status, "an upload must hold its context" in reply.text) == (400, True)
    assert not asked


LINK = {"https://w3id.org/rtc#elementOf": {"@id": "a:c"}}


@pytest.mark.parametrize(
    ("document", "construct"),
    [
        ({"@id": "a:s", "a:p": {"@id": "a:o", "@annotation": LINK}}, "@annotation"),
        ([{"@id": "a:s", "a:p": [{"@value": 1, "@annotation": [LINK]}]}], "@annotation"),
        (
            {"@context": {"note": "@annotation"}, "@id": "a:s", "a:p": {"@id": "a:o", "note": LINK}},
            "@annotation",
        ),
        ({"@context": "star.jsonld", "@id": "a:s", "a:p": {"@id": "a:o", "note": LINK}}, "@annotation"),
        ({"@id": {"@id": "a:s", "a:p": 1}, **LINK}, "embedded node"),
        ({"@id": "a:r", "@reifies": {"@id": "a:s", "a:p": 1}, **LINK}, "@reifies"),
        ({"@id": "a:s", "a:p": {"@triple": {"@id": "a:s", "a:p": 1}}}, "@triple"),
    ],
)
def test_json_ld_star_is_refused_by_name(read, document, construct):
    with pytest.raises(DataError, match=f"JSON-LD-star's {construct}"):
        read(document, {"star.jsonld": {"@context": {"note": {"@id": "@annotation"}}}})


def test_an_escape_does_not_hide_a_keyword_of_json_ld_star(tmp_path):
    (path := tmp_path / "a.jsonld").write_text(r'{"@id": "a:s", "a:p": {"@id": "a:o", "\u0040annotation": {}}}')
    with pytest.raises(DataError, match="@annotation"):
        rdf.read_dataset(path, star=False)


def test_the_keywords_of_json_ld_star_may_be_data(read):
    document = {"@id": "a:s", "a:p": ["@annotation", {"@type": "@json", "@value": {"@annotation": 1}}]}
    assert sorted(rdf.short(o) for _, _, o in read(document)) == ["@annotation", '{"@annotation":1}']
