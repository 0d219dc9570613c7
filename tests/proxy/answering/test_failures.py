"""A failure never looks like success, and limits are kept."""

import gzip
import http.client
import select
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import quote, urlsplit

import pytest
from starlette.responses import Response

from rtc_proxy.answering import rewriting as planning
from rtc_rewriter import limits
from rtc_rewriter.syntax import parser
from tests.support import proxies, stores, web
from tests.support.outside import STAFF
from tests.support.processes import free_port, wait_until

NAMES = "SELECT ?n { GRAPH :org { ?s :name ?n } }"
FORMATS = ["json", "xml", "csv", "tsv", "turtle", "ntriples", "rdfxml", "jsonld", "trig"]


def many(rows, name="json", width=0):
    values = " ".join(f'"{row:0{width}}"' for row in range(rows))
    where = f"{{ VALUES ?faulty {{ {values} }} }}"
    return (
        f"SELECT * {where}"
        if name in FORMATS[:4]
        else f"CONSTRUCT {{ [] :aLongPredicateName ?faulty }} {where}"
    )


def appending(text):
    def fault(handler):
        reply = handler.forward()
        handler.answer(200, reply.body[: len(reply.body) * 9 // 10] + text, {"Content-Type": reply.type})

    return fault


def cutting(handler):
    reply = handler.forward()
    handler.answer(200, reply.body[:-20], {"Content-Type": reply.type, "Content-Length": str(len(reply.body))})
    handler.close_connection = True


FAULTS = {
    "cut short": cutting,
    "Oxigraph's error": appending(b"The SPARQL operation has been cancelled"),
    "Fuseki's error": appending(
        b"\n##  Query cancelled due to timeout during execution   ##\n##  **** Incomplete results ****   ##\n"
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", FORMATS)
def test_a_reply_that_fails(between, name, fault):
    with proxies.in_thread(between.query_url) as proxy:
        long = many(2000, name, width=250)
        assert len(proxy.send(long, format=name).ok().body) > 500_000
        between.fault = FAULTS[fault]
        assert proxy.send(many(10, name), format=name).status in (502, 504)
        with pytest.raises(http.client.IncompleteRead) as caught:
            proxy.send(long, format=name)
        assert b"cancelled" not in caught.value.partial


def test_graphdbs_limit_on_time_is_named_when_it_strikes_between_two_rows(between):
    said = b"java.util.NoSuchElementException: The iteration has been closed."
    with proxies.in_thread(between.query_url) as proxy:
        between.fault = lambda handler: handler.answer(500, said)
        reply = proxy.send(many(1))
    assert reply.status == 502
    assert "cut short by a limit" in reply.text


@pytest.mark.parametrize("name", ["json", "csv"])
def test_the_embedded_store_cancels_a_runaway_query(name):
    runaway = (
        "SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i . ?j ?k ?l . ?m ?o ?p . ?q ?r ?s . ?t ?u ?v }"
    )
    with proxies.in_thread(files=[STAFF], timeout=1) as proxy:
        assert proxy.send(runaway, format=name, infer="false").status == 504
        assert proxy.rows(NAMES) == ["Ada", "Ben"]


def test_a_store_that_hangs(between):
    released = threading.Event()
    between.fault = lambda handler: released.wait(30)
    with proxies.in_thread(between.query_url, timeout=0.5) as proxy:
        reply = proxy.send(many(1))
        released.set()
    assert (reply.status, "0.5 s" in reply.text) == (504, True)


def test_the_proxy_starts_without_its_store_and_recovers():
    port = free_port()
    with proxies.in_thread(f"http://ada:secret@127.0.0.1:{port}/query?key=secret") as proxy:
        for name in ("oxigraph-0.5", "oxigraph-0.4"):
            reply = proxy.send(NAMES)
            assert (reply.status, f"127.0.0.1:{port}" in reply.text, "secret" in reply.text) == (
                502,
                True,
                False,
            )
            assert web.get(f"{proxy.url}/health").status == 503
            with stores.start(name, port=port) as store:
                store.replace(STAFF.read_text())
                assert proxy.rows(NAMES, headers={"Cache-Control": "no-cache"}) == ["Ada", "Ben"]
                assert proxy.is_healthy()


def test_an_address_that_is_no_sparql_endpoint(between):
    between.marker = b""
    between.fault = lambda handler: handler.answer(200, b"<html>Welcome</html>", {"Content-Type": "text/html"})
    with proxies.in_thread(between.query_url) as proxy:
        assert proxy.send(NAMES).status == 502


def test_a_client_that_leaves_cancels_its_store_request(between):
    arrived, closed = threading.Event(), threading.Event()

    def watch(handler):
        arrived.set()
        if select.select([handler.connection], [], [], 30)[0] and not handler.connection.recv(1):
            closed.set()

    between.fault = watch
    with proxies.in_thread(between.query_url) as proxy:
        with socket.create_connection(("127.0.0.1", urlsplit(proxy.url).port)) as client:
            client.sendall(f"GET /sparql?query={quote(many(1))} HTTP/1.1\r\nHost: x\r\n\r\n".encode())
            assert arrived.wait(30)
        assert closed.wait(30)


def test_requests_past_the_limit_are_turned_away(between):
    released = threading.Event()
    between.fault = lambda handler: (released.wait(30), handler.relay())
    with proxies.in_thread(between.query_url, max_requests=2) as proxy, ThreadPoolExecutor() as pool:
        waiting = [pool.submit(proxy.rows, many(1)) for _ in range(2)]
        wait_until(lambda: sum(b"faulty" in seen.body for seen in between.seen) == 2, "both requests")
        reply = proxy.send("ASK {}")
        assert (reply.status, reply.headers["Retry-After"], proxy.is_healthy()) == (503, "1", True)
        released.set()
        assert [each.result() for each in waiting] == [["0"]] * 2
        assert proxy.ask("ASK {}")


def test_a_body_past_the_limit(oxigraph):
    headers = {"Content-Type": "application/sparql-query"}
    text = b"ASK {}" + b" " * 5000
    with proxies.in_thread(oxigraph, max_body=5000) as proxy:
        assert web.post(proxy.endpoint, body=text[:5000], headers=headers).status == 200
        assert web.post(proxy.endpoint, body=text, headers=headers).status == 413
        assert web.post(proxy.endpoint, body=[text], headers=headers).status == 413
        zipped = {**headers, "Content-Encoding": "gzip"}
        assert web.post(proxy.endpoint, body=gzip.compress(text[:5000]), headers=zipped).status == 200
        assert web.post(proxy.endpoint, body=gzip.compress(text * 500), headers=zipped).status == 413


def test_a_rewritten_text_past_the_limit(staff, monkeypatch):
    monkeypatch.setattr(limits, "REWRITTEN_BYTES", 2**20)
    reply = staff.send(f"ASK {{ GRAPH ?g {{ ?s ?p '{'x' * 2**20}' }} }}")
    assert (reply.status, "limit of 1 MiB" in reply.text) == (400, True)


def test_an_unknown_function_is_the_clients_mistake(staff):
    reply = staff.send("SELECT (:unknown(1) AS ?x) {}")
    assert (reply.status, "unknown> is not supported" in reply.text) == (400, True)


def test_a_rewriting_that_doubles_at_each_level(staff):
    nested = ""
    for number in range(22):
        nested = f"GRAPH ?g{number} {{ {{ SELECT (COUNT(*) AS ?n{number}) {{ ?s ?p ?o {nested} }} }} }}"
    reply = staff.send(f"ASK {{ {nested} }}")
    assert (reply.status, "50,000 patterns" in reply.text) == (400, True), reply.text


@pytest.mark.parametrize(
    "text",
    [
        "ASK { GRAPH ?g { " + "?s :p ?o . " * 60_000 + "} }",
        "ASK { GRAPH ?g { ?s :p ?o" + ", ?o" * 30_000 + "; :p ?o" * 30_000 + "} }",
        "ASK { FILTER(NOT EXISTS { " + "{ ?s :p ?o } " * 60_000 + "}) }",
    ],
    ids=["patterns", "abbreviated", "groups"],
)
def test_too_many_patterns_are_refused_before_the_parse(staff, monkeypatch, text):
    monkeypatch.delattr(parser, "parse_shape")
    reply = staff.send(text)
    assert (reply.status, "50,000 patterns" in reply.text) == (400, True)


def test_data_templates_and_arguments_are_no_patterns(monkeypatch):
    monkeypatch.setattr(limits, "REWRITTEN_PATTERNS", 20)
    triples, values = "<a:s> <a:p> 1, 2 . " * 30, ", ".join("1" * 30)
    for text in (
        f"INSERT DATA {{ GRAPH <a:g> {{ {triples} }} }}",
        f"INSERT {{ GRAPH <a:g> {{ {triples} }} }} WHERE {{ ?s ?p ?o FILTER(?o IN ({values})) }}",
        f"CONSTRUCT {{ {triples} }} {{}}",
    ):
        assert parser.parse(text, star=False).tree
    with pytest.raises(ValueError, match="20 patterns"):
        parser.parse(f"ASK {{ {triples} }}", star=False)


def test_a_slow_parse_does_not_stall_other_requests(staff, monkeypatch):
    parsing, released = threading.Event(), threading.Event()
    real = planning.parse

    def slowly(text, **options):
        if "slow" in text:
            parsing.set()
            released.wait(30)
        return real(text, **options)

    monkeypatch.setattr(planning, "parse", slowly)
    with ThreadPoolExecutor() as pool:
        slow = pool.submit(staff.ask, "ASK { ?slow ?p ?o }")
        assert parsing.wait(30)
        assert (staff.ask("ASK { ?quick ?p ?o }"), slow.done()) == (True, False)
        released.set()


@pytest.mark.parametrize("failure", ["no reply", "hang"])
def test_a_write_whose_outcome_is_unknown_says_so_and_is_not_sent_again(between, failure):
    def lose_the_reply(handler):
        handler.forward()
        threading.Event().wait(6 if failure == "hang" else 0)
        handler.close_connection = True

    between.marker, between.fault = b"INSERT", lose_the_reply
    with proxies.in_thread(between.query_url, writable=True, sole_writer=True, timeout=5) as proxy:
        assert proxy.rows("SELECT * { GRAPH :new { :s :p ?o } }") == []
        reply = proxy.update("INSERT DATA { COMPOUND :new { :s :p 'faulty' } }")
        assert (reply.status in (502, 504), "outcome is unknown" in reply.text) == (True, True)
        assert sum(seen.path == "/update" and b"faulty" in seen.body for seen in between.seen) == 1
        assert proxy.rows("SELECT * { GRAPH :new { :s :p ?o } }") == ["faulty"]


def test_a_write_that_never_left_says_so(oxigraph):
    with proxies.in_thread(
        oxigraph, writable=True, update_url=f"http://127.0.0.1:{free_port()}/update"
    ) as proxy:
        reply = proxy.update("INSERT DATA { :s :p :o }")
    assert (reply.status, "Nothing was written" in reply.text) == (502, True)


def test_virtuoso_is_refused_unless_the_dialect_is_given():
    async def says_yes(scope, receive, send):
        headers = {"Server": "Virtuoso/07.20", "Content-Type": proxies.JSON}
        await Response('{"head": {}, "boolean": true}', headers=headers)(scope, receive, send)

    with proxies.serving(says_yes, server_header=False, lifespan="off") as url:
        with proxies.in_thread(url) as proxy:
            reply = proxy.send("ASK {}")
            assert (reply.status, "--dialect plain" in reply.text) == (502, True)
        with proxies.in_thread(url, dialect="plain", infer=False) as proxy:
            assert proxy.ask("ASK {}")


def test_virtuoso_is_known_behind_a_gateway_by_its_answer_to_ask(between):
    body = b'{"head": {"vars": ["__ASK_RETVAL"]}, "results": {"bindings": []}}'
    between.marker, between.fault = (
        b"",
        lambda handler: handler.answer(200, body, {"Content-Type": proxies.JSON}),
    )
    with proxies.in_thread(between.query_url) as proxy:
        assert "The store is Virtuoso" in proxy.send("ASK {}").text
