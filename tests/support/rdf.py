"""RDF for the tests: a term is its N-Triples text, a triple or triple term a tuple, a dataset a dict
of sets.
"""

import json
import tempfile
from collections import Counter
from pathlib import Path

import pyoxigraph as ox

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.options import ReadOptions
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.rdf.terms import QUOTED_LABEL

EX = "http://example.org/"
XSD = "http://www.w3.org/2001/XMLSchema#"
PREFIXES = (
    f"PREFIX : <{EX}>\nPREFIX rtc: <https://w3id.org/rtc#>\n"
    "PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#>\n"
)
TYPE, REIFIES, SUBJECT, PREDICATE, OBJECT = (
    f"<http://www.w3.org/1999/02/22-rdf-syntax-ns#{name}>"
    for name in ("type", "reifies", "subject", "predicate", "object")
)
COMPOUND, ELEMENTS, ELEMENT_OF, SUB = (
    f"<https://w3id.org/rtc#{name}>" for name in ("Compound", "elements", "elementOf", "subCompoundOf")
)
SCOPE = "<http://www.w3.org/2006/rdftm/scope>"


def ex(name):
    return f"<{EX}{name}>"


def integer(number):
    return f'"{number}"^^<{XSD}integer>'


def is_iri(term):
    return isinstance(term, str) and term.startswith("<")


def is_blank(term):
    return isinstance(term, str) and term.startswith("_:")


def is_literal(term):
    return isinstance(term, str) and term.startswith('"')


def is_resource(term):
    return is_iri(term) or is_blank(term)


def text_of(term, dialect):
    if not isinstance(term, tuple):
        return term
    inner = " ".join(text_of(part, dialect) for part in term)
    return f"<< {inner} >>" if dialect == "star" else f"<<( {inner} )>>"


def trig(dataset, dialect):
    """`dataset` maps None, for the default graph, and each graph's name to a set of triples."""
    blocks = []
    for name, triples in dataset.items():
        lines = "".join(
            sorted(" ".join(text_of(part, dialect) for part in triple) + " .\n" for triple in triples)
        )
        blocks.append(lines if name is None else f"{name} {{\n{lines}}}\n" * bool(triples))
    return "".join(blocks)


def term_of(node):
    """From pyoxigraph."""
    return tuple(map(term_of, node)) if isinstance(node, ox.Triple) else str(node)


def dataset_of(quads):
    dataset = {None: set()}
    for quad in quads:
        name = None if isinstance(quad.graph_name, ox.DefaultGraph) else str(quad.graph_name)
        dataset.setdefault(name, set()).add(term_of(quad.triple))
    return dataset


def parse(text):
    """TriG 1.2, with the usual prefixes."""
    return dataset_of(ox.parse(PREFIXES + text, ox.RdfFormat.TRIG))


def read_dataset(path, star, label="", **reading):
    """With `star`, quoted triples are the triples themselves."""
    with Documents.of_files(
        [path], Quoting.TRIPLE if star else Quoting.REIFIER, ReadOptions(**reading)
    ) as documents:
        dataset = dataset_of(ox.parse(b"".join(documents.chunks()), ox.RdfFormat.N_QUADS))
    quoted = {
        s: o for g in dataset.values() for s, p, o in g if p == REIFIES and s.startswith(f"_:{QUOTED_LABEL}")
    }

    def resolved(term):
        term = quoted.get(term, term)
        return tuple(map(resolved, term)) if isinstance(term, tuple) else term + label * is_blank(term)

    return {
        name and resolved(name): {resolved(x) for x in graph if not (x[0] in quoted and x[1] == REIFIES)}
        for name, graph in dataset.items()
    }


def read_text(text, star):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "text.trig").write_bytes(text.encode())
        return read_dataset(path, star)


def with_classic_statements(dataset):
    def spelled_out(triple):
        name, predicate, value = triple
        if predicate != REIFIES:
            return [triple]
        return [(name, part, term) for part, term in zip((SUBJECT, PREDICATE, OBJECT), value, strict=True)]

    return {name: {each for triple in graph for each in spelled_out(triple)} for name, graph in dataset.items()}


def turtle_for(store, text):
    """`text` is TriG that reads alike in both generations."""
    if store.dialect == "plain":
        return trig(with_classic_statements(parse(text)), "plain")
    if store.trig_type == "application/x-trigstar":  # RDF4J's TriG parser fails on `{| |}`.
        return trig(read_text(PREFIXES + text, star=True), "star")
    return PREFIXES + text


def _result_term(term):
    kind, value = term["type"], term["value"]
    if kind == "triple":
        return tuple(_result_term(value[part]) for part in ("subject", "predicate", "object"))
    if kind == "uri":
        return f"<{value}>"
    if kind == "bnode":
        return f"_:{value}"
    if "xml:lang" in term:
        direction = f"--{term['its:dir']}" if "its:dir" in term else ""
        return f"{ox.Literal(value)}@{term['xml:lang'].lower()}{direction}"
    return str(ox.Literal(value, datatype=ox.NamedNode(term.get("datatype", XSD + "string"))))


def solutions(results):
    """From SPARQL JSON: a list of dicts, or a boolean."""
    results = results if isinstance(results, dict) else json.loads(results)
    if "boolean" in results:
        return results["boolean"]
    return [{name: _result_term(term) for name, term in row.items()} for row in results["results"]["bindings"]]


def anonymous(term):
    if isinstance(term, tuple):
        return tuple(map(anonymous, term))
    return "_:" if is_blank(term) else term


def multiset(rows):
    """For comparing solutions, whatever their order and their blank nodes' labels."""
    return Counter(frozenset((name, anonymous(term)) for name, term in row.items()) for row in rows)


def canonical(rows):
    """Equal for two lists of dicts only if they are the same up to their order and a renaming of
    blank nodes.
    """
    graph = ox.Dataset()
    labels = {}

    def add(node, name, term):
        predicate = ox.NamedNode(f"urn:v:{name.encode().hex()}")
        if isinstance(term, tuple):
            value = ox.BlankNode()
            for position, part in enumerate(term):
                add(value, str(position), part)
        else:
            value = labels.setdefault(term, ox.BlankNode()) if is_blank(term) else ox.Literal(term)
        graph.add(ox.Quad(node, predicate, value))

    for row in rows:
        add(node := ox.BlankNode(), "", repr(sorted((name, anonymous(term)) for name, term in row.items())))
        for name, term in row.items():
            if anonymous(term) != term:
                add(node, name, term)
    graph.canonicalize(ox.CanonicalizationAlgorithm.UNSTABLE)
    return sorted(map(str, graph))


def canonical_dataset(dataset):
    return canonical(
        {"s": s, "p": p, "o": o, "g": name or ""} for name, triples in dataset.items() for s, p, o in triples
    )


def short(term):
    """As the worked examples write a value."""
    if isinstance(term, tuple):
        return f"<< {' '.join(map(short, term))} >>"
    if is_literal(term):
        return json.loads(term[: term.rindex('"') + 1])
    return anonymous(term).replace(f"<{EX}", ":").replace("<https://w3id.org/rtc#", "rtc:").removesuffix(">")


def short_rows(results):
    """Each row's values in the order of the variables' names, with `-` for unbound; sorted."""
    results = results if isinstance(results, dict) else json.loads(results)
    names = sorted(results["head"]["vars"])
    return sorted(
        " ".join(short(row[name]) if name in row else "-" for name in names) for row in solutions(results)
    )
