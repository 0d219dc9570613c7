"""The service description. It is our own, not the store's: a federation engine follows the address in it."""

import re

from rtc_proxy.errors import Problem
from rtc_proxy.protocol import Incoming
from rtc_proxy.settings import Settings

_HOST = re.compile(r"(?:[A-Za-z0-9._~-]+|\[[0-9A-Fa-f:.]+\])(?::[0-9]+)?")
_PREFIX = re.compile(r"(?:/[A-Za-z0-9._~%-]+)*")
_FORMATS = (
    *("SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV"),
    *("Turtle", "N-Triples", "RDF_XML", "JSON-LD"),
)


def public_url(incoming: Incoming, settings: Settings) -> str:
    """The proxy's address as this client sees it, without a final slash."""
    if settings.public_url:
        return settings.public_url.rstrip("/")
    first_hop = incoming.header(b"forwarded").split(",")[0]
    forwarded = {name.lower(): value for name, value in re.findall(r'(\w+)="?([^";]*)', first_hop)}

    def told(name: str) -> str:
        return forwarded.get(name) or incoming.header(f"x-forwarded-{name}".encode()).split(",")[0].strip()

    scheme = told("proto").lower() or incoming.scope["scheme"]
    host = told("host") or incoming.header(b"host") or "localhost"
    prefix = told("prefix").rstrip("/") + incoming.scope.get("root_path", "")
    if scheme not in ("http", "https") or not _HOST.fullmatch(host) or not _PREFIX.fullmatch(prefix):
        raise Problem(400, "The Host and forwarding headers don't make an address. Set --public-url.")
    return f"{scheme}://{host}{prefix}"


def service_description(base: str, settings: Settings) -> bytes:
    languages = "sd:SPARQL11Query" + ", sd:SPARQL11Update" * settings.writable
    return f"""PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>
PREFIX formats: <http://www.w3.org/ns/formats/>

<{base}/sparql> a sd:Service ;
    sd:endpoint <{base}/sparql> ;
    sd:supportedLanguage {languages} ;
    sd:resultFormat {", ".join(f"formats:{name}" for name in _FORMATS)} ;
    sd:feature <https://w3id.org/rtc> .
""".encode()
