"""The editor and the table of results."""

import pytest
from playwright.sync_api import expect

from tests.support import proxies, rdf
from tests.support.console import EXAMPLES, W, cells, serving, visit

pytestmark = pytest.mark.xdist_group("browser")


def editor(page):
    return page.get_by_role("textbox", name="Query", exact=True)


def column(page, number=0):
    return [row[number] for row in cells(page, "#results")]


def test_queries_are_in_the_url(page, wetland):
    page.goto(wetland.url)
    page.get_by_role("tab", name="Query").click()
    page.get_by_label("Examples").select_option(label="sightings")
    expect(page.locator("#results tbody tr")).to_have_count(5)
    expect(page.locator("#rewritten")).to_be_hidden()
    assert page.locator("#editor").bounding_box()["width"] == page.locator("#query").bounding_box()["width"]
    page.get_by_role("button", name="Rewriting").click()
    expect(page.locator("#rewritten")).to_contain_text("GRAPH <urn:rtc-proxy:index:")
    editor(page).fill("SELECT * { ?s ?p } # a+b & 100%")
    page.keyboard.press("Control+Enter")
    expect(page.locator("#results")).to_contain_text("line 1, column 18")
    page.reload()
    expect(page.locator("#editor")).to_contain_text("# a+b & 100%")
    page.go_back()
    expect(page.locator("#results tbody tr")).to_have_count(5)
    with page.expect_download() as download:
        page.get_by_role("button", name="csv").click()
    assert download.value.path().read_text().startswith("name,place\nCommon reed warbler,")

    visit(page, wetland, compound="urn:x> {} } #")
    expect(page.locator("#compound")).to_contain_text("There is no compound of this name.")


def test_completion(page, wetland):
    visit(page, wetland, view="query")
    editor(page).fill("")
    for typed, offered in (
        ("PREFIX sk", "skos: <http://www.w3.org/2004/02/skos/core#>"),
        (" SELECT ?who { GRAPH spring", ":surveySpring wetland survey"),
        (" { ?bird breed", ":breedingPairs"),
        (" 31 } :visit3 crea", "dct:creator"),
        (" ?w", "?who"),
    ):
        page.keyboard.type(typed)
        expect(page.locator(".cm-tooltip [aria-selected]")).to_have_text(offered)
        page.wait_for_timeout(200)  # The editor ignores a key that comes at once.
        page.keyboard.press("Tab")
    page.keyboard.type(" }")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#results td")).to_have_text([":birdClub"])


def test_a_draft_outlasts_a_reload_and_stays_with_its_query(page, wetland):
    visit(page, wetland, view="query", query="ASK {}")
    expect(page.locator("#results")).to_have_text("true")
    editor(page).fill("ASK { ?half")
    page.reload()
    expect(editor(page)).to_have_text("ASK { ?half")
    expect(page.locator("#draft")).to_be_visible()

    visit(page, wetland, view="query", query="ASK { FILTER(false) }")
    expect(editor(page)).to_have_text("ASK { FILTER(false) }")
    expect(page.locator("#draft")).to_be_hidden()
    page.go_back()
    expect(editor(page)).to_have_text("ASK { ?half")

    page.get_by_role("tab", name="Compound").click()
    page.reload()
    page.get_by_role("tab", name="Query").click()
    expect(editor(page)).to_have_text("ASK { ?half")
    page.get_by_role("button", name="Discard it").click()
    page.reload()
    expect(editor(page)).to_have_text("ASK {}")

    editor(page).fill("ASK { ?s ?p ?o }")
    page.get_by_role("button", name="Run").click()
    page.go_back()
    expect(editor(page)).to_have_text("ASK {}")


def test_an_update_is_not_sent(page, tmp_path):
    with serving(tmp_path, ":c a rtc:Compound .", writable=True) as proxy:
        for update in (
            f"{rdf.PREFIXES} # SELECT\n insert data {{ COMPOUND :c {{ :s :p :o }} }}",
            "BASE <http://example.org/#>PREFIX select:<urn:x#>DROP ALL",
        ):
            visit(page, proxy, view="query", query=update)
            expect(editor(page)).to_contain_text(update[-8:])
            expect(page.locator("#results")).to_contain_text("This is an update, and the console sends none.")
        visit(page, proxy, view="query", query=f"{rdf.PREFIXES} INSERT DATA {{ COMPOUND :c {{ :s :p :o }} }}")
        page.get_by_role("button", name="Rewriting").click()
        expect(page.locator("#rewritten")).to_contain_text("INSERT")
        assert proxy.rows("SELECT ?s { ?s ?p ?o }") == [":c"]
        visit(page, proxy, view="query", query="PREFIX delete: <urn:x:> # DROP\nASK { FILTER('INSERT') }")
        expect(page.locator("#results")).to_have_text("true")


