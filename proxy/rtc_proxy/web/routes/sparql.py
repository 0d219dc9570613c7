"""The SPARQL Protocol, with its service description, and /explain."""

import json

from rtc_proxy.answering import writing
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_proxy.web import assets
from rtc_proxy.web.access import Access
from rtc_proxy.web.exchange import TEXT, Reply
from rtc_proxy.web.parameters import format_chooser, read_operation
from rtc_proxy.web.public_address import public_url
from rtc_proxy.web.request import Incoming

_FORMATS = (
    *("SPARQL_Results_JSON", "SPARQL_Results_XML", "SPARQL_Results_CSV", "SPARQL_Results_TSV"),
    *("Turtle", "N-Triples", "RDF_XML", "JSON-LD"),
)


class Sparql:
    def __init__(self, answerer: Answerer, access: Access) -> None:
        self._answerer = answerer
        self._access = access

    async def handle(self, incoming: Incoming) -> Reply:
        answerer = self._answerer
        self._access.read(incoming)
        fields = await incoming.fields(answerer.settings.max_body)
        if incoming.method != "POST" and "query" not in fields and "update" not in fields:
            wanted = format_chooser(incoming, fields)("CONSTRUCT")
            text = _service_description(public_url(incoming, answerer.settings), answerer.settings)
            return Reply(200, wanted.content_type, assets.in_format(text, wanted))
        operation = read_operation(incoming, fields, answerer.defaults)
        if not operation.update:
            return Reply.of(await answerer.query(operation, format_chooser(incoming, fields)))
        self._access.write(incoming)
        if incoming.method != "POST":
            raise Problem(405, "An update must be sent by POST.", {"Allow": "POST"})
        await writing.update(answerer, operation)
        return Reply(204)

    async def explain(self, incoming: Incoming) -> Reply:
        answerer = self._answerer
        self._access.read(incoming)
        operation = read_operation(
            incoming, await incoming.fields(answerer.settings.max_body), answerer.defaults
        )
        try:
            async with answerer.store.deadline():
                text, rewritten = await answerer.explain(operation)
        except TimeoutError as error:
            raise answerer.store.problem(error) from None
        return Reply(200, TEXT, text, headers={"RTC-Rewritten": json.dumps(rewritten)})


def _service_description(base: str, settings: Settings) -> bytes:
    """Returns the proxy's own description, not the store's, because federation engines follow its address."""
    languages = "sd:SPARQL11Query, sd:SPARQL11Update" if settings.writable else "sd:SPARQL11Query"
    return f"""PREFIX sd: <http://www.w3.org/ns/sparql-service-description#>
PREFIX formats: <http://www.w3.org/ns/formats/>

<{base}/sparql> a sd:Service ;
    sd:endpoint <{base}/sparql> ;
    sd:supportedLanguage {languages} ;
    sd:resultFormat {", ".join(f"formats:{name}" for name in _FORMATS)} ;
    sd:feature <https://w3id.org/rtc> .
""".encode()
