"""Finds the address at which a client reached the proxy, through any reverse proxy in front of it."""

import re

from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.web.request import Incoming

_HOST = re.compile(r"(?:[A-Za-z0-9._~-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]+)?")
_PREFIX = re.compile(r"(?:/[A-Za-z0-9._~%-]+)*")


def public_url(incoming: Incoming, settings: Settings) -> str:
    """Returns the proxy's address as this client sees it, without a final slash."""
    if settings.public_url:
        return settings.public_url.rstrip("/")
    first_hop = incoming.header(b"forwarded").split(",")[0]
    forwarded = {name.lower(): value for name, value in re.findall(r'(\w+)="?([^";]*)', first_hop)}

    def from_proxy_headers(name: str) -> str:
        return forwarded.get(name) or incoming.header(f"x-forwarded-{name}".encode()).split(",")[0].strip()

    scheme = from_proxy_headers("proto").lower() or incoming.scope["scheme"]
    host = from_proxy_headers("host") or incoming.header(b"host") or "localhost"
    prefix = from_proxy_headers("prefix").rstrip("/") + incoming.scope.get("root_path", "")
    if scheme not in ("http", "https") or not _HOST.fullmatch(host) or not _PREFIX.fullmatch(prefix):
        raise Problem(400, "The Host and forwarding headers don't make an address. Set --public-url.")
    return f"{scheme}://{host}{prefix}"
