"""The search, the page of a resource, and a triple's provenance in the URL."""

import os

import pytest
from playwright.sync_api import expect

from tests.support import rdf, stores
from tests.support.console import W, drawn, found, holders, search, serving, statements, visit

pytestmark = pytest.mark.xdist_group("browser")
LICENCE = "license by/4.0 (from Spring wetland survey)"


def test_from_a_word_to_the_provenance_of_a_fact(page, wetland):
    page.goto(wetland.url)
    assert search(page, "bittern") == {"Resources": ["Eurasian bittern"]}
    page.locator("#tree").get_by_role("link").click()
    expect(page.locator("#resource-name")).to_have_text("Eurasian bittern")
    place = "spatial reedbed (from atReedbed)"
    first = ["date 2025-04-12", place, "creator rangerService (from byRangers)", LICENCE]
    second = ["date 2025-04-19", place, "creator birdClub (from byVolunteers)", LICENCE]
    assert statements(page, "As subject") == {
        "breedingPairs 2 asserted": {"visit1": first},
        "label Eurasian bittern @en asserted": {},
        "seenAt reedbed asserted": {"visit1": first, "visit2": second},
    }
    if folder := os.environ.get("RTC_TEST_SCREENSHOTS"):
        page.mouse.move(0, 0)
        page.screenshot(
            path=f"{folder}/console-resource.png", clip={"x": 0, "y": 0, "width": 1360, "height": 540}
        )

    visit(page, wetland, resource=W + "lagoon")
    expect(page.locator("#resource-name")).to_have_text("lagoon")
    assert {text: list(sources) for text, sources in statements(page, "As object").items()} == {
        "Eurasian spoonbill seenAt unasserted": ["visit3"],
        "Pied avocet seenAt asserted": ["visit3"],
        "visit3 spatial asserted": [],
    }
    page.locator("#statements").get_by_role("link", name="seenAt").first.click()
    expect(page.locator("#resource-name")).to_have_text("seenAt")
    assert len(statements(page, "As predicate")) == 5


def test_every_iri_leads_to_its_page(page, wetland):
    for part, name in (("#annotations", "birdClub"), ("#triples", "lagoon"), ("#compound-iri", "visit3")):
        visit(page, wetland, compound=W + "visit3")
        page.locator(part).get_by_role("link", name=name).first.click()
        expect(page.locator("#resource-iri")).to_have_text(W + name)
    expect(page.locator("#resource-name")).to_have_text("visit3")
    assert list(statements(page, "As subject")) == [
        "date 2025-05-03 asserted", "spatial lagoon asserted", "subCompoundOf byVolunteers asserted",
    ]  # fmt: skip
    assert statements(page, "As object") == {}
    page.get_by_role("link", name="Open as a compound").click()
    assert "visit3 byVolunteers" in drawn(page, "hierarchy")
    visit(page, wetland, resource=W + "unicorn")
    expect(page.locator("#statements")).to_have_text("No statement mentions it.")
    expect(page.locator("#as-compound")).to_be_hidden()


def test_a_triples_provenance_is_in_the_url(page, tmp_path):
    objects = [
        '"a \\"b\\"@c & d=#%\\n\\\\"',
        '"Ærø"@da',
        "1.5",
        '"[1]"',
        '"_:b"',
        "<urn:x#a&b>",
        "[ :name 'n' ]",
    ]
    data = "".join(f":s :p{n} {each} {{| rtc:elementOf :c{n} |}} ." for n, each in enumerate(objects))
    with serving(tmp_path, data) as proxy:
        visit(page, proxy, resource=rdf.EX + "s")
        for n in range(len(objects)):
            page.locator("#statements tr", has_text=f"p{n}").get_by_role("button").click()
            assert holders(page) == [f"c{n}holds it directly"]
            heading = page.locator("#triple-text").text_content()
            page.reload()
            assert holders(page) == [f"c{n}holds it directly"]
            expect(page.locator("#triple-text")).to_have_text(heading)
            page.go_back()
            expect(page.locator("#triple")).to_be_hidden()
        page.go_forward()
        page.get_by_role("button", name="Close").click()
        page.wait_for_url(lambda url: "&s=" not in url)


