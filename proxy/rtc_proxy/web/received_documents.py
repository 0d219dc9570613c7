"""Saves the RDF documents in a request's body, which is one document or a multipart form of several."""

import asyncio
import email.parser
import email.policy
from pathlib import Path

from pyoxigraph import RdfFormat

from rtc_formats.files.data_file import File
from rtc_formats.format_names import FORMAT_BY_EXTENSION, extension_of
from rtc_formats.rdf.formats import RDF_FORMATS
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.readers.rdf_source import RdfSource
from rtc_proxy.errors import Problem
from rtc_proxy.results.formats import GRAPHS, binary_format_advice
from rtc_proxy.settings import Settings
from rtc_proxy.web.request import Incoming

_MULTIPART = "multipart/form-data"
_STAR_TYPES = {each.media_type: RDF_FORMATS[each.name] for each in GRAPHS if each.star}


async def receive(
    incoming: Incoming, settings: Settings, folder: Path, base: str, quoting: Quoting
) -> list[RdfSource]:
    """Saves the body's documents as files in `folder`, and returns them. `base` is the base IRI of each."""
    media_type, charset = incoming.content_type()
    if media_type != _MULTIPART:
        source = RdfSource(File(folder / "body", "The body", base), _format(media_type), quoting, charset)
        with source.file.path.open("wb") as file:
            async for chunk in incoming.chunks(settings.max_upload):
                file.write(chunk)
        return [_not_zipped(source)]
    body = b"".join([chunk async for chunk in incoming.chunks(settings.max_body)])
    head = b"Content-Type: " + incoming.headers[b"content-type"] + b"\r\n\r\n"
    message = await asyncio.to_thread(
        email.parser.BytesParser(policy=email.policy.HTTP).parsebytes, head + body
    )
    if message.defects or not message.is_multipart():
        raise Problem(400, "The multipart body is not well formed.")
    sources = []
    for number, part in enumerate(message.iter_parts(), 1):
        by_name = RDF_FORMATS.get(FORMAT_BY_EXTENSION.get(extension_of(part.get_filename() or ""), ""))
        format = by_name or _format(part.get_content_type())
        part_file = File(folder / str(number), f"Part {number}", base)
        source = RdfSource(part_file, format, quoting, part.get_content_charset())
        content = part.get_payload(decode=True)
        source.file.path.write_bytes(content if isinstance(content, bytes) else b"")
        sources.append(_not_zipped(source))
    return sources


def _format(media_type: str) -> RdfFormat:
    format = _STAR_TYPES.get(media_type) or RdfFormat.from_media_type(media_type)
    if format not in RDF_FORMATS.values() or format is None:
        known = "Turtle, TriG, N-Triples, N-Quads, RDF/XML or JSON-LD"
        raise Problem(415, f"The Content-Type must be that of {known}.{binary_format_advice(media_type)}")
    return format


def _not_zipped(source: RdfSource) -> RdfSource:
    with source.file.path.open("rb") as file:
        if file.read(2) == b"\x1f\x8b":
            raise Problem(
                400, f"{source.file.name} is gzipped. Send it as the whole body, with Content-Encoding: gzip."
            )
    return source
