"""The formats of data files, by name and by ending."""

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
