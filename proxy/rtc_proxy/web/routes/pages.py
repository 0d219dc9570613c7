"""Serves the console and the vocabulary."""

from rtc_proxy.errors import Problem
from rtc_proxy.web import assets
from rtc_proxy.web.exchange import Reply
from rtc_proxy.web.parameters import format_chooser
from rtc_proxy.web.request import Incoming

_OWN_FILES_ONLY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"


async def vocab(incoming: Incoming) -> Reply:
    wanted = format_chooser(incoming, incoming.url_fields())("CONSTRUCT")
    return Reply(200, wanted.content_type, assets.in_format(assets.vocabulary(), wanted))


async def console(incoming: Incoming) -> Reply:
    """Serves a file of the console. It holds no data, so it is open to all: the page asks /sparql for data."""
    name = incoming.scope.get("path_params", {}).get("name", "index.html")
    if name not in assets.console():
        raise Problem(404, "Not Found")
    content_type, content = assets.console()[name]
    return Reply(200, content_type, content, headers={"Content-Security-Policy": _OWN_FILES_ONLY})
