"""The formats of data files, by name and by ending."""

from pathlib import PurePath

ENDINGS = {
    **dict.fromkeys([".ttl", ".turtle", ".ttls", ".n3"], "turtle"),
    **dict.fromkeys([".trig", ".trigs"], "trig"),
    **dict.fromkeys([".nt", ".nts"], "ntriples"),
    **dict.fromkeys([".nq", ".nqs"], "nquads"),
    **dict.fromkeys([".rdf", ".xml", ".owl", ".rdfs"], "rdfxml"),
    **dict.fromkeys([".jsonld", ".json"], "jsonld"),
    ".ltm": "ltm",
    ".xtm": "xtm",
}
FORMATS = tuple(dict.fromkeys(ENDINGS.values()))
MAP_FORMATS = ("ltm", "xtm")
STAR_ENDINGS = (".ttls", ".trigs", ".nts", ".nqs")
COMPRESSED_ENDINGS = (".gz", ".bz2", ".xz")


def ending_of(name: PurePath | str) -> str:
    """That of the format, before any for compression."""
    path = PurePath(str(name).lower())
    return (path.with_suffix("") if path.suffix in COMPRESSED_ENDINGS else path).suffix
