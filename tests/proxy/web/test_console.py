"""The console, in headless Chromium. With RTC_TEST_SCREENSHOT set, the first test saves a picture there."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import outside, proxies, rdf
from tests.support.outside import ROOT

pytestmark = pytest.mark.xdist_group("browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]


@pytest.fixture
def page():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        outside.unavailable("the console's tests need Chromium on the PATH")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=QUIET) as browser,
    ):
        page = browser.new_page(viewport={"width": 1360, "height": 880})
        problems = []
        page.on("pageerror", problems.append)
        page.on(
            "request",
            lambda x: x.url.startswith(("http://127.0.0.1:", "blob:", "data:")) or problems.append(x.url),
        )
        yield page
        assert problems == []


def test_browsing_and_querying(page):
    examples = ROOT / "examples"
    with proxies.in_thread(files=[examples / "wetland.ttl"], queries=str(examples / "queries")) as proxy:
        page.goto(proxy.url)
        nodes = page.locator("#tree .node")
        expect(nodes).to_have_text(["▸survey8"])
        page.get_by_label("Sub-compounds").click()
        nodes.filter(has_text="byVolunteers").get_by_label("Sub-compounds").click()
        expect(nodes).to_have_text(
            ["▾survey8", "▸atReedbed5", "▸byRangers3", "▾byVolunteers6", "visit23", "visit33"]
        )

        page.get_by_role("button", name="visit3").click()
        expect(page.locator("#triples tr", has_text="spoonbill").locator("td").last).to_have_text("unasserted")
        expect(page.locator("#triples .asserted")).to_have_count(2)
        for predicate, source in (("license", "survey"), ("creator", "byVolunteers"), ("date", "itself")):
            expect(page.locator("#annotations tr", has_text=predicate).locator("td").last).to_have_text(source)

        page.get_by_label("Examples").select_option(label="sightings")
        expect(page.locator("#results tbody tr")).to_have_count(5)
        expect(page.locator("#rewritten")).to_contain_text("GRAPH <urn:rtc-proxy:index:")
        if path := os.environ.get("RTC_TEST_SCREENSHOT"):
            page.screenshot(path=path)
        with page.expect_download() as download:
            page.get_by_role("button", name="csv").click()
        assert download.value.path().read_text().startswith("name,place\nCommon reed warbler,")

        page.get_by_label("Search compounds").fill('SPRING "')
        expect(page.locator("#tree")).to_have_text("None.")
        page.get_by_label("Search compounds").fill("SPRING")
        expect(nodes).to_have_text(["▸survey8"])

        page.get_by_label("Query", exact=True).fill("SELECT * { ?s ?p }")
        page.keyboard.press("Control+Enter")
        expect(page.locator("#results")).to_contain_text("line 1, column 18")


def test_data_stays_text_and_long_lists_come_in_pages(page, tmp_path):
    markup = "<img src=x onerror=alert(1)>"
    many = "".join(f":z{number:03} a rtc:Compound ." for number in range(60))
    (path := tmp_path / "data.ttl").write_text(
        rdf.PREFIXES
        + (
            f':c :note "{markup}" ; rtc:subCompoundOf :c ; rtc:elements '
            f'<< <javascript:alert(1)> :p "{markup}" >> . {many}'
        )
    )
    with proxies.in_thread(files=[path]) as proxy:
        page.goto(proxy.url)
        page.get_by_role("button", name="c", exact=True).click()
        page.get_by_label("Examples").select_option(label="Unasserted elements")
        for part in ("#triples", "#annotations", "#results"):
            expect(page.locator(part)).to_contain_text(markup)
        expect(page.locator("main img[src=x], main a")).to_have_count(0)
        expect(page.locator("#tree .node")).to_have_count(50)
        page.get_by_role("button", name="Show more").click()
        expect(page.locator("#tree .node")).to_have_count(61)
