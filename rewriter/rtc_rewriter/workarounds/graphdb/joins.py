"""GraphDB joins sub-queries by sorting their rows by value. Of `1` and `1.0`, it then loses one.

So where such a join is on a variable that may hold a literal, both sides get a column with its spelling.
"""

from collections.abc import Callable

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound, term_variables
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_select

_TO_RESOURCES = frozenset({v.SUBJECT, v.PREDICATE, v.ELEMENT_OF, v.SUB_COMPOUND_OF, v.SCOPE})
_EMPTY = t.Literal('""')


def joined_by_spelling(group: t.Group, fresh: Fresh, repair: Callable[[t.Group], t.Group]) -> t.Group:
    """`repair` is for the new groups."""
    filters, rest = split_filters(group)
    block: b.Block = []
    for element in rest:
        left = t.Group(tuple(block))
        inner = element.pattern if isinstance(element, t.Optional | t.Minus) else t.Group((element,))
        names: set[t.Var] = set()
        if block and _joins_sub_queries(left, element, inner):
            names = (surely_bound(left) & surely_bound(inner)) - _resources(left) - _resources(inner)
        if names:
            keys = [t.Bind(_spelling(name), fresh("key")) for name in sorted(names, key=lambda x: x.name)]
            tests, right = split_filters(inner)
            keyed = _with_columns(t.Group(tuple(right)), keys)
            block = [_with_columns(repair(left), keys)]
            element = (
                type(element)(t.Group((keyed, *tests))) if isinstance(element, t.Optional | t.Minus) else keyed
            )
        block.append(element)
    return t.Group((*block, *filters))


def _joins_sub_queries(left: t.Group, element: t.Pattern, inner: t.Group) -> bool:
    """Now, or after the repairs for RDF4J, which make some of a MINUS and of a join on a doubtful variable."""
    if isinstance(element, t.Optional | t.Minus):
        return has_select(inner)
    if has_select(inner) and (has_select(left) or has_minus(left)):
        return True
    shared = in_scope(inner).keys() & in_scope(left).keys()
    return not isinstance(element, t.Service) and not shared <= surely_bound(left) & surely_bound(inner)


def _spelling(name: t.Var) -> t.Expression:
    datatype = b.call("COALESCE", b.call("STR", b.call("DATATYPE", name)), _EMPTY)
    return b.call("COALESCE", b.call("CONCAT", b.call("STR", name), datatype), v.NOTHING)


def _with_columns(group: t.Group, keys: list[t.Bind]) -> t.Select:
    keyed = t.Group((group, *keys))
    return t.Select(keyed, b.columns(in_scope(keyed)))


def _resources(node: t.Node) -> set[t.Var]:
    """Variables that hold no literal in any solution. It errs by leaving some out."""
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
