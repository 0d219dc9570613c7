"""Fixtures for the tests of the console, which run in headless Chromium."""

import pytest
from playwright.sync_api import expect

from tests.support import browser, proxies
from tests.support.console import EXAMPLES

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as chromium:
        yield chromium


@pytest.fixture
def page(chromium):
    """A page that fails the test if a script throws, or if it asks another host for anything."""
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
