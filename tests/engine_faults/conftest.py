import itertools

import pytest

from tests.support import web
from tests.support.direct import Direct

_NUMBERS = itertools.count()


@pytest.fixture
def direct(store):
    """GraphDB plans from statistics that outlive the data, so each fault is shown in a new repository."""
    if store.name != "graphdb":
        yield Direct(store)
        return
    new = store.beside(f"fault-{next(_NUMBERS)}")
    yield Direct(new)
    web.request("DELETE", new.query_url).ok()
