"""Drives the console in a browser, and reads what it shows."""

from urllib.parse import urlencode

from playwright.sync_api import expect

from tests.support import proxies, rdf
from tests.support.outside import ROOT

EXAMPLES = ROOT / "examples"
W = "http://example.org/wetland/"
RDFS = "PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n"


def serving(folder, text, **settings):
    (path := folder / "data.ttl").write_text(rdf.PREFIXES + RDFS + text, "utf-8")
    return proxies.in_thread(files=[path], **settings)


def visit(page, proxy, **state):
    page.goto(f"{proxy.url}/#{urlencode(state)}")


def follow(page, link):
    """Goes to a link within the console, and returns when the console has begun to show it."""
    page.evaluate(
        """(link) => location.hash === link || new Promise((done) => {
            addEventListener("hashchange", done, { once: true });
            location.hash = link;
        })""",
        link,
    )


def settled(page, part="main"):
    """Waits until nothing in sight in that part of the page is still loading."""
    page.wait_for_function(
        """(part) => [...document.querySelectorAll(`${part} [aria-busy=true]`)]
            .every((box) => box.closest("[hidden]"))""",
        arg=part,
        polling=10,
    )


def search(page, text):
    """Types a search, and returns the titles that each section of its results has."""
    page.evaluate("document.getElementById('tree').append(document.createElement('hr'))")
    page.get_by_role("searchbox", name="Search").fill(text)
    expect(page.locator("#tree > hr")).to_have_count(0)
    return found(page)


def found(page):
    settled(page, "#tree")
    return page.locator("#tree > div > [role=group]").evaluate_all(
        """(groups) => Object.fromEntries(groups.map((group) =>
            [group.ariaLabel, [...group.querySelectorAll(".title")].map((title) => title.textContent)]))"""
    )


def cells(page, table):
    return page.locator(f"{table} tbody tr").evaluate_all(
        "(rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))"
    )


def statements(page, heading):
    """Returns a Map from each statement of a resource's page to its compounds, each with its annotations."""
    settled(page)
    rows = page.locator(f"#statements [aria-label='{heading}'] tbody tr").evaluate_all(
        """(rows) => rows.map((row) => [
            [...row.cells].slice(0, 3).map((cell) => cell.textContent).join(" "),
            [...row.querySelectorAll(".source")].map((source) => [
                source.querySelector(".title").textContent,
                [...source.querySelectorAll("li")].map((item) => item.textContent)])])"""
    )
    return {statement: dict(sources) for statement, sources in rows}


def holders(page):
    expect(page.locator("#triple")).to_be_visible()
    expect(page.locator("#holders [aria-busy=false]")).to_be_visible()
    return [" ".join(text.split()) for text in page.locator(".holder > .bar").all_text_contents()]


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
    page.wait_for_timeout(200)  # The drawing is fitted to its frame a moment after it appears.
    find = (
        "({ graph }, s) => graph.$(s).isEdge() ? graph.$(s).renderedMidpoint() : graph.$(s).renderedPosition()"
    )
    canvas.click(position=canvas.evaluate(find, selector))


def expand(page, name):
    page.get_by_role("treeitem", name=name, exact=True).locator(".toggle").click()
