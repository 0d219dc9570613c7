"""A store that is not where the options say, or takes no writes, is reported with the cure."""

import json
import threading

import pyoxigraph as ox
import pytest

from rtc_proxy.store import client
from rtc_proxy.store.embedded.supervisor import Supervisor
from tests.support import proxies, stores, web
from tests.support.outside import STAFF, unavailable
from tests.support.processes import Process, free_port

PAGE = b"""<!DOCTYPE html><html><head><title>Oops</title><style>h1 {color: red}</style></head>
    <body><h1>Oops</h1><script>setTimeout(go)</script><p>No luck at /query?key=secret</p></body></html>"""
HTML = {"Content-Type": "text/html"}
INSERT = "INSERT DATA { :s :p 'faulty' }"


def told(address):
    """Returns what a query is told, and the reason and the store's status that /health gives."""
    with proxies.in_thread(address) as proxy:
        reply, health = proxy.send("ASK {}"), web.get(f"{proxy.url}/health")
    fields = json.loads(health.body)
    assert (reply.status, health.status, fields.pop("status")) == (502, 503, "the store does not answer")
    assert list(fields) == ["reason", "store_status"]
    assert ("<h" in reply.text, "</" in reply.text, "secret" in reply.text) == (False, False, False)
    return reply.text, *fields.values()


@stores.only("oxigraph-0.5", "tdb2", "graphdb")
def test_the_usual_slips(store):
    root = "/".join(store.query_url.split("/")[:3])
    text, *health = told(root)
    assert ("That is the server's root" in text, health) == (True, ["not found", 404])
    assert "Check the name of the dataset" in told(f"{store.query_url}x?key=secret")[0]
    assert f"probably {root}/ds/sparql" in told(f"{root}/#/dataset/ds/query")[0]
    with proxies.in_thread(told(store.update_url)[0].partition("probably ")[2].strip()) as advised:
        assert advised.ask("ASK {}")


def test_nothing_listens():
    text, *health = told(f"http://127.0.0.1:{free_port()}/query")
    assert ("Nothing listens there" in text, health) == (True, ["unreachable", None])


def test_https_for_a_server_without_tls(staff):
    assert "starts with http://" in told(staff.endpoint.replace("http:", "https:"))[0]


@pytest.mark.parametrize(
    ("answer", "said", "health"),
    [
        ((200, PAGE, HTML), "A web page came", ["not SPARQL", None]),
        ((200, b"pong"), "It ends: pong. Check the name", ["not SPARQL", None]),
        ((401, PAGE, HTML), "Check --store-auth", ["access refused", 401]),
        ((404, PAGE, HTML), ": Oops No luck at /query. Check the name", ["not found", 404]),
        ((405, PAGE, HTML), "--store takes the query address", ["not SPARQL", 405]),
        ((302, b"", {"Location": "/login?token=secret"}), "/login. Give the final", ["redirected", 302]),
        ((502, PAGE[:-3], HTML), "Oops No luck at /query\n", ["error", 502]),
    ],
    ids=["page", "text", "401", "404", "405", "redirect", "gateway"],
)
def test_what_came_instead_is_named(between, answer, said, health):
    between.marker, between.fault = b"", lambda handler: handler.answer(*answer)
    text, *fields = told(f"{between.query_url}?key=secret")
    assert (said in text, fields) == (True, health), text


def test_health_tells_a_silent_store(between, monkeypatch):
    monkeypatch.setattr(client, "_CHECK_SECONDS", 0.1)
    released = threading.Event()
    between.marker, between.fault = b"", lambda handler: released.wait(30)
    with proxies.in_thread(between.query_url) as proxy:
        health = json.loads(web.get(f"{proxy.url}/health").body)
        released.set()
    assert health["reason"] == "timeout"


def test_markup_is_dropped_from_a_page_and_kept_in_a_plain_message(between):
    with proxies.in_thread(between.query_url) as proxy:
        between.fault = lambda handler: handler.answer(200, b"<html><p>Sign in</p></html>", HTML)
        assert proxy.send("ASK { ?faulty ?p ?o }").text.endswith("It ends as a web page does.\n")
        between.fault = lambda handler: handler.answer(400, b"Bad literal '<html>' near <p>")
        assert "Bad literal '<html>' near <p>" in proxy.send("ASK { ?faulty ?p ?o }").text


def refused_writes(address, **settings):
    """Returns the messages for an update and for an upload."""
    with proxies.in_thread(address, writable=True, **settings) as proxy:
        upload = {"body": "<a:s> <a:p> 1 .", "headers": {"Content-Type": "text/turtle"}}
        replies = [proxy.update(INSERT), web.post(f"{proxy.url}/store?default", **upload)]
    assert [(reply.status, "</" in reply.text) for reply in replies] == [(502, False)] * 2
    return [reply.text for reply in replies]


def test_a_read_only_oxigraph(tmp_path):
    ox.Store(tmp_path).flush()
    supervisor = Supervisor(tmp_path, writable=False, temporary=None)
    try:
        address = supervisor.start()
        update, upload = refused_writes(address)
        built = proxies.run("index", "build", "--store", address).stderr
    finally:
        supervisor.stop()
    assert address.replace("/query", "/update") in update
    assert ["not `serve-read-only`" in text for text in (update, upload, built)] == [True] * 3


@pytest.mark.long
def test_a_fuseki_that_was_started_without_update(tmp_path):
    try:
        java = stores.java_with("org.apache.jena:jena-fuseki-server:5.6.0")
    except stores.Missing as reason:
        unavailable(f"Fuseki {reason}")
    dataset = f"http://127.0.0.1:{(port := free_port())}/ds"
    command = [*java, "org.apache.jena.fuseki.main.cmds.FusekiMainCmd", "--localhost", f"--port={port}"]
    with Process([*command, "--tdb2", "--loc=.", "/ds"], cwd=tmp_path) as fuseki:
        fuseki.wait_until(lambda: web.get(f"{dataset}/sparql?query=ASK%7B%7D").status == 200, "Fuseki")
        loaded = proxies.run("load", STAFF, "--store", f"{dataset}/sparql").stderr
        for text in (*refused_writes(f"{dataset}/sparql"), loaded):
            assert (f"{dataset}/update (status 404)" in text, "with --update" in text) == (True, True), text
        assert ["with --update" in text for text in refused_writes(dataset)] == [True, True]


def test_a_wrong_update_url_is_the_address_that_is_named(oxigraph):
    for wrong in (f"{oxigraph.update_url}x", oxigraph.query_url, f"http://127.0.0.1:{free_port()}/update"):
        for text in refused_writes(oxigraph, update_url=f"{wrong.replace('//', '//ada:secret@')}?key=secret"):
            assert (f"the store at {wrong}" in text, "secret" in text) == (True, False), text
