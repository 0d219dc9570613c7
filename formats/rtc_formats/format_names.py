"""The formats of data files, by name and by ending."""

from pathlib import PurePath

FORMAT_BY_EXTENSION = {
    **dict.fromkeys([".ttl", ".turtle", ".ttls", ".n3"], "turtle"),
    **dict.fromkeys([".trig", ".trigs"], "trig"),
    **dict.fromkeys([".nt", ".nts"], "ntriples"),
    **dict.fromkeys([".nq", ".nqs"], "nquads"),
    **dict.fromkeys([".rdf", ".xml", ".owl", ".rdfs"], "rdfxml"),
    **dict.fromkeys([".jsonld", ".json"], "jsonld"),
    ".ltm": "ltm",
    ".xtm": "xtm",
}
FORMATS = tuple(dict.fromkeys(FORMAT_BY_EXTENSION.values()))
TOPIC_MAP_FORMATS = ("ltm", "xtm")
STAR_EXTENSIONS = (".ttls", ".trigs", ".nts", ".nqs")
_COMPRESSION_EXTENSIONS = (".gz", ".bz2", ".xz")


def extension_of(name: PurePath | str) -> str:
    """That of the format, before any for compression."""
    path = PurePath(str(name).lower())
    return (path.with_suffix("") if path.suffix in _COMPRESSION_EXTENSIONS else path).suffix
