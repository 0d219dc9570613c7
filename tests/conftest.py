import os
from contextlib import ExitStack
from functools import cache

import pytest

from rtc_proxy.cli.serve import tune_garbage_collector
from tests.support import faults, generate, proxies, rdf, stores
from tests.support.direct import Direct
from tests.support.outside import STAFF, unavailable

os.environ.setdefault("JDK_JAVA_OPTIONS", stores.QUICK_JAVA)
# Or each run of the command compiles the whole source again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

QUICK_ON_JAVA = {"test_worked_examples.py", "test_query_forms.py"}
INSTALLING = ("test_serve_and_query_work", "test_comunica", "test_jdbc_drivers")


def _parameters(item):
    return item.callspec.params if hasattr(item, "callspec") else {}


def _is_spared(item):
    given = _parameters(item)
    return bool(given.get("home")) and not stores.takes_variants(given.get("store"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tells `make test-stores` from `make test`."""
    items[:] = [item for item in items if not _is_spared(item)]
    for item in items:
        given = _parameters(item)
        name = given.get("store")
        on_java = isinstance(name, str) and not name.startswith("oxigraph")
        quick = name in ("fuseki-5.6", "graphdb") and item.path.name in QUICK_ON_JAVA
        is_variant = bool(given.get("home"))
        if (on_java and not quick) or is_variant or item.name.startswith(INSTALLING):
            item.add_marker(pytest.mark.long)


def pytest_collection_finish():
    """Sets the garbage collector as `serve` does, since by default it takes an eighth of a rewriting's time."""
    tune_garbage_collector()


@pytest.fixture(scope="session")
def running():
    """Gives a store by name. Each is started once, when it is first wanted."""
    with ExitStack() as stack:

        @cache
        def start(name):
            try:
                return stack.enter_context(stores.start(name))
            except stores.Missing as reason:
                unavailable(f"{name} {reason}")

        yield start


@pytest.fixture(scope="session")
def proxy_in_front_of(running):
    """Gives a writable proxy for a store, which sees at once what a test writes to the store itself."""
    with ExitStack() as stack:
        yield cache(
            lambda name: stack.enter_context(proxies.in_thread(running(name), catalog_max_age=0, writable=True))
        )


@pytest.fixture(scope="session")
def renewed(running):
    """Gives a store by name, and starts an Oxigraph afresh for each test function.

    In memory, Oxigraph walks past every quad that it ever held, so a large test would slow all later ones.
    Starting it takes 20 ms.
    """
    last_users = {}

    def renew(name, function):
        store = running(name)
        if name.startswith("oxigraph") and store.process and last_users.get(name, function) is not function:
            store.restart()
        last_users[name] = function
        return store

    return renew


@pytest.fixture(params=[stores.parameter(name) for name in stores.CHOSEN])
def store(request, renewed):
    return renewed(request.param, request.function)


@pytest.fixture
def proxy(store, proxy_in_front_of):
    return proxy_in_front_of(store.name)


@pytest.fixture
def direct(store):
    return Direct(store)


@pytest.fixture(params=[None, generate.GRAPHS[1]], ids=["default graph", "named graph"])
def home(request):
    """Gives the graph that holds the compounds, as `--compounds-in` names it."""
    return request.param


@pytest.fixture
def load(store):
    """Replaces what the store holds by some TriG that both generations read."""
    return lambda text: store.replace(rdf.turtle_for(store, text))


@pytest.fixture(scope="session")
def staff():
    """A read-only proxy on the embedded store, with the worked examples' data."""
    with proxies.in_thread(files=[STAFF]) as proxy:
        yield proxy


@pytest.fixture
def oxigraph(request, renewed):
    """A real store, for tests of the proxy that any store would do for."""
    store = renewed("oxigraph-0.5", request.function)
    store.replace(STAFF.read_text())
    return store


@pytest.fixture(scope="session")
def configured_fuseki():
    """A Fuseki with the services of `support/java/fuseki-services.ttl`."""
    try:
        with stores.start("tdb2", assembler=True) as store:
            yield store
    except stores.Missing as reason:
        unavailable(f"tdb2 {reason}")


@pytest.fixture
def between(oxigraph):
    with faults.in_front_of(oxigraph) as server:
        yield server
