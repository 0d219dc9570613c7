"""A body is read whole, or the request is refused: an offer to upgrade to HTTP/2 must not lose it."""

import gzip
import http.client
import random
import shutil
import socket
import subprocess
import time
from urllib.parse import urlsplit

import pytest

from rtc_proxy import create_app
from tests.support import outside, proxies, web

OFFER = "Connection: Upgrade, HTTP2-Settings\r\nUpgrade: h2c\r\nHTTP2-Settings: AAMAAABkAAQAAP__\r\n"
OLD = "INSERT DATA { <urn:k> <urn:v> 0 }"
VALUES = "SELECT ?v { <urn:k> <urn:v> ?v }"
WRITES = [
    ("PUT /store?default", "text/turtle", "<urn:k> <urn:v> 1 ."),
    ("POST /sparql", "application/sparql-update", "CLEAR DEFAULT ; INSERT DATA { <urn:k> <urn:v> 1 }"),
]


def message(line, media_type, body, chunked=False, offer=OFFER):
    framing = "Transfer-Encoding: chunked" if chunked else f"Content-Length: {len(body)}"
    body = f"{len(body):x}\r\n{body}\r\n0\r\n\r\n" if chunked else body
    return (
        f"{line} HTTP/1.1\r\nHost: x\r\n{offer}Content-Type: {media_type}\r\n{framing}\r\n\r\n{body}".encode()
    )


def connect(proxy):
    connection = socket.create_connection(("127.0.0.1", urlsplit(proxy.url).port), timeout=30)
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return connection


def exchange(connection, *pieces):
    for piece in pieces:
        connection.sendall(piece)
        time.sleep(0.002)
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, response.read().decode()


@pytest.mark.parametrize("workers", [1, 2])
def test_curl_with_http2_replaces_the_graph(workers):
    if not shutil.which("curl"):
        outside.unavailable("curl is not installed")
    with proxies.as_command("--writable", "--workers", workers) as proxy:
        proxy.update(OLD).ok()
        put = ["-X", "PUT", "-H", "Content-Type: text/turtle", "-d", "<urn:k> <urn:v> 1 ."]
        subprocess.run(["curl", "-sSf", "--http2", *put, f"{proxy.url}/store?default"], check=True)
        assert proxy.rows(VALUES) == ["1"]
        assert "upgrade" not in proxy.process.output.lower()


def test_requests_that_offer_an_upgrade_share_a_connection_however_they_are_split(oxigraph):
    chance = random.Random(1)
    with proxies.in_thread(oxigraph, writable=True) as proxy, connect(proxy) as connection:
        for number in range(2, 42):
            line, media_type, body = chance.choice(WRITES)
            padded = body.replace(" 1 ", f" {number} ") + " " * chance.choice([0, 300_000])
            data = message(line, media_type, padded, chance.random() < 0.5, chance.choice([OFFER, OFFER, ""]))
            cuts = sorted(chance.sample([*range(1, 180), data.index(b"\r\n\r\n") + 4], chance.randrange(4)))
            pieces = [data[start:end] for start, end in zip([0, *cuts], [*cuts, None], strict=True)]
            assert exchange(connection, *pieces) == (204, "")
            asking = message("POST /sparql?format=csv", "application/sparql-query", VALUES)
            assert exchange(connection, asking) == (200, f"v\r\n{number}\r\n")


def test_a_tunnel_is_refused(staff):
    with connect(staff) as connection:
        assert exchange(connection, b"CONNECT 127.0.0.1:1 HTTP/1.1\r\nHost: x\r\n\r\n")[0] == 400


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("write", WRITES, ids=["graph", "update"])
@pytest.mark.parametrize(("parser", "status", "value"), [("httptools", 400, "0"), ("h11", 204, "1")])
def test_under_a_stock_uvicorn_the_body_is_read_or_refused(oxigraph, parser, status, value, write, chunked):
    oxigraph.update(OLD)
    with proxies.serving(create_app(oxigraph.query_url, writable=True), http=parser) as url:
        proxy = proxies.Proxy(url)
        with connect(proxy) as connection:
            found, text = exchange(connection, message(*write, chunked))
        assert (found, "--http h11" in text, proxy.rows(VALUES)) == (status, status == 400, [value])


@pytest.mark.parametrize("zipped", [False, True])
def test_a_body_that_the_server_cuts_short_is_not_acted_on(oxigraph, zipped):
    app = create_app(oxigraph.query_url, writable=True)
    first, second = b"<urn:k> <urn:v> 1 .\n", b"<urn:k> <urn:v> 2 .\n"
    first, second = map(gzip.compress, (first, second)) if zipped else (first, second)

    async def cutting(scope, receive, send):
        async def receive_a_part():
            event = await receive()
            return {**event, "body": first, "more_body": False} if scope.get("method") == "PUT" else event

        await app(scope, receive_a_part, send)

    oxigraph.update(OLD)
    with proxies.serving(cutting) as url:
        headers = {"Content-Type": "text/turtle", "Content-Encoding": "gzip" if zipped else "identity"}
        reply = web.request("PUT", f"{url}/store?default", body=first + second, headers=headers)
        assert (reply.status, "so nothing was done" in reply.text) == (400, True)
        assert proxies.Proxy(url).rows(VALUES) == ["0"]
