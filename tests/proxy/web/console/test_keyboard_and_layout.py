"""The console without a mouse, and in a narrow, dark window."""

import pytest
from playwright.sync_api import expect

from tests.support.console import W, holders, search, serving, settled, visit

pytestmark = pytest.mark.xdist_group("browser")


def press(page, key, name):
    page.keyboard.press(key)
    expect(page.get_by_role("treeitem", name=name, exact=True)).to_be_focused()


def test_the_arrow_keys_move_through_the_tree(page, wetland):
    page.goto(wetland.url)
    expect(page.get_by_role("treeitem")).to_have_count(4)
    page.keyboard.press("Tab")
    press(page, "Tab", "Spring wetland survey")
    press(page, "ArrowRight", "atReedbed")
    press(page, "End", "byVolunteers")
    press(page, "ArrowRight", "byVolunteers")
    expect(page.get_by_role("treeitem")).to_have_count(6)
    press(page, "ArrowDown", "visit2")
    press(page, "Enter", "visit2")
    expect(page.locator("#compound-iri")).to_have_text(W + "visit2")

    page.keyboard.press("Tab")
    expect(page.get_by_role("tab", name="Compound")).to_be_focused()
    press(page, "Shift+Tab", "visit2")
    press(page, "ArrowLeft", "byVolunteers")
    press(page, "ArrowLeft", "byVolunteers")
    expect(page.get_by_role("treeitem")).to_have_count(4)
    press(page, "ArrowUp", "byRangers")
    press(page, "a", "atReedbed")
    press(page, "Home", "Spring wetland survey")

    page.keyboard.press("Tab")
    page.keyboard.press("ArrowLeft")
    expect(page.locator("#query")).to_be_visible()
    search(page, "avocet")
    press(page, "ArrowDown", "Pied avocet example.org/wetland/avocet")
    page.keyboard.press("Enter")
    expect(page.locator("#resource-iri")).to_have_text(W + "avocet")


def test_a_long_tree_is_one_tab_stop(page, tmp_path):
    with serving(tmp_path, "".join(f":c{n} a rtc:Compound ." for n in range(60))) as proxy:
        page.goto(proxy.url)
        expect(page.get_by_role("treeitem")).to_have_count(51)
        page.keyboard.press("Tab")
        press(page, "Tab", "c0")
        press(page, "End", "Show more")
        press(page, "Enter", "c49")
        expect(page.get_by_role("treeitem")).to_have_count(60)
        press(page, "ArrowDown", "c50")
        page.keyboard.press("Tab")
        expect(page.get_by_role("tab", name="Compound")).to_be_focused()


def test_a_narrow_dark_window(page, wetland):
    def fits():
        page.wait_for_timeout(100)  # A drawing is fitted to its frame a moment after it appears.
        return page.evaluate(
            """[document.documentElement, ...document.querySelectorAll("main, dialog[open]")]
                .every((box) => box.scrollWidth <= box.clientWidth)"""
        )

    page.set_viewport_size({"width": 380, "height": 700})
    visit(page, wetland, compound=W + "visit2")
    colour = "({ graph }) => graph.$('node').not('.chosen').style('color')"
    light = page.locator("#hierarchy .canvas").evaluate(colour)
    page.emulate_media(color_scheme="dark")
    assert fits()
    page.locator("#triples").get_by_role("link", name="reedbed").first.click()
    expect(page.locator("#resource-name")).to_have_text("reedbed")
    settled(page)
    assert fits()
    page.locator("#statements").get_by_role("button").last.click()
    assert holders(page) and fits()
    page.keyboard.press("Escape")
    page.get_by_role("tab", name="Query").click()
    page.get_by_label("Examples").select_option(label="Triples with their provenance")
    page.get_by_role("button", name="Rewriting").click()
    expect(page.locator("#results tbody tr")).to_have_count(45)
    assert fits()
    assert page.locator("#hierarchy .canvas").evaluate(colour) == "rgb(227,231,236)" != light
