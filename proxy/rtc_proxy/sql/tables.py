"""Presents saved and built-in SPARQL queries as tables."""

import time
from collections.abc import AsyncGenerator, Hashable, Iterator, Sequence
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from cachetools import LRUCache

from rtc_proxy.answering.answerer import Operation
from rtc_proxy.answering.saved import text_of
from rtc_proxy.answering.service import Service
from rtc_proxy.errors import Problem
from rtc_proxy.results import terms
from rtc_proxy.results.formats import SOLUTIONS
from rtc_proxy.results.reading import JSON, Row, RowReader, Term
from rtc_proxy.sql.built_in import Definition, definitions
from rtc_proxy.sql.column_types import Column, SqlType, declared_in, inferred_from
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.scans import DATABASE, MOST_KEYS, Batches, Findings, Scan
from rtc_rewriter.internal import Dialect, PushdownQuery, RewriteError, Scanned

SAMPLE = 10_000
_GUESS_SECONDS = 10
_NO_TEXT = ("bnode", "triple")


@dataclass
class _ParsedQuery:
    query: PushdownQuery
    declared: dict[str, SqlType]
    columns: Sequence[Column] | None = None
    guessed: tuple[int, float] | None = None
    """If the sample had no value for some column, this holds the store's generation and the time then."""


class Tables:
    def __init__(self, service: Service) -> None:
        self._service = service
        self._built_in = definitions(service.settings)
        self._parsed_queries: LRUCache[tuple[str, Dialect], _ParsedQuery] = LRUCache(1024)

    def names(self) -> list[str]:
        """Returns the tables' names. A file that can't be read is listed too, so that querying it shows why."""
        names = set(self._built_in)
        for name, path in self._service.saved.files().items():
            with suppress(Problem, RewriteError):
                if Scanned(text_of(path)).query_form not in ("SELECT", ""):
                    continue
            names.add(name)
        return sorted(names)

    def find(self, name: str) -> tuple[str, Definition]:
        """Returns the table's name in its own spelling, and its definition as the file has it now."""
        files = self._service.saved.files()
        every = [*files, *self._built_in]
        found = name if name in every else next((x for x in every if x.lower() == name.lower()), None)
        if found is None:
            raise SqlError(
                Code.NO_TABLE, f"Table '{DATABASE}.{name[:100]}' doesn't exist. SHOW TABLES lists them."
            )
        with _naming(found):
            return found, Definition(text_of(files[found])) if found in files else self._built_in[found]

    async def open(self, name: str, identity: bytes) -> "SparqlTable":
        """Returns the table, with its column types known. `identity` is the reader's credentials."""
        found, definition = self.find(name)
        with _naming(found):
            dialect = await self._service.answerer.store.dialect(None)
            parsed = await self._service.answerer.prefixes.call_with_declarations(
                lambda text: self._parsed(text, dialect), definition.text, dialect, None
            )
            others = {
                other.text: (await self._parsed(other.text, dialect)).query
                for other in (definition.without, definition.starting_from, definition.lookup)
                if other
            }
            table = SparqlTable(found, parsed, others, definition, self._service, dialect, identity)
            await table.ensure_columns()
        return table

    async def _parsed(self, text: str, dialect: Dialect) -> _ParsedQuery:
        if (parsed := self._parsed_queries.get((text, dialect))) is None:
            query = await self._service.answerer.rewriter.in_thread(lambda: PushdownQuery(text, dialect))
            if not query.variables or len({name.lower() for name in query.variables}) < len(query.variables):
                raise Problem(400, "It needs columns, whose names differ by more than capitals.")
            parsed = self._parsed_queries[text, dialect] = _ParsedQuery(
                query, declared_in(text, query.variables)
            )
        return parsed


@contextmanager
def _naming(table: str) -> Iterator[None]:
    try:
        yield
    except Problem as problem:
        raise Problem(problem.status, f"The table {table} can't be read. {problem}") from None


