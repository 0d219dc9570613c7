"""The result cache, entity tags, and the templates that serve one query with changing constants."""

import pytest

from rtc_proxy.answering import rewriting
from tests.support import proxies, rdf, web
from tests.support.outside import STAFF

NAMES = "SELECT ?n { GRAPH :monday { [] :name ?n } }"


def get(proxy, text=NAMES, headers=None, **params):
    return web.get(proxy.endpoint, params={"query": rdf.PREFIXES + text, **params}, headers=headers)


def runs(between):
    return sum(
        b"?n" in seen.body and b"?fact" not in seen.body and b"?total" not in seen.body for seen in between.seen
    )


@pytest.fixture
def sole(between):
    with proxies.in_thread(between.query_url, sole_writer=True, writable=True) as proxy:
        yield proxy


def test_an_answer_is_kept_until_the_next_write(sole, between):
    first, second = get(sole), get(sole)
    assert (first.body, runs(between)) == (second.body, 1)
    unchanged = get(sole, headers={"If-None-Match": f'"other", {first.headers["ETag"]}'})
    assert (unchanged.status, unchanged.body, unchanged.headers["ETag"]) == (304, b"", first.headers["ETag"])
    sole.update("INSERT DATA { GRAPH :monday { :zoe :name 'Zoe' } }").ok()
    changed = get(sole, headers={"If-None-Match": first.headers["ETag"]})
    assert (changed.status, rdf.short_rows(changed.body)) == (200, ["Ada", "Zoe"])


def test_all_that_changes_an_answer_changes_its_tag(sole):
    replies = [
        get(sole),
        get(sole, format="csv"),
        get(sole, elements="unasserted"),
        get(sole, infer="false"),
        get(sole, links="hide"),
        get(sole, **{"named-graph-uri": "http://example.org/org"}),
        get(sole, headers={"Authorization": "Bearer other"}),
    ]
    assert len({reply.ok().headers["ETag"] for reply in replies}) == len(replies)


def test_another_run_has_other_tags(sole, oxigraph):
    with proxies.in_thread(oxigraph, sole_writer=True) as again:
        assert get(again).headers["ETag"] != get(sole).headers["ETag"]


@pytest.mark.parametrize(
    "pattern",
    [
        *[f"BIND({name}() AS ?n)" for name in ("NOW", "rand", "UUID", "STRUUID", "BNODE")],
        "FILTER EXISTS { ?s :name ?n FILTER(RAND() < 2) }",
        "FILTER(true || <urn:function>(?n))",
    ],
)
def test_what_may_differ_each_time_is_not_kept(sole, between, pattern):
    replies = [get(sole, f"SELECT ?n {{ {pattern} }}") for _ in range(2)]
    assert ([reply.headers["ETag"] for reply in replies], runs(between)) == ([None, None], 2)


def test_nor_is_a_service(sole, oxigraph):
    assert get(sole, f"ASK {{ SERVICE <{oxigraph.query_url}> {{ ?s ?p ?o }} }}").ok().headers["ETag"] is None


@pytest.mark.parametrize(
    "settings", [{}, {"sole_writer": True, "pass_auth": True}, {"sole_writer": True, "result_cache": 0}]
)
def test_where_nothing_is_kept(between, settings):
    with proxies.in_thread(between.query_url, **settings) as proxy:
        assert ([get(proxy).ok().headers["ETag"] for _ in range(2)], runs(between)) == ([None, None], 2)


def test_no_cache_goes_to_the_store_and_replaces_what_was_kept(sole, oxigraph):
    tag = get(sole).headers["ETag"]
    oxigraph.update(rdf.PREFIXES + "INSERT DATA { << :zoe :name 'Zoe' >> rtc:elementOf :monday }")
    fresh = get(sole, headers={"Cache-Control": "no-cache", "If-None-Match": tag})
    assert rdf.short_rows(fresh.body) == rdf.short_rows(get(sole).body) == ["Ada", "Zoe"]


@pytest.mark.parametrize(("rows", "times"), [(100, 1), (300, 2)])
def test_a_long_answer_is_kept_if_it_fits(between, rows, times):
    numbers = " ".join(map(str, range(rows)))
    text = f"SELECT * {{ VALUES ?n {{ {numbers} }} VALUES ?m {{ {numbers} }} }}"
    with proxies.in_thread(between.query_url, sole_writer=True, result_cache=2**25) as proxy:
        assert [len(proxy.rows(text)) for _ in range(2)] == [rows**2] * 2
    assert runs(between) == times


