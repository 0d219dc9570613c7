"""Cases that the random tests found, each of which one engine got wrong."""

import pytest

from tests.support import rdf, stores

LINKED = ":c rtc:elements << :b :p :d >> . "
CASES = {
    "a path under EXISTS": (
        ":c rtc:elements << :a :p :x >>, << :x :q :m >>, << :y :q :n >>, << :z :q :n >> .",
        "GRAPH :c { ?o :q ?m . ?s :q ?m . FILTER EXISTS { :a (:p|:q)+ ?s } }",
        [":m :x :x"],
    ),
    "a variable twice in an element": (LINKED, "GRAPH :c { ?a :p ?a }", []),
    "a row twice in VALUES": (LINKED + ":a :q 1 .", "VALUES ?b { :a :a } ?b ?q 1, []", [":a :q", ":a :q"]),
    "a comparison with nothing": (LINKED, "GRAPH :c { FILTER(!sameTerm(?x, ?y)) }", []),
    "a BIND before its graph's name": (LINKED, "GRAPH ?g { BIND(BOUND(?g) AS ?v) }", [":c false"]),
    "a BIND before a VALUES": (
        LINKED,
        "GRAPH :c { BIND(isIRI(?b) AS ?v) VALUES ?b { :a :b } }",
        [":a -", ":b -"],
    ),
    "an EXISTS before its graph's name": (
        LINKED,
        "GRAPH ?g { ?b :p [] FILTER NOT EXISTS { [] :p ?g } }",
        [],
    ),
    "an OPTIONAL before a join": (
        LINKED + ":x :q :a .",
        "OPTIONAL { ?c :q ?a } ?a :q :a . ?a ?p []",
        [],
    ),
    "an inherited value in an OPTIONAL": (
        ":c :q :b . :k :q :a, :b ; rtc:subCompoundOf :k .",
        "OPTIONAL { :c :q ?b } ?x :q :b OPTIONAL { ?x :q ?y FILTER(?y = :none) }",
        [":b :c -", ":b :k -"],
    ),
    "a join on numbers of equal value": (
        ":c rtc:elements << :a :q 1 >>, << :b :q 1.0 >> .",
        "SELECT ?a ?b ?d { GRAPH :c { ?a :q ?n . ?b :q ?n OPTIONAL { ?d :q ?n } } }",
        [":a :a :a", ":b :b :b"],
    ),
    "a BIND that fails before an EXISTS": (
        LINKED,
        "GRAPH ?g { BIND(?d AS ?v) FILTER NOT EXISTS { ?b :p ?a } }",
        [],
    ),
    "a count of nothing": (LINKED, "SELECT (COUNT(*) AS ?n) { COMPOUND ?g { FILTER(BOUND(?a)) } }", ["0"]),
    "a compound is no stored graph": (
        LINKED + ":g { :s :p :o }",
        "GRAPH ?g { COMPOUND :c { :b :p ?o } FILTER(BOUND(?o)) } FILTER(?g = :c)",
        [":c :d"],
    ),
    "a MINUS before a join on values": (
        LINKED,
        "GRAPH :c { MINUS { ?x :q 1 } ?a :p ?v . ?b :p ?v }",
        [":b :b :d"],
    ),
    "a filter on what a sub-query leaves unbound": (
        LINKED,
        "FILTER(BOUND(?d)) { SELECT ?d {} } :c a ?d",
        ["rtc:Compound"],
    ),
    "a path under EXISTS under a limit": (
        ":c rtc:elements << :a :q :a >>, << :a :q :b >> .",
        "GRAPH ?g { SELECT * { FILTER EXISTS { ?a :q+ ?a } } LIMIT 2 }",
        [":c"],
    ),
    "a filter beside a MINUS": (
        ":c rtc:elements << :a :q 1 >> . :a :q 1 .",
        "COMPOUND ASSERTED :c { :a ?p ?o MINUS { :a ?p ?other } }",
        [],
    ),
    "an element's object under EXISTS under OPTIONAL": (
        LINKED + ":b :q :d, :e .",
        ":b :q ?o OPTIONAL { ?s :q ?o FILTER EXISTS { GRAPH :c { ?s ?p ?o FILTER(isIRI(?p)) } } }",
        [":d :b", ":e -"],
    ),
    "a MINUS of rows that bind nothing": (
        ":c rtc:subCompoundOf :top .",
        ":c a ?o MINUS { VALUES ?o { UNDEF UNDEF } }",
        ["rtc:Compound"],
    ),
    "a filter on a graph whose name a sub-query groups by": (
        "[] rtc:subCompoundOf :top . :g { :s :p :o }",
        "FILTER(!isIRI(?g)) GRAPH ?g { SELECT ?g (COUNT(?b) AS ?n) {} GROUP BY ?g }",
        ["_: 0"],
    ),
    "a blank node as a predicate under NOT EXISTS": (
        LINKED + ":g { [] :r :a . :b :r :c }",
        "GRAPH ?g { ?d :r [] FILTER NOT EXISTS { ?b ?d :a . :b :r ?c } }",
        [":b :g", "_: :g"],
    ),
    "a compound under NOT EXISTS, for each of some names": (
        LINKED,
        "VALUES ?g { :c :none } FILTER NOT EXISTS { GRAPH ?g { ?s :p ?o } }",
        [":none"],
    ),
    "a path among alternatives under EXISTS": (
        LINKED + ":x :r 1 . :y :to :x .",
        "GRAPH :c { ?s :p [] } ?y :to ?x FILTER EXISTS { ?x a|:r+ :nothing }",
        [],
    ),
    "a filter on what the right side of a MINUS lacks": (
        LINKED + ":b :r :b . :a :to :b, :d .",
        "GRAPH :c { ?s :p [] } :a :to ?o MINUS { ?o :r ?o } FILTER(!sameTerm(?s, ?o))",
        [":d :b"],
    ),
    "a graph's name, which an OPTIONAL in it binds to another node": (
        ":c rtc:elements << :b :p :d >> ; :by :ada . :g { :b :p :d }",
        "?a :by :ada . GRAPH ?a { OPTIONAL { { ?a :p ?x } UNION { ?a :q :b } } }",
        [],
    ),
    "a path between constants, in a UNION": (
        LINKED + ":b :r :a . :a :q :b .",
        "{ :d :r+ :b } UNION { :d :s :b } { ?x :q ?y } UNION { GRAPH :c { ?x :p ?y } }",
        [],
    ),
    "a literal for a predicate, under MINUS": (
        ":c rtc:elements << :b :p 1 >> . :e :r 2 . :g { :x :y :z }",
        "OPTIONAL { ?a :r ?d } OPTIONAL { ?a :s ?p } "
        "MINUS { GRAPH :c { ?a :p ?d } OPTIONAL { GRAPH :g { ?k ?d ?b . ?b ?p 'x' } } }",
        [":e 2 -"],
    ),
    "a row of VALUES that UNDEF repeats": (
        LINKED,
        "{ OPTIONAL { GRAPH :c { ?x :p ?y } } } UNION {} OPTIONAL { VALUES ?x { :b UNDEF } }",
        ["- -", ":b -", ":b :d", ":b :d"],
    ),
    "a UNION of paths in a graph": (
        LINKED + ":g { :b :p :d . :x :q :y }",
        "GRAPH ?g { ?b :p+|:r :c . ?x :q? ?y }",
        [],
    ),
    "a path between constants, in a graph": (
        LINKED + ":g { :b :r :a . :a :q :b }",
        "GRAPH :g { :d :r+|:s :b . ?x :q? ?y }",
        [],
    ),
    "an OPTIONAL in another, with a variable from outside both": (
        LINKED + ":a :q :x ; :r :y .",
        ":a :q ?o OPTIONAL { :a :r ?y OPTIONAL { GRAPH :c { :b :p ?o } } }",
        [":x -"],
    ),
    "the same, where that variable may be unbound": (
        LINKED + ":a :q :x ; :r :y .",
        "{ :a :q ?o } UNION { :a :q [] } OPTIONAL { :a :r ?y OPTIONAL { GRAPH :c { :b :p ?o } } }",
        [":d :y", ":x -"],
    ),
    "a MINUS that shares no bound variable, under OPTIONAL": (
        LINKED + ":x :q :a .",
        "OPTIONAL { ?x :q :a OPTIONAL { :y :q ?b } MINUS { GRAPH :c { ?b :p [] } } } MINUS { ?b :q [] }",
        ["- :x"],
    ),
    "a path with a free end, after a UNION under EXISTS": (
        LINKED + ":s :n 1 ; :q :x . :t :n 1 ; :q :y . :u :n 1 ; :r :z . :v :n 1 ; :r :w . "
        ":x :k :e . :y :k :f . :z :k :g . :w :k :h .",
        "GRAPH :c { :b :p :d } ?s :n 1 FILTER EXISTS { { ?s :r ?x } UNION { ?s :q ?x ; :n [] } ?x :k+ ?y }",
        [":s", ":t", ":u", ":v"],
    ),
    "a BIND under EXISTS": (
        LINKED + ":s :n 1 ; :q :x . :t :n 1 . :x :k :e .",
        "GRAPH :c { :b :p :d } ?s :n 1 FILTER EXISTS { ?s :q ?x . ?x :k+ ?y BIND(?y AS ?z) }",
        [":s"],
    ),
    "a literal for the subject of a triple term": (
        LINKED + ":g { :a :p 1, :b ; :q << :b :p :b >> }",
        "GRAPH :c {} GRAPH :g { :a :p ?d ; :q << ?d :p ?d >> }",
        [":b"],
    ),
    "a UNION that shares a variable in one branch, under OPTIONAL": (
        LINKED + ":a :r 1 .",
        ":k :r ?d OPTIONAL { ?d :r ?e {} UNION { ?d :q ?a } FILTER(?e) } BIND(EXISTS { GRAPH ?g {} } AS ?v)",
        [],
    ),
    "numbers of equal value, beside a variable that may be unbound": (
        LINKED + ":x :r 7 . :y :r 7.0 . :z :q 7, 7.0 .",
        "SELECT ?a ?c { { GRAPH ?a { :b :p :d } } UNION {} ?c :r ?n . ?a :q|:r+ ?n }",
        [":x :x", ":y :y", ":z :x", ":z :y"],
    ),
    "a long join over several kinds of link": (
        LINKED + ":e rtc:subCompoundOf :c . "
        "[ rdf:subject :b ; rdf:predicate :q ; rdf:object :a ] rtc:elementOf :e .",
        "SELECT ?x0 ?x11 { GRAPH :c { :b :p ?x0 " + "".join(f"; :q ?x{n} " for n in range(1, 12)) + "} }",
        [":d :a"],
    ),
    "graphs listed twice": (LINKED + ":g { :s :p :o }", "GRAPH ?g {} GRAPH ?g {}", [":c", ":g"]),
    "one compound in two graphs": (
        ":g { :k rtc:elements :r } :h { :a rtc:subCompoundOf :b . :s rtc:elementOf :k }",
        "GRAPH ?g { ?c ?p ?e } FILTER(STRENDS(STR(?p), 'elements') && ?g IN (:g, :h))",
        [":k :r :g rtc:elements", ":k :s :h rtc:elements"],
    ),
    "a MINUS before a join with inferred triples": (
        ":c rtc:subCompoundOf :top . :top :by :ada . :a :p :b .",
        ":a :p ?b MINUS { ?b :p ?b } ?c ?q :ada",
        [":b :c :by", ":b :top :by"],
    ),
    "a hierarchy in two graphs": (
        ":g { :d rtc:subCompoundOf :top . :r rtc:elementOf :c } :h { :c rtc:subCompoundOf :d }",
        "GRAPH ?g { ?c ?p ?e } FILTER(STRENDS(STR(?p), 'elements') && ?g IN (:g, :h))",
        [":c :r :g rtc:elements"],
    ),
    "one triple in two encodings": (
        ':c rtc:elements << :b :q "x" >>, [ rdf:subject :b ; rdf:predicate :q ; rdf:object "x" ] .',
        "GRAPH ?g { ?a :q ?b }",
        [":b x :c"],
    ),
}

