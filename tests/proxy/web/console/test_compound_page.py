"""The tree and the page of a compound. RTC_TEST_SCREENSHOTS names a folder for the manual's pictures."""

import os
import re

import pytest
from playwright.sync_api import expect

from rtc_formats.conversion.converter import convert
from tests.support import proxies, rdf, stores
from tests.support.console import EXAMPLES, W, drawn, expand, holders, serving, tap, visit
from tests.support.outside import STAFF

pytestmark = pytest.mark.xdist_group("browser")


def test_compounds_that_are_kept_in_a_named_graph(page, tmp_path):
    change = ":change7 rtc:elements << :oslo :people 7 >> ; rtc:subCompoundOf :changes . :changes :by :ada ."
    (path := tmp_path / "data.trig").write_text(f"{rdf.PREFIXES} :oslo :people 7 . :history {{ {change} }}")
    with proxies.in_thread(files=[path], compounds_in="http://example.org/history") as proxy:
        visit(page, proxy, compound="http://example.org/change7")
        expect(page.locator("#tree .node")).to_have_text(["changes1", "change71"])
        expect(page.locator("#annotations")).to_contain_text("ada")
        expect(page.locator("#triples tbody tr")).to_contain_text(["unasserted"])
        page.locator("#query-tab").click()
        page.select_option("#examples", label="Triples with their provenance")
        expect(page.locator("#query")).to_contain_text("FROM <http://example.org/history>")


def test_the_hierarchy_and_the_content(page, wetland):
    page.goto(wetland.url)
    top = ["Spring wetland survey8", "atReedbed5", "byRangers3", "byVolunteers6"]
    expect(page.locator("#tree .node")).to_have_text(top)
    assert len(drawn(page, "hierarchy")) == 8
    expand(page, "byVolunteers")
    expect(page.locator("#tree .node")).to_have_text([*top, "visit23", "visit33"])
    page.locator("#tree").get_by_role("link", name="byVolunteers").click()
    expect(page.locator("#triples tbody tr")).to_have_count(6)
    assert "Eurasian spoonbill seenAt lagoon unasserted" in drawn(page, "picture")
    if folder := os.environ.get("RTC_TEST_SCREENSHOTS"):
        page.go_back()
        expect(page.locator("#triples tbody tr")).to_have_count(8)
        page.mouse.move(0, 0)
        page.wait_for_timeout(1000)
        page.screenshot(path=f"{folder}/console.png")

    tap(page, "hierarchy", 'node[label ^= "visit2"]')
    expect(page.locator("#compound-iri")).to_have_text(W + "visit2")
    expect(page.locator("#tree [aria-current]")).to_have_text("visit23")
    for predicate, source in (
        ("license", "Spring wetland survey"),
        ("spatial", "atReedbed"),
        ("date", "itself"),
    ):
        expect(page.locator("#annotations tr", has_text=predicate).locator("td").last).to_have_text(source)
    assert drawn(page, "hierarchy") == [
        "atReedbed Spring wetland survey", "byVolunteers Spring wetland survey", "visit2 atReedbed",
        "visit2 byVolunteers",
    ]  # fmt: skip
    with page.expect_download() as download:
        page.get_by_role("link", name="nt", exact=True).click()
    assert (download.value.suggested_filename, download.value.path().read_text().count("\n")) == (
        "visit2.nt",
        3,
    )


def test_hidden_links_are_hidden_only_from_the_editors_queries(page, tmp_path):
    with serving(tmp_path, ":s :p :o {| rtc:elementOf :c |} .", hide_links=True) as proxy:
        visit(page, proxy, compound="http://example.org/c")
        expect(page.locator("#tree .node")).to_have_text(["c1"])
        page.locator("#triples tbody td").first.click(position={"x": 60, "y": 8})
        assert holders(page) == ["cholds it directly"]
        page.keyboard.press("Escape")
        visit(page, proxy, view="query", query="SELECT * { ?s ?p ?o }")
        expect(page.locator("#status")).to_contain_text("2 rows")


def test_from_a_triple_to_its_compounds(page, wetland):
    visit(page, wetland, compound=W + "survey")
    page.locator("#triples tr", has_text=re.compile("bittern.*reedbed")).locator("button").click()
    direct, above = "holds it directly", "holds it through a sub-compound"
    assert holders(page) == [
        *[name + direct for name in ("visit1", "visit2")],
        *[name + above for name in ("atReedbed", "byRangers", "byVolunteers", "Spring wetland survey")],
    ]
    expect(page.locator(".holder").first.locator("tr", has_text="creator")).to_have_text(
        "creatorrangerServicebyRangers"
    )
    page.keyboard.press("Escape")
    tap(page, "picture", "edge.unasserted")
    expect(page.locator("#holders")).to_contain_text("doesn't assert it")
    page.locator("#holders").get_by_role("link", name="visit3").click()
    expect(page.locator("#compound-iri")).to_have_text(W + "visit3")

    visit(
        page,
        wetland,
        view="query",
        query=f"SELECT * {{ BIND(<{W}avocet> AS ?s) ?s ?p ?o FILTER(LANG(?o) = 'en') }}",
    )
    page.get_by_role("button", name="compounds", exact=True).click()
    expect(page.locator("#holders")).to_have_text("No compound holds it.")


