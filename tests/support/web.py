"""A small HTTP client for the tests."""

import http.client
from dataclasses import dataclass
from urllib.parse import urlencode, urlsplit


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def text(self):
        return self.body.decode()

    @property
    def type(self):
        return self.headers.get_content_type()

    def ok(self):
        assert 200 <= self.status < 300, f"{self.status}: {self.text[:2000]}"
        return self


def request(method, url, *, params=None, form=None, body=None, headers=None, timeout=120):
    parts = urlsplit(url)
    headers = dict(headers or {})
    query = "&".join(filter(None, [parts.query, urlencode(params or {}, doseq=True)]))
    if form is not None:
        body = urlencode(form, doseq=True)
        headers.setdefault("Content-Type", "application/x-www-form-urlencoded")
    connection = http.client.HTTPConnection(parts.hostname, parts.port, timeout=timeout)
    try:
        payload = body.encode() if isinstance(body, str) else body
        connection.request(method, (parts.path or "/") + (query and f"?{query}"), payload, headers)
        response = connection.getresponse()
        return Reply(response.status, response.headers, response.read())
    finally:
        connection.close()


def get(url, **options):
    return request("GET", url, **options)


def post(url, **options):
    return request("POST", url, **options)
