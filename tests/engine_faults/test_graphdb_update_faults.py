"""The faults that GraphDB has in deleting `owl:sameAs`, or triples of the nodes that it joins."""

import pytest

from rtc_proxy.errors import Problem
from tests.support import migration, rdf, stores
from tests.support.bare_engine import GONE

SAME_AS = "<http://www.w3.org/2002/07/owl#sameAs>"
SAME = f":a {SAME_AS} :b ."
OWN_DEFAULT = "<http://www.openrdf.org/schema/sesame#nil>"


@stores.only("graphdb", "graphdb-rules")
def test_deleting_same_as_from_the_default_graph_deletes_it_everywhere(store, load, proxy):
    graphs = f":g {{ {SAME} }} :h {{ :b {SAME_AS} :a }}"
    load(SAME + graphs)
    store.update(f"{rdf.PREFIXES} DELETE {{ GRAPH {OWN_DEFAULT} {{ {SAME} }} }} WHERE {{}}")
    assert (rdf.ex("g") in migration.stored(store)) == store.reasons, GONE

    # The first two requests differ only in a constant, so the second would fill the template of the first.
    for predicate in ("<urn:p>", "<urn:q>", SAME_AS):
        triple = f":a {predicate} :b"
        for update in (f"DELETE DATA {{ COMPOUND :c {{ {triple} }} }}", "DROP COMPOUND :c"):
            load(f"{triple} . << {triple} >> rtc:elementOf :c . {graphs}")
            proxy.update(update).ok()
            assert migration.stored(store) == rdf.parse(graphs), update


@stores.only("graphdb-rules")
def test_deleting_a_triple_of_merged_nodes_from_a_graph_deletes_the_default_graphs(store, load):
    load(f"{SAME} :g {{ :b :p :x }}")
    with pytest.raises(Problem, match="merges the nodes"):
        migration.migrate(store, "compounds")
    store.update(f"{rdf.PREFIXES} INSERT DATA {{ :b :p :x }} ; DELETE DATA {{ GRAPH :g {{ :b :p :x }} }}")
    assert migration.stored(store) == rdf.parse(SAME), GONE
