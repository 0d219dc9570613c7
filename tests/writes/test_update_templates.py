"""Filling an update's template gives the text and the write set that rewriting the update would give."""

import random
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from rtc_proxy.answering import rewriting
from rtc_rewriter import templates
from rtc_rewriter.errors import RewriteError
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from tests.exactness.test_random import CASES, FIRST_SEED, random_store
from tests.support import generate, proxies, rdf, stores
from tests.support.direct import Direct
from tests.support.generate_updates import Updates
from tests.support.outside import STAFF

VARIANTS = 6
UPDATES_A_STORE = 10
NAMES = [*generate.COMPOUNDS, *generate.GRAPHS, *generate.NODES, *generate.PREDICATES]
OTHERS = {
    lexer.IRI: [*NAMES, *[rdf.ex(f"new{n}") for n in range(len(NAMES))], rdf.SUB, "<urn:rtc-proxy:index>"],
    lexer.STRING: ['"x"', '"y"', '"1"', "'z'", '""'],
    lexer.INTEGER: ["0", "1", "7", "01"],
    lexer.UNSIGNED: ["1.5", "2.50"],
}
(C1, C2, *_), (A, B, *_), (P, Q, *_) = generate.COMPOUNDS, generate.NODES, generate.PREDICATES
USUAL = [
    *[
        f"PREFIX : <urn:a:> INSERT DATA {{ COMPOUND :c {{ :s :p 5 }} }} ; "
        f"PREFIX : <urn:{again}:> INSERT DATA {{ COMPOUND :c {{ :s :p {A} }} }}"
        for again in "ab"
    ],
    *[f'{verb} DATA {{ GRAPH {C1} {{ {A} {P} "v"@en , 5 , 0.5 ; a {B} }} }}' for verb in ("INSERT", "DELETE")],
    f'WITH {C1} DELETE {{ {A} {P} ?o }} INSERT {{ {A} {P} "v" }} WHERE {{ {A} {P} ?o }}',
    f"DELETE DATA {{ GRAPH {C1} {{ {A} {P} 5 }} }} ; INSERT DATA {{ GRAPH {C2} {{ {A} {P} 6 . {B} {Q} 5 }} }}",
    f"DELETE {{ GRAPH {C1} {{ ?s {P} ?o }} }} WHERE {{ GRAPH {C1} {{ SELECT * {{ ?s {P} ?o }} LIMIT 1 }} }}",
]


def with_other_constants(text, chance):
    """Changes up to three constants, each in all its places, so that the text often fits the same template."""
    tokens = [token for token in lexer.scan(text) if token.kind in OTHERS]
    changed = chance.sample(tokens, min(len(tokens), chance.choice([1, 1, 2, 3])))
    others = {token.text: chance.choice(OTHERS[token.kind]) for token in changed}
    for token in reversed(tokens):
        text = text[: token.start] + others.get(token.text, token.text) + text[token.start + len(token.text) :]
    return text


def compare(direct, text, catalog, options, chance, counts):
    @cache
    def tree_of(sent):
        """Most of the texts that are compared are equal, and each is long."""
        return parse(sent, star=direct.dialect.star, engine=direct.dialect.engine).tree

    def comparable(rewritten, original):
        tree = tree_of(rewritten.text or original)
        change = rewritten.change
        change = change and replace(change, predicate_coverage=set(change.predicate_coverage))
        return tree, change, rewritten.changed, rewritten.keeps_index

    try:
        _, request, facts = direct._rewritten(text, catalog, options)
        parameterized = templates.parameterize(
            text, lexer.scan(text), request.tree, None, direct.dialect, facts.used
        )
        if parameterized is None:
            return
        marked = parameterized.with_markers()
        general, _, facts = direct._rewritten(marked, catalog, options, parameterized)
        template = templates.Template(parameterized, general.text or marked, facts.used, general.change)
    except (RewriteError, templates.NotParameterizable):
        return
    for other in [text, *[with_other_constants(text, chance) for _ in range(VARIANTS)]]:
        filled = template.fill(other)
        if filled and all(direct.answer(question) == answer for question, answer in filled.conditions):
            found = replace(general, text=filled.text, change=filled.change)
            expected = direct._rewritten(other, catalog, options)[0]
            assert comparable(found, other) == comparable(expected, other), f"{text}\n{other}"
            counts["filled"] += other != text


