import re

import pytest

from tests.support import cases, outside, proxies, rdf
from tests.support.outside import STAFF


@pytest.mark.parametrize("case", cases.READS, ids=cases.name_of)
def test_read_on_the_embedded_store(staff, case):
    assert staff.rows(case["query"], **case.get("params", {})) == cases.expected(case)


@pytest.mark.parametrize("case", cases.READS, ids=cases.name_of)
def test_read(store, load, proxy, case):
    load(STAFF.read_text())
    assert proxy.rows(case["query"], **case.get("params", {})) == cases.expected(case, store.union_default)


def specification_examples():
    text = outside.data("../specs/rtc.txt").read_text()
    examples = [
        x.replace("www.example.org", "example.org") for x in re.findall(r"```turtle\n(.*?)```", text, re.S)
    ]
    assert len(examples) == 5
    return examples


def check_specification_example(number, proxy):
    facts = proxy.rows("SELECT ?o { :employee38 ?p ?o }")
    assert facts == ["Assistant Designer", "John", "Smith"]
    content = proxy.rows("SELECT ?o { GRAPH :compound1 { :employee38 ?p ?o } }")
    assert content == (facts if number >= 2 else [])
    if number == 4:
        assert proxy.rows("SELECT ?c { ?c :statedBy :bob }") == [":compound1", ":compound2", ":compound3"]
        sizes = proxy.rows("SELECT ?c (COUNT(*) AS ?n) { GRAPH ?c { ?s ?p ?o } } GROUP BY ?c")
        assert sizes == [":compound1 6", ":compound2 3", ":compound3 3"]
        assert proxy.rows("SELECT ?at { :compound1 :statedAt ?at }") == []


@pytest.mark.parametrize("number", range(5))
def test_specification_example(load, proxy, number):
    load(specification_examples()[number])
    check_specification_example(number, proxy)


@pytest.mark.parametrize("number", range(5))
def test_specification_example_on_the_embedded_store(tmp_path, number):
    path = tmp_path / "example.ttl"
    path.write_text(specification_examples()[number])
    with proxies.in_thread(files=[path]) as proxy:
        check_specification_example(number, proxy)


def test_the_examples_answer_as_their_comments_say():
    folder = outside.ROOT / "examples"
    with proxies.in_thread(files=[folder / "wetland.ttl"]) as proxy:
        answers = {path.stem: proxy.rows(path.read_text()) for path in (folder / "queries").glob("*.rq")}
    assert {name: len(rows) for name, rows in answers.items()} == {
        "sightings": 5,
        "provenance": 6,
        "unconfirmed": 1,
        "sizes": 7,
    }
    assert answers["unconfirmed"] == [":wetland/spoonbill :wetland/lagoon :wetland/visit3"]
    assert f"{rdf.short(rdf.ex('wetland/survey'))} 8" in answers["sizes"]


@pytest.mark.parametrize("case", cases.WRITES, ids=cases.name_of)
def test_write(store, load, proxy, case):
    load(STAFF.read_text())
    proxy.update(case["update"]).ok()
    assert proxy.rows(case["query"]) == cases.expected(case, store.union_default)


@pytest.mark.parametrize("case", cases.WRITES, ids=cases.name_of)
def test_write_on_the_embedded_store(case):
    with proxies.in_thread(files=[STAFF], writable=True) as proxy:
        proxy.rows(case["query"])
        proxy.update(case["update"]).ok()
        assert proxy.rows(case["query"]) == cases.expected(case)
