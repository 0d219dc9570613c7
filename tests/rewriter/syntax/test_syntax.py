"""rdflib's faults, which the private copy of its grammar must not have, and errors in the user's own text."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from rtc_rewriter import RewriteError, limits, rewrite
from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import grammar, iris, shapes
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.walk import walk
from tests.support.rdf import PREFIXES


def tree(text, star=False):
    return parse(PREFIXES + text, star=star).tree


@pytest.mark.parametrize(
    "term",
    [
        *(
            '"a\tb"',
            '"""two\r\nlines\t"""',
            "'''it's'''",
            r'"C:\\users"',
            r'"\\u0041"',
            r'"\u00e9\U0001F600"',
            r'"\'"',
        ),
        *(
            "-1.50",
            "+1.50",
            "-0",
            "007",
            "1E3",
            "-.5e-2",
            "TRUE",
            '"01"^^<http://www.w3.org/2001/XMLSchema#integer>',
        ),
        *('"x"@EN-gb', '"x"@ar--rtl', '"# no comment"', '"bad"^^:date', '""', '"é😀"'),
        *(
            "<http://example.org/a%2Fb#>",
            "<HTTP://Example.org/../x>",
            r"<http://e/\u00e9>",
            r":a\~b.c%20",
            ":1",
            ":",
        ),
    ],
)
@pytest.mark.parametrize(
    "place", ["?s :p {}", "?s :p ?o FILTER(?o = {})", "?s :p ?o VALUES ?o {{ {} }}", "?s :p <<( :a :b {} )>>"]
)
def test_a_term_reaches_the_store_as_typed(term, place):
    rewritten = rewrite(PREFIXES + f"SELECT * {{ COMPOUND :c {{ {place.format(term)} }} }}")
    assert f" {term}" in rewritten.removeprefix(PREFIXES)


def test_a_signed_number_after_an_operand_is_a_sum():
    (column,) = tree("SELECT (?a -1 * 2 AS ?b) {}").select.columns
    product = t.Operation((t.Literal("-1"), t.Literal("2")), ("*",))
    assert column.expression == t.Operation((t.Var("a"), product), ("+",))


def test_a_negated_inverse_keeps_its_iri():
    (negated,) = [node for node in walk(tree("ASK { ?s !(:a|^:b) ?o }")) if isinstance(node, t.Negated)]
    assert negated == t.Negated((t.Iri("http://example.org/a"),), (t.Iri("http://example.org/b"),))
    assert "!(^:p)" in to_text(tree("ASK { ?s !^:p ?o }"), star=False)


@pytest.mark.parametrize(
    ("text", "kind", "count"),
    [
        ("ASK { " + "?s :p ?o . " * 2000 + "}", t.Triple, 2000),
        ("CONSTRUCT { " + "?s :p ?o . " * 2000 + "} {}", t.Triple, 2000),
        ("CLEAR ALL ; " * 2000, t.Manage, 2000),
        ("ASK { FILTER(" + " || ".join(["?a = 1"] * 2000) + ") }", t.Literal, 2000),
        ("ASK { " + " UNION ".join(["{}"] * 2000) + " }", t.Group, 2001),
        ("ASK { FILTER" + "(" * (limits.NESTING - 1) + "?a" + ")" * (limits.NESTING - 1) + " }", t.Var, 1),
        ("ASK " + "{" * limits.NESTING + "}" * limits.NESTING, t.Group, limits.NESTING),
        (
            "ASK {" + "FILTER EXISTS {" * (limits.NESTING - 1) + "}" * limits.NESTING,
            t.Exists,
            limits.NESTING - 1,
        ),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_long_and_deep_requests_parse(text, kind, count):
    assert sum(isinstance(node, kind) for node in walk(tree(text))) == count


def test_the_deepest_nesting_can_be_rewritten():
    depth = limits.NESTING - 2
    assert ":p" in rewrite(PREFIXES + "ASK { COMPOUND :c {" + "?s :p ?o OPTIONAL {" * depth + "}" * (depth + 2))


def test_nesting_past_the_limit_is_refused():
    with pytest.raises(RewriteError, match=f"limit of {limits.NESTING}"):
        tree("ASK " + "{" * 5000 + "}" * 5000)


def test_the_body_of_a_service_is_sent_as_written():
    body = "{ ?s a ?t . # a comment\n SERVICE <http://b/> { GRAPH :c { << ?s ?p ?o >> ?q [] } } }"
    rewritten = rewrite(
        PREFIXES + f"SELECT * {{ COMPOUND :c {{ ?s :p ?x }} SERVICE SILENT <http://a/> {body} }}"
    )
    assert f"SERVICE SILENT <http://a/> {body}" in rewritten
    assert "SELECT ?s ?x ?t ?p ?o ?q\n" in rewritten


def count_parses(monkeypatch, *texts):
    """How many tokens the grammar itself has to read for the last of `texts`."""
    for text in texts[:-1]:
        tree(text)
    read = []
    real = shapes.Shape.of
    monkeypatch.setattr(shapes.Shape, "of", lambda kinds: read.append(kinds.count(" ")) or real(kinds))
    return tree(texts[-1]), sum(read)


def test_a_known_shape_is_not_parsed_again(monkeypatch):
    query, read = count_parses(monkeypatch, "SELECT ?a { ?a :p 'x', 1 }", 'select ?b {?b :q "y" ,2}')
    assert (read, '?b :q "y" .' in to_text(query, star=False)) == (0, True)


def test_operations_of_one_shape_are_parsed_once(monkeypatch):
    text = " ;\n".join(f"DELETE DATA {{ GRAPH :g {{ :s :p {n} ; :q {n} }} }}" for n in range(500))
    update, read = count_parses(monkeypatch, text)
    assert (sum(isinstance(step, t.Data) for step in update.steps), read < 100) == (500, True)


def test_values_and_data_are_lifted_out_whole(monkeypatch):
    rows = " ".join(f'(:s{n} "v"@en "{n}"^^:t UNDEF)' for n in range(10_000))
    query, read = count_parses(monkeypatch, f"SELECT * {{ VALUES (?a ?b ?c ?d) {{ {rows} }} }}")
    last = (
        t.Iri("http://example.org/s9999"),
        t.Literal('"v"@en'),
        t.Literal('"9999"', t.Iri("http://example.org/t")),
    )
    assert (query.select.where.elements[0].rows[-1], read < 50) == ((*last, None), True)
    triples = " ".join(f":s{n} :p {n} ; :q [ :r (1) ] ." for n in range(2000))
    update, read = count_parses(monkeypatch, f"INSERT DATA {{ :a :b :c . GRAPH :g {{ {triples} }} :d :e :f }}")
    assert ([len(block.triples) for block in update.steps[-1].quads], read < 100) == ([1, 10_000, 1], True)


def test_threads_can_parse_at_once():
    def variables(count):
        return len(
            tree("SELECT * { " + "".join(f"?v{n} :p {n} . " for n in range(count)) + "}")
            .select.where.elements[0]
            .triples
        )

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(variables, range(1, 120))) == list(range(1, 120))


def test_the_grammar_that_others_import_is_untouched():
    program = """