class SparqlTable:
    schema = DATABASE
    can_count = True

    def __init__(
        self,
        name: str,
        parsed: _ParsedQuery,
        others: dict[str, PushdownQuery],
        definition: Definition,
        service: Service,
        dialect: Dialect,
        identity: bytes,
    ) -> None:
        self.name = name
        self.definition: tuple[Hashable, ...] | None = definition
        self.size_rank = definition.size_rank
        self.costly_column = definition.without.column if definition.without else None
        self._definition, self._others = definition, others
        self.columns: Sequence[Column] = ()
        self._parsed_query = parsed
        self._answerer = service.answerer
        defaults = self._answerer.defaults
        self._options = replace(defaults, infer=False, hide_links=False) if definition.as_stored else defaults
        self._dialect = dialect
        self._identity = identity

    async def ensure_columns(self) -> None:
        parsed, generation, now = self._parsed_query, self._answerer.generation, time.monotonic()
        stale = parsed.guessed and (parsed.guessed[0] != generation or now - parsed.guessed[1] > _GUESS_SECONDS)
        if parsed.columns is None or stale:
            seen: dict[str, list[Term]] = {x: [] for x in parsed.query.variables if x not in parsed.declared}
            if seen:
                async with aclosing(
                    self._solutions(parsed.query.narrowed({}, (), SAMPLE), Findings())
                ) as batches:
                    async for rows in batches:
                        for name, values in seen.items():
                            values += [x for row in rows if (x := _for_inference(row.get(name)))]
            parsed.guessed = None if all(seen.values()) else (generation, now)
            parsed.columns = [
                Column(name, inferred_from(seen[name]), True)
                if name in seen
                else Column(name, parsed.declared[name])
                for name in parsed.query.variables
            ]
        self.columns = parsed.columns

    def check(self, scan: Scan) -> None:
        if not self._dialect.stable_blank_node_labels and any(
            isinstance(value, str) and value.startswith("_:")
            for values in scan.wanted.values()
            for value in values
        ):
            raise SqlError(
                Code.UNSUPPORTED, "This store labels blank nodes anew in each answer, so none can be asked for."
            )

    async def read(self, scan: Scan, findings: Findings) -> Batches:
        if scan.is_empty or (asked := await self._with_candidates(scan, findings)).is_empty:
            return
        left, query = scan.limit, self._query_for(scan)
        wanted = {column.name: values for column, values in asked.wanted.items()}
        resources = [column.name for column in asked.wanted if column.type.name == "iri"]
        if scan.counted:
            text = query.counted(wanted, resources, [column.name for column in scan.columns])
        else:
            text = query.narrowed(wanted, resources, left)
        async with aclosing(self._solutions(text, findings)) as batches:
            async for rows in batches:
                if scan.counted:
                    # Some stores answer GROUP BY over no solutions with one row.
                    rows = [
                        row for row in rows if query.count_name in row and row[query.count_name]["value"] != "0"
                    ]
                for column, values in scan.wanted.items():
                    tested = self._values(column, rows, Findings())
                    rows = [row for row, x in zip(rows, tested, strict=True) if x in values]
                rows = rows[:left]
                columns = [self._values(column, rows, findings) for column in scan.columns]
                if scan.counted:
                    columns.append([int(row[query.count_name]["value"]) for row in rows])
                yield list(zip(*columns, strict=True))
                if left is not None and not (left := left - len(rows)):
                    return

    def _query_for(self, scan: Scan) -> PushdownQuery:
        """Chooses the query for a scan.

        A built-in table has several, since some stores join in the written order.
        """
        without, start = self._definition.without, self._definition.starting_from
        if without and all(column.name != without.column for column in (*scan.columns, *scan.wanted)):
            return self._others[without.text]
        if (
            start
            and any(column.name == start.column for column in scan.wanted)
            and self.columns[0] not in scan.wanted
        ):
            return self._others[start.text]
        return self._parsed_query.query

    async def _with_candidates(self, scan: Scan, findings: Findings) -> Scan:
        """Narrows the scan to candidate keys for a filter on a computed column, which can't be pushed down."""
        lookup, key = self._definition.lookup, self.columns[0]
        values = next((x for column, x in scan.wanted.items() if lookup and column.name == lookup.column), None)
        if not lookup or not values or key in scan.wanted:
            return scan
        text = self._others[lookup.text].narrowed({lookup.column: values}, (), MOST_KEYS + 1)
        async with aclosing(self._solutions(text, findings)) as batches:
            found = [row[key.name] async for rows in batches for row in rows]
        if len(found) > MOST_KEYS or any(term["type"] != "uri" for term in found):
            return scan
        return replace(scan, wanted={**scan.wanted, key: frozenset([term["value"] for term in found])})

    async def _solutions(self, text: str, findings: Findings) -> AsyncGenerator[list[Row], None]:
        operation = Operation(text, False, self._options, identity=self._identity)
        answer = await self._answerer.query(operation, lambda _: SOLUTIONS[0])
        findings.repeatable &= answer.tag is not None
        reader = RowReader(JSON)
        try:
            rows = reader.feed(answer.first)
            while answer.rest and (piece := await anext(answer.rest, None)) is not None:
                yield rows
                rows = reader.feed(piece)
            yield rows + reader.finish()
        except (ValueError, SyntaxError):
            raise self._answerer.store.cut_short(b"") from None
        finally:
            if answer.rest:
                await answer.rest.aclose()

    def _values(self, column: Column, rows: list[Row], findings: Findings) -> list[Any]:
        name, value = column.name, self._value
        if not column.type.is_text:
            return [None if (x := row.get(name)) is None else value(column, x, findings) for row in rows]
        plain = ("uri",) if column.type.name == "iri" else ("uri", "literal")
        return [
            None
            if (x := row.get(name)) is None
            else x["value"]
            if x["type"] in plain
            else value(column, x, findings)
            for row in rows
        ]

    def _value(self, column: Column, term: Term, findings: Findings) -> Any:
        try:
            if not column.type.is_text:
                return column.type.value(term, column.inferred)
            if column.type.name == "iri" and term["type"] not in _NO_TEXT:
                raise ValueError
        except ValueError:
            if findings.misfits is None:
                raise self._misfit(column, term) from None
            if column not in findings.misfits:
                findings.misfits[column] = self._misfit(column, term)
            return None
        text = terms.plain(term, self._dialect.star)
        if "_:" in text and not self._dialect.stable_blank_node_labels:
            findings.relabelled.add(column)
        return text

    def _misfit(self, column: Column, term: Term) -> SqlError:
        message = (
            f"The value {terms.turtle(term, self._dialect.star)[:200]} doesn't fit "
            f"the column {self.name}.{column.name}, which is {column.type}."
        )
        if column.inferred:
            self._parsed_query.columns = None
            message += f" That was inferred. Declare another in the query's file: # sql: ?{column.name} text"
        return SqlError(Code.MISFIT, message)


def _for_inference(term: Term | None) -> Term | None:
    """Returns the term for the sample. A plain or long one becomes an empty string, to save memory."""
    return term and (
        term if "datatype" in term and len(term["value"]) < 200 else {"type": "literal", "value": ""}
    )
