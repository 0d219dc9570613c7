"""What the index should be, straight from docs/formats.md and a dump of the store."""

import hashlib

from tests.support import oracle, spellings, stores

STORES = [name for name in stores.CHOSEN if not name.startswith(("graphdb", "rdf4j"))]
"""Those that can have one."""
PREFIX = "<urn:rtc-proxy:index"
DIRECTORY = f"{PREFIX}>"


def without_index(dump):
    return {name: triples for name, triples in dump.items() if not (name or "").startswith(PREFIX)}


def graph_of(compound):
    return f"{PREFIX}:{hashlib.sha256(compound[1:-1].encode()).hexdigest()[:32]}>"


def is_ready(dump, home=None):
    ready = f'"ready 1@{graph_of(home)[-33:-1]} ' if home else '"ready 1 '
    return any(p == f"{PREFIX}:state>" and o.startswith(ready) for _, p, o in dump.get(DIRECTORY, ()))


def assert_right(dump, store, copies=8, home=None):
    """Gives the compounds that it omits."""
    assert is_ready(dump, home)
    kept = spellings.RULES[store.literals]
    valid = [x for x in dump.get(home, ()) if store.dialect == "star" or not isinstance(x[0], tuple)]
    default = oracle.StoredGraph(valid, store.dialect, kept)
    entries = [(graph, compound) for graph, p, compound in dump[DIRECTORY] if p == f"{PREFIX}:holds>"]
    omitted = [compound for _, p, compound in dump[DIRECTORY] if p == f"{PREFIX}:omits>"]
    # Jena stores a triple term as a subject. In RDF 1.2 that links nothing, but its object is marked.
    marked = oracle.StoredGraph(dump.get(home, ()), store.dialect, kept).compounds
    assert sorted([*omitted, *[compound for _, compound in entries]]) == sorted(marked)
    for graph, compound in entries:
        assert graph == graph_of(compound) or compound.startswith("_:")
    expected = {graph: content for graph, compound in entries if (content := default.content(compound))}
    ours = dump.keys() - without_index(dump).keys() - {DIRECTORY}
    assert {name: set(map(kept, dump[name])) for name in ours} == expected
    reach = [{compound, *default.below(compound)} for _, compound in entries]
    assert all(sum(compound in each for each in reach) <= copies for compound in default.compounds)
    return omitted
