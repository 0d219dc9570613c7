"""Runs a W3C query evaluation test twice: on real graphs, straight at the store, and on compounds, by proxy."""

import csv
import io
import re
from decimal import Decimal, InvalidOperation
from http.client import HTTPException
from xml.etree import ElementTree

import pyoxigraph as ox

from rtc_proxy.results import terms
from rtc_proxy.results.reading import whole_results
from tests.support import rdf, w3c, web
from tests.support.encode import as_nested_compounds
from tests.support.w3c import QT

DEFAULT = "<urn:graph:default>"
_RESULT_SET = "<http://www.w3.org/2001/sw/DataAccess/tests/result-set#{}>".format
_NUMBER = re.compile(rf'"([^"]*)"\^\^<{rdf.XSD}(integer|decimal|double|float)>')
_SUITES = {"star": ("rdf-star",), "rdf12": ("sparql12",), "plain": ()}


def tests_for(dialect):
    """The SERVICE tests are left out: they call other hosts, and involve no graph of the store's."""
    return [
        entry
        for entry in w3c.entries()
        if entry.kind in ("QueryEvaluationTest", "CSVResultFormatTest")
        and entry.suite in ("sparql10", "sparql11", *_SUITES[dialect])
        and "/service/" not in entry.name
    ]


def _xml_term(element):
    kind = element.tag.split("}")[1]
    if kind == "triple":
        return {"type": kind, "value": {part.tag.split("}")[1]: _xml_term(part[0]) for part in element}}
    names = {"lang": "xml:lang", "dir": "its:dir", "datatype": "datatype"}
    attributes = {names[key]: x for name, x in element.attrib.items() if (key := name.split("}")[-1]) in names}
    return {"type": kind, "value": element.text or "", **attributes}


def _from_xml(text):
    root = ElementTree.fromstring(text)
    if (boolean := root.find("{*}boolean")) is not None:
        return boolean.text.strip() == "true"
    rows = [{x.get("name"): _xml_term(x[0]) for x in row} for row in root.iterfind("{*}results/{*}result")]
    return rdf.solutions({"results": {"bindings": rows}})


def _from_graph(triples):
    def values(subject, name):
        return [o for s, p, o in triples if subject in (None, s) and p == _RESULT_SET(name)]

    if not any(o == _RESULT_SET("ResultSet") for _, _, o in triples):
        return [dict(zip("spo", triple, strict=True)) for triple in triples]
    if booleans := values(None, "boolean"):
        return "true" in booleans[0]
    rows = sorted(values(None, "solution"), key=lambda row: [int(rdf.short(x)) for x in values(row, "index")])
    return [
        {rdf.short(values(x, "variable")[0]): values(x, "value")[0] for x in values(row, "binding")}
        for row in rows
    ]


def _from_csv(text):
    return [{name: x for name, x in row.items() if x} for row in csv.DictReader(io.StringIO(text))]


def _by_value(term):
    if isinstance(term, tuple):
        return tuple(map(_by_value, term))
    try:
        return (
            f"{Decimal(number[1]).normalize():f} {number[2]}" if (number := _NUMBER.fullmatch(term)) else term
        )
    except InvalidOperation:
        return term


class Evaluation:
    def __init__(self, entry, store):
        self.store = store
        self.star = entry.suite == "rdf-star"
        query = w3c.path_of(entry.one(entry.action, QT + "query"))
        self.text = f"BASE <{query.as_uri()}>\n{query.read_text('utf-8')}"
        self.is_graph = bool(re.search(r"^[^#\n]*\b(CONSTRUCT|DESCRIBE)\b", self.text, re.I | re.M))
        self.ordered = not self.is_graph and bool(re.search(r"ORDER\s+BY[^}]*$", self.text, re.I))
        self.expected_path = w3c.path_of(entry.result)
        self.graphs = {DEFAULT: set()}
        named = entry.all(entry.action, QT + "graphData")
        self.own_dataset = re.findall(r"FROM\s+(?:NAMED\s+)?<([^>]*)>", self.text, re.I)
        named += [ox.NamedNode((query.parent / name).as_uri()) for name in self.own_dataset]
        for number, node in enumerate([*entry.all(entry.action, QT + "data"), *dict.fromkeys(named)]):
            name = str(node) if number >= len(entry.all(entry.action, QT + "data")) else DEFAULT
            for inner, triples in rdf.read_dataset(w3c.path_of(node), self.star, f"x{number}").items():
                self.graphs.setdefault(inner or name, set()).update(triples)

    @property
    def expected(self):
        path = self.expected_path
        if path.suffix == ".srx":
            return _from_xml(path.read_bytes())
        if path.suffix == ".srj":
            return rdf.solutions(path.read_bytes())
        if path.suffix == ".csv":
            return _from_csv(path.read_text())
        if path.suffix == ".tsv":
            results = ox.parse_query_results(path.read_bytes(), ox.QueryResultsFormat.TSV)
            return rdf.solutions(results.serialize(format=ox.QueryResultsFormat.JSON))
        return _from_graph(rdf.read_dataset(path, self.star)[None])

    def _dataset(self):
        if self.own_dataset:
            return {}
        names = [name[1:-1] for name in self.graphs]
        return {"default-graph-uri": names[0], "named-graph-uri": names[1:]}

    def with_real_graphs(self):
        union = self.store.union_default
        dataset = {
            None if name == DEFAULT and not union else name: graph for name, graph in self.graphs.items()
        }
        try:
            self.store.replace(rdf.trig(dataset, self.store.dialect))
            return self._answer(self.store.query_url, self._dataset() if union else {})
        except (AssertionError, ValueError, SyntaxError, OSError, HTTPException) as error:
            return str(error)

    def with_compounds(self, proxy, then=lambda: None):
        self.store.replace(rdf.trig(as_nested_compounds(self.graphs, self.store.dialect), self.store.dialect))
        then()
        try:
            return self._answer(proxy.endpoint, self._dataset())
        except AssertionError as error:
            return str(error)

    def _answer(self, url, dataset):
        accept = "application/sparql-results+json, application/sparql-results+xml;q=0.5"
        if self.is_graph or self.expected_path.suffix == ".csv":
            accept = "application/n-triples" if self.is_graph else "text/csv"
        reply = web.post(url, form={"query": self.text, **dataset}, headers={"Accept": accept}).ok()
        if accept == "text/csv":
            return _from_csv(reply.text)
        if self.is_graph:
            return _from_graph(rdf.read_text(reply.text, self.star)[None])
        results = whole_results(reply.body, reply.type)
        for row in results.get("results", {}).get("bindings", ()):
            row.update({name: terms.decoded(term) for name, term in row.items()})
        return rdf.solutions(results)

    def passes(self, answer):
        """Numbers are compared by value, for stores write them in their own way. An error is a string."""
        expected = self.expected
        if not isinstance(answer, list) or not isinstance(expected, list):
            return answer == expected
        sides = [
            [{name: _by_value(x) for name, x in row.items()} for row in rows] for rows in (answer, expected)
        ]
        if self.ordered and [rdf.multiset([row]) for row in sides[0]] != [
            rdf.multiset([row]) for row in sides[1]
        ]:
            return False
        return rdf.canonical(sides[0]) == rdf.canonical(sides[1])
