"""The console, in headless Chromium. With RTC_TEST_SCREENSHOT set, the first test saves a picture there."""

import os
import re
import zipfile
from urllib.parse import urlencode

import pytest
from playwright.sync_api import expect

from rtc_formats.conversion.converter import convert
from tests.support import browser, nanopubs, proxies, rdf, stores
from tests.support.outside import ROOT, STAFF

pytestmark = pytest.mark.xdist_group("browser")
EXAMPLES = ROOT / "examples"
W = "http://example.org/wetland/"
expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as chromium:
        yield chromium


@pytest.fixture
def page(chromium):
    with chromium.new_page(viewport={"width": 1360, "height": 800}) as page:
        problems = []
        page.on("pageerror", lambda error: problems.append(error))
        ours = ("http://127.0.0.1:", "blob:", "data:")
        page.on("request", lambda request: request.url.startswith(ours) or problems.append(request.url))
        yield page
        assert problems == []


@pytest.fixture(scope="module")
def wetland():
    with proxies.in_thread(files=[EXAMPLES / "wetland.ttl"], queries=str(EXAMPLES / "queries")) as proxy:
        yield proxy


def serving(folder, text, **settings):
    (path := folder / "data.ttl").write_text(rdf.PREFIXES + text)
    return proxies.in_thread(files=[path], **settings)


def visit(page, proxy, **state):
    page.goto(f"{proxy.url}/#{urlencode(state)}")


def drawn(page, part):
    """The drawing's arrows, by the first lines of their labels."""
    return sorted(
        page.locator(f"#{part} .canvas").evaluate(
            """({ graph }) => graph.edges().map((edge) => [edge.source(), edge, edge.target()]
                .map((each) => each.data("label").split("\\n")[0])
                .concat(edge.classes()).filter(Boolean).join(" "))"""
        )
    )


def tap(page, part, selector):
    canvas = page.locator(f"#{part} .canvas")
    canvas.scroll_into_view_if_needed()
    page.wait_for_timeout(200)  # It is fitted to its frame.
    find = (
        "({ graph }, s) => graph.$(s).isEdge() ? graph.$(s).renderedMidpoint() : graph.$(s).renderedPosition()"
    )
    canvas.click(position=canvas.evaluate(find, selector))


def holders(page):
    expect(page.locator("#holders [aria-busy=false]")).to_be_visible()
    return [" ".join(text.split()) for text in page.locator(".holder > .bar").all_text_contents()]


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
    page.locator("#tree .node", has_text="byVolunteers").get_by_label("Sub-compounds").click()
    expect(page.locator("#tree .node")).to_have_text([*top, "visit23", "visit33"])
    page.locator("#tree .node", has_text="byVolunteers").get_by_role("button", name="byVolunteers").click()
    expect(page.locator("#triples tbody tr")).to_have_count(6)
    assert "spoonbill seenAt lagoon unasserted" in drawn(page, "picture")
    if path := os.environ.get("RTC_TEST_SCREENSHOT"):
        page.go_back()
        expect(page.locator("#triples tbody tr")).to_have_count(8)
        page.mouse.move(0, 0)
        page.wait_for_timeout(1000)
        page.screenshot(path=path)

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
        page.get_by_role("link", name="nt").click()
    assert (download.value.suggested_filename, download.value.path().read_text().count("\n")) == (
        "visit2.nt",
        3,
    )

    page.get_by_label("Search compounds").fill('SPRING "')
    expect(page.locator("#tree")).to_have_text("None.")
    page.get_by_label("Search compounds").fill("SPRING")
    expect(page.locator("#tree .node")).to_have_text(top[:1])
    page.get_by_label("Search compounds").fill("visit3")
    expect(page.locator("#tree .node")).to_have_text(["visit33"])


def test_hidden_links_are_hidden_only_from_the_editors_queries(page, tmp_path):
    with serving(tmp_path, ":s :p :o {| rtc:elementOf :c |} .", hide_links=True) as proxy:
        visit(page, proxy, compound="http://example.org/c")
        expect(page.locator("#tree .node")).to_have_text(["c1"])
        page.locator("#triples tbody tr").click()
        assert holders(page) == ["cholds it directly"]
        page.keyboard.press("Escape")
        visit(page, proxy, view="query", query="SELECT * { ?s ?p ?o }")
        expect(page.locator("#status")).to_contain_text("2 rows")


def test_from_a_triple_to_its_compounds(page, wetland):
    visit(page, wetland, compound=W + "survey")
    page.locator("#triples tr", has_text=re.compile("bittern.*reedbed")).click()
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
    page.locator("#holders").get_by_role("button", name="visit3").click()
    expect(page.locator("#compound-iri")).to_have_text(W + "visit3")

    visit(
        page,
        wetland,
        view="query",
        query=f"SELECT * {{ BIND(<{W}avocet> AS ?s) ?s ?p ?o FILTER(LANG(?o) = 'en') }}",
    )
    page.get_by_role("button", name="compounds", exact=True).click()
    expect(page.locator("#holders")).to_have_text("No compound holds it.")


