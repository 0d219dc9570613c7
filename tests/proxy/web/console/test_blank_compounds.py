"""Blank compounds are listed, named and opened, although no query can name them."""

import os
import random
from collections import Counter

import pytest
from playwright.sync_api import expect

from tests.support import rdf, stores
from tests.support.console import cells, drawn, expand, follow, serving, settled, visit

pytestmark = pytest.mark.xdist_group("browser")
CASES = int(os.environ.get("RTC_TEST_CASES", 200)) // 100
FIRST_SEED = int(os.environ.get("RTC_TEST_SEED", 0))


def rows_of_a_table(count, annotation):
    return ":table :source :file ." + "".join(
        f"_:r{n} rtc:subCompoundOf :table ; {annotation.format(n)} rtc:elements << :item{n} :price {n} >> ."
        for n in range(count)
    )


@pytest.mark.parametrize(("annotation", "name"), [(":row {} ;", "row 3"), ("", "item3 price 3")])
def test_a_blank_compound_for_each_row(page, tmp_path, annotation, name):
    data = rows_of_a_table(60, annotation) + ":totals rtc:subCompoundOf :table ."
    with serving(tmp_path, data) as proxy:
        page.goto(proxy.url)
        expect(page.locator("#tree .node")).to_have_count(52)
        expect(page.locator("#tree .node").nth(1)).to_have_text("totals0")
        expect(page.locator("#tree .node").nth(5)).to_have_text(name + "1")
        page.locator("#tree .node").nth(5).get_by_role("link").click()
        expect(page.locator("#tree [aria-current]")).to_have_text(name + "1")
        page.reload()
        expect(page.locator("#compound-name")).to_have_text(name)
        expect(page.locator("#triples tbody tr")).to_have_text(["item3price3unasserted"])
        expect(page.locator("#annotations tbody tr").last).to_have_text("sourcefiletable")
        assert drawn(page, "hierarchy") == [f"{name} table"]
        with page.expect_download() as download:
            page.get_by_role("button", name="nt", exact=True).click()
        assert [line.split()[0] for line in download.value.path().read_text().splitlines()] == [
            f"<{rdf.EX}item3>"
        ]
        page.get_by_role("link", name="Query it").click()
        expect(page.locator("#results tbody tr")).to_have_text(["example:item3example:price3compounds"])


def test_a_link_that_fits_several_nodes_offers_them_and_one_that_fits_none_says_so(page, tmp_path):
    data = """
        [] :by :ada ; rtc:elements << :s :p 1 >> .  [] :by :ada ; rtc:elements << :s :p 1 >>, << :s :p 2 >> .
        [] :by :ada ; rtc:elements << :s :p 3 >> .  [] :by :ada ; rtc:elements << :s :p 3 >> ."""
    with serving(tmp_path, data) as proxy:
        link = f'{{"blank":[["has","{rdf.EX}by","{rdf.EX}ada"],["compound"]]}}'
        visit(page, proxy, compound=link)
        expect(page.locator("#compound-name")).to_contain_text("2 of them have the same triples")
        expect(page.locator("#compound-parts")).to_be_hidden()
        contents = []
        for choice in page.locator(".choices a").evaluate_all("(links) => links.map(({ hash }) => hash)"):
            follow(page, choice)
            settled(page)
            contents.append([row[2] for row in cells(page, "#triples")])
        assert sorted(contents) == [["1"], ["1", "2"]]
        visit(page, proxy, compound=link.replace("ada", "bob"))
        expect(page.locator("#compound-name")).to_contain_text("No blank node fits this description.")


def test_nested_blank_compounds_without_annotations(page, tmp_path):
    data = "".join(
        f"_:t{n} rtc:subCompoundOf :all . [] rtc:subCompoundOf _:t{n} ; rtc:elements << :s{n} :p {n} >> ."
        for n in (1, 2)
    )
    with serving(tmp_path, data) as proxy:
        page.goto(proxy.url)
        expand(page, "s2 p 2")
        expect(page.locator("#tree .title")).to_have_text(["all", "s1 p 1", "s2 p 2", "s2 p 2"])
        page.locator("#tree a").last.click()
        expect(page.locator("#triples tbody tr")).to_have_text(["s2p2unasserted"])
        assert len(drawn(page, "hierarchy")) == 2


