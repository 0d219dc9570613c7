"""A store's name for the merge of all graphs takes in the compounds, and never the index."""

import random
from contextlib import suppress

import pytest

from rtc_rewriter.dataset.virtual import UNION_DEFAULT_GRAPH
from rtc_rewriter.errors import Refusal
from tests.exactness.test_random import CASES, FIRST_SEED, STORES_OWN_ERRORS, budget_for
from tests.support import algebra, generate, oracle, proxies, rdf, stores, web

UNION = "<urn:x-arq:UnionGraph>"
DATA = """:c rtc:subCompoundOf :top ; rtc:elements << :a :p :b >>, << :b :p :c >> . :a :p :b . :x :p :y .
    :g { :a :p :b . :c :p :d }"""
PAIRS = [":b :a", ":c :b", ":d :c"]


@pytest.fixture(params=["no index", "index", "unused index"])
def served(request, direct, load):
    load(DATA)
    if request.param != "no index":
        direct.build_index()
    with proxies.in_thread(direct.store, writable=True, index=request.param == "index") as proxy:
        yield proxy


@stores.only("fuseki-5.6", "tdb2")
def test_jenas_union_graph(served):
    assert served.rows(f"SELECT * {{ GRAPH {UNION} {{ ?s :p ?o }} }}") == PAIRS
    assert served.rows(f"SELECT ?s ?o FROM {UNION} {{ ?s ?p ?o }}") == PAIRS
    assert served.rows("SELECT * { ?s :p ?o }", **{"default-graph-uri": UNION[1:-1]}) == PAIRS
    assert served.rows(f"SELECT * {{ GRAPH {UNION} {{ :a :p+ ?o }} }}") == [":b", ":c", ":d"]
    assert served.rows(f"SELECT * FROM NAMED :top {{ GRAPH {UNION} {{ ?s :p ?o }} }}") == PAIRS[:2]
    assert served.rows(f"SELECT * FROM NAMED {UNION} {{ GRAPH ?g {{ ?s ?p ?o }} }}") == []
    graph = web.get(f"{served.url}/store?graph=union", headers={"Accept": "application/n-triples"}).ok()
    assert len(graph.text.splitlines()) == 3
    served.update(f"ADD {UNION} TO :copy").ok()
    assert served.rows("SELECT * { GRAPH :copy { ?s :p ?o } }") == PAIRS
    assert served.update(f"CLEAR GRAPH {UNION}").status == 400


@stores.only("oxigraph-0.4", "oxigraph-0.5")
def test_oxigraphs_parameters(served):
    union = {"union-default-graph": ""}
    for _ in range(2):  # The second time it may come from a cache.
        assert served.rows("SELECT * { ?s :p ?o }") == [":b :a", ":y :x"]
        assert served.rows("SELECT * { ?s :p ?o }", **union) == [*PAIRS, ":y :x"]
    assert served.rows("SELECT ?g { :c :p :d GRAPH ?g { :b :p :c } }", **union) == [":c", ":top"]
    assert served.rows("SELECT ?g FROM NAMED :c { :c :p :d GRAPH ?g { :b :p :c } }", **union) == [":c"]
    assert served.rows("SELECT ?p { ?s ?p ?o FILTER(CONTAINS(STR(?p), 'rtc-proxy')) }", **union) == []
    assert served.send("ASK {}", **union, **{"default-graph-uri": "urn:g"}).status == 400
    served.update("INSERT { ?s :q ?o } WHERE { ?s :p ?o }", **{"using-union-graph": ""}).ok()
    assert served.rows("SELECT * { ?s :q ?o }") == [*PAIRS, ":y :x"]


@stores.only("oxigraph-0.5", "rdf4j-5")
def test_a_stores_own_parameter_is_refused_or_passed_on(store, load, proxy):
    load(DATA)
    limited = proxy.send("SELECT * { ?s :p ?o }", limit="1")
    if store.name == "rdf4j-5":
        assert (limited.status, "parameter limit" in limited.text) == (400, True)
    else:
        assert len(rdf.solutions(limited.ok().body)) == 2  # Oxigraph would ignore it too.
        assert ":d :c" in proxy.rows("SELECT * { ?s :p ?o }", rtc="off", **{"union-default-graph": ""})


class Merged(oracle.VirtualDataset):
    """It has the merge of its named graphs under one more name, which `GRAPH ?g` doesn't list."""

    def merge(self, names):
        if list(names) != [UNION]:
            return super().merge(names)
        graphs = [super(Merged, self).merge([name])[0] for name in self.names]
        return set().union(*graphs, self.shown(self.default) if self.with_default else ()), None


@stores.only("oxigraph-0.4", "oxigraph-0.5", "fuseki-5.6", "tdb2")
def test_random_queries_on_the_merge_agree_with_the_oracle(direct):
    store, answered = direct.store, 0
    on_oxigraph = direct.dialect.engine == "oxigraph"
    cases = stores.share_of(store, CASES) // 4
    for seed in range(FIRST_SEED, FIRST_SEED + cases // 10):
        chance = random.Random(seed)
        dataset = generate.Stores(chance, store.dialect).dataset()
        direct.load(trig := rdf.trig(dataset, store.dialect))
        if indexed := seed % 2 == 1:
            with budget_for(seed):
                direct.build_index()
        hiding = generate.hides_links(seed)
        virtual = Merged(dataset, store.dialect, literals=store.literals, hide_links=hiding)
        virtual.with_default = on_oxigraph
        for _ in range(10):
            query = generate.Queries(chance, store.dialect, hiding=hiding).query()
            query.default, query.named = [UNION], list(virtual.names[::2])
            query.named = [name for name in query.named if rdf.is_iri(name)]
            text = algebra.Text(store.dialect).select(query)
            options = {"dataset": UNION_DEFAULT_GRAPH} if on_oxigraph else {}
            with suppress(algebra.TooLarge, Refusal):
                expected = algebra.Evaluator(virtual).query(query)
                rewritten = direct.rewrite(text, index=indexed, hide_links=hiding, **options)
                try:
                    answer = rdf.solutions(direct.select(rewritten.text if rewritten else text))
                except AssertionError as error:
                    if STORES_OWN_ERRORS.search(str(error)[:400]):
                        continue
                    raise
                assert rdf.multiset(answer) == rdf.multiset(expected), f"RTC_TEST_SEED={seed}\n{trig}\n{text}"
                answered += bool(expected)
    assert answered >= cases // 8, "too few cases had an answer to compare"
