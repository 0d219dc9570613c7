"""A filter narrows the compounds that a pattern reads, and loses none that the query can use."""

import pytest

from tests.support import rdf

DATA = """
:m1 :time 1 ; :adds :c1 . :m2 :time 2 ; :adds :c2, :c3 . :m3 :time 3 ; :adds :c3 . :m4 :adds :c1 .
:c1 rtc:elements << :a :p :x >> . :c2 rtc:elements << :b :p :x >> . :c3 rtc:elements << :c :p :x >> .
"""
CONTENT = "GRAPH ?c { ?s :p ?o }"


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
    rewritten = direct.rewrite(f"{rdf.PREFIXES} SELECT ?s {{ {pattern} }}")
    rows = rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))
    assert sorted(rdf.short(row["s"]) for row in rows) == expected.split()
