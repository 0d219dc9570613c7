"""Lists the formats of replies, and chooses one by content negotiation."""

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
    """Clients also ask for the format by these media types and names."""
    star: bool = False
    """This is true for RDF4J's RDF-star media types, in which a triple term is always `<< s p o >>`."""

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
    Format("json", "application/x-sparqlstar-results+json", star=True),
    Format("xml", "application/x-sparqlstar-results+xml", star=True),
    Format("tsv", "text/x-tab-separated-values-star", star=True),
    Format("tsv", "application/x-sparqlstar-results+tsv", star=True),
)
_QUADS = (
    Format("trig", "application/trig", ("application/x-trig",)),
    Format("nquads", "application/n-quads", ("nq",)),
)
_TRIG_STAR = Format("trig", "application/x-trigstar", star=True)
GRAPHS = (
    Format("turtle", "text/turtle", ("application/x-turtle", "application/turtle", "text/n3", "ttl", "n3")),
    Format("ntriples", "application/n-triples", ("text/plain", "nt")),
    Format("rdfxml", "application/rdf+xml", ("application/xml", "text/xml", "xml", "rdf", "rdf+xml")),
    Format("jsonld", "application/ld+json", ("application/json", "json", "json-ld")),
    *_QUADS,
    Format("turtle", "text/x-turtlestar", star=True),
    Format("turtle", "application/x-turtlestar", star=True),
    _TRIG_STAR,
)
OFFERS = {
    **dict.fromkeys(["SELECT", "ASK"], SOLUTIONS),
    **dict.fromkeys(["CONSTRUCT", "DESCRIBE"], GRAPHS),
    "QUADS": (*_QUADS, *[each for each in GRAPHS if each not in _QUADS and not each.star]),
    "DATASET": (*_QUADS, _TRIG_STAR),
    "JSON": (Format("objects", "application/json", ("json", JSON)),),
}
"""This lists the formats for each query form. DATASET is the Graph Store Protocol's whole dataset."""
_NAMES = {name for each in (*SOLUTIONS, *GRAPHS) for name in (each.name, each.media_type, *each.aliases)}


@lru_cache(maxsize=256)
def negotiate(form: str, accept: str, wanted: Sequence[str]) -> Format:
    """Chooses the format of a reply.

    `wanted` holds the values of the `format` parameter, which outranks the Accept header where it applies.
    """
    offers = OFFERS[form]
    names = [name.strip().lower().replace(" ", "+") for name in wanted]
    for name in names:
        for offer in offers:
            if name in (offer.name, offer.media_type, *offer.aliases):
                return offer
    choices = ", ".join(dict.fromkeys(offer.name for offer in offers))
    if names and not _NAMES.intersection(names):
        raise Problem(400, f"format must be one of {choices} for this query, not {wanted[0][:40]!r}.")
    ranges = _ranges(accept or "*/*")
    best = max(offers, key=lambda offer: _preference(offer, ranges))
    if _preference(best, ranges)[0] == 0:
        types = ", ".join(offer.media_type for offer in offers)
        reason = f"None of the types in Accept can hold this result. It can be sent as {types}."
        raise Problem(406, reason + binary_format_advice(accept))
    return best


def binary_format_advice(media_types: str) -> str:
    """Returns a sentence to add to the refusal of Jena's binary formats, or "" for other types."""
    if "+thrift" not in media_types and "+protobuf" not in media_types:
        return ""
    return " Jena's RDFConnectionFuseki speaks only its binary format: use RDFConnectionRemote in its place."


def _ranges(accept: str) -> dict[str, tuple[float, int]]:
    ranges = {}
    for position, item in enumerate(accept.lower().split(",")):
        media_type, *parameters = (part.strip() for part in item.split(";"))
        try:
            quality = next((float(each[2:]) for each in parameters if each.startswith("q=")), 1.0)
        except ValueError:
            quality = 1.0
        ranges[media_type] = (quality, -position)
    # A browser ranks XML above */* without wanting it, so only its */* counts.
    return {"*/*": ranges["*/*"]} if "text/html" in ranges and "*/*" in ranges else ranges


def _preference(offer: Format, ranges: dict[str, tuple[float, int]]) -> tuple[float, int, int]:
    """Ranks an offer by the most specific media range that matches.

    Among equals, the first in the header wins.
    """
    levels = ([offer.media_type], offer.aliases, [offer.media_type.split("/")[0] + "/*"], ["*/*", "*"])
    for vagueness, names in enumerate(levels):
        if found := [ranges[name] for name in names if name in ranges]:
            quality, order = max(found)
            return quality, -vagueness, order
    return 0, 0, 0
