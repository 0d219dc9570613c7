"""Random queries that join compounds with the statements about them, against the oracle."""

import random
import re
from collections import Counter
from contextlib import suppress
from unittest import mock

from rtc_rewriter import passes
from tests.exactness.test_random import CASES, FIRST_SEED, QUERIES_A_STORE, STORES_OWN_ERRORS, budget_for
from tests.support import algebra, generate, generate_provenance, oracle, rdf, stores
from tests.support.direct import Direct

_SIGNS = {
    "no DISTINCT for inheritance": r"no statement is inherited twice",
    "a join for each level": r"level by level",
    "the first levels first": r"first levels",
    "a distant seed": r"narrowed by another part",
}


def _noting_changes(rewrite, reached):
    def run(select, ctx):
        result = rewrite(select, ctx)
        reached[rewrite.__name__] += result != select
        return result

    return run


def _load(direct, seed):
    store = direct.store
    dataset = generate_provenance.Stores(random.Random(seed), store.dialect).dataset(store.union_default)
    if direct.home:
        dataset[None], dataset[direct.home] = dataset.get(direct.home, set()), dataset[None]
    direct.load(trig := rdf.trig(dataset, store.dialect))
    virtual = oracle.VirtualDataset(
        direct.stored() if store.reasons else dataset,
        store.dialect,
        union_default=store.union_default,
        literals=store.literals,
        home=direct.home,
        hide_links=generate.hides_links(seed),
    )
    return algebra.Evaluator(virtual), trig


def _check(direct, evaluator, chance, indexed, reached, note):
    query = generate_provenance.Queries(chance).query()
    text = algebra.Text(direct.store.dialect).select(query)
    expected = evaluator.query(query)
    ways = {"catalog": chance.choice(["default", "sole writer", "sole writer"]), "index": indexed}
    ways["by_template"] = chance.random() < 0.3
    ways["hide_links"] = evaluator.virtual.hide_links
    if len(expected) == query.limit or (rewritten := direct.rewrite(text, **ways)) is None:
        return
    try:
        answer = rdf.solutions(direct.select(rewritten.text, rewritten.end_marker))
    except AssertionError as error:
        if STORES_OWN_ERRORS.search(str(error)[:400]):
            return
        raise
    assert rdf.multiset(answer) == rdf.multiset(expected), f"{note}\n{text}\n{ways}\n{rewritten.text}"
    if expected:
        shown = "\n".join([*rewritten.explanation(direct.dialect), rewritten.text])
        reached.update(["an answer", *[name for name, sign in _SIGNS.items() if re.search(sign, shown)]])


def test_random_provenance_queries_agree_with_the_oracle(store, home):
    direct, reached = Direct(store, home), Counter()
    cases = stores.share_of(store, CASES // 2)
    with mock.patch.object(passes, "ANALYSIS", [_noting_changes(each, reached) for each in passes.ANALYSIS]):
        for seed in range(FIRST_SEED, FIRST_SEED + cases // QUERIES_A_STORE):
            evaluator, trig = _load(direct, seed)
            if indexed := direct.may_have_index and seed % 2 == 1:
                with budget_for(seed):
                    direct.build_index()
            for number in range(QUERIES_A_STORE):
                note = f"RTC_TEST_SEED={seed}, query {number}\n{trig}"
                with suppress(algebra.TooLarge):
                    _check(direct, evaluator, random.Random(f"{seed} {number}"), indexed, reached, note)
    assert reached["an answer"] >= cases // 4, "too few cases had an answer to compare"
    if cases >= 200:
        wanted = ["narrow_graphs", "push_trailing_values", "a join for each level", "a distant seed"]
        wanted += ["skip_unused_names"] * direct.may_have_index
        wanted += ["the first levels first"] * direct.dialect.lateral
        wanted += ["no DISTINCT for inheritance"] * (not store.union_default)
        assert [name for name in wanted if not reached[name]] == [], "the cases no longer reach these plans"
