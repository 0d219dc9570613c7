"""The Graph Store Protocol, for compounds and stored graphs alike, and for the whole dataset."""

import asyncio
import tempfile
import uuid
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from urllib.parse import quote

from pyoxigraph import RdfFormat

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.errors import DataError
from rtc_formats.rdf.quoting import quoting_for
from rtc_proxy.answering import writing
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.uploading import has_graphs, upload_dataset, upload_graph
from rtc_proxy.errors import Problem
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply
from rtc_proxy.web.parameters import format_chooser, iri, operation_of, read_options, single
from rtc_proxy.web.public_address import public_url
from rtc_proxy.web.received_documents import receive
from rtc_proxy.web.request import Fields, Incoming
from rtc_rewriter.internal import RESERVED, Iri, home_of, is_reserved, structure

_EVERY_QUAD = "SELECT ?s ?p ?o ?g { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"
_QUAD_FORMATS = (RdfFormat.TRIG, RdfFormat.N_QUADS)


class GraphStore:
    def __init__(self, answerer: Answerer, access: Access) -> None:
        self._answerer = answerer
        self._access = access

    async def handle(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        fields = incoming.url_fields()
        names_a_graph = bool({"graph", "default"} & fields.keys() or _path(incoming))
        if incoming.method in ("GET", "HEAD"):
            if not names_a_graph:
                return await self._get_dataset(incoming, fields)
            return await self._get(incoming, fields, await self._name(incoming, fields))
        self._access.write(incoming)
        if not names_a_graph:
            if incoming.method != "POST":
                raise Problem(
                    400,
                    "Name one graph: with ?graph=IRI, or with ?default. "
                    "To replace or delete the whole dataset, send the update DROP ALL first.",
                )
            return await self._post_unnamed(incoming)
        name = await self._name(incoming, fields)
        if incoming.method == "DELETE":
            return await self._delete(incoming, name)
        return await self._put(incoming, name)

    async def _name(self, incoming: Incoming, fields: Fields) -> Iri | None:
        """Returns the graph that the request names, or None for the default graph.

        A graph at `/store/PATH` has that address as its name.
        """
        path, graph = _path(incoming), single(fields, "graph")
        if [bool(path), graph is not None, "default" in fields].count(True) != 1:
            raise Problem(400, "Name one graph: with ?graph=IRI, or with ?default.")
        if path:
            graph = f"{self._address(incoming)}/{quote(path, safe='/:@!$&()*+,;=')}"
        # Fuseki's clients write `default` and `union` in the place of an IRI.
        if graph is None or graph == "default":
            return None
        if graph == "union" and (
            union := (await self._answerer.store.dialect(incoming.credentials)).union_graph
        ):
            return union
        return iri("graph", graph)

    def _address(self, incoming: Incoming) -> str:
        return f"{public_url(incoming, self._answerer.settings)}/store"

    async def _check_exists(self, incoming: Incoming, name: Iri) -> None:
        dialect = await self._answerer.store.dialect(incoming.credentials)
        if name == dialect.union_graph:
            return
        role = await self._answerer.ask(
            structure.role(dialect, home_of(dialect), name), incoming.credentials, fresh=True
        )
        if not (role.is_compound or role.is_graph):
            raise Problem(404, f"There is no graph or compound <{name.value}>.")

    async def _get(self, incoming: Incoming, fields: Fields, name: Iri | None) -> Reply:
        pattern = "?s ?p ?o"
        if name:
            await self._check_exists(incoming, name)
            pattern = f"GRAPH <{name.value}> {{ {pattern} }}"
        options = read_options(fields, self._answerer.defaults)
        operation = operation_of(incoming, f"CONSTRUCT {{ ?s ?p ?o }} WHERE {{ {pattern} }}", False, options)
        return Reply.of(await self._answerer.query(operation, format_chooser(incoming, fields)))

    async def _get_dataset(self, incoming: Incoming, fields: Fields) -> Reply:
        wanted = format_chooser(incoming, fields)("DATASET")
        operation = operation_of(incoming, _EVERY_QUAD, False, read_options(fields, self._answerer.defaults))
        return Reply.of(await self._answerer.query(operation, lambda _: wanted))

    async def _delete(self, incoming: Incoming, name: Iri | None) -> Reply:
        answerer = self._answerer
        text = "DROP SILENT DEFAULT"
        if name:
            await self._check_exists(incoming, name)
            text = f"DROP SILENT GRAPH <{name.value}>"
        await writing.update(
            answerer, operation_of(incoming, text, True, answerer.defaults, unparsed=name is None)
        )
        return Reply(204)

    async def _put(self, incoming: Incoming, name: Iri | None) -> Reply:
        if is_reserved(name):
            raise Problem(400, RESERVED)
        async with self._documents(incoming, name.value if name else self._address(incoming)) as (documents, _):
            new = await upload_graph(
                self._answerer, documents, name, incoming.method == "PUT", incoming.credentials
            )
        return Reply(201 if new else 204)

    async def _post_unnamed(self, incoming: Incoming) -> Reply:
        """Handles a POST that names no graph. Quads join the dataset, and triples make a new graph."""
        name = Iri(f"{self._address(incoming)}/{uuid.uuid4()}")
        async with self._documents(incoming, name.value) as (documents, formats):
            if any(each in _QUAD_FORMATS for each in formats) or await asyncio.to_thread(has_graphs, documents):
                await upload_dataset(self._answerer, documents, incoming.credentials)
                return Reply(204)
            await upload_graph(self._answerer, documents, name, False, incoming.credentials)
        return Reply(201, headers={"Location": name.value})

    @asynccontextmanager
    async def _documents(
        self, incoming: Incoming, base: str
    ) -> AsyncIterator[tuple[Documents, list[RdfFormat]]]:
        """Reads the whole body, and yields its documents and the format of each."""
        quoting = quoting_for((await self._answerer.store.dialect(incoming.credentials)).name)
        try:
            with tempfile.TemporaryDirectory() as folder:
                sources = await receive(incoming, self._answerer.settings, Path(folder), base, quoting)
                with await asyncio.to_thread(Documents.read, sources) as documents:
                    yield documents, [source.format for source in sources]
        except DataError as error:
            raise Problem(400, str(error)) from None


def _path(incoming: Incoming) -> str:
    return str(incoming.scope.get("path_params", {}).get("name", ""))
