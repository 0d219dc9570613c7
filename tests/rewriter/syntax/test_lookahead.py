"""The grammar with lookahead accepts what it accepts without, and gives the same results."""

import random
from collections import Counter

import pyparsing as pp
import pytest

from rtc_rewriter.syntax import grammar, lexer
from rtc_rewriter.syntax.combinators import Shape
from rtc_rewriter.syntax.lookahead import with_lookahead
from tests.exactness.test_random import CASES, FIRST_SEED
from tests.support import outside, w3c

OWN = [
    "SELECT (?a + -1 * !!?b AS ?c) { ?s ^:p/:q*|!(:r|^a) [ :p (1 2) ] FILTER(?a NOT IN (1, :f(?b)) || ?c<?d) }",
    "SELECT ?a MOD 2 { ?s :p^:q{1,2} ?o LET(?x := 1) SEMIJOIN { ?a :p <<( :a :b :c )>> } } BINDINGS ?a { (1) }",
    "ASK { COMPOUND ASSERTED ?c { << :a :p :b ~ :n >> :q 1 {| :r 'x'@en |} } LATERAL { BIND(?a -1 AS ?b) } }",
    "WITH :g DELETE { ?s :p ?o } INSERT { COMPOUND :c { ?s :q 1 } } WHERE { ?s :p ?o } ; DROP SILENT ALL",
]
MARKS = ["<<(", ")>>", "<<", ">>", "{|", "|}", "||", "&&", "<=", "!=", "^^", *"{}()[].,;*/+-?|^!=<>~vipsdm"]


def mutated(kinds, chance):
    kinds, place = list(kinds), chance.randrange(len(kinds))
    kinds[place : place + chance.randrange(2)] = chance.sample([*MARKS, *kinds], chance.randrange(2))
    return kinds


def outcome(start, kinds):
    try:
        return start.parse_string(Shape.of(" ".join(kinds)), parse_all=True)[0]
    except pp.ParseBaseException:
        return None


@pytest.mark.parametrize("engine", ["generic", "oxigraph", "jena", "rdf4j"])
def test_random_shapes_are_parsed_alike(engine):
    outside.data("w3c")
    chance, counts = random.Random(f"{FIRST_SEED} {engine}"), Counter()
    plain, fast = grammar.build(engine), with_lookahead(grammar.build(engine))
    paths = sorted(w3c.W3C.glob("**/*.r[qu]"))
    texts = [path.read_text("utf-8") for path in chance.sample(paths, min(CASES // 8, len(paths)))]
    for text in [*OWN * (CASES // 100 + 1), *texts]:
        kinds = [token.kind for token in lexer.scan(text)] or [";"]
        for shape in (kinds, mutated(kinds, chance), mutated(kinds, chance)):
            found = [outcome(fast[start], shape) for start in ("query", "update")]
            assert found == [outcome(plain[start], shape) for start in ("query", "update")], " ".join(shape)
            counts[any(found)] += 1
    assert counts[True] and counts[False]