NESTED = {
    "a filter after two OPTIONALs that may bind its variable": (
        "?s :q ?o OPTIONAL { ?o :q ?x } OPTIONAL { ?o :p ?x } FILTER(isIRI(?x))",
        [":a :b :b"],
    ),
    "an EXISTS under OPTIONAL, after a join on an unbound variable": (
        "?a :q ?c { SELECT ?b ?c {} } OPTIONAL { FILTER EXISTS { ?c :p ?b } {} UNION { ?c :q ?b } }",
        [":b - :a"],
    ),
    "a row twice in VALUES, joined with a sub-query": (
        "VALUES ?s { :a :a } { SELECT ?s { ?s :p ?o } }",
        [":a", ":a"],
    ),
    "a UNION that may leave a value out": (
        "?b :p ?a OPTIONAL { { ?a :q ?b } UNION {} }",
        [":b :a", ":b :a", ":c :b"],
    ),
    "an inner OPTIONAL": ("?b :q ?c OPTIONAL { ?d :q ?a OPTIONAL { ?d :p ?b } }", ["- :b :a -"]),
    "a MINUS under OPTIONAL": ("OPTIONAL { ?c :p ?d MINUS { ?a :p ?c } }", [":a :b"]),
    "an OPTIONAL under MINUS": ("?b :p ?c MINUS { ?a :q ?b OPTIONAL { ?c :p ?b } }", [":b :c"]),
    "BOUND in a BIND": ("?b :q ?d BIND(BOUND(?b) AS ?v)", [":b :a true"]),
    "a BIND that fails": ("BIND(?x AS ?v) BIND(isIRI(?v) AS ?w) OPTIONAL { ?c :q ?v }", [":b :a -"]),
    "a BIND after a UNION": ("?b :q ?d OPTIONAL { {} UNION { ?b :r ?d } BIND(?b AS ?v) }", [":b :a -"]),
    "a filter on a UNION": (
        "?a :q ?d OPTIONAL { { ?d :q ?c } UNION { ?c :q :a } FILTER(BOUND(?d)) }",
        [":b :b :a"],
    ),
    "an OPTIONAL that binds nothing new": (
        "OPTIONAL { ?a :p ?d . ?b :p [] } OPTIONAL { ?a :p ?d }",
        [":a :a :b", ":a :b :b", ":b :a :c", ":b :b :c"],
    ),
    "a BIND under two OPTIONALs": (
        "?a :p ?c OPTIONAL { ?a :p ?c OPTIONAL { OPTIONAL { ?d :q ?c } BIND(?c AS ?v) } }",
        [":a :b - -", ":b :c - -"],
    ),
    "an inner OPTIONAL in a join": (
        "?d :p ?a { ?d :p ?a OPTIONAL { OPTIONAL { ?a :q ?c } ?b :p ?c } } UNION { ?c :q ?a }",
        [":b - - :a", ":c - - :b"],
    ),
}
CASES |= {
    f"nested: {name}": (
        ":a :p :b . :b :p :c . :b :q :a . :k rtc:elements << :x :y :z >> .",
        pattern + " GRAPH :k { :x :y :z }",
        rows,
    )
    for name, (pattern, rows) in NESTED.items()
}


