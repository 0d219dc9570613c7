"""Provides short functions that build tree nodes. A `Block` is a list of patterns that are joined."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.scope import Assignment, surely_bound
from rtc_rewriter.syntax.walk import walk

Block: TypeAlias = list[t.Pattern]

TRUE = t.Literal("true")
FALSE = t.Literal("false")

# This pattern matches nothing. FILTER(false) can't be used, because engines optimize it away, and an aggregate
# over it then loses its one row.
_NO_MATCH = t.Triples((t.Triple(v.NOTHING, v.NOTHING, v.NOTHING),))
ALL_ROWS = 10**18
"""This LIMIT is so large that it cuts off no rows."""


def nothing() -> Block:
    return [_NO_MATCH]


def is_nothing(block: Sequence[t.Pattern]) -> bool:
    return any(pattern is _NO_MATCH for pattern in block)


def group(block: Sequence[t.Pattern]) -> t.Group:
    only = block[0] if len(block) == 1 else None
    if isinstance(only, t.Group) and not any(isinstance(inner, t.Filter) for inner in only.elements):
        return only
    return t.Group(tuple(block))


def union(blocks: Iterable[Block]) -> Block:
    branches: list[t.Group] = []
    for block in blocks:
        if len(block) == 1 and isinstance(block[0], t.Union):
            branches += block[0].branches
        elif not is_nothing(block):
            branches.append(group(block))
    if len(branches) == 1:
        return list(branches[0].elements) if _can_be_inlined(branches[0]) else [branches[0]]
    return [t.Union(tuple(branches))] if branches else nothing()


def _can_be_inlined(group: t.Group) -> bool:
    """Tells whether the elements of `group` would mean the same in the enclosing group.

    Inlining them is worthwhile because engines plan a join with a nested group less well.
    """
    if any(isinstance(each, t.Optional | t.Minus | t.Bind | t.Lateral) for each in group.elements):
        return False
    filters = [each.condition for each in group.elements if isinstance(each, t.Filter)]
    if not filters:
        return True
    nodes = list(walk(tuple(filters), skip=(t.Exists,)))
    bound = surely_bound(group)
    return all(not isinstance(x, t.Exists) and (not isinstance(x, t.Var) or x in bound) for x in nodes)


def in_turn(*steps: Block) -> Block:
    """Evaluates each step once for each solution of the steps before it. The engine must support LATERAL."""
    if any(map(is_nothing, steps)):
        return nothing()
    return [*steps[0], *[t.Lateral(t.Group(tuple(step))) for step in steps[1:]]]


def columns(variables: Iterable[t.Var]) -> tuple[t.Column, ...]:
    return tuple([t.Column(variable) for variable in variables])


def distinct(variables: Iterable[t.Var], block: Block) -> Block:
    """Returns a block that projects the solutions of `block` onto `variables`, without duplicates."""
    if is_nothing(block):
        return block
    if projection := columns(variables):
        return [t.Select(group(block), projection, "DISTINCT")]
    return [t.Group((exists(block),))]


def exists(block: Block, negated: bool = False) -> t.Filter:
    return t.Filter(t.Exists(group(block), negated))


def call(function: str | t.Iri, *arguments: t.Expression) -> t.Call:
    return t.Call(function, arguments)


def negate(condition: t.Expression) -> t.Expression:
    if isinstance(condition, t.Exists):
        return t.Exists(condition.pattern, not condition.negated)
    return t.Unary("!", condition)


def all_of(conditions: Sequence[t.Expression]) -> t.Expression:
    return _chain("&&", conditions) if conditions else TRUE


def any_of(conditions: Sequence[t.Expression]) -> t.Expression:
    return _chain("||", conditions) if conditions else FALSE


def _chain(operator: str, operands: Sequence[t.Expression]) -> t.Expression:
    if len(operands) == 1:
        return operands[0]
    return t.Operation(tuple(operands), (operator,) * (len(operands) - 1))


def same(left: t.Expression, right: t.Expression) -> t.Filter:
    return t.Filter(call("SAMETERM", left, right))


def is_resource(term: t.Term) -> t.Expression:
    return any_of([call("ISIRI", term), call("ISBLANK", term)])


def assign(expression: t.Expression, variable: t.Var) -> Block:
    """Returns a BIND that is safe even if EXISTS or a nested-loop join has bound `variable` from outside."""
    return [Assignment(call("COALESCE", variable, expression), variable), same(variable, expression)]


def values(variable: t.Var, terms: Iterable[t.Term]) -> t.Values:
    return t.Values((variable,), tuple([(term,) for term in terms]))


def is_ground(term: object) -> bool:
    if isinstance(term, t.TripleTerm):
        return is_ground(term.subject) and is_ground(term.predicate) and is_ground(term.object)
    return isinstance(term, t.Iri | t.Literal)


def as_term(triple: t.Triple) -> t.TripleTerm:
    assert isinstance(triple.predicate, t.Var | t.Iri)
    return t.TripleTerm(triple.subject, triple.predicate, triple.object)


def integer(number: int) -> t.Literal:
    return t.Literal(str(number))


def pattern_in(target: t.Target, triples: tuple[t.Triple, ...]) -> t.Pattern:
    body = t.Group((t.Triples(triples),) if triples else ())
    if target.name is None:
        return body
    if target.kind == "COMPOUND":
        return t.Compound(target.name, body, target.mode, target.direct)
    return t.Graph(target.name, body)


def built_by(function: str | t.Iri, term: t.Term) -> t.Expression:
    """Returns `term` as an expression in which each triple term is a call of `function`."""
    if not isinstance(term, t.TripleTerm):
        return term
    return call(function, *[built_by(function, part) for part in (term.subject, term.predicate, term.object)])
