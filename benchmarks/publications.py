"""Data and queries in the manner of nanopublications: many small compounds, and a large one that lists them."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.workload import STRIDE, Query, with_constants

_ELEMENTS_OF_ONE = 84
_TOPICS, _KEYS, _TYPES = 300, 60, 12


@dataclass(frozen=True)
class Publications:
    elements: int

    @property
    def count(self) -> int:
        return self.elements // _ELEMENTS_OF_ONE

    def _facts(self) -> Iterator[tuple[str, str]]:
        pick = random.Random(11).randrange
        for n in range(self.count):
            topic, key, it = f":topic{pick(_TOPICS)}", f":key{n % _KEYS}", f":pub{n}"
            listed = [
                f":about {topic}",
                f":key {key}",
                f":body :body{n}",
                f":head :head{n}",
                f":day {pick(900)}",
            ]
            listed += [f':label "Publication {n}"'] * (n % 3 > 0)
            listed += [f":replaces :pub{n - _KEYS}"] * (n >= _KEYS and n % 7 == 0)
            listed += [f":mentions :thing{pick(self.count * 4)}" for _ in range(17)]
            yield from ((":register", f"{it} {each}") for each in listed)
            for part in ("body", "origin", "info"):
                yield f":head{n}", f"{it} :has-{part} :{part}{n}"
            yield f":head{n}", f"{it} a :Publication"
            yield f":body{n}", f"{topic} a :Type{pick(_TYPES)}"
            yield f":body{n}", f'{topic} :title "Title {n}"'
            for part in range(10):
                yield f":body{n}", f"{topic} :part :part{n}-{part}"
                yield f":body{n}", f":part{n}-{part} :size {pick(1000)}"
                yield f":body{n}", f":part{n}-{part} a :Kind{pick(_TYPES)}"
            yield f":origin{n}", f":body{n} :by :person{pick(200)}"
            yield from ((f":origin{n}", f":body{n} :source :paper{pick(5000)}") for _ in range(7))
            yield f":info{n}", f"{it} :creator :person{pick(200)}"
            yield from ((f":info{n}", f'{it} :note "Note {n} {i}"') for i in range(15))

    def as_compounds(self) -> Iterator[str]:
        for name, triple in dict.fromkeys(self._facts()):
            yield f"{triple} .\n<< {triple} >> rtc:elementOf {name} .\n"

    def as_graphs(self) -> Iterator[str]:
        for name, triple in self._facts():
            yield f"{triple} .\n{name} {{ {triple} }}\n"


_CURRENT = "FILTER NOT EXISTS { ?m :replaces ?n ; :key ?k }"


def queries(data: Publications) -> list[Query]:
    def constants(run: int) -> dict[str, object]:
        return {
            "TOPIC": f":topic{run % _TOPICS}",
            "KEY": f":key{run % _KEYS}",
            "TYPE": f":Type{run % _TYPES}",
            "PUB": f":pub{run * STRIDE % data.count}",
        }

    def fill(text: str) -> Query:
        name, _, body = text.partition(": ")
        return with_constants(name, body, constants)

    texts = [
        f"""every current one: SELECT * {{
            GRAPH :register {{ ?n :about ?t ; :key ?k ; :body ?a {_CURRENT} OPTIONAL {{ ?n :label ?l }} }}
            GRAPH ?a {{ ?t a ?type }} FILTER(?n != :xRUN) }}""",
        f"""one key's: SELECT * {{
            GRAPH :register {{ ?n :key KEY ; :key ?k ; :day ?d ; :body ?a {_CURRENT}
                OPTIONAL {{ ?n :label ?l }} }}
            GRAPH ?a {{ ?t a ?type ; :title ?title }} FILTER(?n != :xRUN) }} ORDER BY DESC(?d) ?n""",
        """all of one: SELECT * {
            GRAPH :register { PUB :head ?h } GRAPH ?h { PUB ?has ?part } GRAPH ?part { ?s ?p ?o }
            FILTER(?s != :xRUN) }""",
        f"""one topic's, with their origins: SELECT * {{
            GRAPH :register {{ ?n :about TOPIC ; :key ?k ; :head ?h ; :day ?d {_CURRENT} }}
            GRAPH ?h {{ ?n a :Publication ; :has-body ?a ; :has-origin ?o ; :has-info ?i }}
            GRAPH ?a {{ TOPIC :title ?title ; :part ?part . ?part :size ?size ; a ?kind FILTER(?size < 500) }}
            GRAPH ?o {{ ?a :by ?who OPTIONAL {{ ?a :source ?paper }} }}
            GRAPH ?i {{ ?n :creator ?creator FILTER NOT EXISTS {{ ?n :withdrawn :xRUN }} }} }}""",
        f"""counts for one type: SELECT ?who (COUNT(DISTINCT ?n) AS ?count) {{
            GRAPH ?a {{ ?t a TYPE }}
            GRAPH :register {{ ?n :body ?a ; :key ?k ; :head ?h {_CURRENT} }}
            GRAPH ?h {{ ?n :has-info ?i }} OPTIONAL {{ GRAPH ?i {{ ?n :creator ?who }} }}
            FILTER(?n != :xRUN) }} GROUP BY ?who""",
    ]
    return list(map(fill, texts))
