"""The console on other people's files: nanopublications, and a topic map."""

import re
import zipfile

import pytest
from playwright.sync_api import expect

from rtc_formats.conversion.converter import convert
from tests.support import nanopubs, outside, proxies
from tests.support.console import search, statements

pytestmark = pytest.mark.xdist_group("browser")


def whole_list(page, total):
    """Presses "Show more" until the tree has all its compounds."""
    rows, more = page.locator("#tree .node"), page.locator("#tree .more")
    while True:
        page.wait_for_function(
            """(total) => document.querySelector("#tree .more")
                || document.querySelectorAll("#tree .node").length >= total""",
            arg=total,
        )
        if not more.count():
            expect(rows).to_have_count(total)
            return rows
        more.click()


def count_of_compounds(proxy):
    return int(proxy.rows("SELECT (COUNT(*) AS ?n) { COMPOUND ?c {} }")[0])


def test_nanopublications_are_named_by_what_they_say(page, tmp_path):
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for path in nanopubs.files():
            archive.write(path, f"{path.parent.name}/{path.name}")
    convert(tmp_path / "all.zip", tmp_path / "all.ttl", to_compounds=True)
    with proxies.in_thread(files=[tmp_path / "all.ttl"]) as proxy:
        total = count_of_compounds(proxy)
        page.goto(proxy.url)
        rows = whole_list(page, total)
        assert len(set(rows.locator(".name").all_text_contents())) == total > 100
        titles = rows.locator(".title").all_text_contents()
        assert [
            title for title in titles if re.fullmatch("(?i)assertion|head|provenance|pub.*info", title)
        ] == []
        assert titles.count("Callophrys augustinus, Cuscuta californica") == 4
        lines = page.locator("#tree .name > span").evaluate_all("(all) => all.map((x) => x.offsetHeight)")
        assert max(lines) < 25, "a name is broken over lines"
        assert search(page, "abc demo table")["Compounds"].count("FAIR Digital Object: ABC demo table") >= 3

        assert search(page, "cuscuta")["Resources"] == ["Cuscuta californica"]
        page.locator("#tree").get_by_role("link").first.click()
        expect(page.locator("#resource-name")).to_have_text("Cuscuta californica")
        source = {"Callophrys augustinus, Cuscuta californica": ["wasDerivedFrom Study"]}
        assert list(statements(page, "As subject").values()) == [source, source]


def test_the_scopes_of_a_topic_map_have_their_names(page):
    with proxies.in_thread(files=[outside.data("topicmaps") / "ItalianOpera.ltm"]) as proxy:
        page.goto(proxy.url)
        rows = whole_list(page, count_of_compounds(proxy))
        blank = rows.locator(".name").evaluate_all("(all) => all.map((x) => x.classList.contains('bnode'))")
        assert blank == sorted(blank) and sum(blank) == 33
        assert {"Alternative name", "Italian", "Zazà"} <= set(rows.locator(".title").all_text_contents())
        expect(page.get_by_role("treeitem", name="Opera Glass")).to_have_text("Opera Glass38")
        page.locator("#tree").get_by_role("link", name="Opera Glass").click()
        expect(page.locator("#triples tbody tr")).to_have_count(38)

        assert search(page, "floria")["Resources"][:2] == ["Floriana", "Floria Tosca"]
        page.locator("#tree").get_by_role("link", name="Floria Tosca").first.click()
        expect(page.locator("#resource-name")).to_have_text("Floria Tosca")
        assert any("Tosca asserted" in text for text in statements(page, "As subject"))
        expect(page.locator(".error")).to_have_count(0)
