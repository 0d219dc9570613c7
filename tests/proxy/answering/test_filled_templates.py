"""Filling a cached template equals rewriting the text, whatever the constants and the engine's syntax."""

import asyncio
import random
from collections import Counter
from unittest import mock

import pytest

from rtc_proxy.answering.answerer import Answerer, Operation
from rtc_proxy.answering.rewriting import Job, Rewriter
from rtc_proxy.errors import Problem
from rtc_proxy.settings import Settings
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.scanned import Scanned
from tests.exactness import test_store_dialects as dialects
from tests.exactness.test_random import CASES, FIRST_SEED
from tests.support import algebra, generate, proxies, rdf, stores

DATA = """:g1 rtc:subCompoundOf :top ; rtc:elements << :a :p :b >>, << :b :n 1 >> . :top :label "x" ; a :d .
    :g2 rtc:elements << :a :n 2 >> . :a :p :b . :b :p :c . :g3 { :a :p :c }"""
STANDARD = [
    'SELECT * { GRAPH :g1 { :a :p ?o ; :n 1 , "x" , "y"@en , "1"^^:d , 1.5 , -2 , true } }',
    'SELECT * { ?c :label "x" ; a :d . :a ?p :b FILTER( ?p IN ( :p , :n ) && STRLEN( "x" ) > 1 ) }',
    'SELECT (GROUP_CONCAT(?o ; SEPARATOR = "x") AS ?all) { GRAPH ?g { :a :p ?o } } HAVING (COUNT(*) > 1)',
    'SELECT * { VALUES (?g ?o) { (:g1 1) (:g2 "x") } GRAPH ?g { :a :n ?o } } ORDER BY ?o LIMIT 2 OFFSET 1',
    "SELECT * { GRAPH ?g { SELECT ?s { ?s :p ?o } ORDER BY ?s LIMIT 2 OFFSET 1 } } LIMIT 3",
    "SELECT * { GRAPH ?g { SELECT (COUNT(*) AS ?n) { ?s :p ?o } LIMIT 1 OFFSET 0 } }",
    "SELECT * { GRAPH :top { ?s :p ?o ; :n ?n } } LIMIT 4 OFFSET 2",
    'SELECT ?c { ?c :label "x" } LIMIT 4 OFFSET 2',
    "ASK { GRAPH :g1 { ?s :p ?o } } LIMIT 1",
    'SELECT * FROM :g1 FROM NAMED :g2 { :a :p ?o BIND( IRI( "x" ) AS ?i ) GRAPH :g2 { :b :n 1 } }',
    'CONSTRUCT { :a :q 1 , "x" } { COMPOUND ASSERTED :g1 { :a :p? :b } MINUS { :a :p :c } }',
    'ASK { :a :p* :b . << :a :n 1 >> :label "x" . GRAPH <urn:x:g> { <urn:x:s> :p <urn:x:o> } }',
]
OF_JENA = [
    *[f"SELECT * {{ ?x :p{count} ?y }}" for count in ("{1,2}", "{ 1, 2 }", "{2}", "{,2}", "{1,}")],
    "SELECT * { GRAPH :g1 { :a :p{1,2} 1 } }",
    'JSON { "x" : ?o , "y" : 1 } { GRAPH :g1 { :a :p ?o } }',
    "CONSTRUCT { GRAPH :g2 { :a :q 1 } } { GRAPH :g1 { :a :p :b } }",
    "SELECT * { GRAPH <urn:x-arq:UnionGraph> { :a :p ?o } }",
]
VARIANTS = 10
NAMES = ["a", "b", "c", "d", "p", "n", "g1", "g2", "g3", "top", "label", "new1", "new2", "new3"]
SPECIAL = ["https://w3id.org/rtc#Compound", "urn:x-arq:UnionGraph", "urn:rtc-proxy:index", "urn:x:other"]
CONSTANTS = {
    lexer.INTEGER: ["0", "1", "2", "3", "4", "01"],
    lexer.UNSIGNED: ["1.5", "2.5", "1.50", "1e0"],
    lexer.SIGNED: ["-2", "-3", "-02", "+2", "-1.5"],
    lexer.STRING: ['"x"', '"y"', '"z"', '"1"', '""', '"<< a"', "'x'", "'z'", r'"\t"'],
    lexer.PREFIXED: [f":{name}" for name in NAMES],
    lexer.IRI: [*map(rdf.ex, NAMES), *[f"<{iri}>" for iri in SPECIAL]],
}


