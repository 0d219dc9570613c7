"""Has the rules that add triples to a stored graph's view: inheritance, type and membership."""

from collections.abc import Callable

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import MEMBERSHIP, Storage, not_inherited
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.inheritance import inherited
from rtc_rewriter.plans.storage import inferring_storage
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.paths import is_nullable

Rule = Callable[[Context, Storage, t.TripleTerm, Bindings], Block]


def rules_for(ctx: Context, place: Place, triple: t.TripleTerm) -> list[Rule]:
    """Returns the rules that may add a match for `triple`. Cheap tests come first, to spare questions."""
    catalog = ctx.catalog
    usage = catalog.usage(place)
    subject, predicate, value = triple.subject, triple.predicate, triple.object
    if not ctx.options.infer or not usage.has_compounds or isinstance(subject, t.Literal):
        return []

    def may_be(term: t.Term, constant: t.Iri) -> bool:
        return isinstance(term, t.Var) or term == constant

    def may_be_compound(term: t.Term) -> bool:
        return isinstance(term, t.Var) or (
            isinstance(term, t.Iri) and catalog.is_compound(place, term) is not False
        )

    def may_be_element(term: t.Term) -> bool:
        role = catalog.role(place, term)
        return role is None or role.is_element

    rules: list[Rule] = []
    if isinstance(subject, t.Var | t.Iri) and predicate not in not_inherited(ctx.dialect):
        fixed = predicate if isinstance(predicate, t.Iri) else None
        if catalog.may_inherit(place, fixed, value if b.is_ground(value) else None):
            role = catalog.role(place, subject)
            if role is None or role.has_parent:
                rules.append(inherited)
    typing = may_be(predicate, v.TYPE) and may_be(value, v.COMPOUND) and predicate != value
    if typing and may_be_compound(subject):
        rules.append(_typed)
    if usage.forms & MEMBERSHIP and not ctx.options.hide_links:
        if may_be(predicate, v.ELEMENTS) and may_be_compound(subject) and may_be_element(value):
            rules.append(_elements)
        may_be_subject = ctx.dialect.star or not isinstance(subject, t.TripleTerm)
        if (
            may_be(predicate, v.ELEMENT_OF)
            and may_be_subject
            and may_be_compound(value)
            and may_be_element(subject)
        ):
            rules.append(_element_of)
    return rules


def inferred(ctx: Context, place: Place, triple: t.TripleTerm, bindings: Bindings) -> Block:
    """Matches `triple` by the rules. The block may give duplicates, and triples that are stored too."""
    storage = inferring_storage(ctx, place)
    return b.union(rule(ctx, storage, triple, bindings) for rule in rules_for(ctx, place, triple))


def _given(*pairs: tuple[t.Term, t.Iri]) -> Block:
    """Binds each term that is a variable to its constant."""
    row = {term: constant for term, constant in pairs if isinstance(term, t.Var)}
    return [t.Values(tuple(row), (tuple(row.values()),))] if row else []


def _typed(ctx: Context, storage: Storage, triple: t.TripleTerm, bindings: Bindings) -> Block:
    """Gives every compound the type `rtc:Compound`."""
    compounds = b.distinct(
        [*storage.place.variables, *_variable(triple.subject)], storage.compound(triple.subject)
    )
    return storage.chain(_given((triple.predicate, v.TYPE), (triple.object, v.COMPOUND)), compounds)


def _variable(term: t.Term) -> list[t.Var]:
    return [term] if isinstance(term, t.Var) else []


def _membership(storage: Storage, element: t.Term, compound: t.Term, bindings: Bindings) -> Block:
    """Matches if `element` is linked to `compound` or to a compound below it, by a link of either direction."""

    def linked(holder: t.Term) -> Block:
        return storage.links(element, holder, MEMBERSHIP)

    downward = bindings.knows(compound) and not bindings.knows(element)
    block = storage.holding(linked, compound, downward=downward)
    return [*block, *[t.Filter(b.is_resource(variable)) for variable in _variable(compound)]]


def _elements(ctx: Context, storage: Storage, triple: t.TripleTerm, bindings: Bindings) -> Block:
    block = _membership(storage, triple.object, triple.subject, bindings)
    return storage.chain(_given((triple.predicate, v.ELEMENTS)), block)


def _element_of(ctx: Context, storage: Storage, triple: t.TripleTerm, bindings: Bindings) -> Block:
    block = _membership(storage, triple.subject, triple.object, bindings)
    for element in _variable(triple.subject):
        star = storage.dialect.star
        block.append(t.Filter(b.negate(b.call("ISLITERAL", element)) if star else b.is_resource(element)))
    return storage.chain(_given((triple.predicate, v.ELEMENT_OF)), block)


def steps_inferred(ctx: Context, place: Place, path: t.Var | t.Path) -> bool:
    """Tells whether a step of `path` may be an inferred triple."""
    match path:
        case t.Repeat(v.SUB_COMPOUND_OF, "+" | "*"):
            return False  # The rules add only pairs that the closure of this predicate has anyway.
        case t.Sequence(parts) | t.Alternative(parts):
            return any(steps_inferred(ctx, place, part) for part in parts)
        case t.Inverse(inner) | t.Repeat(inner):
            return steps_inferred(ctx, place, inner)
    predicate = t.Var("p") if isinstance(path, t.Negated) else path
    assert isinstance(predicate, t.Var | t.Iri)
    return bool(rules_for(ctx, place, t.TripleTerm(t.Var("s"), predicate, t.Var("o"))))


def is_affected(ctx: Context, place: Place, triple: t.Triple, beside: tuple[t.Triple, ...]) -> bool:
    """Tells whether the view has more matches for `triple` than the stored graph, given those `beside` it."""
    if isinstance(triple.predicate, t.Var | t.Iri):
        return bool(rules_for(ctx, place, b.as_term(triple)))
    if steps_inferred(ctx, place, triple.predicate):
        return True
    # The type rule can make `rtc:Compound` a node, which a path of no steps then matches.
    ends = (triple.subject, triple.object)
    usage = ctx.catalog.usage(place)
    if not (ctx.options.infer and usage.has_compounds) or usage.class_is_node:
        return False
    if not is_nullable(triple.predicate) or not all(isinstance(end, t.Var) for end in ends):
        return False
    return not any(
        isinstance(other.predicate, t.Iri)
        and (other.subject in ends or (other.object in ends and other.predicate != v.TYPE))
        for other in beside
    )
