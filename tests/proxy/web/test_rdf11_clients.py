"""Clients that can't parse a triple term read an RDF 1.2 store with `links=hide`."""

import subprocess

import pytest
import rdflib
from rdflib.plugins.stores.sparqlstore import SPARQLStore

from tests.support import outside, proxies, rdf, stores

pytestmark = [pytest.mark.xdist_group("rdf11"), pytest.mark.filterwarnings("ignore::DeprecationWarning")]

EX, RTC = rdflib.Namespace(rdf.EX), rdflib.Namespace("https://w3id.org/rtc#")
DATA = ":top :by :ada . :c rtc:subCompoundOf :top . :s :p :o {| rtc:elementOf :c |} ."


@pytest.fixture(scope="module")
def hiding(tmp_path_factory):
    (path := tmp_path_factory.mktemp("data") / "data.ttl").write_text(rdf.PREFIXES + DATA)
    with proxies.in_thread(files=[path], hide_links=True) as proxy:
        yield proxy


@pytest.mark.long
def test_rdf4j_4(hiding):
    try:
        java = stores.java_with_rdf4j_4()
    except stores.Missing as reason:
        outside.unavailable(f"the client {reason}")
    command = [*java, stores.JAVA_SOURCE / "Rdf11Client.java", hiding.endpoint, f"{hiding.endpoint}?links=show"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert done.stdout.splitlines() == ["6 4 2", "fails fails 2"], done.stderr


def test_rdflib(hiding):
    def default_graph(address):
        return set(rdflib.Dataset(SPARQLStore(address)).default_graph)

    assert default_graph(hiding.endpoint) == {
        (EX.s, EX.p, EX.o),
        (EX.c, RTC.subCompoundOf, EX.top),
        *[(name, EX.by, EX.ada) for name in (EX.c, EX.top)],
        *[(name, rdflib.RDF.type, RTC.Compound) for name in (EX.c, EX.top)],
    }
    assert set(rdflib.Graph(SPARQLStore(hiding.endpoint), EX.top)) == {(EX.s, EX.p, EX.o)}
    with pytest.raises(TypeError, match="triple"):
        set(rdflib.Dataset(SPARQLStore(hiding.endpoint, params={"links": "show"})).default_graph)
