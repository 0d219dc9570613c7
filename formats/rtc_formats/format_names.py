"""Lists the names of the data formats, and the file extensions that stand for them."""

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
INPUT_FORMAT_BY_EXTENSION = FORMAT_BY_EXTENSION | {".trix": "trix"}
"""This adds the formats that are read, but not written."""
FORMATS = tuple(dict.fromkeys(INPUT_FORMAT_BY_EXTENSION.values()))
TOPIC_MAP_FORMATS = ("ltm", "xtm")
STAR_EXTENSIONS = (".ttls", ".trigs", ".nts", ".nqs")
"""These extensions say that a file is RDF-star, and not RDF 1.2."""
_COMPRESSION_EXTENSIONS = (".gz", ".bz2", ".xz")


def extension_of(name: PurePath | str) -> str:
    """Returns the extension that names the format, in lower case. For `data.TTL.gz` that is `.ttl`."""
    path = PurePath(str(name).lower())
    return (path.with_suffix("") if path.suffix in _COMPRESSION_EXTENSIONS else path).suffix
