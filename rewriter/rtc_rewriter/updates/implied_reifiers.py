"""Makes `DELETE DATA { << s p o >> q v }` undo the same INSERT DATA, whose reifier has no name to delete by.

    DELETE { ?r q v . ?gone rdf:reifies <<( s p o )>> }
    WHERE  { ?r rdf:reifies <<( s p o )>> ; q v  FILTER(isBlank(?r))
             BIND(… ?r, if nothing else has it … AS ?gone) }

Statements that differ only in their constants share one operation.
"""

from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from rtc_rewriter.dataset.stored import NAMING
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk

_Naming = dict[t.BlankNode, list[t.Triple]]


class _Shape(NamedTuple):
    """With variables for its reifiers and constants."""

    target: t.Target
    statement: t.Triple | None
    """None for a reifier of which nothing is said."""
    naming: tuple[t.Triple, ...]
    reifiers: tuple[t.Var, ...]
    """The outermost first."""
    constants: tuple[t.Var, ...]


def has_implied_reifiers(step: t.Node) -> bool:
    deleting = isinstance(step, t.Data) and step.keyword == "DELETE DATA"
    return deleting and any(isinstance(node, t.BlankNode) for node in walk(step))


def deletions(step: t.Data) -> list[t.Data | t.Modify]:
    """Their WHERE is meant for the stored triples: an inferred one must not keep a reifier."""
    ground = [t.Quads(x.target, tuple([y for y in x.triples if not _blanks(y)])) for x in step.quads]
    rounds: dict[tuple[int, int, _Shape], list[tuple[t.Term, ...]]] = defaultdict(list)
    turns: Counter[object] = Counter()
    for block in step.quads:
        naming: _Naming = defaultdict(list)
        statements: list[t.Triple] = []
        for triple in block.triples:
            if isinstance(triple.subject, t.BlankNode) and triple.predicate in NAMING:
                naming[triple.subject].append(triple)
            elif _blanks(triple):
                statements.append(triple)
        said = {node for x in statements for node in _reifiers(x, naming)}
        bare = [x[0] for node, x in naming.items() if node not in said]
        for triple in (*statements, *bare):
            shape, row = _shape(block.target, triple, naming)
            # A reifier goes with the last statement about it, so two about one triple must take turns.
            named = [tuple([x.object for x in naming[node]]) for node in _blanks(triple)]
            turn = max(turns[each] for each in named)
            turns.update({each: turn + 1 - turns[each] for each in named})
            rounds[-len(shape.reifiers), turn, shape].append(row)
    first = [t.Data(step.keyword, tuple(ground))] if any(block.triples for block in ground) else []
    return [*first, *[_operation(key[2], rounds[key]) for key in sorted(rounds, key=lambda key: key[:2])]]


def _blanks(triple: t.Triple) -> list[t.BlankNode]:
    return list({node: None for node in walk(triple) if isinstance(node, t.BlankNode)})


def _reifiers(triple: t.Triple, naming: _Naming) -> list[t.BlankNode]:
    found = _blanks(triple)
    for node in found:
        found += [inner for each in naming[node] for inner in _blanks(each) if inner not in found]
    return found


def _shape(target: t.Target, triple: t.Triple, naming: _Naming) -> tuple[_Shape, tuple[t.Term, ...]]:
    names = {node: t.Var(f"r{number}") for number, node in enumerate(_reifiers(triple, naming))}
    constants: dict[t.Var, t.Term] = {}

    def general(term: Any) -> Any:
        if b.is_ground(term):
            constants[name := t.Var(f"c{len(constants)}")] = term
            return name
        if isinstance(term, t.BlankNode):
            return names[term]
        return replace(term, subject=general(term.subject), object=general(term.object))

    named = [each for node in names for each in naming[node]]
    statement = None if triple in named else general(triple)
    shape = _Shape(target, statement, tuple(map(general, named)), tuple(names.values()), tuple(constants))
    return shape, tuple(constants.values())


def _operation(shape: _Shape, rows: list[tuple[t.Term, ...]]) -> t.Modify:
    statements = (shape.statement,) if shape.statement else ()
    where: b.Block = [
        t.Values(shape.constants, tuple(rows)),
        b.pattern_in(shape.target, (*shape.naming, *statements)),
    ]
    gone: dict[t.Term, t.Var] = {name: t.Var(f"gone_{name.name}") for name in shape.reifiers}
    for name in shape.reifiers:
        outer = [x.subject for x in shape.naming if name in walk(x.object)]
        kept = [_is_mentioned(name, shape), *[b.negate(b.call("BOUND", gone[x])) for x in outer if x in gone]]
        where += [
            t.Filter(b.call("ISBLANK", name)),
            t.Bind(b.call("IF", b.any_of(kept), t.Var("none"), name), gone[name]),
        ]
    unnaming = [replace(x, subject=gone[x.subject]) for x in shape.naming]
    return t.Modify((t.Quads(shape.target, (*statements, *unnaming)),), None, t.Group(tuple(where)))


def _is_mentioned(name: t.Var, shape: _Shape) -> t.Expression:
    """By more triples than are about to be deleted. They are counted, as a store may respell a literal."""
    tests = []
    for side in ("subject", "object"):
        deletes_one = shape.statement is not None and getattr(shape.statement, side) == name
        if side == "object" and any(x.object == name for x in shape.naming):
            deletes_one = True
        pairs = [(t.Var(f"p{n}"), t.Var(f"x{n}")) for n in range(2 if deletes_one else 1)]
        triples = [t.Triple(name, p, x) if side == "subject" else t.Triple(x, p, name) for p, x in pairs]
        block: b.Block = [b.pattern_in(shape.target, tuple(triples))]
        if side == "subject":
            block += [t.Filter(t.In(predicate, tuple(NAMING), negated=True)) for predicate, _ in pairs]
        if len(pairs) == 2:
            block.append(
                t.Filter(b.negate(b.all_of([b.call("SAMETERM", *x) for x in zip(*pairs, strict=True)])))
            )
        tests.append(t.Exists(t.Group(tuple(block))))
    return b.any_of(tests)