@pytest.mark.parametrize("name", CASES)
def test_the_standards_answer(load, proxy, name):
    data, pattern, rows = CASES[name]
    load(data)
    assert proxy.rows(f"SELECT * {{ {pattern} }}") == rows


def test_two_joins_on_variables_that_may_be_unbound(load, direct):
    load(LINKED + ":x :q :y . :z :q :w .")
    query = """SELECT * {
        { ?a :q ?b } UNION {} { SELECT ?a { ?a :q :y } } { SELECT ?a { ?a :q :w } } GRAPH :c { ?b :p :d }
    }"""
    rewritten = direct.rewrite(rdf.PREFIXES + query, "none")
    assert rdf.solutions(direct.select(rewritten.text, rewritten.end_marker)) == []


def test_no_helper_variable_shows_in_an_answer(load, direct):
    load(":e rtc:subCompoundOf :c . :g { :s :p :o }")
    query = "SELECT * FROM :e FROM NAMED :g { OPTIONAL { FILTER(!EXISTS { ?b :p ?c }) } GRAPH ?h {} }"
    rewritten = direct.rewrite(rdf.PREFIXES + query)
    assert [list(row) for row in rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))] == [["h"]]


@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.3")
@pytest.mark.parametrize("ending", ["BIND(?b AS ?v)", "FILTER(BOUND(?b)) BIND(:b AS ?v)"])
def test_a_variable_is_known_after_a_lateral_sub_query(load, proxy, ending):
    load(LINKED + ":d :q :e .")
    pattern = "GRAPH :c { ?b :p ?d } LATERAL { SELECT ?d ?e { ?d :q ?e } }"
    assert proxy.rows(f"SELECT ?v {{ {pattern} {ending} }}") == [":b"]
