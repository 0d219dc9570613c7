"""The faults that several unrelated engines have, each shown on the bare engine."""

from tests.support import rdf, stores
from tests.support.bare_engine import GONE, assert_fault, left_after, outcome


@stores.only("fuseki-5.3", "fuseki-5.6", "tdb2", "rdf4j-5")
def test_a_row_comes_once_for_each_alternative_that_it_passes(direct):
    query = "SELECT * { ?a :p ?b FILTER(?a = :a || ?b = :b) }"
    assert_fault(direct, ":a :p :b .", query, right=[":a :b"], wrong=[":a :b", ":a :b"])


@stores.only("oxigraph-0.4", "rdf4j-5", "graphdb")
def test_a_later_solution_deletes_what_an_earlier_one_inserted(direct):
    data, update = ":a :p :b . :b :p :a .", "DELETE { ?s :p ?o } INSERT { ?o :p ?s } WHERE { ?s :p ?o }"
    assert left_after(direct, data, rdf.PREFIXES + update) in ([":a :p :b"], [":b :p :a"]), GONE

    direct.load(rdf.turtle_for(direct.store, data + ":c rtc:elements << :a :p :b >>, << :b :p :a >> ."))
    direct.update(rdf.PREFIXES + "DELETE { ?s :p ?o } INSERT { ?o :p ?s } WHERE { GRAPH :c { ?s :p ?o } }")
    assert outcome(direct, "SELECT ?s { ?s :p ?o }") == [":a", ":b"]
