"""Helps with tests in which a store has other writers than one proxy."""

import json
import re

from tests.support import index, rdf, web
from tests.support.direct import Direct
from tests.support.outside import ROOT
from tests.support.processes import wait_until

GUIDE = (ROOT / "docs" / "other-writers.md").read_text()
REPLACING_THE_STAMP = re.search(r"```sparql\n(.*?)```", GUIDE, re.DOTALL)[1]
STORES = ("oxigraph-0.5", "tdb2", "graphdb")


def write_directly(store, text):
    """Sends an update straight to the store, as the manual tells a program to."""
    stamping = f" ;\n{REPLACING_THE_STAMP}" if store.name.startswith("oxigraph") else ""
    store.update(rdf.PREFIXES * ("PREFIX" not in text) + text + stamping)


def health(proxy):
    return json.loads(web.get(f"{proxy.url}/health").ok().body)


def _index_is_ready(proxy):
    """The store may be restarting meanwhile, in which case /health answers 503."""
    return json.loads(web.get(f"{proxy.url}/health").body).get("index") == "ready"


def wait_for_index(proxy):
    """The first request makes the proxy read the store's version, so that an old `ready` doesn't count."""
    proxy.send("ASK {}", headers={"Cache-Control": "no-cache"})
    wait_until(lambda: _index_is_ready(proxy), "the index", 120)


def assert_index_becomes_right(proxy, store):
    wait_for_index(proxy)
    index.assert_right(Direct(store).stored(), store)
