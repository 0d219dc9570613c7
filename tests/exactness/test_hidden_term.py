"""TDB2 hides the term at byte 163 of its node file from patterns with triple terms. That gets a refusal."""

import pytest

from tests.support import proxies, stores

pytestmark = stores.only("tdb2")
FILLER = f"<urn:{'x' * 153}>"
"""As the first term, it takes 163 bytes."""
ELEMENT = "<<( :a :p :b )>>"
QUERY = "SELECT ?o { GRAPH :c { :a :p ?o } }"


@pytest.mark.parametrize("term", ["rtc:elements", ":c", ELEMENT])
def test_a_term_at_byte_163_of_the_node_file(store, term):
    with (
        stores.start(store.name, padded=False) as new,
        proxies.in_thread(new, writable=True, sole_writer=True) as proxy,
    ):
        for verb in ("INSERT", "DELETE"):
            proxy.update(f"{verb} DATA {{ {FILLER} {FILLER} {term} }}").ok()
        proxy.update("INSERT DATA { :d rtc:subCompoundOf :c ; rdf:reifies <<( :a :p :d )>> }").ok()
        assert proxy.rows(QUERY) == [":d"]
        proxy.update(f"INSERT DATA {{ :c rtc:elements {ELEMENT} }}").ok()
        reply = proxy.send(QUERY)
        assert (reply.status, "byte 163" in reply.text) == (400, True)
        assert proxy.rows("SELECT ?d { ?d rtc:subCompoundOf :c }") == [":d"]
        for command in (["check"], ["index", "build"]):
            done = proxies.run(*command, "--store", new.query_url)
            assert (done.returncode, "byte 163" in done.stdout + done.stderr) == (1, True)