import rtc_rewriter
rtc_rewriter.rewrite("ASK { COMPOUND <urn:c> { << ?s ?p ?o >> ?q ?v } }")
from rdflib.plugins.sparql.parser import parseQuery
print(parseQuery("ASK { ?s ?p 1 }")[1].where.part[0].triples[0][2].n3())
parseQuery("ASK { COMPOUND <urn:c> {} }")
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.stdout.startswith('"1"^^'), "ParseException" in done.stderr) == (True, True)


def test_a_production_that_has_moved_fails_loudly(monkeypatch):
    monkeypatch.setitem(grammar.PATCHES, "NoSuchProduction", lambda g: None)
    with pytest.raises(ImportError, match="NoSuchProduction"):
        grammar.build()


@pytest.mark.parametrize(
    ("text", "line", "column", "reason"),
    [
        ("SELECT * {\n  ?s ?p ?o .\n  ?s ?p }", 3, 9, "unexpected '}'"),
        ("SELECT * {\r\n\t?s ?p ?o\r\n\tOPTIONAL { ?s ?p ?o FILTER(?o >) } }", 3, 33, "unexpected ')'"),
        ("SELEC * {}", 1, 1, "expected ASK, BASE, CONSTRUCT, DESCRIBE, PREFIX, SELECT or VERSION"),
        ("SELECT * { ?s ?p ?o \n", 1, 20, "ends too early"),
        ("", 1, 1, "ends too early"),
        ("SELECT * { ?s foaf:name ?o }", 1, 15, "'foaf:' is not declared"),
        ('SELECT * { ?s ?p "open }', 1, 18, "not closed"),
        ('SELECT * { ?s ?p "C:\\dir" }', 1, 21, "write a backslash as"),
        ("SELECT * { ?s ?p “x” }", 1, 18, "unexpected character"),
        ("SELECT *\u00a0{}", 1, 9, "U+00A0"),
        ("SELECT * { COMPOUND DIRECT ASSERTED ?c {} }", 1, 28, "unexpected 'ASSERTED'"),
        ("SELECT * { ?s ?p ?o BIND(1 AS ?o) }", 1, 31, "already in use"),
        ("SELECT * { VALUES (?a ?b) { (1 2)\n(3) } }", 2, 1, "1 values for 2 variables"),
        ("INSERT DATA { <a:s> <a:p> 1 .\n<a:s> <a:p> .\n<a:s> <a:p> 2 . }", 2, 13, "unexpected '.'"),
        ("CLEAR ALL ; CLEAR ALL ;\n; CLEAR ALL", 2, 1, "unexpected ';'"),
        ("CLEAR ALL ; CLEAR ALL ;\nBASE <a:b> ; CLEAR ALL", 2, 12, "unexpected ';'"),
        ("ASK { ?s ?p <a:\\u003e> }", 1, 13, "can't hold"),
    ],
)
def test_a_syntax_error_points_into_the_users_text(text, line, column, reason):
    with pytest.raises(SparqlSyntaxError) as caught:
        parse(text, star=False)
    head, excerpt, caret = str(caught.value).split("\n")
    assert head.startswith(f"Syntax error at line {line}, column {column}: ")
    assert reason in head
    assert (excerpt, caret.index("^")) == ([*text.splitlines(), ""][line - 1], column - 1)


@pytest.mark.parametrize(
    ("reference", "resolved"),
    [
        ("g", "/b/c/g"),
        ("../g#", "/b/g#"),
        ("../../../g", "/g"),
        ("?y", "/b/c/d?y"),
        ("", "/b/c/d?q"),
        (".", "/b/c/"),
    ],
)
def test_relative_iris(reference, resolved):
    assert iris.resolve("tag://a/b/c/d?q", reference) == "tag://a" + resolved


def test_the_library_call_checks_its_arguments():
    for options in ({"dialect": "sql"}, {"elements": "some"}):
        with pytest.raises(RewriteError, match="must be one of"):
            rewrite("ASK {}", **options)


def test_the_library_call_leaves_alone_what_it_need_not_touch():
    text = "select * {  ?s <urn:p> ?o } # as typed"
    assert rewrite(text, "star", infer=False) is text


@pytest.mark.parametrize("text", ["DESCRIBE :x", "ASK { GRAPH :c { ?s :p+ ?o } }"])
def test_the_library_call_refuses_what_needs_a_store(text):
    with pytest.raises(RewriteError, match="against a store"):
        rewrite(PREFIXES + text)
