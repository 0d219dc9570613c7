"""Words the store's failures as errors that name the address, what came from it, and the likely cure."""

import re
import socket
import ssl
from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urljoin, urlsplit

import aiohttp

from rtc_proxy.errors import FailureReason, StoreFailure, StoreRefusal
from rtc_proxy.settings import Settings, without_secrets
from rtc_proxy.store.addresses import query_address_advice
from rtc_proxy.store.connections import Unreachable
from rtc_proxy.store.web_pages import ends_a_page, starts_a_page, without_markup
from rtc_rewriter.internal import CHECK_PASSED, HIDDEN_DEFAULT, ServerKind

LONGEST_MESSAGE = 2000
NOT_CONNECTED = (aiohttp.ClientConnectorError, aiohttp.ConnectionTimeoutError, Unreachable)
_TIMED_OUT = re.compile(r"time.?out|timed out|cancell?ed|too long", re.IGNORECASE)
_READ_ONLY = re.compile(r"read.?only", re.IGNORECASE)
_WHY_UNREACHABLE = (
    (socket.gaierror, "Its host name is not known."),
    (ConnectionRefusedError, "Nothing listens there: check that the store runs, and on which port."),
    (ssl.SSLError, "The TLS handshake failed: if the store has no TLS, its address starts with http://."),
    (TimeoutError, "Connecting timed out: check the host, any firewall, and http:// against https://."),
)
_TO_ALLOW_WRITES = {
    ServerKind.FUSEKI: "Fuseki takes writes only if it is started with --update, or has an update endpoint.",
    ServerKind.OXIGRAPH: "Oxigraph takes writes only if it is started with `serve`, not `serve-read-only`.",
}


