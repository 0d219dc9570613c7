"""Serves each `.rq` file of a folder at `/queries/NAME`."""

import asyncio

from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.saved import SavedFolder, text_of
from rtc_proxy.errors import Problem
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply, json_reply
from rtc_proxy.web.parameters import format_chooser, operation_of, read_options, single
from rtc_proxy.web.request import Incoming
from rtc_rewriter.internal import bind_parameters

_OUR_PARAMETERS = ("format", "elements", "infer", "links", "default-graph-uri", "named-graph-uri")


class SavedQueries:
    def __init__(self, answerer: Answerer, access: Access, folder: SavedFolder) -> None:
        self._answerer = answerer
        self._access = access
        self._files = folder.files

    async def listing(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        return json_reply(
            await asyncio.to_thread(lambda: {name: text_of(x) for name, x in self._files().items()})
        )

    async def run(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        answerer, name = self._answerer, incoming.scope["path_params"]["name"]
        fields = await incoming.fields(answerer.settings.max_body)
        given = {key: single(fields, key) or "" for key in fields if key not in _OUR_PARAMETERS}
        dialect = await answerer.store.dialect(incoming.credentials)
        values = {key.lstrip("$"): value for key, value in given.items()}

        def saved() -> str:
            path = self._files().get(name)
            if path is None:
                raise Problem(404, f"There is no saved query {name[:100]!r}. /queries lists them.")
            return text_of(path)

        text = await answerer.prefixes.call_with_declarations(
            lambda text: answerer.rewriter.in_thread(lambda: bind_parameters(text, values, dialect)),
            await answerer.rewriter.in_thread(saved),
            dialect,
            incoming.credentials,
        )
        ours = {key: fields[key] for key in _OUR_PARAMETERS if key in fields}
        operation = operation_of(incoming, text, False, read_options(ours, answerer.defaults))
        return Reply.of(await answerer.query(operation, format_chooser(incoming, fields)))
