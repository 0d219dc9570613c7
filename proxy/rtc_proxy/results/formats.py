"""Content negotiation."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from rtc_proxy.errors import Problem
from rtc_proxy.results.reading import JSON, XML


@dataclass(frozen=True)
class Format:
    name: str
    media_type: str
    aliases: tuple[str, ...] = ()
    """Other media types and names that clients ask for it by."""

    @property
    def is_xml(self) -> bool:
        return self.media_type.endswith("+xml")

    @property
    def content_type(self) -> str:
        return self.media_type if self.name == "xlsx" else f"{self.media_type}; charset=utf-8"


SOLUTIONS = (
    Format("json", JSON, ("application/json", "srj")),
    Format("xml", XML, ("application/xml", "text/xml", "srx")),
    Format("csv", "text/csv"),
    Format("tsv", "text/tab-separated-values"),
    Format("xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"),
)
GRAPHS = (
    Format("turtle", "text/turtle", ("application/x-turtle", "application/turtle", "text/n3", "ttl", "n3")),
    Format("ntriples", "application/n-triples", ("text/plain", "application/n-quads", "nt")),
    Format("rdfxml", "application/rdf+xml", ("application/xml", "text/xml", "xml", "rdf", "rdf+xml")),
    Format("jsonld", "application/ld+json", ("application/json", "json", "json-ld")),
)
OFFERS = {
    **dict.fromkeys(["SELECT", "ASK"], SOLUTIONS),
    **dict.fromkeys(["CONSTRUCT", "DESCRIBE"], GRAPHS),
    "QUADS": (Format("trig", "application/trig"), Format("nquads", "application/n-quads", ("nq",)), *GRAPHS),
    "JSON": (Format("objects", "application/json", ("json", JSON)),),
}
"""By the query's form."""
_NAMES = {name for each in (*SOLUTIONS, *GRAPHS) for name in (each.name, each.media_type, *each.aliases)}


@lru_cache(maxsize=256)
def negotiate(form: str, accept: str, wanted: Sequence[str]) -> Format:
    """`wanted` are the values of the `format` parameter, which outranks the Accept header where it applies."""
    offers = OFFERS[form]
    names = [name.strip().lower().replace(" ", "+") for name in wanted]
    for name in names:
        for offer in offers:
            if name in (offer.name, offer.media_type, *offer.aliases):
                return offer
    choices = ", ".join(offer.name for offer in offers)
    if names and not _NAMES.intersection(names):
        raise Problem(400, f"format must be one of {choices} for this query, not {wanted[0][:40]!r}.")
    ranges = _ranges(accept or "*/*")
    best = max(offers, key=lambda offer: _preference(offer, ranges))
    if _preference(best, ranges)[0] == 0:
        types = ", ".join(offer.media_type for offer in offers)
        raise Problem(406, f"None of the types in Accept can hold this result. It can be sent as {types}.")
    return best


def _ranges(accept: str) -> dict[str, tuple[float, int]]:
    ranges = {}
    for position, item in enumerate(accept.lower().split(",")):
        media_type, *parameters = (part.strip() for part in item.split(";"))
        try:
            quality = next((float(each[2:]) for each in parameters if each.startswith("q=")), 1.0)
        except ValueError:
            quality = 1.0
        ranges[media_type] = (quality, -position)
    # A browser lists XML before */*, but not because it wants it.
    return {"*/*": ranges["*/*"]} if "text/html" in ranges and "*/*" in ranges else ranges


def _preference(offer: Format, ranges: dict[str, tuple[float, int]]) -> tuple[float, int, int]:
    """The most specific range that matches decides. Among equals, the first in the header wins."""
    levels = ([offer.media_type], offer.aliases, [offer.media_type.split("/")[0] + "/*"], ["*/*", "*"])
    for vagueness, names in enumerate(levels):
        if found := [ranges[name] for name in names if name in ranges]:
            quality, order = max(found)
            return quality, -vagueness, order
    return 0, 0, 0