def drop(page, target, name, text):
    make = "([name, text]) => { const d = new DataTransfer(); d.items.add(new File([text], name)); return d; }"
    target.dispatch_event("drop", {"dataTransfer": page.evaluate_handle(make, [name, text])})


def test_dropping_a_file(page, wetland, tmp_path):
    page.on("dialog", lambda dialog: dialog.accept())
    with serving(tmp_path, ":c a rtc:Compound . <urn:x:d#a&b> a rtc:Compound .", writable=True) as proxy:
        page.goto(proxy.url)
        target = page.locator("#tree .node", has_text="a&b")
        for name, text, said in (("a.ttl", "<urn:a> <urn:b> .", "line 1"), ("a.pdf", "", "Only Turtle")):
            drop(page, target, name, text)
            expect(page.locator("#notice")).to_contain_text(said)
        drop(page, target, "A.TTL", '<urn:a> <urn:b> "Ærø" .')
        expect(page.locator("#triples")).to_contain_text("Ærø")
        expect(target).to_have_text("a&b1")
        convert(EXAMPLES / "wetland.ttl", tmp_path / "more.nt.gz", syntax="plain")
        page.locator("#file").set_input_files(tmp_path / "more.nt.gz")
        expect(page.locator("#notice")).to_contain_text("Added more.nt.gz.")
        assert proxy.ask(f"ASK {{ COMPOUND <urn:x:d#a&b> {{ <urn:a> ?p 'Ærø' . <{W}avocet> ?q 31 }} }}")
    page.goto(wetland.url)
    drop(page, page.locator("#tree .node").first, "a.ttl", "")
    expect(page.locator("#notice")).to_contain_text("--writable")
    expect(page.locator("#add")).to_be_hidden()


def test_data_stays_text_and_large_things_come_in_parts(page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    many = "".join(f":z{n} rtc:subCompoundOf :c ; rtc:elements << :s :p {n} >> ." for n in range(620))
    own = f':c rdfs:label "{markup}" ; rtc:subCompoundOf :c ; '
    own += f'rtc:elements << <javascript:alert(1)> :p "{markup}" >> .'
    with serving(tmp_path, own + many) as proxy:
        page.goto(proxy.url)
        expect(page.locator("#tree .node")).to_have_count(51)
        assert sum("more…" in arrow for arrow in drawn(page, "hierarchy")) == 1
        for count in (100, 200, 300, 400, 500, 600):
            expect(page.locator("#triples tbody tr")).to_have_count(count)
            page.locator("#triples").get_by_role("button", name="Show more").click()
        expect(page.locator("#triples tbody tr")).to_have_count(621)
        assert len(set(page.locator("#triples tbody tr").all_text_contents())) == 621
        page.locator("#triples tr", has_text=markup).locator("button").click()
        for part in ("#tree", "#compound-name", "#annotations", "#triple-text", "#holders"):
            expect(page.locator(part)).to_contain_text(markup)
        page.locator("#triple-text a").first.click()
        expect(page.locator("#resource-iri")).to_have_text("javascript:alert(1)")
        expect(page.locator("#statements .source")).to_contain_text(markup)
        expect(page.locator("img, a[href^=javascript]")).to_have_count(0)


def test_an_empty_store_says_what_to_do(page, tmp_path):
    with serving(tmp_path, ":a :b :c .") as proxy:
        page.goto(proxy.url)
        expect(page.locator("#compound-hint")).to_be_visible()


@stores.only("oxigraph-0.4", "fuseki-5.6", "graphdb", "plain")
def test_on_other_stores_with_blank_nodes(page, store, load, proxy):
    load(STAFF.read_text() + ":monday rtc:elements << [] :age 1 >> . :byHr rtc:elements << [] :age 2 >> .")
    visit(page, proxy, compound=rdf.EX + "byBob")
    expect(page.locator("#triples tbody tr")).to_have_count(6)
    assert drawn(page, "hierarchy") == ["byBob org", "monday byBob", "tuesday byBob"]
    expect(page.locator("#annotations tbody tr")).to_have_text(["statedBybobitself", "licencecc0org"])
    page.locator("#triples tr", has_text="age").locator("button").click()
    assert [name.partition("holds")[0] for name in holders(page)] == ["monday", "byBob", "byHr", "org"]
    expect(page.locator("#tree")).to_contain_text("empty0")
    expect(page.locator(".error")).to_have_count(0)


def test_a_store_that_does_not_answer_is_explained(page, oxigraph):
    with proxies.in_thread(oxigraph.query_url.replace("/query", "/no-such-dataset/query")) as proxy:
        page.goto(proxy.url)
        expect(page.locator("#health")).to_have_text("The store does not answer (not found).")
        expect(page.locator("#compound-hint")).to_be_hidden()