@dataclass(frozen=True)
class Failures:
    """Words the failures of requests to one address of the store."""

    settings: Settings
    address: str

    @property
    def name(self) -> str:
        embedded = self.settings.embedded
        return "the embedded store" if embedded else f"the store at {without_secrets(self.address)}"

    def timed_out(self, seconds: float) -> StoreFailure:
        return StoreFailure(504, f"No answer from {self.name} within the limit of {seconds:g} s.", "timeout")

    def disconnected(self, error: BaseException) -> StoreFailure:
        if isinstance(error, aiohttp.ClientConnectorCertificateError | ssl.SSLCertVerificationError):
            message = f"The certificate of {self.name} is not trusted. Name its CA with --store-ca."
            return StoreFailure(502, message, "untrusted certificate")
        if not isinstance(error, NOT_CONNECTED):
            message = f"The connection to {self.name} broke before its reply was complete."
            return StoreFailure(502, message, "broken connection")
        causes = () if self.settings.embedded else _WHY_UNREACHABLE
        why = [text for kind, text in causes if isinstance(error.__cause__, kind)]
        return StoreFailure(502, " ".join([f"Can't reach {self.name}.", *why]), "unreachable")

    def limited(self) -> StoreFailure:
        return StoreFailure(502, f"The answer was cut short by a limit of {self.name}, on rows or on time.")

    def cut_short(self, ending: bytes) -> StoreFailure:
        """Returns the error for a reply that has status 200, but is not a whole result."""
        said = ending.decode(errors="replace").strip()
        if _TIMED_OUT.search(said):
            return StoreFailure(504, f"The request took too long, and {self.name} cancelled it.", "timeout")
        end = "It ends as a web page does." if ends_a_page(said) else f"It ends: {said[-200:]}"
        return StoreFailure(502, f"The reply of {self.name} is not a whole result. {end}", "not SPARQL")

    def unreadable(self, body: bytes, content_type: str) -> StoreFailure:
        """Does what `cut_short` does, where the reply's start is at hand too."""
        if content_type == "text/html" or starts_a_page(body[:LONGEST_MESSAGE].decode(errors="replace")):
            return StoreFailure(502, f"A web page came from {self.name}, not a SPARQL result.", "not SPARQL")
        return self.cut_short(body[-300:])

    def refusal(self, status: int, headers: Mapping[str, str], body: bytes) -> StoreRefusal:
        """Turns a reply that is not a success into the error for the client."""
        said = self._said(body)

        def error(
            ours: int, message: str, reason: FailureReason = "error", headers: Mapping[str, str] | None = None
        ) -> StoreRefusal:
            return StoreRefusal(ours, message, reason, headers, store_status=status)

        if status in (401, 403) and self.settings.pass_auth:
            challenge = {"WWW-Authenticate": headers.get("www-authenticate") or "Basic"}
            message = f"Access to {self.name} was refused."
            return error(status, message, "access refused", challenge if status == 401 else None)
        if status in (401, 403):
            message = f"Access to {self.name} was refused ({status}). Check --store-auth."
            return error(502, message, "access refused")
        if f"No such graph: {CHECK_PASSED.value}" in said:
            return error(400, HIDDEN_DEFAULT)
        if status in (500, 503, 504) and _TIMED_OUT.search(said):
            return error(504, f"The request took too long, and {self.name} cancelled it.", "timeout")
        # GraphDB says this when its time limit strikes between two rows.
        if status == 500 and "The iteration has been closed" in said:
            return error(502, f"{self.limited()} It said: {said}")
        if status in (429, 503):
            return error(503, f"Too busy: {self.name} answered {status}.", "busy", {"Retry-After": "1"})
        if status in (400, 406, 413):
            return error(status, f"The request was rejected by {self.name}: {said}")
        # Oxigraph says this of a function that it doesn't know.
        if status == 500 and said.startswith("The custom function"):
            return error(400, f"The request was rejected by {self.name}: {said}")
        if 300 <= status < 400:
            return error(502, self._redirected(status, headers, "--store"), "redirected")
        return error(502, self._status(status, said), "not found" if status in (404, 410) else "error")

    def write_refusal(
        self, status: int, headers: Mapping[str, str], body: bytes, server: ServerKind | None
    ) -> StoreRefusal:
        """Does what `refusal` does, but tells when the address takes no writes, and what would change that."""
        said = self._said(body)
        if 300 <= status < 400:
            message = self._redirected(status, headers, "--update-url")
            return StoreRefusal(502, message, "redirected", store_status=status)
        read_only = status == 403 and _READ_ONLY.search(said)
        # Fuseki says this at the address of a dataset that has no update endpoint.
        no_operation = status == 400 and said.startswith("No operation for request")
        if self.settings.embedded or not (status in (404, 405, 415) or read_only or no_operation):
            return self.refusal(status, headers, body)
        # A web page only repeats the status.
        quoted = f": {said}" if said and not starts_a_page(body.decode(errors="replace")) else ""
        sentences = [f"The write was refused by {self.name} (status {status}{quoted})."]
        if server in _TO_ALLOW_WRITES and (read_only or server is ServerKind.FUSEKI):
            sentences.append(_TO_ALLOW_WRITES[server])
        sentences.append(
            "Check --update-url."
            if self.settings.update_url
            else "If the store takes writes at another address, give that to --update-url."
        )
        ours = 403 if read_only and self.settings.pass_auth else 502
        return StoreRefusal(ours, " ".join(sentences), store_status=status)

    def of_simplest_query(self, failure: StoreFailure) -> StoreFailure:
        """Adds the cure to a failure of `ASK {}`. Every endpoint answers that, so the address is in doubt."""
        status, reason = failure.store_status, failure.reason
        if self.settings.embedded:
            return failure
        if status in (400, 405, 406, 415, 501):
            reason = "not SPARQL"
        if reason in ("not found", "not SPARQL") or (status, reason) == (500, "error"):
            advice = query_address_advice(self.address)
        elif reason == "broken connection" and urlsplit(self.address).scheme == "http":
            advice = "Check the port. If the store has TLS, its address starts with https://."
        else:
            return failure
        kind = StoreRefusal if isinstance(failure, StoreRefusal) else StoreFailure
        return kind(502, f"{str(failure).rstrip('.: ')}. {advice}", reason, store_status=status)

    def _said(self, body: bytes) -> str:
        said = without_markup(body[:LONGEST_MESSAGE].decode(errors="replace"))
        # An error page may repeat the request's address, whose query string may hold a key.
        query = urlsplit(self.address).query
        return said.replace(f"?{query}", "") if query else said

    def _status(self, status: int, said: str) -> str:
        return f"Status {status} from {self.name}{f': {said}' if said else '.'}"

    def _redirected(self, status: int, headers: Mapping[str, str], option: str) -> str:
        try:
            target = without_secrets(urljoin(self.address, headers["location"]))
        except (KeyError, ValueError):
            return f"Redirected by {self.name} ({status}). Give its final address to {option}."
        return (
            f"Redirected by {self.name} ({status}) to {target}. Give the final address to {option}, "
            "or, if that is a login page, credentials to --store-auth."
        )
