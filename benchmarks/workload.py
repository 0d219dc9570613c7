"""The benchmark's queries. No text is sent twice: where constants run out, an idle filter differs."""

from collections.abc import Callable
from dataclasses import dataclass

from benchmarks.data import PARENTS, TEAM, Data

STRIDE = 7919
"""A prime, which spreads the runs over the data."""


@dataclass(frozen=True)
class Query:
    name: str
    text: Callable[[int], str]
    """For a run's number. `DEFAULT { … }` stands around the patterns of the default graph."""
    any_rows: bool = False
    """Whether the store may choose its rows, so that only their number can be compared."""


def with_constants(name: str, text: str, constants: Callable[[int], dict[str, object]]) -> Query:
    """Makes a query in which RUN is the run's number, and `constants` gives each other placeholder's value."""

    def filled(run: int) -> str:
        result = text
        for placeholder, value in {"RUN": run, **constants(run)}.items():
            result = result.replace(placeholder, str(value))
        return result

    return Query(name, filled)


def queries(data: Data) -> list[Query]:
    def person(run: int) -> int:
        return run * STRIDE % data.people

    def leaf(run: int) -> int:
        return run * STRIDE % data.leaves

    def chain(run: int) -> str:
        last = person(run) // TEAM * TEAM + TEAM - 1
        parent = data.parent_of(last * data.leaves // data.people)
        return f"SELECT * {{ GRAPH :parent{parent} {{ :p{last} :reportsTo+ ?b FILTER(?b != :x{run}) }} }}"

    join = "?s :name ?n ; :title ?t ; :reportsTo ?b"
    return [
        Query("join in a leaf", lambda i: f"SELECT * {{ GRAPH :leaf{leaf(i)} {{ {join} }} }}"),
        Query(
            "join in a parent",
            lambda i: f"SELECT * {{ GRAPH :parent{i % PARENTS} {{ {join} FILTER(?b != :x{i}) }} }}",
        ),
        Query("one subject", lambda i: f"SELECT * {{ GRAPH :root {{ :p{person(i)} ?p ?o }} }}"),
        Query(
            "look-up by value",
            lambda i: f'SELECT * {{ GRAPH :root {{ ?s :name "Person {person(i)}" ; :title ?t }} }}',
        ),
        Query(
            "first page",
            lambda i: f"SELECT * {{ GRAPH :root {{ ?s :name ?n ; :title ?t FILTER(?s != :x{i}) }} }} LIMIT 50",
            any_rows=True,
        ),
        Query(
            "GROUP BY over the root",
            lambda i: (
                "SELECT ?office (COUNT(*) AS ?n) { GRAPH :root { ?s :worksIn ?office } } "
                f"GROUP BY ?office HAVING(?office != :x{i})"
            ),
        ),
        Query(
            "provenance of a fact",
            lambda i: (
                f'SELECT * {{ GRAPH ?c {{ :p{person(i)} :name "Person {person(i)}" }} '
                "DEFAULT { ?c :statedBy ?who } }"
            ),
        ),
        Query(
            "default graph into a compound",
            lambda i: (
                f"SELECT * {{ DEFAULT {{ ?s :worksIn :office{i % 200} }} GRAPH :root {{ ?s :name ?n }} "
                f"FILTER(?s != :x{i}) }}"
            ),
        ),
        Query(
            "by inherited annotation",
            lambda i: (
                f"SELECT * {{ DEFAULT {{ ?c :statedBy :author{i % PARENTS} }} GRAPH ?c {{ ?s :title ?t }} "
                f"FILTER(?s != :x{i}) }}"
            ),
        ),
        Query("path", chain),
    ]


def small_write(data: Data, run: int, as_graphs: bool = False) -> str:
    """Inserts an element, and at the next run deletes it. No query's answer has it."""
    leaf, triple = run // 2 * STRIDE % data.leaves, f':new{run // 2} :name "New"'
    above = [f":parent{data.parent_of(leaf)}", ":root"] * as_graphs
    quads = " ".join(f"GRAPH {name} {{ {triple} }}" for name in (f":leaf{leaf}", *above))
    return f"{'DELETE' if run % 2 else 'INSERT'} DATA {{ {quads} {triple * as_graphs} }}"
