"""The Graph Store Protocol, for compounds and stored graphs alike."""

import asyncio
import email.parser
import email.policy
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import quote

from pyoxigraph import RdfFormat

from rtc_formats.documents import Documents, quoting_for
from rtc_formats.errors import DataError
from rtc_formats.files import File, ending_of
from rtc_formats.names import ENDINGS
from rtc_formats.reading import RDF_FORMATS, Source
from rtc_formats.statements import Statement
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.errors import Problem
from rtc_proxy.store.uploads import in_graph, stage
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply
from rtc_proxy.web.parameters import format_chooser, iri, operation_of, read_options, single
from rtc_proxy.web.public_address import public_url
from rtc_proxy.web.request import Fields, Incoming
from rtc_rewriter.internal import (
    DEFAULT_GRAPH,
    HIDDEN_DEFAULT,
    INCOMING,
    RESERVED,
    Dialect,
    Iri,
    dropping,
    is_reserved,
    structure,
)

_MULTIPART = "multipart/form-data"
_ALSO = {"text/x-turtlestar": RdfFormat.TURTLE, "application/x-trigstar": RdfFormat.TRIG}


class GraphStore:
    def __init__(self, answerer: Answerer, access: Access) -> None:
        self._answerer = answerer
        self._access = access

    async def handle(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        fields = incoming.url_fields()
        if incoming.method in ("GET", "HEAD"):
            return await self._get(incoming, fields, self._name(incoming, fields))
        self._access.write(incoming)
        if incoming.method == "DELETE":
            return await self._delete(incoming, self._name(incoming, fields))
        if incoming.method == "POST" and not ({"graph", "default"} & fields.keys() or _path(incoming)):
            name = Iri(f"{public_url(incoming, self._answerer.settings)}/store/{uuid.uuid4()}")
            reply = await self._put(incoming, name)
            reply.headers["Location"] = name.value
            return reply
        return await self._put(incoming, self._name(incoming, fields))

    def _name(self, incoming: Incoming, fields: Fields) -> Iri | None:
        """None is the default graph. A graph at `/store/PATH` has that address as its name."""
        path, graph = _path(incoming), single(fields, "graph")
        if [bool(path), graph is not None, "default" in fields].count(True) != 1:
            raise Problem(400, "Name one graph: with ?graph=IRI, or with ?default.")
        if path:
            graph = f"{public_url(incoming, self._answerer.settings)}/store/{quote(path, safe='/:@!$&()*+,;=')}"
        return None if graph is None else iri("graph", graph)

    async def _role(self, incoming: Incoming, name: Iri, *, must_exist: bool) -> structure.Role:
        answerer = self._answerer
        question = structure.role(await answerer.store.dialect(incoming.credentials), DEFAULT_GRAPH, name)
        role = await answerer.ask(question, incoming.credentials, fresh=True)
        if must_exist and not (role.is_compound or role.is_graph):
            raise Problem(404, f"There is no graph or compound <{name.value}>.")
        return role

    async def _get(self, incoming: Incoming, fields: Fields, name: Iri | None) -> Reply:
        pattern = "?s ?p ?o"
        if name:
            await self._role(incoming, name, must_exist=True)
            pattern = f"GRAPH <{name.value}> {{ {pattern} }}"
        options = read_options(fields, self._answerer.defaults)
        operation = operation_of(incoming, f"CONSTRUCT {{ ?s ?p ?o }} WHERE {{ {pattern} }}", False, options)
        return Reply.of(await self._answerer.query(operation, format_chooser(incoming, fields)))

    async def _delete(self, incoming: Incoming, name: Iri | None) -> Reply:
        answerer = self._answerer
        text = "DROP SILENT DEFAULT"
        if name:
            await self._role(incoming, name, must_exist=True)
            text = f"DROP SILENT GRAPH <{name.value}>"
        await answerer.update(operation_of(incoming, text, True, answerer.defaults, unread=name is None))
        return Reply(204)

    async def _put(self, incoming: Incoming, name: Iri | None) -> Reply:
        answerer, replacing = self._answerer, incoming.method == "PUT"
        if is_reserved(name):
            raise Problem(400, RESERVED)
        dialect = await answerer.store.dialect(incoming.credentials)
        base = name.value if name else f"{public_url(incoming, answerer.settings)}/store"
        try:
            with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile() as staged:
                sources = await self._receive(incoming, Path(folder), base, dialect)
                with await asyncio.to_thread(Documents.read, sources) as documents:
                    async with answerer.clock.turn():
                        role = await self._role(incoming, name, must_exist=False) if name else None
                        new = role is not None and not (role.is_compound or role.is_graph)
                        compound = role and (
                            role.is_compound or (new and answerer.defaults.new_graphs_are_compounds)
                        )
                        if compound and await answerer.hides_default(incoming.credentials):
                            raise Problem(400, HIDDEN_DEFAULT)
                        uploader = await answerer.uploader(incoming.credentials, bool(name) or not replacing)
                        # The index must be told what came, so that waits in a graph of its own first.
                        waits = compound or (name is None and uploader.keeps_index)
                        graph = INCOMING if waits else name
                        triples = in_graph(
                            _triples_only(documents.encoded(dialect.name)), graph.value if graph else ""
                        )
                        await asyncio.to_thread(stage, triples, dialect, staged)
                        if waits:
                            waiting = {f"<{name.value}>" if name else "": f"<{INCOMING.value}>"}
                            await uploader.into_compounds(staged, waiting, replacing=replacing)
                        else:
                            await uploader.insert(staged, dropping([name], dialect) if replacing else "")
        except DataError as error:
            raise Problem(400, str(error)) from None
        return Reply(201 if new else 204)

    async def _receive(self, incoming: Incoming, folder: Path, base: str, dialect: Dialect) -> list[Source]:
        settings = self._answerer.settings
        media_type, charset = incoming.content_type()
        quoting = quoting_for(dialect.name)
        if media_type != _MULTIPART:
            source = Source(File(folder / "body", "The body", base), _format(media_type), quoting, charset)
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
            by_name = RDF_FORMATS.get(ENDINGS.get(ending_of(part.get_filename() or ""), ""))
            format = by_name or _format(part.get_content_type())
            part_file = File(folder / str(number), f"Part {number}", base)
            source = Source(part_file, format, quoting, part.get_content_charset())
            content = part.get_payload(decode=True)
            source.file.path.write_bytes(content if isinstance(content, bytes) else b"")
            sources.append(_not_zipped(source))
        return sources


def _path(incoming: Incoming) -> str:
    return str(incoming.scope.get("path_params", {}).get("name", ""))


def _format(media_type: str) -> RdfFormat:
    format = _ALSO.get(media_type) or RdfFormat.from_media_type(media_type)
    if format not in RDF_FORMATS.values() or format is None:
        raise Problem(415, "The Content-Type must be that of Turtle, N-Triples, RDF/XML or JSON-LD.")
    return format


def _not_zipped(source: Source) -> Source:
    with source.file.path.open("rb") as file:
        if file.read(2) == b"\x1f\x8b":
            raise Problem(
                400, f"{source.file.name} is gzipped. Send it as the whole body, with Content-Encoding: gzip."
            )
    return source


def _triples_only(statements: Iterable[Statement]) -> Iterator[Statement]:
    for statement in statements:
        if statement[3]:
            raise Problem(400, f"The body has a graph of its own, {statement[3]}. Send one graph's triples.")
        yield statement