def test_querying_a_blank_compound_leaves_out_those_that_only_inherit_its_annotation(page, tmp_path):
    data = """[] :by :ada ; rtc:elements << :s :p 1 >> .
        :z :by :ada . [] rtc:subCompoundOf :z ; rtc:elements << :s :p 2 >> ."""
    with serving(tmp_path, data) as proxy:
        page.goto(proxy.url)
        page.locator("#tree").get_by_role("link", name="by ada").click()
        expect(page.locator("#compound-name")).to_have_text("by ada")
        page.get_by_role("link", name="Query it").click()
        expect(page.locator("#results tbody tr")).to_have_count(1)
        page.get_by_label("No inference").uncheck()
        page.get_by_role("button", name="Run").click()
        expect(page.locator("#results tbody tr")).to_have_count(2)


class Forest:
    """Random compounds, most of them blank. They have so few distinct triples that many are alike."""

    ANNOTATIONS = (":by :ada", ":by :bob", ":note 'a, \"b\"'@en", ":rank 1")
    TRIPLES = (":s :p 1", ":s :p 2", ":t :q :s", ":t :p 'x y'")

    def __init__(self, seed):
        pick = random.Random(seed)
        self.names = [f":c{n}" if pick.random() < 0.25 else f"_:c{n}" for n in range(8)]
        self.parents = {
            name: pick.sample(self.names[:n], min(n, pick.choice([0, 1, 1, 1, 2])))
            for n, name in enumerate(self.names)
        }
        self.annotations = {
            name: pick.sample(self.ANNOTATIONS, pick.choice([0, 0, 1, 2])) for name in self.names
        }
        self.elements = {name: pick.sample(self.TRIPLES, pick.choice([0, 1, 1, 2])) for name in self.names}

    def turtle(self):
        return "".join(
            f"{name} {statement} .\n"
            for name in self.names
            for statement in (
                "a rtc:Compound",
                *self.annotations[name],
                *[f"rtc:subCompoundOf {parent}" for parent in self.parents[name]],
                *[f"rtc:elements << {triple} >>" for triple in self.elements[name]],
            )
        )

    def above(self, name):
        return {name}.union(*map(self.above, self.parents[name]))

    def page_of(self, name):
        """Returns the annotations and the content that the compound's page must show."""
        annotations = [text for each in self.above(name) for text in self.annotations[each]]
        content = {text for each in self.names if name in self.above(each) for text in self.elements[each]}
        return _shown(annotations), _shown(content)

    def direct_holders(self, triple):
        return [name for name in self.names if triple in self.elements[name]]


def _shown(texts):
    return tuple(sorted(text.replace(":", "").replace("'@", " @").replace("'", "") for text in texts))


def _open_page(page, link):
    """Returns what a compound's page shows, or None if it says that the link fits several nodes."""
    follow(page, link)
    settled(page)
    assert page.locator("main .error").all_text_contents() == []
    if page.locator("#compound-parts").is_hidden():
        expect(page.locator("#compound-name")).to_contain_text("Several blank nodes fit")
        return None
    annotations = sorted(" ".join(row[:2]) for row in cells(page, "#annotations"))
    return tuple(annotations), tuple(sorted(" ".join(row[:3]) for row in cells(page, "#triples")))


@stores.only("oxigraph-0.5", "fuseki-5.6", "graphdb")
def test_random_blank_compounds_open_as_themselves(page, store, load, proxy):
    """A link shows the compound that it was made for, or says that it fits several; it never shows another."""
    opened = Counter()
    for seed in range(FIRST_SEED, FIRST_SEED + CASES):
        forest = Forest(seed)
        load(forest.turtle())
        case = f"RTC_TEST_SEED={seed}\n{forest.turtle()}"
        page.goto("about:blank")
        visit(page, proxy, resource=rdf.EX + "s")
        expect(page.locator("#resource-name")).to_have_text("s")
        settled(page, "body")
        links_of = "(links) => links.map(({ hash }) => hash)"
        groups = [
            (
                page.locator("#tree > div > [role=group] > div > .node > a").evaluate_all(links_of),
                [name for name in forest.names if not forest.parents[name]],
            )
        ]
        for triple in forest.TRIPLES[:2]:
            row = page.locator("#statements .s tr").filter(
                has=page.locator(f"td > .word:text-is('{triple[-1]}')")
            )
            if len(expected := forest.direct_holders(triple)) <= 3:
                groups.append((row.locator(".source > a").evaluate_all(links_of), expected))
        for links, names in groups:
            assert len(links) == len(names), case
            pages = Counter(_open_page(page, link) for link in links)
            opened.update({"ambiguous": pages.pop(None, 0), "shown": pages.total()})
            assert pages <= Counter(map(forest.page_of, names)), case
    assert opened["shown"] > opened["ambiguous"], opened
