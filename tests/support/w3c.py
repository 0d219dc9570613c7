"""Reads the manifests of the W3C test suites."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from urllib.parse import urlparse
from urllib.request import url2pathname

import pyoxigraph as ox

from tests.support.outside import DATA

W3C = DATA / "w3c"
RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
MF = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#"
QT = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#"


@dataclass(frozen=True)
class Entry:
    name: str
    node: object
    manifest: ox.Store

    def __str__(self):
        return self.name

    @property
    def suite(self):
        return self.name.split("/")[0]

    @property
    def kind(self):
        return self.one(self.node, RDF + "type").value.split("#")[1]

    @property
    def action(self):
        return self.one(self.node, MF + "action")

    @property
    def result(self):
        return self.one(self.node, MF + "result")

    def all(self, subject, predicate):
        return [quad.object for quad in self.manifest.quads_for_pattern(subject, ox.NamedNode(predicate), None)]

    def one(self, subject, predicate):
        return next(iter(self.all(subject, predicate)), None)


def path_of(node):
    return Path(url2pathname(urlparse(node.value).path))


@cache
def entries():
    """Every test that a manifest lists."""
    found = []
    for path in sorted(W3C.glob("**/manifest*.ttl")):
        manifest = ox.Store()
        manifest.load(path=path, base_iri=path.as_uri(), lenient=True)
        reader = Entry("", None, manifest)
        for cell in reader.all(None, MF + "entries"):
            while cell.value != RDF + "nil":
                node = reader.one(cell, RDF + "first")
                name = f"{path.parent.relative_to(W3C).as_posix()}/{node.value.split('#')[-1]}"
                found.append(Entry(name, node, manifest))
                cell = reader.one(cell, RDF + "rest")
    return [entry for entry in found if entry.action is not None]
