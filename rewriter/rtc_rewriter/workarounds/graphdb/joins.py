"""Works around GraphDB's fault in joins of sub-queries."""

from collections.abc import Callable

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound, term_variables
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_subquery

_TO_RESOURCES = frozenset({v.SUBJECT, v.PREDICATE, v.ELEMENT_OF, v.SUB_COMPOUND_OF, v.SCOPE})
"""The object of these predicates is taken to be no literal."""
_EMPTY = t.Literal('""')


def with_lexical_join_keys(group: t.Group, fresh: Fresh, finish: Callable[[t.Group], t.Group]) -> t.Group:
    """GraphDB joins sub-queries by sorting their rows by value, and then loses one of `1` and `1.0`.

    So where such a join is on a variable that may hold a literal, both sides get a column with its lexical
    form and datatype, which becomes part of the join key. `finish` applies the remaining workarounds to each
    new group.

    A B  →  { SELECT … ?key { A BIND(… ?n … AS ?key) } } { SELECT … ?key { B BIND(… ?n … AS ?key) } }

    Evidence: `test_a_join_of_subqueries_loses_one_of_two_equal_numbers`.
    """
    filters, elements = split_filters(group)
    block: b.Block = []
    for element in elements:
        left = t.Group(tuple(block))
        right = element.pattern if isinstance(element, t.Optional | t.Minus) else t.Group((element,))
        if block and _joins_subqueries(left, element, right) and (names := _literal_variables(left, right)):
            keys = [t.Bind(_lexical_key(name), fresh("key")) for name in names]
            block = [_with_columns(finish(left), keys), _keyed_element(element, right, keys)]
        else:
            block.append(element)
    return t.Group((*block, *filters))


def _joins_subqueries(left: t.Group, element: t.Pattern, right: t.Group) -> bool:
    """Tells whether GraphDB will see a join of sub-queries here.

    The workarounds for RDF4J run later, and add sub-queries around a MINUS, and around both sides of a join on
    a possibly unbound variable.
    """
    if isinstance(element, t.Optional | t.Minus):
        return has_subquery(right)
    if has_subquery(right) and (has_subquery(left) or has_minus(left)):
        return True
    shared = in_scope(right).keys() & in_scope(left).keys()
    return not isinstance(element, t.Service) and not shared <= surely_bound(left) & surely_bound(right)


def _literal_variables(left: t.Group, right: t.Group) -> list[t.Var]:
    """Returns the variables that both sides always bind, and that may hold a literal."""
    names = (surely_bound(left) & surely_bound(right)) - _resources(left) - _resources(right)
    return sorted(names, key=lambda variable: variable.name)


def _lexical_key(name: t.Var) -> t.Expression:
    datatype = b.call("COALESCE", b.call("STR", b.call("DATATYPE", name)), _EMPTY)
    return b.call("COALESCE", b.call("CONCAT", b.call("STR", name), datatype), v.NOTHING)


def _keyed_element(element: t.Pattern, right: t.Group, keys: list[t.Bind]) -> t.Pattern:
    """The filters stay outside the sub-query, because those of an OPTIONAL may read its left side."""
    filters, rest = split_filters(right)
    keyed = _with_columns(t.Group(tuple(rest)), keys)
    if isinstance(element, t.Optional | t.Minus):
        return type(element)(t.Group((keyed, *filters)))
    return keyed


def _with_columns(group: t.Group, keys: list[t.Bind]) -> t.Select:
    keyed = t.Group((group, *keys))
    return t.Select(keyed, b.columns(in_scope(keyed)))


def _resources(node: t.Node) -> set[t.Var]:
    """Returns variables that hold no literal in any solution. The set may lack some such variables."""
    match node:
        case t.Triple(subject, t.Var() | t.Iri(), value) | t.TripleTerm(subject, _, value):
            ends = (subject, node.predicate, *([value] if node.predicate in _TO_RESOURCES else []))
            return {x for x in ends if isinstance(x, t.Var)} | _resources(subject) | _resources(value)
        case t.Triple(subject, t.Repeat(v.SUB_COMPOUND_OF), value):
            return set(term_variables(subject, value))
        case t.Triples(parts) | t.Group(parts):
            return {name for part in parts for name in _resources(part)}
        case t.Union(branches):
            return set.intersection(*map(_resources, branches))
        case t.Graph(name, inner):
            return {*term_variables(name), *_resources(inner)}
        case t.Select(where):
            return _resources(where).intersection(in_scope(node))
    return set()
