"""The W3C syntax suites, and parse-print-parse on every request in all the suites."""

from dataclasses import replace

import pytest

from rtc_rewriter.errors import SparqlSyntaxError
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from tests.support import outside, w3c

SYNTAX_TESTS = [entry for entry in w3c.entries() if "Syntax" in entry.kind]
UNDOING = "syntax-update-anonreifier-02.ru"
"""We let DELETE DATA undo an INSERT DATA that makes blank reifiers."""
INVALID = {w3c.path_of(entry.action) for entry in SYNTAX_TESTS if entry.kind.startswith("Negative")}
# The suite's folder keeps these, but no manifest lists them: `path{n,m}` was dropped before SPARQL 1.1.
DRAFTS = {"path-2-1", "path-2-3", "path-3-1", "path-3-2", "path-3-4", "pp04", "pp05", "pp13", "pp15"}
VALID = [
    path.relative_to(w3c.W3C)
    for path in sorted(w3c.W3C.glob("**/*.r[qu]"))
    if path not in INVALID and "bad" not in path.name and path.stem not in DRAFTS
]


def readings(suite, text):
    """The values of `star` that a request must be tested under."""
    if suite == "sparql12":
        return [False]
    escaped_name = "\\u" in text and suite == "sparql10"
    return [True] if suite == "rdf-star" or escaped_name else [True, False]


@pytest.mark.parametrize("entry", outside.cases_or_placeholder(SYNTAX_TESTS, "W3C suites"))
def test_syntax_suite(entry):
    outside.data("w3c")
    path = w3c.path_of(entry.action)
    text, update = path.read_text("utf-8"), path.suffix == ".ru"
    for star in readings(entry.suite, text):
        if entry.kind.startswith("Negative") and path.name != UNDOING:
            with pytest.raises(SparqlSyntaxError, match=r"line \d+, column \d+"):
                parse(text, star=star, update=update)
        else:
            assert isinstance(parse(text, star=star, update=update).tree, t.Update if update else t.Query)


@pytest.mark.parametrize("name", outside.cases_or_placeholder(VALID, "W3C suites"))
def test_parse_print_parse(name):
    text, update = (outside.data("w3c") / name).read_text("utf-8"), name.suffix == ".ru"
    for star in readings(name.parts[0], text):
        tree = parse(text, star=star, update=update).tree
        printed = to_text(tree, star=star, abbreviate=False)
        assert parse(printed, star=star, update=update).tree == tree
        abbreviated = parse(to_text(tree, star=star), star=star, update=update).tree
        assert without_prologue(abbreviated) == without_prologue(tree)


def without_prologue(tree):
    if isinstance(tree, t.Query):
        return replace(tree, prologue=())
    return [step for step in tree.steps if not isinstance(step, t.Declaration)]
