"""Pushes the filters, limits and counts of an SQL statement down into the SELECT query behind its table.

    SELECT ?g ?s { GRAPH ?g { ?s :p ?o } }      with WHERE g = 'urn:c'
    SELECT ?g ?s { VALUES ?g { <urn:c> } GRAPH <urn:c> { ?s :p ?o } }

Values enter the tree as terms, and never as text. No wanted row is ever lost, but others may remain, so the
caller still tests each row.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts.answers import string_literal
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import scope
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.walk import renamed, walk
from rtc_rewriter.workarounds.rdf4j.filters import may_misplace_filter

_MOST_VALUES = 1000
_PLAIN_IRI = re.compile(
    r"[a-z][a-z0-9+.\-]*:(?://[a-z0-9.\-]+(?::[0-9]+)?(?![^/?#])|(?!//))(?!.*(?:#.*#|(?:/|:)\.))"
    r"(?:[A-Za-z0-9\-._~!$&'()*+,;=:@/?#\xa1-\ud7ff]|%[0-9A-Fa-f]{2})*"
)
"""Every store's parser accepts an IRI of this form, and leaves it as it is."""
_ACTIVE = re.compile(
    r"urn:(?:rtc-proxy|x-arq|rdf4j):|java:|http://www\.w3\.org/2000/01/rdf-schema#member"
    r"|http://(?:www\.ontotext\.com|www\.openrdf\.org|rdf4j\.org|jena\.apache\.org|jena\.hpl\.hp\.com"
    r"|www\.opengis\.net|spinrdf\.org)/"
)
"""Written in a pattern, these IRIs make some store run a function instead of matching triples."""


class PushdownQuery:
    def __init__(self, text: str, dialect: Dialect) -> None:
        query = parse(text, star=dialect.star, engine=dialect.engine, update=False).tree
        assert isinstance(query, t.Query)
        if query.form != "SELECT":
            raise Refusal(f"Only a SELECT has rows and columns, and this is {query.form}.")
        if any(column.variable is None for column in query.select.columns or ()):
            raise Refusal("Each of its columns needs a name: (… AS ?name).")
        self.variables = [variable.name for variable in scope.in_scope(query.select)]
        self._text, self._query, self._star = text, query, dialect.star
        self.count_name = "rows"
        """`counted` adds a variable of this name, which the query doesn't use."""
        names = {node.name for node in walk(query.select) if isinstance(node, t.Var)}
        while self.count_name in names:
            self.count_name += "_"

    def narrowed(
        self, wanted: Mapping[str, Collection[object]], resources: Collection[str], limit: int | None
    ) -> str:
        """Returns the query with filters for the texts or integers that are `wanted` of some variables.

        The variables `resources` are known to hold no literal. `limit` counts wanted rows, so it is applied
        only if the filters leave no others.
        """
        select, exact = self._filtered(wanted, resources)
        if exact and limit is not None and limit < (2**31 if select.limit is None else select.limit):
            select = replace(select, limit=limit)
        if select is self._query.select:
            return self._text
        return to_text(replace(self._query, select=select), star=self._star)

    def counted(
        self, wanted: Mapping[str, Collection[object]], resources: Collection[str], variables: Sequence[str]
    ) -> str:
        """Returns a query for each combination of `variables`, with the number of rows that have it."""
        select, _ = self._filtered(wanted, resources)
        keys = b.columns(map(t.Var, variables))
        is_plain = select == t.Select(select.where, select.columns, order_by=select.order_by) and not (
            scope.aggregates(select) or any(column.expression for column in select.columns or ())
        )
        count = t.Column(t.Var(self.count_name), t.Aggregate("COUNT", None))
        grouped = t.Select(select.where if is_plain else t.Group((select,)), (*keys, count), group_by=keys)
        return to_text(replace(self._query, select=grouped), star=self._star)

    def _filtered(
        self, wanted: Mapping[str, Collection[object]], resources: Collection[str]
    ) -> tuple[t.Select, bool]:
        """Returns the filtered query, and whether only wanted rows are left in it."""
        select, exact = self._query.select, True
        for name, values in wanted.items():
            variable, where = t.Var(name), select.where
            texts = sorted([x for x in values if isinstance(x, str)])
            numbers = sorted([x for x in values if type(x) is int])
            narrower: t.Group | None = None
            if _may_filter(select, variable) and 0 < len(values) <= _MOST_VALUES:
                if texts and not any(text.startswith(("_:", "<<")) for text in texts):
                    narrower = _reading_as(where, variable, texts, name in resources)
                elif len(numbers) == len(values):
                    among = t.In(variable, tuple(map(b.integer, numbers)))
                    narrower = _with_filter(
                        where, variable, b.any_of([b.negate(b.call("ISNUMERIC", variable)), among])
                    )
            exact &= bool(narrower and texts)
            select = replace(select, where=narrower) if narrower else select
        return select, exact


