"""The rest of a query narrows the compounds that a pattern reads, and loses none that the query can use."""

import pytest

from tests.support import rdf

DATA = """
:m1 :time 1 ; :adds :c1 . :m2 :time 2 ; :adds :c2, :c3 . :m3 :time 3 ; :adds :c3 . :m4 :adds :c1 .
:c1 rtc:elements << :a :p :x >> . :c2 rtc:elements << :b :p :x >> . :c3 rtc:elements << :c :p :x >> .
"""
CONTENT = "GRAPH ?c { ?s :p ?o }"


def subjects(direct, pattern):
    rewritten = direct.rewrite(f"{rdf.PREFIXES} SELECT ?s {{ {pattern} }}")
    rows = rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))
    return sorted(rdf.short(row["s"]) for row in rows)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (f"{CONTENT} ?m :time ?t ; :adds ?c FILTER(?t > 1)", ":b :c :c"),
        (f"{CONTENT} {{ ?m :time ?t ; :adds ?c FILTER(?t > 1 && ?t <= 2.5) }}", ":b :c"),
        (f"{CONTENT} ?m :time ?t ; :adds ?c FILTER(?t < 2 || ?t > 2)", ":a :c"),
        (f"{CONTENT} ?m :adds ?c OPTIONAL {{ ?m :time ?t FILTER(?t > 2) }}", ":a :a :b :c :c"),
        (f"{CONTENT} FILTER(?c IN (:c1, :c3, :c1))", ":a :c"),
        (f"{CONTENT} FILTER(?c NOT IN (:c1))", ":b :c"),
        (f"{CONTENT} ?m :adds ?c FILTER(?m = :m2)", ":b :c"),
    ],
)
def test_a_filter_keeps_every_compound_that_passes_it(direct, load, pattern, expected):
    load(DATA)
    assert subjects(direct, pattern) == expected.split()


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (f"VALUES ?s {{ :a :b }} OPTIONAL {{ {CONTENT} }} :m1 :adds ?c", ":a"),
        (f"{{ VALUES ?s {{ :a :b :d }} MINUS {{ {CONTENT} }} }} :m1 :adds ?c", ":d"),
        (f":m3 :adds ?c {{ SELECT ?c ?s {{ {CONTENT} }} ORDER BY ?s LIMIT 1 }}", ""),
        (f":m1 :adds ?c {{ SELECT ?s {{ {CONTENT} }} }}", ":a :b :c"),
        (f":m1 :adds ?c {{ SELECT ?c ?s {{ {CONTENT} }} GROUP BY ?c ?s }}", ":a"),
    ],
)
def test_a_pattern_narrows_only_what_it_is_joined_with(direct, load, pattern, expected):
    load(DATA)
    assert subjects(direct, pattern) == expected.split()