def test_the_provenance_columns_of_the_example_are_in_sight(page, wetland):
    visit(page, wetland, view="query")
    page.get_by_label("Examples").select_option(label="Triples with their provenance")
    expect(page.locator("#results tbody tr")).to_have_count(45)
    rows = cells(page, "#results")
    assert [":visit3", ":avocet", ":breedingPairs", "31", "dct:creator", ":birdClub", "compounds"] in rows
    assert page.locator("#results .rows").evaluate("(box) => box.scrollWidth <= box.clientWidth")
    expect(page.locator(".legend span")).to_have_text([f": <{W}>", "dct: <http://purl.org/dc/terms/>"])
    page.get_by_label("Full IRIs").check()
    assert W + "visit3" in column(page)
    page.locator("#results").get_by_role("link", name=W + "birdClub").first.click()
    expect(page.locator("#resource-iri")).to_have_text(W + "birdClub")


def test_the_querys_prefixes_come_before_the_proxys_and_those_made_up(page, tmp_path):
    (path := tmp_path / "prefixes.rq").write_text("PREFIX w: <http://w.example/> PREFIX v: <http://v.example/>")
    shown = {
        "http://mine.example/a": "w:a",
        "http://v.example/b": "v:b",
        "http://w.example/c": "w2:c",
        "http://purl.obolibrary.org/obo/GO_1": "go:1",
        "http://other.example/terms#d": "terms:d",
        "urn:x:e": "urn:x:e",
    }
    query = f"""PREFIX w: <http://mine.example/> PREFIX go: <http://purl.obolibrary.org/obo/GO_>
        # PREFIX v: <http://mine.example/>
        SELECT * {{ VALUES ?x {{ {" ".join(f"<{iri}>" for iri in shown)} }} }}"""
    with proxies.in_thread(files=[EXAMPLES / "wetland.ttl"], prefixes=str(path)) as proxy:
        visit(page, proxy, view="query", query=query)
        expect(page.locator("#results td")).to_have_text(list(shown.values()))


def test_results_are_paged_sorted_and_filtered(page, wetland):
    numbers = [n * 7 % 1230 for n in range(1230)]
    visit(page, wetland, view="query", query=f"SELECT * {{ VALUES ?n {{ {' '.join(map(str, numbers))} }} }}")
    expect(page.locator("#range")).to_have_text("1\u201350 of 1,230 rows")
    page.get_by_label("Last page").click()
    assert column(page) == [str(n) for n in numbers[1200:]]
    heading = page.locator("#results th button")
    for expected in (sorted(numbers), sorted(numbers, reverse=True), numbers):
        heading.click()
        assert column(page) == [str(n) for n in expected[:50]]
    heading.click()
    page.get_by_label("Filter rows").fill("12")
    matching = [str(n) for n in sorted(numbers) if "12" in str(n)]
    expect(page.locator("#range")).to_contain_text(f"of {len(matching)} matching rows")
    page.get_by_label("Next page").click()
    assert column(page) == matching[50:] != []
    page.get_by_label("Filter rows").fill("")
    page.get_by_label("Rows on a page").select_option("1000")
    page.get_by_label("Next page").click()
    assert column(page) == [str(n) for n in range(1000, 1230)]


def test_sorting_goes_by_value(page, wetland):
    values = (
        "'b' 10 -2.5 1e0 <urn:x> UNDEF -11"
        " '2020-01-01T10:00:00+05:00'^^xsd:dateTime '2020-01-01T07:00:00Z'^^xsd:dateTime"
    )
    query = f"PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> SELECT * {{ VALUES ?n {{ {values} }} }}"
    visit(page, wetland, view="query", query=query)
    page.locator("#results th button").click()
    assert [text[:13] for text in column(page)] == [
        "", "urn:x", "-11", "-2.5", "1", "10", "2020-01-01T10", "2020-01-01T07", "b",
    ]  # fmt: skip
