"""Reads an HTTP request: its headers, its body and its fields."""

import zlib
from collections.abc import AsyncIterator
from email.message import Message
from functools import lru_cache
from urllib.parse import unquote_to_bytes

from starlette.types import Receive, Scope

from rtc_formats.errors import DataError
from rtc_formats.files.charsets import decode
from rtc_proxy.answering.answerer import Operation
from rtc_proxy.errors import Problem

Fields = dict[str, list[str]]
_FORM = "application/x-www-form-urlencoded"
_DIRECT = {"application/sparql-query": "query", "application/sparql-update": "update"}
_LONGEST_CACHED_FIELDS = 4096
_UPGRADE_ADVICE = (
    " uvicorn with httptools drops the body of a request that has an Upgrade header."
    " Start it with --http h11, or use `rtc-proxy serve`."
)


class ClientLeft(Exception):
    pass


class Incoming:
    """One HTTP request. The class is lighter than Starlette's, because it is on the path of every query."""

    __slots__ = ("credentials", "headers", "operation", "receive", "scope")

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self.scope = scope
        self.receive = receive
        self.headers: dict[bytes, bytes] = dict(scope["headers"])
        self.credentials: str | None = None
        """These credentials are passed on to the store, under `--pass-auth`."""
        self.operation: Operation | None = None

    @property
    def method(self) -> str:
        return str(self.scope["method"])

    def header(self, name: bytes) -> str:
        return self.headers.get(name, b"").decode("latin-1")

    def content_type(self) -> tuple[str, str | None]:
        """Returns the body's media type and its declared character set."""
        return _content_type(self.header(b"content-type"))

    def url_fields(self) -> Fields:
        return read_fields(self.scope["query_string"], None)

    async def chunks(self, limit: int) -> AsyncIterator[bytes]:
        """Yields the body, decompressed if it is gzipped.

        The body is refused as soon as it is known to exceed `limit`, and at its end if a part is missing. So a
        caller must read all of it before acting on any of it.
        """
        coding = self.header(b"content-encoding").lower()
        if coding not in ("", "identity", "gzip", "x-gzip"):
            raise Problem(415, "The body must be sent as it is, or gzipped.")
        unzip = zlib.decompressobj(31) if "gzip" in coding else None
        size = received = 0
        length = self.headers.get(b"content-length", b"").strip()
        declared = int(length.lstrip(b"0")[:30] or b"0") if length.isdigit() else 0
        more = declared <= limit
        while more:
            message = await self.receive()
            if message["type"] == "http.disconnect":
                raise ClientLeft
            chunk, more = message.get("body", b""), message.get("more_body", False)
            received += len(chunk)
            while chunk and size <= limit:
                try:
                    piece = unzip.decompress(chunk, 2**20) if unzip else chunk
                except zlib.error:
                    raise Problem(400, "The body is not valid gzip.") from None
                chunk = unzip.unconsumed_tail if unzip else b""
                size += len(piece)
                yield piece
            if size > limit:
                break
            if not more:
                self._check_complete(received, declared)
                if unzip and (not unzip.eof or unzip.unused_data):
                    raise Problem(400, "The body is not one whole gzip stream.")
                return
        raise Problem(413, f"The body is larger than the limit of {limit:,} bytes.", {"Connection": "close"})

    def _check_complete(self, received: int, declared: int) -> None:
        """Refuses a body that the ASGI server has cut short, since an empty PUT would clear a graph."""
        offers_upgrade = b"upgrade" in self.headers
        if received < declared:
            found = f"Only {received:,} of the body's {declared:,} bytes reached the proxy"
        elif offers_upgrade and not received and b"transfer-encoding" in self.headers:
            # A chunked body declares no length, so one that was dropped looks like an empty one.
            found = "The chunked body reached the proxy empty"
        else:
            return
        advice = _UPGRADE_ADVICE if offers_upgrade else ""
        raise Problem(400, f"{found}, so nothing was done.{advice}", {"Connection": "close"})

    async def fields(self, limit: int) -> Fields:
        """Returns the parameters of the URL and of the body.

        A direct POST's body is its `query` or `update`.
        """
        fields = self.url_fields()
        if self.method != "POST":
            return fields
        media_type, charset = self.content_type()
        if media_type != _FORM and media_type not in _DIRECT:
            raise Problem(415, f"The Content-Type must be {_FORM}, {' or '.join(_DIRECT)}.")
        if media_type in _DIRECT and (charset or "").replace("-", "").startswith(("utf16", "utf32")):
            raise Problem(415, f"The SPARQL Protocol forbids charset={charset} here. Send the text as UTF-8.")
        body = b"".join([chunk async for chunk in self.chunks(limit)])
        found = (
            read_fields(body, charset) if media_type == _FORM else {_DIRECT[media_type]: [_text(body, charset)]}
        )
        return (
            {name: [*fields.get(name, ()), *found.get(name, ())] for name in fields | found}
            if fields
            else found
        )


@lru_cache(maxsize=64)
def _content_type(header: str) -> tuple[str, str | None]:
    message = Message()
    message["Content-Type"] = header
    return message.get_content_type() if header else "", message.get_content_charset()


def _text(data: bytes, charset: str | None) -> str:
    if charset in (None, "utf-8") and data.isascii() and b"\0" not in data[:2]:
        return data.decode()
    try:
        text = decode(data, "The request", charset).removeprefix("\ufeff")
        text.encode()
    except DataError as error:
        raise Problem(400, f"{error}, or declare its charset in the Content-Type.") from None
    except UnicodeEncodeError:
        raise Problem(400, "The request holds a lone surrogate, which is not a character.") from None
    return text


def _read_fields(encoded: bytes, charset: str | None) -> Fields:
    fields: Fields = {}
    for pair in encoded.replace(b"+", b" ").split(b"&", 10_000):
        if pair:
            name, _, value = pair.partition(b"=")
            key = unquote_to_bytes(name).decode(errors="replace")
            fields.setdefault(key, []).append(_text(unquote_to_bytes(value), charset))
    return fields


_cached_fields = lru_cache(maxsize=1024)(_read_fields)


def read_fields(encoded: bytes, charset: str | None) -> Fields:
    """Parses URL-encoded fields. The result may come from a cache, so the caller must not change it."""
    return (_cached_fields if len(encoded) <= _LONGEST_CACHED_FIELDS else _read_fields)(encoded, charset)
