"""Which variables a pattern may bind, and which it surely binds."""

from dataclasses import dataclass

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk

Variables = dict[t.Var, None]
"""An ordered set."""


@dataclass(frozen=True, slots=True)
class Placeholder(t.Pattern):
    """A pattern that one pass leaves for a later one to fill in."""

    def binds(self) -> Variables:
        """Its variables, all of which it binds in every solution."""
        raise NotImplementedError


@dataclass(frozen=True, slots=True)
class Assignment(t.Bind):
    """A BIND that comes with a filter, which drops the row if the variable is left unbound."""


def mentioned(node: t.Node | tuple[t.Node, ...]) -> Variables:
    """Every variable under `node`, visible from outside or not."""
    return {each: None for each in walk(node) if type(each) is t.Var}


def term_variables(*terms: object) -> Variables:
    found: Variables = {}
    for term in terms:
        if type(term) is t.Var:
            found[term] = None
        elif type(term) is t.TripleTerm or type(term) is t.Triple:
            found |= term_variables(term.subject, term.predicate, term.object)
    return found


def in_scope(pattern: t.Pattern) -> Variables:
    """The variables that `SELECT *` would show, in order of appearance."""
    match pattern:
        case t.Triples(triples):
            return term_variables(*triples)
        case t.Group(parts) | t.Union(parts):
            return {variable: None for part in parts for variable in in_scope(part)}
        case t.Optional(inner) | t.Lateral(inner):
            return in_scope(inner)
        case t.Graph(name, inner) | t.Compound(name, inner):
            return term_variables(name) | in_scope(inner)
        case t.Service(variables=variables) | t.Values(variables):
            return dict.fromkeys(variables)
        case t.Unfold(_, variable, second):
            return term_variables(variable, second)
        case t.Bind(_, variable):
            return {variable: None}
        case t.Select(where, None, values=values):
            return in_scope(where) | (in_scope(values) if values else {})
        case t.Select(_, tuple(columns)):
            return {column.variable: None for column in columns if column.variable}
        case Placeholder():
            return pattern.binds()
    return {}


def surely_bound(pattern: t.Pattern) -> set[t.Var]:
    """Variables that every solution binds. It errs by leaving some out."""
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
    """The aggregates that belong to this level of a query."""
    parts = (*(select.columns or ()), *select.having, *select.order_by)
    return [node for node in walk(parts, skip=(t.Exists, t.Aggregate)) if isinstance(node, t.Aggregate)]