@pytest.mark.parametrize(
    "link",
    ['{"blank":[["has"', '{"blank":[["} DROP ALL #"]]}', '{"blank":[["has","a> ?p ?o } #","b"]]}', "[]"],
)
def test_a_damaged_link_is_reported(page, wetland, link):
    visit(page, wetland, resource=link)
    expect(page.locator("#resource .error")).to_have_text("This link is incomplete or damaged.")


def test_what_the_search_finds(page, tmp_path):
    data = f"""
        :heron :note "{"Waded slowly. " * 9}Then a quiet Marsh call." .
        :heron :near :marshGate {{| rtc:elementOf :trip |}} .
        :trip rdfs:label "Marsh trip" . :marshes a rtc:Compound . :reed rdfs:label "Reed of the marsh" .
        :trip rtc:elements << :crake :heard "in the marsh" >>, << :rumour :of "a corncrake" >> .
        :heron :count 41 ; :note 'He said "x\\\\" twice' ."""
    with serving(tmp_path, data) as proxy:
        page.goto(proxy.url)
        assert search(page, "MARSH") == {
            "Resources": ["Reed of the marsh", "marshGate"],
            "Compounds": ["Marsh trip", "marshes"],
            "Literals": ["…hen a quiet Marsh call."],
        }
        page.get_by_role("treeitem", name="Search unasserted triples too").click()
        assert found(page)["Unasserted triples"] == ["in the marsh"]
        page.locator("#tree").get_by_role("link", name="quiet Marsh").click()
        expect(page.locator("#resource-iri")).to_have_text(rdf.EX + "heron")

        assert search(page, "corncrake") == {"Unasserted triples": ["a corncrake"]}
        assert search(page, "41") == {"Literals": ["41"]}
        assert search(page, rdf.EX + "heron") == {"Resources": ["heron"]}
        assert search(page, "rdfs:label") == {"Resources": ["label"]}
        assert search(page, '"x\\"') == {"Literals": ['He said "x\\" twice']}
        for text in ("a:b> ?x", "100%", "http://[", "http://a:b/"):
            assert search(page, text) == {}
            expect(page.locator("#tree")).to_have_text("Nothing was found.")


def test_many_statements_and_many_holders_come_in_parts(page, tmp_path):
    data = "".join(
        f":s :p {n} {{| rtc:elementOf :c{n} |}} . :c{n} rtc:elements << :s :a 0 >> ." for n in range(45)
    )
    with serving(tmp_path, data) as proxy:
        visit(page, proxy, resource=rdf.EX + "s")
        for count in (20, 40):
            expect(page.locator("#statements tbody tr")).to_have_count(count)
            page.locator("#statements").get_by_role("button", name="Show more").click()
        expect(page.locator("#statements tbody tr")).to_have_count(46)
        shown = statements(page, "As subject")
        assert len(shown.pop("a 0 unasserted")) == 3
        assert shown == {f"p {n} asserted": {f"c{n}": []} for n in range(45)}
        page.get_by_role("button", name="and 42 more").click()
        assert len(holders(page)) == 40
        expect(page.locator("#holders")).to_contain_text("More compounds hold it")


@stores.only("oxigraph-0.4", "tdb2", "graphdb", "plain")
def test_on_other_stores(page, store, load, proxy):
    load("""
        :kettle :price 1.50 {| rtc:elementOf _:row |} ; :maker [ :name "Acme" ] {| rtc:elementOf :notes |} .
        :toaster :maker [ :name "Brand" ] {| rtc:elementOf :other |} .
        _:row :number 7 ; rtc:subCompoundOf :table . :table :source :file .
        :notes rtc:elements << :shop :sells :kettle >> .""")
    page.goto(proxy.url)
    assert search(page, "acm") == {"Literals": ["Acme"]}
    assert search(page, "kett") == {"Resources": ["kettle"]}
    page.locator("#tree").get_by_role("link").click()
    expect(page.locator("#resource-name")).to_have_text("kettle")
    assert {text.replace("1.50", "1.5"): each for text, each in statements(page, "As subject").items()} == {
        "maker [ name Acme ] asserted": {"notes": []},
        "price 1.5 asserted": {"number 7": ["number 7", "source file (from table)"]},
    }
    assert statements(page, "As object") == {"shop sells unasserted": {"notes": []}}
    page.get_by_role("link", name="[ name Acme ]").click()
    expect(page.locator("#resource-name")).to_have_text("[ name Acme ]")
    assert statements(page, "As object") == {"kettle maker asserted": {"notes": []}}
    expect(page.locator(".error")).to_have_count(0)
