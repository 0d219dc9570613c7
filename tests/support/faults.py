"""Stands between the proxy and a real store, to watch what passes and to make it go wrong."""

import threading
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

from tests.support import web


@dataclass
class Seen:
    path: str
    headers: dict
    body: bytes


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def do_POST(self):
        self.body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.seen.append(Seen(self.path, dict(self.headers), self.body))
        with suppress(OSError):
            fault = self.server.fault
            (fault if fault and self.server.marker in self.body else Handler.relay)(self)

    def forward(self):
        headers = {name: self.headers[name] for name in ("Content-Type", "Accept") if name in self.headers}
        return web.post(self.server.target + self.path, body=self.body, headers=headers)

    def relay(self):
        reply = self.forward()
        self.answer(reply.status, reply.body, {"Content-Type": reply.type, "Server": reply.headers["Server"]})

    def answer(self, status, body=b"", headers=()):
        self.send_response_only(status)
        for name, value in {"Content-Length": str(len(body)), **dict(headers)}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)


class Between(ThreadingHTTPServer):
    request_queue_size = 128

    def __init__(self, store):
        super().__init__(("127.0.0.1", 0), Handler)
        self.target = "http://" + urlsplit(store.query_url).netloc
        self.query_url = f"http://127.0.0.1:{self.server_port}/query"
        self.seen = []
        self.fault = None
        """Called with the handler, instead of relaying, for a request that has `marker` in it."""
        self.marker = b"faulty"

    def handle_error(self, *_):
        pass

    def parameters(self):
        return parse_qs(urlsplit(self.seen[-1].path).query)


@contextmanager
def in_front_of(store, tls=None):
    with Between(store) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
            server.query_url = server.query_url.replace("http:", "https:")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        try:
            yield server
        finally:
            server.shutdown()
            thread.join()
