"""What clients and the operator are told while `serve` starts."""

import json
import os
import signal
import socket
import ssl
import threading
from contextlib import contextmanager
from functools import partial
from urllib.error import HTTPError
from urllib.request import urlopen

import psutil
import pymysql
import pytest
import trustme

from tests.support import proxies, web
from tests.support.processes import Process, free_port, have_ended


@contextmanager
def serve(*arguments, **options):
    port = free_port()
    with Process([proxies.COMMAND, "serve", "--port", port, *arguments], **options) as process:
        process.wait_until(lambda: socket.create_connection(("127.0.0.1", port)).close() is None, "the port")
        yield process, port


@pytest.fixture
def held_up(between):
    """Gives the options for a store on which the index's build waits, and the event that lets it go on."""
    released = threading.Event()
    between.marker, between.fault = b"INSERT", lambda handler: (released.wait(60), handler.relay())
    yield ["--store", between.query_url, "--index"], released
    released.set()


@pytest.mark.long
def test_every_port_says_starting_until_the_banner_and_never_after(held_up):
    options, released = held_up
    with serve(*options, "--workers", 2, "--sql-port", sql_port := free_port()) as (process, port):
        proxy = proxies.Proxy(f"http://127.0.0.1:{port}")
        health = web.get(f"{proxy.url}/health", timeout=20)
        assert (health.status, json.loads(health.body)) == (503, {"status": "starting"})
        upload = web.post(f"{proxy.url}/store", body=b"#" * 2**24)
        assert (upload.status, upload.headers["Retry-After"], "is starting" in upload.text) == (503, "1", True)
        with pytest.raises(pymysql.OperationalError, match=r"3168.*rtc-proxy is starting"):
            pymysql.connect(host="127.0.0.1", port=sql_port)
        assert "Endpoint" not in process.output
        with socket.create_connection(("127.0.0.1", port)) as early:
            web.get(f"{proxy.url}/health")  # Its reply shows that the earlier connection has been accepted.
            released.set()
            process.wait_until(lambda: "Endpoint" in process.output, "the banner")
            assert early.recv(1) == b""
        assert proxy.ask("ASK { GRAPH :org { ?s ?p ?o } }")
        pymysql.connect(host="127.0.0.1", port=sql_port).close()


def test_it_says_so_over_tls(held_up, tmp_path):
    authority, trusting, pem = trustme.CA(), ssl.create_default_context(), tmp_path / "both.pem"
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(pem)
    authority.configure_trust(trusting)
    with serve(*held_up[0], "--tls-cert", pem, "--tls-key", pem) as (process, port):
        with pytest.raises(OSError):
            web.get(f"http://127.0.0.1:{port}/health")
        with pytest.raises(HTTPError) as caught:
            urlopen(f"https://127.0.0.1:{port}/health", context=trusting, timeout=20)
        with caught.value as reply:
            assert (reply.status, json.load(reply), process.output) == (503, {"status": "starting"}, "")
        held_up[1].set()


@pytest.mark.parametrize(("ending", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 0), (signal.SIGKILL, -9)])
def test_a_signal_during_a_load_leaves_nothing_listening(tmp_path, ending, code):
    os.mkfifo(endless := tmp_path / "endless.nt")
    (scratch := tmp_path / "scratch").mkdir()
    # A shell makes its background jobs ignore SIGINT, and the command would inherit that.
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    options = {"env": {**os.environ, "TMPDIR": str(scratch)}, "preexec_fn": heed}
    with serve(endless, **options) as (process, port), endless.open("w"):
        assert b"starting" in web.get(f"http://127.0.0.1:{port}/health", timeout=20).body
        (responder,) = psutil.Process(process.popen.pid).children()
        process.popen.send_signal(ending)
        assert (process.popen.wait(20), "Traceback" in process.output) == (code, False)
    assert have_ended([responder])
    assert ending == signal.SIGKILL or not list(scratch.iterdir())


def test_a_wrong_address_is_named_and_the_proxy_keeps_running(oxigraph):
    with proxies.as_command("--store", f"{oxigraph.update_url}?key=secret", "--index") as proxy:
        output = proxy.process.output
    assert f"probably {oxigraph.query_url}\n" in output
    assert ("NOT WORKING (not SPARQL)" in output, "will be built" in output) == (True, True)
    assert "secret" not in output


def test_a_store_that_wants_the_clients_credentials_is_no_mistake(between):
    between.marker, between.fault = b"", lambda handler: handler.answer(401)
    with proxies.as_command("--store", between.query_url, "--pass-auth") as proxy:
        assert ("Warning" in proxy.process.output, proxy.is_healthy()) == (False, True)
