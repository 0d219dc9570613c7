"""Credentials, origins, TLS, and whom the embedded store may call."""

import base64
import ssl

import pytest
import trustme

from tests.support import faults, proxies, rdf, web
from tests.support.outside import ROOT, STAFF

INSERT = "INSERT DATA { :s :p :o }"
DATA_ROUTES = [
    "sparql?query=ASK{}",
    "sparql",
    "explain?query=ASK{}",
    "store?default",
    "queries",
    "queries/sizes",
    "metrics",
]


def basic(credentials):
    return {"Authorization": "Basic " + base64.b64encode(credentials.encode()).decode()}


def test_reading_and_writing_are_separate_rights(oxigraph):
    rights = {
        "read_auth": ("ann:pä55", "token1"),
        "write_auth": ("bob:pw",),
        "queries": ROOT / "examples" / "queries",
    }
    with proxies.in_thread(oxigraph, writable=True, **rights) as proxy:
        for route in DATA_ROUTES:
            url = f"{proxy.url}/{route}"
            wrong = [
                {},
                basic("ann:wrong"),
                basic("token1"),
                {"Authorization": "Bearer bob:pw"},
                {"Authorization": "Basic ?"},
            ]
            assert [web.get(url, headers=each).status for each in wrong] == [401] * 5, route
            right = [basic("ann:pä55"), basic("bob:pw"), {"Authorization": "bearer token1"}]
            assert [web.get(url, headers=each).status for each in right] == [200] * 3, route
        assert "Basic" in proxy.send("ASK {}").headers["WWW-Authenticate"]
        writers = [{}, basic("ann:pä55"), basic("bob:pw")]
        assert [proxy.update(INSERT, headers=each).status for each in writers] == [401, 403, 204]
        assert [web.request("DELETE", f"{proxy.url}/store?default", headers=x).status for x in writers] == [
            401,
            403,
            204,
        ]
        assert proxy.is_healthy()


def test_the_store_gets_its_own_credentials_and_not_the_clients(between):
    with proxies.in_thread(between.query_url, store_auth="admin:pw", writable=True) as proxy:
        proxy.update("INSERT DATA { GRAPH :org { :s :p :o } }", headers=basic("ann:x")).ok()
    assert {seen.headers["Authorization"] for seen in between.seen} == {basic("admin:pw")["Authorization"]}


def test_what_one_clients_credentials_showed_serves_no_other(between):
    def only_ann(handler):
        allowed = handler.headers["Authorization"] == basic("ann:x")["Authorization"]
        handler.relay() if allowed else handler.answer(401, headers={"WWW-Authenticate": 'Basic realm="store"'})

    between.marker, between.fault = b"", only_ann
    text = "SELECT * { GRAPH :org { :ada :reportsTo+ ?boss } }"
    with proxies.in_thread(between.query_url, pass_auth=True, sole_writer=True) as proxy:
        for route in ("sparql", "explain"):
            proxy.send(text, route=route, headers=basic("ann:x")).ok()
            for stranger in ({}, basic("eve:y")):
                reply = proxy.send(text, route=route, headers=stranger)
                assert (reply.status, reply.headers["WWW-Authenticate"]) == (401, 'Basic realm="store"')
        assert proxy.is_healthy()


def test_tls_with_a_custom_ca(oxigraph, tmp_path):
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    with faults.in_front_of(oxigraph, tls=context) as secure:
        with proxies.in_thread(secure.query_url) as proxy:
            assert "not trusted" in proxy.send("ASK {}").text
        with proxies.in_thread(secure.query_url, store_ca=str(tmp_path / "ca.pem")) as proxy:
            assert proxy.ask("ASK { GRAPH :org {} }")


def test_cors_is_off_until_configured(staff):
    assert (
        staff.send("ASK {}", headers={"Origin": "https://a.example"}).headers["Access-Control-Allow-Origin"]
        is None
    )