def test_queries_are_in_the_url(page, wetland):
    page.goto(wetland.url)
    page.get_by_role("tab", name="Query").click()
    page.get_by_label("Examples").select_option(label="sightings")
    expect(page.locator("#results tbody tr")).to_have_count(5)
    expect(page.locator("#rewritten")).to_contain_text("GRAPH <urn:rtc-proxy:index:")
    page.get_by_role("textbox", name="Query", exact=True).fill("SELECT * { ?s ?p } # a+b & 100%")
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
    editor = page.get_by_role("textbox", name="Query", exact=True)
    editor.fill("")
    for typed, offered in (
        ("PREFIX sk", "skos: <http://www.w3.org/2004/02/skos/core#>"),
        (" SELECT ?who { GRAPH spring", ":surveySpring wetland survey"),
        (" { ?bird breed", ":breedingPairs"),
        (" 31 } :visit3 crea", "dct:creator"),
    ):
        page.keyboard.type(typed)
        expect(page.locator(".cm-tooltip [aria-selected]")).to_have_text(offered)
        page.wait_for_timeout(200)  # The editor ignores a key that comes at once.
        page.keyboard.press("Tab")
    page.keyboard.type(" ?who }")
    page.get_by_role("button", name="Run").click()
    expect(page.locator("#results td")).to_have_text([W + "birdClub"])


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


def test_names_tell_real_nanopublications_apart(page, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in nanopubs.files():
            archive.write(path, f"{path.parent.name}/{path.name}")
    convert(tmp_path / "all.zip", tmp_path / "all.ttl", to_compounds=True)
    with proxies.in_thread(files=[tmp_path / "all.ttl"]) as proxy:
        total = int(proxy.rows("SELECT (COUNT(*) AS ?n) { COMPOUND ?c {} }")[0])
        page.goto(proxy.url)
        names = page.locator("#tree .name")
        for shown in range(50, total, 50):
            expect(names).to_have_count(shown)
            page.locator("#tree").get_by_role("button", name="Show more").click()
        expect(names).to_have_count(total)
        assert len(set(names.all_text_contents())) == total > 100
        lines = page.locator("#tree .name > span").evaluate_all("(all) => all.map((x) => x.offsetHeight)")
        assert max(lines) < 25, "a name is broken over lines"
        page.get_by_label("Search compounds").fill("abc demo table")
        expect(
            page.locator("#tree .node", has_text="pubinfoFAIR Digital Object: ABC demo table")
        ).to_be_visible()


def test_data_stays_text_and_large_things_come_in_parts(page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    many = "".join(f":z{n} rtc:subCompoundOf :c ; rtc:elements << :s :p {n} >> ." for n in range(620))
    own = f':c rdfs:label "{markup}" ; rtc:subCompoundOf :c ; '
    own += f'rtc:elements << <javascript:alert(1)> :p "{markup}" >> .'
    with serving(tmp_path, "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>" + own + many) as proxy:
        page.goto(proxy.url)
        expect(page.locator("#tree .node")).to_have_count(51)
        assert sum("more…" in arrow for arrow in drawn(page, "hierarchy")) == 1
        for count in (100, 200, 300, 400, 500, 600):
            expect(page.locator("#triples tbody tr")).to_have_count(count)
            page.locator("#triples").get_by_role("button", name="Show more").click()
        expect(page.locator("#triples tbody tr")).to_have_count(621)
        assert len(set(page.locator("#triples tbody tr").all_text_contents())) == 621
        page.locator("#triples tr", has_text=markup).click()
        for part in ("#tree", "#compound-name", "#annotations", "#triple-text", "#holders"):
            expect(page.locator(part)).to_contain_text(markup)
        expect(page.locator("img, a[href^=javascript]")).to_have_count(0)


def test_an_empty_store_says_what_to_do(page, tmp_path):
    with serving(tmp_path, ":a :b :c .") as proxy:
        page.goto(proxy.url)
        expect(page.locator("#nothing")).to_be_visible()


def test_a_narrow_dark_window(page, wetland):
    page.set_viewport_size({"width": 380, "height": 700})
    visit(page, wetland, compound=W + "visit2")
    colour = "({ graph }) => graph.$('node').not('.chosen').style('color')"
    light = page.locator("#hierarchy .canvas").evaluate(colour)
    page.emulate_media(color_scheme="dark")
    for tab in ("Compound", "Query"):
        page.get_by_role("tab", name=tab).click()
        page.wait_for_timeout(200)
        assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.locator("#hierarchy .canvas").evaluate(colour) == "rgb(227,231,236)" != light


@stores.only("oxigraph-0.4", "fuseki-5.6", "graphdb", "plain")
def test_on_other_stores_with_blank_nodes(page, store, load, proxy):
    load(STAFF.read_text() + ":monday rtc:elements << [] :age 1 >> . :byHr rtc:elements << [] :age 2 >> .")
    visit(page, proxy, compound=rdf.EX + "byBob")
    expect(page.locator("#triples tbody tr")).to_have_count(6)
    assert drawn(page, "hierarchy") == ["byBob org", "monday byBob", "tuesday byBob"]
    expect(page.locator("#annotations tbody tr")).to_have_text(["statedBybobitself", "licencecc0org"])
    page.locator("#triples tr", has_text="age").click()
    assert [name.partition("holds")[0] for name in holders(page)] == ["monday", "byBob", "byHr", "org"]
    expect(page.locator("#tree")).to_contain_text("empty0")
    expect(page.locator(".error")).to_have_count(0)
