"""Makes queries of a given length over `Publications`, of which no two have the same shape.

They are written in the manner of the queries behind a web application's pages: a union of sub-queries, each
with a look-up, optional parts, tests for absence, and expressions that format the result.
"""

import random

from benchmarks.publications import Publications

_PROLOGUE = """PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>
PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
"""
_COLUMNS = "?latest ?topic ?key ?link"
_OPTIONAL = [
    "OPTIONAL { GRAPH :register { PUB :label ?label@N . } }",
    "OPTIONAL { GRAPH :register { ?newer@N :replaces PUB ; :day ?replacedOn@N . } }",
    "OPTIONAL { GRAPH :info# { PUB :creator ?creator@N . FILTER(isIRI(?creator@N)) } }",
    "OPTIONAL { GRAPH :body# { ?topic :title ?title@N . OPTIONAL { ?topic :subtitle|:motto ?subtitle@N } } }",
    "GRAPH :head# { PUB a :Publication ; :has-body ?body@N ; :has-origin ?origin@N . }",
    "GRAPH :body# { ?topic rdf:type ?type@N . }",
    "GRAPH ?head { PUB :has-info ?info@N . }",
    "FILTER NOT EXISTS { GRAPH :register { ?later@N :withdraws PUB ; :key ?key . } }",
    "VALUES ?status@N { :accepted }",
    'VALUES (?code@N ?meaning@N) { (1 "current"@en) }',
    "# The next part decides what the page shows for publication #.",
]
_TEXTS = ["STR(?topic)", "STR(?key)", '"https://example.org/view?id="', 'COALESCE(?label, "")', "STR(?day + 1)"]
_FORMATS = [
    'CONCAT({}, " / ", {})',
    'REPLACE({}, "^.*[/#]", "")',
    'IF(BOUND(?label) && ?day > 100, {}, "unknown")',
    'IF(STRSTARTS({}, "http"), {}, "")',
    "ENCODE_FOR_URI({})",
    'STRAFTER({}, "example.org/")',
    "LCASE({})",
]
_TESTS = ["?day >= 0", "?key != :revoked", '!CONTAINS(STR(?topic), "draft")', "xsd:integer(?day) < 1000 * 2"]


def _text(chance: random.Random, depth: int) -> str:
    if depth == 0 or chance.random() < 0.25:
        return chance.choice(_TEXTS)
    return chance.choice(_FORMATS).format(_text(chance, depth - 1), _text(chance, depth - 1))


def _branch(chance: random.Random, data: Publications, parts: int) -> str:
    lines = ["GRAPH :register { PUB :about ?topic ; :key ?key ; :head ?head ; :day ?day . }"]
    for number in range(parts):
        roll = chance.random()
        if roll < 0.6:
            lines.append(chance.choice(_OPTIONAL).replace("@N", str(number)))
        elif roll < 0.85:
            lines.append(f"BIND({_text(chance, 2)} AS ?shown{number})")
        else:
            lines.append(f"FILTER({chance.choice([' && ', ' || ']).join(chance.sample(_TESTS, 2))})")
    number = chance.randrange(data.count)
    body = "\n      ".join(lines).replace("PUB", f":pub{number}")
    for name in (":info", ":body", ":head", "publication "):
        body = body.replace(f"{name}#", f"{name}{number}")
    columns = f"?topic ?key (MAX(?day) AS ?latest) (SAMPLE({_text(chance, 1)}) AS ?link)"
    return f"  {{\n    SELECT {columns} WHERE {{\n      {body}\n    }} GROUP BY ?topic ?key\n  }}"


def long_query(chance: random.Random, data: Publications, characters: int) -> str:
    """Returns a query that has about this many characters, and ends with its ORDER BY."""
    while True:
        branches = [_branch(chance, data, chance.randint(2, 10))]
        while sum(map(len, branches)) < characters - 500:
            branches.append(_branch(chance, data, chance.randint(4, 12)))
        where = " UNION\n".join(branches)
        text = f"{_PROLOGUE}SELECT {_COLUMNS} WHERE {{\n{where}\n}} ORDER BY {_COLUMNS}"
        if abs(len(text) - characters) < characters / 5:
            return text