def test_a_page_can_write_only_from_a_named_origin(oxigraph):
    with proxies.in_thread(oxigraph, writable=True, cors=("https://a.example",)) as proxy:
        strangers = [
            {"Origin": "https://b.example"},
            {"Origin": "null"},
            {"Origin": "http://b.example", "Host": "b.example"},
        ]
        for headers in [*strangers, {"Origin": "http://127.0.0.1:1"}]:
            assert proxy.update(INSERT, headers=headers).status == 403
            assert (
                web.post(
                    f"{proxy.url}/store?default", body="", headers={**headers, "Content-Type": "text/plain"}
                ).status
                == 403
            )
        assert not proxy.ask("ASK { :s :p :o }")
        assert proxy.update(INSERT, headers={"Origin": proxy.url}).status == 204
        reply = proxy.update(INSERT, headers={"Origin": "https://a.example"})
        assert (reply.status, reply.headers["Access-Control-Allow-Origin"]) == (204, "https://a.example")
        asking = {"Origin": "https://a.example", "Access-Control-Request-Method": "PUT"}
        assert web.request("OPTIONS", f"{proxy.url}/store", headers=asking).status == 200


@pytest.fixture(scope="module")
def embedded():
    with proxies.in_thread(files=[STAFF], writable=True) as proxy:
        yield proxy


@pytest.mark.parametrize("rtc", ["on", "off"])
@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("query", "ASK { SERVICE <URL> {} }"),
        ("query", "PREFIX x: <URL> ask { FILTER EXISTS { service silent # c\n x: {} } }"),
        ("query", "ASK { VALUES ?u { <URL> } SERVICE ?u {} }"),
        ("update", "LOAD <URL>"),
        ("update", "BASE <URL> CLEAR SILENT GRAPH :none ; load silent <> INTO GRAPH :org"),
        ("update", "INSERT { :a :b :c } WHERE { SERVICE <URL> {} }"),
    ],
)
def test_the_embedded_store_calls_nobody(embedded, between, kind, text, rtc):
    reply = embedded.send(text.replace("URL", between.query_url), kind=kind, rtc=rtc)
    assert (reply.status, "--allow-service" in reply.text, between.seen) == (403, True, [])


@pytest.mark.parametrize("rtc", ["on", "off"])
@pytest.mark.parametrize(
    "text",
    [
        "ASK { SERVICESILENT<URL>{} }",
        "PREFIX : <URL> PREFIX service: <urn:x:> ASK { SERVICE:{} }",
        "ASK { ?s ?p trueSERVICE<URL>{} }",
        "ASK { VALUES (?a ?b) {(1 2)} FILTER(?a<?b)SERVICE#>\n<URL>{} }",
        "ASK { \\u0053ERVICE <URL> {} }",
    ],
)
def test_a_call_spelled_so_that_only_the_store_would_see_it_is_not_made(embedded, between, text, rtc):
    assert (
        embedded.send(text.replace("URL", between.query_url), rtc=rtc).status in (400, 403),
        between.seen,
    ) == (True, [])


def test_the_same_letters_are_fine_as_data(embedded):
    text = """PREFIX service: <urn:service:> SELECT ?service ?load {
        VALUES (?service ?load) { ("SERVICE <urn:x> {}" :download) } # SERVICE <urn:y> {
        OPTIONAL { GRAPH service:x { ?service :load ?o } } }"""
    assert embedded.rows(text) == [":download SERVICE <urn:x> {}"]


def test_an_allowed_service_joins_with_a_compound(oxigraph):
    oxigraph.replace(rdf.PREFIXES + ":ada :born 1815 .")
    with proxies.in_thread(files=[STAFF], allow_service=(oxigraph.query_url,)) as proxy:
        text = (
            f"SELECT ?n ?year {{ GRAPH :org {{ ?s :name ?n }} "
            f"SERVICE <{oxigraph.query_url}> {{ ?s :born ?year }} }}"
        )
        assert proxy.rows(text) == ["Ada 1815"]
        assert proxy.send(text.replace("/query>", "/query2>")).status == 403