@pytest.mark.long
@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.6", "tdb2", "graphdb", "rdf4j-5", "plain")
def test_an_update_filled_with_random_constants_equals_the_rewriting(store, home):
    direct = Direct(store, home)
    counts, seeds = Counter(), range(FIRST_SEED, FIRST_SEED + max(CASES // 100, 2))
    for seed in seeds:
        chance = random.Random(seed)
        _, literals = random_store(direct, chance)
        if indexed := direct.may_have_index and seed % 2 == 0:
            direct.build_index()
        updates, stored = Updates(chance, direct.store.dialect, literals, home), direct.stored().get(home, ())
        for text in [*USUAL, *[updates.request(stored) for _ in range(UPDATES_A_STORE)]]:
            options = Options(index=indexed, new_graphs_are_compounds=chance.random() < 0.3)
            compare(direct, text, chance.choice(["default", "sole writer"]), options, chance, counts)
    assert counts["filled"] >= 5 * len(seeds), "too few texts were served by a template"


@pytest.fixture(params=[True, False], ids=["index", "no index"])
def counted(request, monkeypatch):
    """A proxy on the embedded store, and a list that grows with each rewriting of an update."""
    calls, real = [], rewriting.rewrite_request

    def counting(parsed, *arguments, **options):
        calls.extend([parsed] * (parsed.form == "UPDATE"))
        return real(parsed, *arguments, **options)

    monkeypatch.setattr(rewriting, "rewrite_request", counting)
    with proxies.in_thread(files=[STAFF], writable=True, index=request.param) as proxy:
        for name in range(6):
            proxy.update(f"INSERT DATA {{ :c{name} a rtc:Compound COMPOUND :c{name} {{ :a :b {name} }} }}").ok()
        yield proxy, calls


def test_writes_with_changing_constants_take_no_rewriting(counted):
    proxy, calls = counted
    read = "SELECT ?o {{ GRAPH :c{0} {{ :s{0} :p ?o }} }}".format
    for n in range(6):
        calls.clear()
        proxy.update(f'INSERT DATA {{ GRAPH :c{n} {{ :s{n} :p "old{n}" }} }}').ok()
        assert proxy.rows(read(n)) == [f"old{n}"]
        proxy.update(
            f'WITH :c{n} DELETE {{ :s{n} :p ?o }} INSERT {{ :s{n} :p "new{n}" }} WHERE {{ :s{n} :p ?o }}'
        ).ok()
        assert proxy.rows(read(n)) == [f"new{n}"]
        proxy.update(f'DELETE DATA {{ GRAPH :c{n} {{ :s{n} :p "new{n}" }} }}').ok()
        assert proxy.rows(read(n)) == []
    assert not any(isinstance(call.tree.steps[-1], t.Data) for call in calls)


def test_a_template_is_not_used_for_a_name_of_another_kind(counted):
    proxy, _ = counted
    for name in ("c0", "c1", "c2", "stored"):
        proxy.update(f"INSERT DATA {{ GRAPH :{name} {{ :x :y :{name}1 }} }}").ok()
    assert proxy.rows("SELECT ?g { GRAPH ?g { :x :y :stored1 } }", rtc="off") == [":stored"]


def test_a_filled_write_outdates_the_facts_about_its_own_constants(counted):
    proxy, _ = counted
    for n in range(6):
        assert proxy.rows(f"SELECT ?o {{ :d{n} :owner{n} ?o }}") == []
        proxy.update(f"INSERT DATA {{ :d{n} rtc:subCompoundOf :c{n} }}").ok()
        assert proxy.rows(f"SELECT ?o {{ :d{n} :owner{n} ?o }}") == []
        proxy.update(f"INSERT DATA {{ :c{n} :owner{n} :ada }}").ok()
        assert proxy.rows(f"SELECT ?o {{ :d{n} :owner{n} ?o }}") == [":ada"]
