"""The faults that RDF4J and GraphDB have in updates, each shown on the bare engine."""

from dataclasses import replace

from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.workarounds import avoid_update_faults
from tests.support import rdf, stores, web
from tests.support.bare_engine import GONE, outcome

pytestmark = stores.only("rdf4j-5", "graphdb")
STORED = "SELECT ?o { ?s :q ?o }"


def test_blank_nodes_are_refused_after_delete_data(direct):
    direct.load("")
    text = rdf.PREFIXES + "DELETE DATA { :a :p :b } ; INSERT DATA { :a :q [] }"
    reply = web.post(direct.store.update_url, form={"update": text})
    assert reply.status == 400, GONE
    assert "blank nodes not allowed in data block" in reply.text

    tree = parse(text, star=True, engine=direct.dialect.engine).tree
    steps = avoid_update_faults(list(tree.steps), direct.dialect)
    direct.store.update(to_text(replace(tree, steps=tuple(steps)), star=True))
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
