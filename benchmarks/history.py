"""Data and queries in the manner of Ontogen: a compound for each change, all kept in one named graph."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.workload import STRIDE, Query, with_constants

GRAPH = "http://example.org/history"
_AUTHORS = 200
_CHANGES_OF_A_TOWN = 5


@dataclass(frozen=True)
class History:
    """Each commit adds one change. Its three elements are unasserted, and linked by `rtc:elements`."""

    changes: int

    @property
    def towns(self) -> int:
        return self.changes // _CHANGES_OF_A_TOWN

    def _commits(self) -> Iterator[tuple[str, str, list[str]]]:
        """Yields the statements about each commit, with the name and the triples of its change."""
        pick = random.Random(13).randrange
        for n in range(self.changes):
            town, parent = f":town{n % self.towns}", f" ; :parent :commit{n - 1}" * (n > 0)
            commit = f":commit{n} :adds :change{n} ; :by :author{n % _AUTHORS} ; :time {n}{parent} ."
            triples = [
                f"{town} :people {n}",
                f"{town} :mayor :person{pick(5000)}",
                f'{town} :motto "Motto {n}"',
            ]
            yield commit, f":change{n}", triples

    def as_compounds(self) -> Iterator[str]:
        for commit, change, triples in self._commits():
            elements = ", ".join(f"<< {triple} >>" for triple in triples)
            yield f":history {{ {commit} {change} rtc:elements {elements} . }}\n"

    def as_graphs(self) -> Iterator[str]:
        for commit, change, triples in self._commits():
            yield f":history {{ {commit} }}\n{change} {{ {' . '.join(triples)} }}\n"


def _query(data: History, name: str, text: str) -> Query:
    def constants(run: int) -> dict[str, object]:
        n = run * STRIDE % data.changes
        return {
            "COMMIT": f":commit{n}",
            "CHANGE": f":change{n}",
            "TOWN": f":town{n % data.towns}",
            "PEOPLE": n,
            "AUTHOR": f":author{n % _AUTHORS}",
        }

    return with_constants(name, text, constants)


def queries(data: History) -> list[Query]:
    """Returns the queries that are the same on named graphs and through a proxy with `--compounds-in`."""
    texts = {
        "one change by GRAPH": "SELECT * { GRAPH CHANGE { ?s ?p ?o } }",
        "one change by FROM": "SELECT * FROM CHANGE { ?s ?p ?o }",
        "one commit's triples": "SELECT * { GRAPH :history { COMMIT :adds ?c } GRAPH ?c { ?s ?p ?o } }",
        "one author's triples": """SELECT * {
            GRAPH :history { ?commit :by AUTHOR ; :adds ?c } GRAPH ?c { ?s ?p ?o } FILTER(?s != :xRUN) }""",
        "which change has a triple": "SELECT ?c { GRAPH ?c { TOWN :people PEOPLE } }",
        "history of a subject": """SELECT ?time ?who ?p ?o {
            GRAPH ?c { TOWN ?p ?o } GRAPH :history { ?commit :adds ?c ; :by ?who ; :time ?time } }
            ORDER BY ?time ?p""",
        "sizes of one author's changes": """SELECT ?c (COUNT(*) AS ?n) {
            GRAPH :history { ?commit :by AUTHOR ; :adds ?c } GRAPH ?c { ?s ?p ?o } FILTER(?s != :xRUN) }
            GROUP BY ?c""",
        "count over all changes": """SELECT (COUNT(DISTINCT ?who) AS ?n) {
            GRAPH ?c { ?s :mayor ?who } FILTER(?s != :xRUN) }""",
    }
    return [_query(data, name, text) for name, text in texts.items()]


def queries_by_keyword(data: History) -> list[tuple[Query, Query]]:
    """Returns each query as it is asked of named graphs, and as it is asked with COMPOUND of `:history`."""
    texts = {
        "one commit's triples": (
            "SELECT * { GRAPH :history { COMMIT :adds ?c } GRAPH ?c { ?s ?p ?o } }",
            "SELECT * { GRAPH :history { COMMIT :adds ?c . COMPOUND ?c { ?s ?p ?o } } }",
        ),
        "the same in two blocks": (
            "SELECT * { GRAPH :history { COMMIT :adds ?c } GRAPH ?c { ?s ?p ?o } }",
            "SELECT * { GRAPH :history { COMMIT :adds ?c } GRAPH :history { COMPOUND ?c { ?s ?p ?o } } }",
        ),
        "one change": (
            "SELECT * { GRAPH CHANGE { ?s ?p ?o } }",
            "SELECT * { GRAPH :history { COMPOUND CHANGE { ?s ?p ?o } } }",
        ),
        "one author's triples": (
            """SELECT * { GRAPH :history { ?commit :by AUTHOR ; :adds ?c } GRAPH ?c { ?s ?p ?o }
                FILTER(?s != :xRUN) }""",
            """SELECT * { GRAPH :history { ?commit :by AUTHOR ; :adds ?c . COMPOUND ?c { ?s ?p ?o } }
                FILTER(?s != :xRUN) }""",
        ),
        "history of a subject": (
            "SELECT * { GRAPH ?c { TOWN :people ?n } GRAPH :history { ?commit :adds ?c ; :by ?who } }",
            "SELECT * { GRAPH :history { COMPOUND ?c { TOWN :people ?n } ?commit :adds ?c ; :by ?who } }",
        ),
    }
    return [(_query(data, name, plain), _query(data, name, own)) for name, (plain, own) in texts.items()]
