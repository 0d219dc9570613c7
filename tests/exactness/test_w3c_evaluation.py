"""On each store, every W3C test that passes with real graphs must pass with compounds."""

from contextlib import ExitStack
from functools import cache

import pytest

from rtc_proxy.answering.service import Service
from rtc_proxy.settings import Settings
from rtc_proxy.web.app import build_app
from tests.support import outside, proxies, stores
from tests.support import w3c_evaluation as evaluation
from tests.support.direct import Direct

EXCEPTIONS: dict[tuple[str, str], str] = {}
"""(store, test) to the reason why it fails with compounds. A listed test that passes is a failure."""

TESTS = [
    pytest.param(name, entry, marks=pytest.mark.xdist_group(name), id=f"{name}-{entry}")
    for name in stores.CHOSEN
    for entry in stores.part_of(name, evaluation.tests_for(stores.RECIPES[name].keywords["dialect"]) or [None])
]
INDEXED = [each for each in TESTS if each.values[0] == "oxigraph-0.5"]
INDEXED += [each for each in TESTS if each.values[0] == "fuseki-5.6"]


@pytest.mark.parametrize(("store", "entry"), TESTS, indirect=["store"])
def test_with_compounds(store, proxy, entry, request):
    outside.data("w3c")
    if reason := EXCEPTIONS.get((store.name, entry.name)):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    test = evaluation.Evaluation(entry, store)
    answer = test.with_compounds(proxy)
    assert test.passes(answer) or not test.passes(test.with_real_graphs()), f"{answer}\nis not\n{test.expected}"


@pytest.fixture(scope="session")
def indexed_before(running):
    """Gives a proxy that uses the index, but asks afresh for every request, and the means to build one."""
    with ExitStack() as stack:

        @cache
        def start(name):
            store = running(name)
            # A single job leaves the index alone, so no repair runs while a test replaces the data.
            settings = Settings(store.query_url, index=True, catalog_max_age=0, single_job=True)
            url = stack.enter_context(proxies.serving(build_app(Service(settings))))
            return proxies.Proxy(url), Direct(store)

        yield start


@pytest.mark.long
@pytest.mark.parametrize(("store", "entry"), INDEXED, indirect=["store"])
def test_with_the_index(store, indexed_before, entry):
    outside.data("w3c")
    proxy, direct = indexed_before(store.name)
    test = evaluation.Evaluation(entry, store)
    answer = test.with_compounds(proxy, then=direct.build_index)
    assert test.passes(answer) or not test.passes(test.with_real_graphs()), f"{answer}\nis not\n{test.expected}"
