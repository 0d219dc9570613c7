"""The nanopublications of the outside test data."""

import pyoxigraph as ox

from tests.support import outside, rdf


def files():
    found = sorted(path for path in outside.data("nanopubs").glob("*/*") if path.suffix in (".trig", ".nq"))
    assert len(found) > 40
    return found


def graphs():
    quads = [quad for path in files() for quad in ox.parse(path=path, rename_blank_nodes=True)]
    return {name: triples for name, triples in rdf.dataset_of(quads).items() if name}
