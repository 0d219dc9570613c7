"""Literals that some stores keep by value, and what the tests' data and queries come to on each."""

from tests.support import rdf


def typed(text, datatype):
    return f'"{text}"^^<{rdf.XSD}{datatype}>'


FAMILIES = [
    [typed("1.5", "decimal"), typed("1.50", "decimal"), typed("+01.5", "decimal")],
    [typed("7", "integer"), typed("007", "integer")],
    [typed("2.5e0", "double"), typed("2.5", "double"), typed("25E-1", "double")],
    [typed("false", "boolean"), typed("0", "boolean")],
    [typed("2020-01-01T10:00:00Z", "dateTime"), typed("2020-01-01T10:00:00.000Z", "dateTime")],
]
"""Each has the spellings of one value. The first is TDB2's."""
DECIMALS = frozenset(FAMILIES[0])
_FIRST = {spelling: family[0] for family in FAMILIES for spelling in family}


def everywhere(term):
    return tuple(map(everywhere, term)) if isinstance(term, tuple) else _FIRST.get(term, term)


def as_object(triple):
    return (*triple[:2], _FIRST.get(triple[2], triple[2]))


RULES = {
    "as written": lambda triple: triple,
    "by value": everywhere,
    "by value, but not in triple terms": as_object,
}
"""By a store's `literals`: a triple as that store matches it."""
