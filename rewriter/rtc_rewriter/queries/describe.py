"""Makes DESCRIBE mean the same on every store, by turning it into a CONSTRUCT.

    DESCRIBE :x  →  CONSTRUCT { ?s ?p ?o } WHERE { { … ?s ?p ?o } UNION { COMPOUND :x { ?s ?p ?o } } }

Here `?s` is `:x` and each blank node that it leads to. The store is asked how many steps that takes.
"""

from collections.abc import Callable
from dataclasses import replace

from rtc_rewriter import limits
from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Rows, gather, questions
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.plans.closure import widen
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.repeatable import is_repeatable
from rtc_rewriter.syntax.scope import in_scope

Lower = Callable[[Block], Block]
"""This rewrites a pattern over the virtual dataset into one for the store."""

_MOST_IRIS = 25
"""Each IRI gets a pattern for its content, and many such patterns take longer than one with a variable."""
_MOST_LEVELS = 3
"""Plain joins follow blank nodes to this depth. It is small because each level repeats those before it."""
_SHALLOW = 2
_UNLIMITED = 2**31 - 1


def describe_as_construct(query: t.Query, ctx: Context, lower: Lower) -> t.Query:
    if not ctx.facts.available:
        raise Refusal("DESCRIBE follows blank nodes to any depth, so it can only be rewritten against a store.")
    described = query.described or tuple(in_scope(query.select))
    constants: list[t.Term] = [name for name in dict.fromkeys(described) if not isinstance(name, t.Var)]
    variables = [name for name in dict.fromkeys(described) if isinstance(name, t.Var)]
    targets, target = _targets(ctx, query.select, constants, variables)
    if variables and is_repeatable(query) and (iris := _as_iris(ctx, lower(targets), target)) is not None:
        constants, variables = iris, []
        targets, target = _targets(ctx, query.select, constants, variables)
    if b.is_nothing(targets):
        return replace(query, form="CONSTRUCT", select=t.Select(b.group(targets)), template=(), described=None)

    subject, predicate, value = ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o")
    triple = t.Triple(subject, predicate, value)
    content = t.Group((t.Triples((triple,)),))
    # Variables get no further levels: each would repeat the WHERE, whose LIMIT may choose other rows each time.
    levels = _levels(ctx, targets, target, lower, 0 if variables else _MOST_LEVELS)
    blocks: list[Block] = [
        [*reached, t.Triples((t.Triple(node, predicate, value),)), t.Bind(node, subject)]
        for reached, node in levels or [_reached(ctx, targets, target, lower)]
    ]
    blocks.extend([t.Compound(name, content)] for name in constants if isinstance(name, t.Iri))
    if variables:
        blocks.append([*targets, t.Compound(target, content)])
    where = b.distinct([subject, predicate, value], b.union(blocks))
    return replace(query, form="CONSTRUCT", select=t.Select(b.group(where)), template=(triple,), described=None)


def _targets(
    ctx: Context, select: t.Select, constants: list[t.Term], variables: list[t.Var]
) -> tuple[Block, t.Var]:
    """Binds a variable once to each resource that is to be described, and returns both."""
    target = ctx.fresh("x")
    branches: list[Block] = [[b.values(target, constants)]] if constants else []
    if variables:
        solutions = replace(select, columns=b.columns(variables))
        which = ctx.fresh("which")
        chosen = [
            b.call("IF", t.Operation((which, b.integer(i)), ("=",)), name, ctx.fresh("none"))
            for i, name in enumerate(variables)
        ]
        numbers = b.values(which, map(b.integer, range(len(variables))))
        pick = t.Bind(b.call("COALESCE", *chosen), target)
        branches.append([t.Group((solutions,)), numbers, pick, t.Filter(b.call("BOUND", target))])
    return b.distinct([target], b.union(branches)), target


def _as_iris(ctx: Context, targets: Block, target: t.Var) -> list[t.Term] | None:
    """Asks for the targets, since a store finds the triples of constants far faster than those of a sub-query.

    The result is None if they are many, or if one of them can't be written as an IRI. Literals are left out.
    """

    def read(rows: Rows) -> list[t.Term] | None:
        found: list[t.Term] = [row[target.name] for row in rows]
        fit = len(found) <= _MOST_IRIS and all(
            isinstance(x, t.Iri) and is_sendable(x, ctx.dialect) for x in found
        )
        return found if fit else None

    rows = b.group([*targets, t.Filter(b.negate(b.call("ISLITERAL", target)))])
    select = t.Select(rows, b.columns([target]), limit=_MOST_IRIS + 1)
    return ctx.facts.ask(questions.question("described_iris", ctx.dialect, select, read))


def _levels(
    ctx: Context, targets: Block, target: t.Var, lower: Lower, most: int
) -> list[tuple[Block, t.Var]] | None:
    """Returns a pattern and its variable for the targets, and for the blank nodes at each distance from them.

    These plain joins are far faster on Jena and GraphDB than the OPTIONAL of `_reached`. They can't follow a
    cycle, so the result is None if blank nodes lie more than `most` steps away.
    """
    levels = [(targets, target)]
    while len(levels) <= most + 1:
        (block, node), onward = levels[-1], ctx.fresh("n")
        step = t.Triples((t.Triple(node, ctx.fresh("p"), onward),))
        blank: Block = [*block, step, t.Filter(b.call("ISBLANK", onward))]
        if not ctx.facts.ask(questions.any_match("described_blank_node", ctx.dialect, lower(blank))):
            return levels
        levels.append((b.distinct([onward], blank), onward))
    return None


def _reached(ctx: Context, targets: Block, target: t.Var, lower: Lower) -> tuple[Block, t.Var]:
    """Binds a variable to the targets and to the blank nodes that they lead to, and returns both.

    The pattern is deepened until the store counts no more nodes with one step more.
    """

    def count(level: tuple[Block, t.Var]) -> int | None:
        return ctx.facts.ask(questions.count("described_nodes", ctx.dialect, lower(level[0]), _UNLIMITED))

    def step(node: t.Term, onward: t.Term) -> Block:
        if not whole_lists:
            return [t.Triples((t.Triple(node, ctx.fresh("p"), onward),)), t.Filter(b.call("ISBLANK", onward))]
        head = ctx.fresh("x")
        triples = (t.Triple(node, ctx.fresh("p"), head), t.Triple(head, t.Repeat(v.REST, "*"), onward))
        return [t.Triples(triples), t.Filter(b.all_of([b.call("ISBLANK", head), b.call("ISBLANK", onward)]))]

    whole_lists = False
    levels = [(targets, target)]
    depth = 0
    while True:
        while len(levels) < depth + 2:
            node = ctx.fresh("n")
            levels.append((widen(ctx, *levels[-1], node, (), step), node))
        here, further = gather(count, levels[depth : depth + 2])
        if here == further:
            return levels[depth]
        if depth == limits.DESCRIBE_DEPTH:
            raise Refusal(
                f"The description nests blank nodes deeper than the limit of {limits.DESCRIBE_DEPTH}."
            )
        if depth == _SHALLOW:
            # This depth suggests a list. If every cell is a blank node, one step can take in all of it.
            cell = ctx.fresh("x")
            rest = t.Triples((t.Triple(cell, v.REST, ctx.fresh("x")),))
            named_cell = lower([rest, t.Filter(b.negate(b.call("ISBLANK", cell)))])
            whole_lists = not ctx.facts.ask(questions.any_match("named_list_cell", ctx.dialect, named_cell))
        depth = min(max(1, depth * 2), limits.DESCRIBE_DEPTH)
