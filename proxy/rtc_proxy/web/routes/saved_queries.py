"""Serves each `.rq` file of a folder at `/queries/NAME`."""

import asyncio
from pathlib import Path

from rtc_formats.errors import DataError
from rtc_formats.text import decode
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.errors import Problem, SetupError
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import Reply, json_reply
from rtc_proxy.web.parameters import format_chooser, operation_of, read_options, single
from rtc_proxy.web.request import Incoming
from rtc_rewriter.internal import bind_parameters

_OUR_PARAMETERS = ("format", "elements", "infer", "default-graph-uri", "named-graph-uri")


class SavedQueries:
    """The folder is read for each request, so a changed file needs no restart."""

    def __init__(self, answerer: Answerer, access: Access) -> None:
        self._answerer = answerer
        self._access = access
        self._folder = Path(answerer.settings.queries) if answerer.settings.queries else None
        if self._folder and not self._folder.is_dir():
            raise SetupError(f"{self._folder} is not a folder.")

    def _files(self) -> dict[str, Path]:
        paths = sorted(self._folder.glob("*.[rR][qQ]")) if self._folder else []
        return {path.stem: path for path in paths if path.is_file()}

    def _text(self, path: Path) -> str:
        try:
            return decode(path.read_bytes(), path.name)
        except DataError as error:
            raise Problem(400, str(error)) from None

    async def listing(self, incoming: Incoming) -> Reply:
        self._access.read(incoming)
        return json_reply(
            await asyncio.to_thread(lambda: {name: self._text(x) for name, x in self._files().items()})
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
            return self._text(path)

        text = await answerer.prefixes.supplying(
            lambda text: answerer.rewriter.in_thread(lambda: bind_parameters(text, values, dialect)),
            await answerer.rewriter.in_thread(saved),
            dialect,
            incoming.credentials,
        )
        ours = {key: fields[key] for key in _OUR_PARAMETERS if key in fields}
        operation = operation_of(incoming, text, False, read_options(ours, answerer.defaults))
        return Reply.of(await answerer.query(operation, format_chooser(incoming, fields)))