def test_an_answer_that_broke_off_is_not_kept(sole, between):
    numbers = " ".join(map(str, range(100)))
    text = f"SELECT * {{ VALUES ?faulty {{ {numbers} }} VALUES ?m {{ {numbers} }} }}"
    kind = {"Content-Type": "application/sparql-results+json"}
    between.fault = lambda handler: handler.answer(200, handler.forward().body[:-5000], kind)
    with pytest.raises(web.http.client.IncompleteRead):
        sole.send(text)
    between.fault = None
    assert len(sole.rows(text)) == 10_000


@pytest.fixture
def counted(monkeypatch):
    """A proxy with the index, and a list that grows with each rewriting."""
    calls, real = [], rewriting.rewrite_request
    monkeypatch.setattr(rewriting, "rewrite_request", lambda *a, **k: (calls.append(a), real(*a, **k))[1])
    with proxies.in_thread(files=[STAFF], writable=True) as proxy:
        yield proxy, calls


def test_changing_constants_take_no_rewriting(counted):
    proxy, calls = counted
    text = 'SELECT ?s {{ GRAPH {} {{ ?s :name "{}" }} FILTER(1 < {}) }}'.format
    for number in (10, 11):
        proxy.rows(text(f":none{number}", f"x{number}", number))
    calls.clear()
    cases = ((":monday", "Ada"), (":tuesday", "Ada"), (":org", "Ada"), (":monday", "Eve"), (":none", "Ada"))
    found = [proxy.rows(text(*case, 20)) for case in cases]
    assert calls == []
    assert found == [proxy.rows(text(*case, 20) + f" # {n}") for n, case in enumerate(cases)] != [[]] * 5


def test_a_constant_that_means_something_is_not_filled_in(counted):
    proxy, _ = counted
    for number in range(3):
        proxy.rows(f"SELECT ?s {{ GRAPH :none{number} {{ ?s ?p ?o }} }}")
        proxy.rows(f"SELECT ?s FROM NAMED :org {{ GRAPH :none{number} {{ ?s :name ?o }} }}")
        proxy.rows(f"SELECT ?s {{ ?s a <urn:class{number}> }}")
    assert proxy.rows("SELECT ?s FROM NAMED :org { GRAPH :org { ?s :name ?o } }") != []
    assert ":org" in proxy.rows("SELECT ?s { ?s a <https://w3id.org/rtc#Compound> }")
    for number in range(2):
        proxy.update(f"INSERT DATA {{ GRAPH :stored{number} {{ :a :b :c }} }}").ok()
        assert proxy.rows(f"SELECT ?s {{ GRAPH :stored{number} {{ ?s ?p ?o }} }}") == [":a"]
        assert proxy.rows(f"SELECT ?s {{ GRAPH :none{number + 5} {{ ?s ?p ?o }} }}") == []


def test_a_template_serves_only_the_names_of_which_the_facts_say_the_same(counted):
    proxy, calls = counted
    text = "SELECT ?p {{ {} ?p ?o }}".format
    for name in (":ada", ":ben", ":nobody"):
        proxy.rows(text(name))
    calls.clear()
    assert (proxy.rows(text(":cy")), calls) == (proxy.rows(text(":cy"), rtc="off"), [])
    assert set(proxy.rows(text(":monday"))) > set(proxy.rows(text(":monday"), rtc="off"))


def test_paging_takes_no_rewriting(counted):
    proxy, calls = counted
    text = r'SELECT ?s {{ GRAPH :org {{ ?s ?p ?o FILTER(?o != "\t") }} }} ORDER BY ?s ?p ?o LIMIT {} OFFSET {}'
    windows = [(1, 1), (2, 1), (1, 2), (3, 3), (2, 4)]
    for limit, offset in windows[:2]:
        proxy.rows(text.format(limit, offset))
    calls.clear()
    pages = [proxy.rows(text.format(*window)) for window in windows]
    assert calls == []
    assert pages == [proxy.rows(text.format(*window) + f" # {window}") for window in windows]
    assert [len(proxy.rows(text.format(limit, 1))) for limit in (0, 2)] == [0, 2]


def test_the_estimates_for_many_compounds_are_fetched_together(monkeypatch):
    calls, real = [], rewriting.rewrite_request
    monkeypatch.setattr(rewriting, "rewrite_request", lambda *a, **k: (calls.append(a), real(*a, **k))[1])
    links = " ".join(f"<< :s{n} :p {n} >> rtc:elementOf :c{n} ." for n in range(20))
    branches = " UNION ".join(f"{{ GRAPH :c{n} {{ :s{n} :p ?o }} }}" for n in range(20))
    with proxies.in_thread(files=[STAFF], writable=True, index=False) as proxy:
        proxy.update(f"INSERT DATA {{ {links} }}").ok()
        calls.clear()
        assert len(proxy.rows(f"SELECT ?o {{ {branches} }}")) == 20
    assert len(calls) < 10