def _may_filter(select: t.Select, variable: t.Var) -> bool:
    """Tells whether a filter on this column may move into the WHERE clause."""
    column = t.Column(variable)
    if select.limit is not None or select.offset or (select.values and variable in select.values.variables):
        return False
    if (select.group_by or scope.aggregates(select)) and column not in select.group_by:
        return False
    return select.columns is None or column in select.columns


def _with_filter(where: t.Group, variable: t.Var, test: t.Expression) -> t.Group | None:
    """Returns `where` with the filter, or None if a store might apply it wrongly."""
    if may_misplace_filter(where, variable):
        return None
    return t.Group((*where.elements, t.Filter(test)))


def _reading_as(where: t.Group, variable: t.Var, texts: list[str], no_literal: bool) -> t.Group | None:
    """Keeps the rows in which `variable` reads as one of `texts`: by constants if it can, else by a filter."""
    nameable = all(_PLAIN_IRI.fullmatch(text) and not _ACTIVE.match(text) for text in texts)
    if nameable and (no_literal or _is_resource(where, variable)):
        confined: t.Group | None = _confined(where, variable, [t.Iri(text) for text in texts])
        if confined is not None:
            return confined
    has_text = b.any_of([b.call("ISIRI", variable), b.call("ISLITERAL", variable)])
    among = t.In(b.call("STR", variable), tuple([t.Literal(string_literal(text)) for text in texts]))
    return _with_filter(where, variable, b.all_of([has_text, among]))


def _only_matches(triple: t.Triple) -> bool:
    """Tells whether `triple` matches stored triples alone, so that a constant may be written into it."""
    return not any(
        (isinstance(part, t.Repeat) and part.allows_no_step)
        or (isinstance(part, t.Iri) and _ACTIVE.match(part.value))
        for part in walk(triple.predicate)
    )


def _is_resource(pattern: t.Pattern, variable: t.Var) -> bool:
    """Tells whether every solution has `variable` in a position where no literal can stand."""
    match pattern:
        case t.Triples(triples):
            simple = [x for x in triples if isinstance(x.predicate, t.Iri | t.Var) and _only_matches(x)]
            return any(variable in (triple.subject, triple.predicate) for triple in simple)
        case t.Group(elements):
            return any(_is_resource(element, variable) for element in elements)
        case t.Union(branches):
            return all(_is_resource(branch, variable) for branch in branches)
        case t.Graph(name, inner) | t.Compound(name, inner):
            return name == variable or _is_resource(inner, variable)
        case t.Select(where):
            return _may_filter(pattern, variable) and _is_resource(where, variable)
    return False


def _confined(pattern: Any, variable: t.Var, iris: list[t.Iri]) -> Any:
    """Keeps the solutions in which `variable` is one of `iris`. Returns None if no part is sure to bind it."""
    match pattern:
        case t.Union(branches):
            confined = [_confined(branch, variable, iris) for branch in branches]
            return None if None in confined else t.Union(tuple(confined))
        case t.Select(where) if _may_filter(pattern, variable):
            where = _confined(where, variable, iris)
            return where and replace(pattern, where=where)
        case t.Group(elements):
            new: list[t.Pattern] = []
            listed = done = False
            for element in elements:
                if isinstance(element, t.Triples | t.Graph | t.Compound) and variable in scope.surely_bound(
                    element
                ):
                    if not listed:
                        new.append(b.values(variable, iris))
                    new.append(_written_in(element, variable, iris[0]) if len(iris) == 1 else element)
                    listed = done = True
                else:
                    inner = _confined(element, variable, iris)
                    new.append(inner or element)
                    done |= inner is not None
            return t.Group(tuple(new)) if done else None
    return None


def _written_in(pattern: Any, variable: t.Var, iri: t.Iri) -> Any:
    """Writes the variable's only value into a pattern that is joined with it, as plans start from constants."""
    match pattern:
        case t.Triples(triples):
            names: dict[t.Var, Any] = {variable: iri}
            return t.Triples(tuple([renamed(x, names) if _only_matches(x) else x for x in triples]))
        case t.Graph(name, inner) | t.Compound(name, inner):
            # Some stores match a pattern that needs no triple even in a graph that doesn't exist.
            safe = isinstance(pattern, t.Compound) or any(
                isinstance(x, t.Triples) and any(map(_only_matches, x.triples)) for x in inner.elements
            )
            if all(isinstance(element, t.Triples) for element in inner.elements):
                inner = t.Group(tuple([_written_in(element, variable, iri) for element in inner.elements]))
            return replace(pattern, name=iri if name == variable and safe else name, pattern=inner)
    return pattern
