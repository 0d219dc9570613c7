"""Plans the rule that gives a sub-compound each statement of the compounds above it.

The general plan follows `rtc:subCompoundOf+`, whose first row comes only when the engine has found all. Where
the catalog knows the hierarchy's depth, a join for each level replaces the path, and the rows stream.
"""

from itertools import pairwise

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import Storage, not_inherited
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.lateral import one_after_another
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

_FIRST_LEVELS = 2
"""A query with a LIMIT gets the rows of this many levels before the path is followed, as they may be enough."""
_LEVELS_WITH_SEVERAL_ROUTES = 2
"""Joins give a row for each route, and routes can multiply with each level. The path visits a compound once."""


def inherited(ctx: Context, storage: Storage, triple: t.TripleTerm, bindings: Bindings) -> Block:
    """Matches `triple` among the inherited statements, starting from the end that is known."""
    subject, predicate, value = triple.subject, triple.predicate, triple.object
    parent = storage.fresh("c")
    statement = storage.triple(parent, predicate, value)
    if isinstance(predicate, t.Var):
        statement.append(t.Filter(t.In(predicate, not_inherited(storage.dialect), negated=True)))
    if bindings.knows(subject):
        one_level = isinstance(predicate, t.Iri) and _depth(ctx, storage.place, triple) == 1
        above = _steps(storage, subject, parent, 1) if one_level else storage.below(subject, parent)
        return storage.chain(above, statement)
    start, written = [statement], t.Triple(subject, predicate, value)
    if not bindings.knows(value) and (isinstance(predicate, t.Var) or predicate in (v.TYPE, v.SUB_COMPOUND_OF)):
        children = storage.triple(storage.fresh("d"), v.SUB_COMPOUND_OF, parent)
        start.insert(0, b.distinct([*storage.place.variables, parent], children))
    if depth := _joined_levels(ctx, storage.place, triple):
        levels = [_steps(storage, subject, parent, number) for number in range(1, depth + 1)]
        ctx.notes.append((written, "inherited statements are joined level by level"))
        if not ctx.dialect.lateral:
            # Without bind joins into a UNION, the engine would list each level of the whole hierarchy.
            return b.union(storage.chain(*start, level) for level in levels)
        return storage.chain(*start, b.union(levels))
    below = storage.below(subject, parent)
    if _starts_with_first_levels(ctx, storage.place, bindings):
        levels = [_steps(storage, subject, parent, number) for number in range(1, _FIRST_LEVELS + 1)]
        ctx.notes.append((written, "the first levels of the hierarchy come first, and may be enough"))
        below = one_after_another(ctx, *levels, below)
    return storage.chain(*start, below)


def streams(ctx: Context, place: Place, triple: t.TripleTerm, bindings: Bindings) -> bool:
    """Tells whether `inherited` gives its first rows without following a path down the hierarchy."""
    if bindings.knows(triple.subject):
        return False
    return bool(_joined_levels(ctx, place, triple)) or _starts_with_first_levels(ctx, place, bindings)


def may_repeat(ctx: Context, place: Place, triple: t.TripleTerm) -> bool:
    """Tells whether the stored matches of `triple` and those of `inherited` may have a duplicate among them."""
    if not isinstance(triple.predicate, t.Iri) or _depth(ctx, place, triple) is None:
        return True
    if not place.graphs and ctx.catalog.overview.default_may_repeat:
        return True
    repeats = ctx.catalog.inheritance_repeats(place, *_statement_kind(triple))
    return repeats is None or repeats.by_two_parents or repeats.by_restating


def own_or_inherited(ctx: Context, storage: Storage, triple: t.TripleTerm, bindings: Bindings) -> Block:
    """Matches `triple` among the stored and the inherited statements. Its predicate must be an IRI."""
    subject, predicate, value = triple.subject, triple.predicate, triple.object
    is_given = isinstance(subject, t.Iri) or subject in bindings.bound
    if is_given and ctx.dialect.needs_lateral and _depth(ctx, storage.place, triple) != 1:
        # Oxigraph follows one `*` path in less time than it takes for the two branches of the union.
        holder = storage.fresh("c")
        return storage.chain(storage.at_or_below(subject, holder), storage.triple(holder, predicate, value))
    return b.union([storage.triple(subject, predicate, value), inherited(ctx, storage, triple, bindings)])


def _statement_kind(triple: t.TripleTerm) -> tuple[t.Iri | None, t.Iri | None]:
    """Returns the predicate and the type to ask about. Other values would each need their own questions."""
    predicate, value = triple.predicate, triple.object
    kind = value if predicate == v.TYPE and isinstance(value, t.Iri) else None
    return (predicate if isinstance(predicate, t.Iri) else None), kind


def _depth(ctx: Context, place: Place, triple: t.TripleTerm) -> int | None:
    return ctx.catalog.inheritance_depth(place, *_statement_kind(triple))


def _joined_levels(ctx: Context, place: Place, triple: t.TripleTerm) -> int | None:
    """Returns the number of levels whose joins replace the path, or None if the path is to be followed."""
    depth = _depth(ctx, place, triple)
    if depth is None or depth <= _LEVELS_WITH_SEVERAL_ROUTES:
        return depth
    repeats = ctx.catalog.inheritance_repeats(place, *_statement_kind(triple))
    return None if repeats is None or repeats.by_two_parents else depth


def _starts_with_first_levels(ctx: Context, place: Place, bindings: Bindings) -> bool:
    return bindings.paging and ctx.dialect.lateral and len(place.graphs) < 2 and not place.variables


def _steps(storage: Storage, lower: t.Term, upper: t.Term, number: int) -> Block:
    """Matches if `lower` is exactly `number` levels below `upper`. The join begins at `upper`."""
    nodes = [upper, *[storage.fresh("d") for _ in range(number - 1)], lower]
    return storage.chain(*[storage.triple(child, v.SUB_COMPOUND_OF, node) for node, child in pairwise(nodes)])
