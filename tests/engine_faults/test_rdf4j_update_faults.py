"""The faults that RDF4J and GraphDB have in updates, each shown on the bare engine."""

from tests.support import rdf, stores, web
from tests.support.bare_engine import GONE, left_after, outcome, update_with_workarounds

pytestmark = stores.only("rdf4j-5", "graphdb")
STORED = "SELECT ?o { ?s :q ?o }"


def test_blank_nodes_are_refused_after_delete_data(direct):
    direct.load("")
    update = "DELETE DATA { :a :p :b } ; INSERT DATA { :a :q [] }"
    reply = web.post(direct.store.update_url, form={"update": rdf.PREFIXES + update})
    assert reply.status == 400, GONE
    assert "blank nodes not allowed in data block" in reply.text

    direct.store.update(update_with_workarounds(direct, update))
    assert outcome(direct, STORED) == ["_:"]


def test_a_template_makes_a_blank_node_of_a_triple_term_with_an_unbound_part(direct):
    direct.load("")
    direct.store.update(rdf.PREFIXES + "INSERT { :a :q << :a :p ?unbound >> } WHERE {}")
    assert outcome(direct, STORED) == ["_:"], GONE

    direct.load("")
    direct.store.update(
        rdf.PREFIXES + "INSERT { :a :q ?t } WHERE { BIND(rdf:Statement(:a, :p, ?unbound) AS ?t) }"
    )
    assert outcome(direct, STORED) == []


def test_a_subquery_in_an_update_drops_the_row_that_it_is_joined_with(direct):
    data = ":a :p :b . :b :r :c ."
    update = "INSERT { ?s :q ?x } WHERE { ?s :p ?o OPTIONAL { ?o :r ?y { SELECT ?x { ?x :r [] } } } }"
    assert left_after(direct, data, rdf.PREFIXES + update) == [":a :p :b", ":b :r :c"], GONE
    right = [":a :p :b", ":a :q :b", ":b :r :c"]
    assert left_after(direct, data, update_with_workarounds(direct, update)) == right