def with_other_constants(text, chance):
    """Changes one or two constants, each in all its places, so that the text often fits the same template."""
    tokens = [
        x
        for x in lexer.scan(text)
        if x.kind in CONSTANTS and (x.kind != lexer.PREFIXED or x.text[1:].isalnum())
    ]
    changed = chance.sample(tokens, min(len(tokens), chance.choice([1, 1, 2])))
    # A pass treats a large LIMIT differently. As the count of a path, it would only make the test slow.
    large = {lexer.INTEGER: ["1000", "1001"]} if "LIMIT" in text else {}
    others = {token.text: chance.choice(CONSTANTS[token.kind] + large.get(token.kind, [])) for token in changed}
    for token in reversed(tokens):
        text = text[: token.start] + others.get(token.text, token.text) + text[token.start + len(token.text) :]
    return text


async def compare(settings, queries, chance, counts):
    answerer = Answerer(settings)
    dialect = await answerer.store.dialect(None)

    async def outcome(rewriting):
        try:
            outgoing = await rewriting
        except Problem as problem:
            return problem.status
        tree = parse(outgoing.text.decode(), star=dialect.star, engine=dialect.engine).tree
        return tree, outgoing.form, outgoing.rewritten, outgoing.end_marker

    async def cached(operation, view):
        return (await answerer.outgoing(operation, view))[0]

    try:
        for query in queries:
            for text in [query, query, *[with_other_constants(query, chance) for _ in range(VARIANTS)]]:
                answerer._rewritings._texts.clear()  # Only a template can then spare the rewriting.
                operation = Operation(rdf.PREFIXES + text, False, answerer.defaults)
                view = await answerer.read_view(operation)
                job = Job(Scanned(operation.text), False, operation.options, dialect, False)
                expected = await outcome(answerer.rewriter.rewrite(job, view, {}))
                with mock.patch.object(
                    answerer.rewriter, "rewrite", wraps=answerer.rewriter.rewrite
                ) as rewrite:
                    assert await outcome(cached(operation, view)) == expected, f"{query}\n{text}"
                counts["filled"] += text != query and not rewrite.called
    finally:
        await answerer.close()


@pytest.mark.long
@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.6", "graphdb", "rdf4j-5", "plain")
def test_a_template_filled_with_random_constants_equals_the_rewriting(store, load, direct):
    load(DATA)
    chance, counts = random.Random(FIRST_SEED), Counter()
    own = [x for x in dialects.QUERIES.get(store.name, []) if "xsd:" not in x and "sesame:" not in x]
    own += OF_JENA if store.name == "fuseki-5.6" else []
    generated = [generate.Queries(chance, store.dialect).query() for _ in range(CASES // 40)]
    queries = [*STANDARD, *own, *map(algebra.Text(store.dialect).select, generated)]
    # Facts last for this long without the costly ones, which would arrive between the two rewritings.
    options = {"store": store.query_url, "dialect": store.dialect, "catalog_max_age": 9, "single_job": True}
    asyncio.run(compare(Settings(**options), queries, chance, counts))
    if store.name == "oxigraph-0.5":
        direct.build_index()
        asyncio.run(compare(Settings(**options, index=True), queries, chance, counts))
    assert counts["filled"] >= 20, "too few texts were served by a template"


@stores.only("fuseki-5.6")
def test_the_count_of_a_path_is_no_parameter(store, load):
    load(":c rtc:elements << :x :q :y >> . :a :p :b . :b :p :d .")
    text = "SELECT * {{ ?x :p{{{},{}}} ?y }}"
    with proxies.in_thread(store) as fresh:
        expected = fresh.rows(text.format(0, 2))
    with proxies.in_thread(store) as proxy:
        for counts in ((1, 2), (1, 3), (2, 3), (1, 4)):
            proxy.rows(text.format(*counts))
        assert proxy.rows(text.format(0, 2)) == expected
    assert "rtc:Compound rtc:Compound" in expected


@stores.only("graphdb", "oxigraph-0.5")
def test_a_template_checks_a_path_anew_from_each_start(store, load):
    """From `:a` to `:d` the asserted steps are the compound's. From `:x` and `:y`, one is no element."""
    steps = [f"{start} :p :end" for start in (":a", ":b", ":c", ":d")]
    links = ", ".join(f"<< {step} >>" for step in (*steps, ":y :p :x"))
    load(f":k rtc:elements {links} . {' . '.join(steps)} . :x :p :end . :y :p :x . :other a rtc:Compound .")
    text = "SELECT ?o {{ GRAPH {} {{ {} :p+ ?o }} }}"
    with proxies.in_thread(store, single_job=True, catalog_max_age=9) as proxy:
        assert [proxy.rows(text.format(":k", x)) for x in (":a", ":b", ":c")] == [[":end"]] * 3
        with mock.patch.object(Rewriter, "rewrite", side_effect=AssertionError("no template was used")):
            assert proxy.rows(text.format(":k", ":d")) == [":end"]
        found = [proxy.rows(text.format(*each)) for each in ((":k", ":x"), (":k", ":y"), (":other", ":d"))]
        assert found == [[], [":x"], []]
