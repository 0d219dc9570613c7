"""Makes DESCRIBE mean the same on every store, by turning it into a CONSTRUCT.

    DESCRIBE :x  →  CONSTRUCT { ?s ?p ?o } WHERE { { … ?s ?p ?o } UNION { COMPOUND :x { ?s ?p ?o } } }

Here `?s` is `:x` and each blank node that it leads to. The store is asked how many steps that takes.
"""

from collections.abc import Callable
from dataclasses import replace

from rtc_rewriter import limits
from rtc_rewriter.context import Context
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import gather, questions
from rtc_rewriter.plans.closure import widen
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope

Lower = Callable[[Block], Block]
"""This rewrites a pattern over the virtual dataset into one for the store."""

_SHALLOW = 2
_UNLIMITED = 2**31 - 1


def describe_as_construct(query: t.Query, ctx: Context, lower: Lower) -> t.Query:
    if not ctx.facts.available:
        raise Refusal("DESCRIBE follows blank nodes to any depth, so it can only be rewritten against a store.")
    described = query.described or tuple(in_scope(query.select))
    constants = [name for name in dict.fromkeys(described) if not isinstance(name, t.Var)]
    variables = [name for name in dict.fromkeys(described) if isinstance(name, t.Var)]
    target = ctx.fresh("x")
    branches: list[Block] = [[b.values(target, constants)]] if constants else []
    if variables:
        solutions = replace(query.select, columns=b.columns(variables))
        which = ctx.fresh("which")
        chosen = [
            b.call("IF", t.Operation((which, b.integer(i)), ("=",)), name, ctx.fresh("none"))
            for i, name in enumerate(variables)
        ]
        numbers = b.values(which, map(b.integer, range(len(variables))))
        pick = t.Bind(b.call("COALESCE", *chosen), target)
        branches.append([t.Group((solutions,)), numbers, pick, t.Filter(b.call("BOUND", target))])
    targets = b.distinct([target], b.union(branches))

    subject, predicate, value = ctx.fresh("s"), ctx.fresh("p"), ctx.fresh("o")
    triple = t.Triple(subject, predicate, value)
    content = t.Group((t.Triples((triple,)),))
    reached, node = _reached(ctx, targets, target, lower)
    own = [*reached, t.Triples((t.Triple(node, predicate, value),)), t.Bind(node, subject)]
    blocks: list[Block] = [own]
    blocks.extend([t.Compound(name, content)] for name in constants if isinstance(name, t.Iri))
    if variables:
        blocks.append([*targets, t.Compound(target, content)])
    where = b.distinct([subject, predicate, value], b.union(blocks))
    return replace(query, form="CONSTRUCT", select=t.Select(b.group(where)), template=(triple,), described=None)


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
