"""Oxigraph's faults, each shown on the bare engine."""

from tests.support import stores
from tests.support.bare_engine import assert_fault


@stores.only("oxigraph-0.4")
def test_an_aggregate_over_nothing_loses_its_row(direct):
    assert_fault(direct, "", "SELECT (COUNT(*) AS ?n) { FILTER(BOUND(?a)) }", right=["0"], wrong=[])
