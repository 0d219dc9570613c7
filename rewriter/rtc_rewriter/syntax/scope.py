"""Works out which variables a pattern may bind, and which it binds in every solution."""

from collections.abc import Iterable
from dataclasses import dataclass

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk

Variables = dict[t.Var, None]
"""A dictionary without values serves as an ordered set of variables."""


@dataclass(frozen=True, slots=True)
class Placeholder(t.Pattern):
    """A placeholder is a pattern that one pass leaves in the tree for a later pass to replace."""

    def binds(self) -> Variables:
        """Returns the placeholder's variables, all of which it binds in every solution."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True)
class Assignment(t.Bind):
    """An assignment is a BIND that comes with a filter, which drops the row if the variable stays unbound."""


def mentioned(node: t.Node | tuple[t.Node, ...]) -> Variables:
    """Returns every variable under `node`, whether or not it is visible from outside."""
    return {each: None for each in walk(node) if type(each) is t.Var}


def term_variables(*terms: object) -> Variables:
    found: Variables = {}
    _add_variables(terms, found)
    return found


def _add_variables(terms: Iterable[object], found: Variables) -> None:
    for term in terms:
        if type(term) is t.Var:
            found[term] = None
        elif type(term) is t.TripleTerm or type(term) is t.Triple:
            _add_variables((term.subject, term.predicate, term.object), found)


def in_scope(pattern: t.Pattern) -> Variables:
    """Returns the variables that `SELECT *` would show, in order of appearance."""
    found: Variables = {}
    _add_in_scope(pattern, found)
    return found


def _add_in_scope(pattern: t.Pattern, found: Variables) -> None:
    if isinstance(pattern, t.Group):
        for element in pattern.elements:
            _add_in_scope(element, found)
    elif isinstance(pattern, t.Triples):
        _add_variables(pattern.triples, found)
    elif isinstance(pattern, (t.Graph, t.Compound)):
        _add_variables((pattern.name,), found)
        _add_in_scope(pattern.pattern, found)
    elif isinstance(pattern, t.Bind):
        _add_variables((pattern.variable, pattern.second if isinstance(pattern, t.Unfold) else None), found)
    elif isinstance(pattern, (t.Optional, t.Lateral)):
        _add_in_scope(pattern.pattern, found)
    elif isinstance(pattern, t.Union):
        for branch in pattern.branches:
            _add_in_scope(branch, found)
    elif isinstance(pattern, (t.Service, t.Values)):
        _add_variables(pattern.variables, found)
    elif isinstance(pattern, t.Select):
        if pattern.columns is not None:
            _add_variables([column.variable for column in pattern.columns], found)
        else:
            _add_in_scope(pattern.where, found)
            _add_variables(pattern.values.variables if pattern.values else (), found)
    elif isinstance(pattern, Placeholder):
        found |= pattern.binds()


def surely_bound(pattern: t.Pattern) -> set[t.Var]:
    """Returns variables that every solution of `pattern` binds.

    The analysis is conservative, and may omit some.
    """
    match pattern:
        case t.Triples() | Placeholder():
            return set(in_scope(pattern))
        case t.Group(elements):
            return {variable for element in elements for variable in surely_bound(element)}
        case t.Union(branches):
            return set.intersection(*[surely_bound(branch) for branch in branches])
        case t.Lateral(inner):
            return surely_bound(inner)
        case t.Graph(name, inner) | t.Compound(name, inner):
            return {*term_variables(name), *surely_bound(inner)}
        case t.Values(variables, rows):
            return {name for index, name in enumerate(variables) if all(row[index] for row in rows)}
        case t.Unfold():
            return set()
        case t.Bind(t.Iri() | t.Literal() | t.Call("COALESCE", (*_, t.Iri())), variable):
            return {variable}
        case Assignment():
            return {pattern.variable}
        case t.Select(where):
            return surely_bound(where).intersection(in_scope(pattern))
    return set()


def aggregates(select: t.Select) -> list[t.Aggregate]:
    """Returns the aggregates that belong to `select` itself, and not to one of its sub-queries."""
    parts = (*(select.columns or ()), *select.having, *select.order_by)
    return [node for node in walk(parts, skip=(t.Exists, t.Aggregate)) if isinstance(node, t.Aggregate)]
