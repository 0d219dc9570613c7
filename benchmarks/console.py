"""Times the console's screens in Chromium, on a small and a large table with a blank compound for each row."""

import statistics
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page

from benchmarks.data import PREFIXES
from benchmarks.table_rows import TableRows
from tests.support import browser, console, proxies, rdf

SIZES = (1_000, 100_000)
_ROUNDS = 3
Seconds = dict[str, list[float]]


def _timed(page: Page, proxy: proxies.Proxy, number: int, seconds: Seconds) -> None:
    """Goes through the screens once. `number` varies the constants, so that no answer comes from a cache."""

    @contextmanager
    def step(name: str, until_settled: str | None = "main") -> Iterator[None]:
        started = time.perf_counter()
        yield
        if until_settled:
            console.settled(page, until_settled)
        seconds[name].append(time.perf_counter() - started)
        console.settled(page, "body")
        if errors := page.locator(".error").all_text_contents():
            raise AssertionError(f"The console reports, at '{name}': {errors}")

    def search(text: str) -> None:
        page.get_by_role("searchbox", name="Search").fill(text)

    def wait_for(selector: str, text: str = "") -> None:
        """Polls every 10 ms, because Playwright's own waits slow down to one look in half a second."""
        shown = "([selector, text]) => document.querySelector(selector)?.textContent.includes(text)"
        page.wait_for_function(shown, arg=[selector, text], polling=10)

    first = "the first screen, after the proxy has started" if number == 0 else "the first screen again"
    with step(first):
        page.goto(proxy.url)
        wait_for("#triples")
    with step("listing the rows of one table", None):
        console.expand(page, f"table{number + 3}")
        wait_for("#tree .bnode")
    with step("opening a blank compound"):
        page.locator("#tree .bnode").first.click()
        wait_for("#compound-name", "row")
    with step("the page of a resource, with the provenance of its statements"):
        console.visit(page, proxy, resource=f"{rdf.EX}item{number + 500}")
        wait_for("#statements .source")
    with step("a search, until it shows an exact match", None):
        search(f"Item {number + 700}")
        wait_for("#tree", f"Item {number + 700}")
    with step(
        "a later such search" if number else "the first search that finds nothing, and reads all the data", None
    ):
        search(f"nowhere{number}")
        wait_for("#tree", "Nothing was found.")


def _measure(page: Page, rows: int) -> dict[str, float]:
    seconds: Seconds = defaultdict(list)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.ttl"
        path.write_text(PREFIXES + "".join(TableRows(rows).as_compounds()), "utf-8")
        with proxies.as_command(path, "--data-dir", f"{folder}/data", seconds=900) as proxy:
            for number in range(_ROUNDS):
                _timed(page, proxy, number, seconds)
                page.goto("about:blank")
    return {name: statistics.median(times) for name, times in seconds.items()}


def measure() -> dict[str, list[float]]:
    """Returns the seconds that each screen takes at each of the sizes."""
    with browser.chromium() as chromium:
        page = chromium.new_page(viewport={"width": 1400, "height": 900})
        page.set_default_timeout(120_000)
        by_size = [_measure(page, rows) for rows in SIZES]
    order = sorted(by_size[0], key=lambda name: "screen" not in name)
    return {name: [each[name] for each in by_size] for name in order}
