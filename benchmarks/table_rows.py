"""Data and queries in the manner of RTC.ex's guide: a blank sub-compound for each row of a table."""

import random
from collections.abc import Iterator
from dataclasses import dataclass, replace

from benchmarks.workload import STRIDE, Query, with_constants

_TABLES = 20
_REVIEWS = 200


@dataclass(frozen=True)
class TableRows:
    """The rows are below their tables, and those below a root. Each triple is also in a review."""

    rows: int

    def _rows(self) -> Iterator[tuple[int, int, list[str]]]:
        """Yields each row's number, that of its table, and its triples."""
        pick = random.Random(17).randrange
        for n in range(self.rows):
            cells = [f':name "Item {n}"', f":price {pick(1000)}", f":maker :maker{pick(2000)}"]
            yield n, n * _TABLES // self.rows, [f":item{n} {cell}" for cell in cells]

    def _annotations(self, inherited: bool) -> Iterator[str]:
        yield ":root :licence :open .\n"
        for table in range(_TABLES):
            more = " ; :licence :open" * inherited
            yield f":table{table} rtc:subCompoundOf :root ; :source :file{table}{more} .\n"
        for review in range(_REVIEWS):
            yield f":review{review} :checkedBy :person{review} .\n"
        for n, table, _ in self._rows():
            more = f", :root ; :source :file{table} ; :licence :open" * inherited
            yield f"_:row{n} :row {n} ; rtc:subCompoundOf :table{table}{more} .\n"

    def as_compounds(self) -> Iterator[str]:
        yield from self._annotations(inherited=False)
        for n, _, triples in self._rows():
            for triple in triples:
                yield f"{triple} .\n<< {triple} >> rtc:elementOf _:row{n}, :review{n % _REVIEWS} .\n"

    def as_graphs(self) -> Iterator[str]:
        yield from self._annotations(inherited=True)
        for n, table, triples in self._rows():
            content = " . ".join(triples)
            names = (f"_:row{n}", f":table{table}", ":root", f":review{n % _REVIEWS}")
            yield f"{content} .\n" + "".join(f"{name} {{ {content} }}\n" for name in names)


def queries(data: TableRows) -> list[Query]:
    def constants(run: int) -> dict[str, object]:
        n = run * STRIDE % data.rows
        return {
            "ITEM": f":item{n}",
            "NAME": f'"Item {n}"',
            "NUMBER": n,
            "FILE": f":file{run % _TABLES}",
            "PERSON": f":person{n % _REVIEWS}",
        }

    def query(name: str, text: str) -> Query:
        return with_constants(name, text, constants)

    first = query("first ten under a licence", "SELECT ?c { ?c :licence :open FILTER(?c != :xRUN) } LIMIT 10")
    texts = {
        "source and licence of a fact": """SELECT * {
            GRAPH ?c { ITEM :name NAME } ?c :source ?file ; :licence ?licence }""",
        "one row, with its source": "SELECT * { ?c :row NUMBER ; :source ?file GRAPH ?c { ?s ?p ?o } }",
        "the rest of a fact's row": """SELECT ?row ?p ?o {
            GRAPH ?c { ITEM :name NAME } ?c :row ?row GRAPH ?c { ?s ?p ?o } }""",
        "who checked a subject": "SELECT * { GRAPH ?c { ITEM ?p ?o } ?c :checkedBy ?who }",
        "prices from one source": """SELECT ?row ?s ?price {
            ?c :source FILE ; :row ?row GRAPH ?c { ?s :price ?price } FILTER(?s != :xRUN) }""",
        "sources of what one person checked": """SELECT DISTINCT ?file {
            ?review :checkedBy PERSON GRAPH ?review { ?s :price ?price }
            GRAPH ?c { ?s :price ?price } ?c :source ?file FILTER(?s != :xRUN) }""",
        "compounds for each source": """SELECT ?file (COUNT(*) AS ?n) { ?c :source ?file }
            GROUP BY ?file HAVING(?file != :xRUN)""",
    }
    return [replace(first, any_rows=True), *[query(name, text) for name, text in texts.items()]]
