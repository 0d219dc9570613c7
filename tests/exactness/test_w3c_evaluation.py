"""On each store, every W3C test that passes with real graphs must pass with compounds."""

import pytest

from tests.support import outside, stores
from tests.support import w3c_evaluation as evaluation

EXCEPTIONS: dict[tuple[str, str], str] = {}
"""(store, test) to the reason why it fails with compounds. A listed test that passes is a failure."""

TESTS = [
    pytest.param(name, entry, marks=pytest.mark.xdist_group(name), id=f"{name}-{entry}")
    for name in stores.CHOSEN
    for entry in evaluation.tests_for(stores.RECIPES[name].keywords["dialect"]) or [None]
]


@pytest.mark.parametrize(("store", "entry"), TESTS, indirect=["store"])
def test_with_compounds(store, proxy, entry, request):
    outside.data("w3c")
    if reason := EXCEPTIONS.get((store.name, entry.name)):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    test = evaluation.Evaluation(entry, store)
    answer = test.with_compounds(proxy)
    assert test.passes(answer) or not test.passes(test.with_real_graphs()), f"{answer}\nis not\n{test.expected}"
