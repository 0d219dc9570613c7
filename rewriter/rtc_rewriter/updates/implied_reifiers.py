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
"""This maps each blank reifier to the triples that say which triple it stands for."""


class _Shape(NamedTuple):
    """Describes a statement to delete, with variables in place of its reifiers and constants."""

    target: t.Target
    statement: t.Triple | None
    """This is the statement to delete, or None for a reifier that has no annotation."""
    naming: tuple[t.Triple, ...]
    """These triples say which triple each reifier stands for."""
    reifiers: tuple[t.Var, ...]
    """These variables stand for the reifiers, the outermost first."""
    constants: tuple[t.Var, ...]


def has_implied_reifiers(step: t.Node) -> bool:
    """Tells whether `step` is a DELETE DATA with blank nodes, which stand for its unnamed reifiers."""
    deleting = isinstance(step, t.Data) and step.keyword == "DELETE DATA"
    return deleting and any(isinstance(node, t.BlankNode) for node in walk(step))


def deletions(step: t.Data) -> list[t.Data | t.Modify]:
    """Returns the operations that carry out `step`.

    Their WHERE must be matched without inference, since an inferred triple must not keep a reifier alive.
    """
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
            # A reifier is deleted with the last statement about it. So two statements about the same triple
            # go in successive operations, of which the later sees that the other statement is gone.
            named = [tuple([x.object for x in naming[node]]) for node in _blanks(triple)]
            turn = max(turns[each] for each in named)
            turns.update({each: turn + 1 - turns[each] for each in named})
            rounds[-len(shape.reifiers), turn, shape].append(row)
    first = [t.Data(step.keyword, tuple(ground))] if any(block.triples for block in ground) else []
    return [*first, *[_operation(key[2], rounds[key]) for key in sorted(rounds, key=lambda key: key[:2])]]


def _blanks(triple: t.Triple) -> list[t.BlankNode]:
    return list({node: None for node in walk(triple) if isinstance(node, t.BlankNode)})


def _reifiers(triple: t.Triple, naming: _Naming) -> list[t.BlankNode]:
    """Returns the blank reifiers in `triple`, followed by those nested in the triples that they stand for."""
    found = _blanks(triple)
    for node in found:
        found += [inner for each in naming[node] for inner in _blanks(each) if inner not in found]
    return found


def _shape(target: t.Target, triple: t.Triple, naming: _Naming) -> tuple[_Shape, tuple[t.Term, ...]]:
    """Returns the shape of `triple`, and the constants that its variables replace."""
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
    """Returns a test for whether the reifier `name` occurs in more triples than are about to be deleted.

    The triples are counted, and not compared with the deleted ones, because a store may respell a literal.
    """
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
