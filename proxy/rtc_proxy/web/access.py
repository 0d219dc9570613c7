"""Decides who may read and who may write."""

import base64
import hmac
from urllib.parse import urlsplit

from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.web.request import Incoming

_CHALLENGE = {"WWW-Authenticate": 'Basic realm="rtc-proxy", charset="UTF-8"'}


class Access:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._origins = {origin.rstrip("/").lower() for origin in settings.cors}
        if settings.public_url:
            self._origins.add("{}://{}".format(*urlsplit(settings.public_url.lower())))

    def read(self, incoming: Incoming) -> None:
        settings = self._settings
        if settings.pass_auth:
            incoming.credentials = incoming.header(b"authorization") or None
        if settings.read_auth and not _has_credentials(incoming, settings.read_auth + settings.write_auth):
            raise Problem(401, "Reading needs credentials.", _CHALLENGE)

    def write(self, incoming: Incoming) -> None:
        settings = self._settings
        if not settings.writable:
            raise Problem(403, "This proxy is read-only. Start it with --writable to allow updates.")
        if not self._origin_may_write(incoming):
            raise Problem(403, "A page from this origin may not write. Name the origin with --cors.")
        if (settings.read_auth or settings.write_auth) and not _has_credentials(incoming, settings.write_auth):
            if _has_credentials(incoming, settings.read_auth):
                raise Problem(403, "These credentials may read, but not write.")
            raise Problem(401, "Writing needs credentials.", _CHALLENGE)

    def _origin_may_write(self, incoming: Incoming) -> bool:
        """Tells whether the request's origin may write.

        A browser posts a form to any site without a preflight request, so CORS headers alone stop no write. The
        proxy's own pages are recognised by an origin that is the loopback address which the request also went
        to. A host name would not do, because whoever owns the name can point it at this machine.
        """
        origin = incoming.header(b"origin").lower()
        if not origin:
            return incoming.header(b"sec-fetch-site") != "cross-site"
        if origin in self._origins or "*" in self._origins:
            return True
        host = origin.partition("://")[2]
        local = host.rsplit(":", 1)[0] in ("localhost", "127.0.0.1", "[::1]")
        return local and host == incoming.header(b"host").lower()


def _has_credentials(incoming: Incoming, accepted: tuple[str, ...]) -> bool:
    scheme, _, value = incoming.header(b"authorization").strip().partition(" ")
    basic = scheme.lower() == "basic"
    try:
        given = base64.b64decode(value, validate=True) if basic else value.strip().encode("latin-1")
    except ValueError:
        return False
    if not basic and scheme.lower() != "bearer":
        return False
    return sum(hmac.compare_digest(given, each.encode()) for each in accepted if (":" in each) == basic) > 0
