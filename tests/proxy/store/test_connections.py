"""The connections to a store are reused while the client is open, and none outlives it."""

import asyncio

import pytest
from yarl import URL

from rtc_proxy.store.connections import Connections
from tests.support import stores

FORM = {"Content-Type": "application/x-www-form-urlencoded"}


@pytest.fixture(scope="module")
def url():
    with stores.start("oxigraph-0.5") as store:
        yield URL(store.query_url)


async def _ask(connections, url):
    return await connections.post(url.raw_path_qs, FORM, b"query=ASK{}")


async def _finish(response):
    with response:
        assert b"true" in await response.read()
    return response


def test_a_connection_is_reused_until_the_client_is_closed(url):
    async def run():
        connections = Connections(url, False)
        first = await _finish(await _ask(connections, url))
        assert await _finish(await _ask(connections, url)) is first
        connections.close()
        assert not first.is_open

    asyncio.run(run())


def test_a_request_that_ends_after_closing_leaves_no_connection(url):
    """A background task may be in the middle of a request at shutdown, or send one to release a lease."""

    async def run():
        connections = Connections(url, False)
        under_way = await _ask(connections, url)
        connections.close()
        assert not (await _finish(under_way)).is_open
        assert not (await _finish(await _ask(connections, url))).is_open

    asyncio.run(run())
