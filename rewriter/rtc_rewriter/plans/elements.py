"""Builds the patterns that find the elements which match one triple pattern. Each may give duplicates."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import partial

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import by_value, is_asserted, may_be_respelled, may_have_spellings
from rtc_rewriter.dataset.stored import LINKS, Form, Forms, Storage, take_apart
from rtc_rewriter.dataset.virtual import Content, Place
from rtc_rewriter.plans.storage import storage_of
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, term_variables

Route = Callable[[t.Term, t.TripleTerm | None], Block]
"""A route finds elements by their triple term and by their classic statement. `NOTHING` or None skips one."""


@dataclass(frozen=True)
class Elements:
    storage: Storage
    """These patterns have branches only for the forms that the content's compounds use."""
    whole: Storage
    """These patterns have branches for every form that the place uses."""
    content: Content
    named_are_compounds: bool
    """The names in `content` are known to be compounds, so the store need not test that."""
    may_be_spelled_otherwise: Callable[[t.TripleTerm], bool]
    """This tells whether a look-up may miss a matching element, for the spelling of its literal."""

    @classmethod
    def of(cls, ctx: Context, content: Content) -> "Elements":
        forms = ctx.catalog.forms(content.place)
        certain = False
        if not isinstance(content.names, t.Var):
            forms = _forms_of_named(ctx, content, content.names, forms)
            certain = all(ctx.catalog.is_compound(content.place, name) for name in content.names)
        if content.direct:
            forms -= {Form.HIERARCHY}
        return cls(
            storage_of(ctx, content.place, forms),
            storage_of(ctx, content.place),
            content,
            certain,
            partial(may_be_spelled_otherwise, ctx, content.place),
        )

    def from_members(self, triple: t.TripleTerm, seed: Block) -> Block:
        """Walks down from the compound to each of its elements, and keeps those that match."""
        storage = self.storage
        start, compound = self._compounds(seed)
        element, below = storage.fresh("e"), storage.fresh("d")

        def route(term: t.Term, stated: t.TripleTerm | None) -> Block:
            def held(holder: t.Term) -> Block:
                by_name = storage.chain(storage.links(element, holder), storage.named(element, term, stated))
                edges = self._if_compound(holder, storage.edges(holder, term, stated))
                return b.union([storage.term_links(term, holder), by_name, edges])

            return storage.holding(held, compound, downward=True, start=start, holder=below)

        return self._narrowed(self._in_each_form(route, triple, element, below, compound), triple)

    def from_both_ends(self, triple: t.TripleTerm) -> Block:
        """Lists the sub-compounds and the matches separately, and leaves it to the store to join the two."""
        storage, names = self.storage, self.content.names
        assert not isinstance(names, t.Var)
        holder = storage.fresh("d")
        direct = replace(self, storage=replace(storage, forms=storage.forms - {Form.HIERARCHY}))
        matches = replace(direct, content=replace(self.content, names=holder)).from_triples(triple, (), False)
        shown = term_variables(holder, triple)
        sides = (storage.at_or_below(holder, names[0]), matches)
        return [
            t.Select(b.group(side), b.columns(x for x in in_scope(b.group(side)) if x in shown))
            for side in sides
        ]

    def from_triples(
        self, triple: t.TripleTerm, known: Collection[t.Var], bound: bool, seed: Block | None = None
    ) -> Block:
        """Finds the elements that stand for a matching triple, and walks up to their compounds.

        The variables `known` have values from outside, and `bound` says that all have. `seed` is joined with
        the matches, which are read once, before anything is looked up for them.
        """
        storage, names = self.storage, self.content.names
        compound = names if isinstance(names, t.Var) else names[0] if len(names) == 1 else storage.fresh("c")
        selective = bound or bool(known) or b.is_ground(triple.subject) or b.is_ground(triple.object)
        element, below = storage.fresh("e"), storage.fresh("d")
        among = [] if isinstance(names, t.Var) or len(names) < 2 else [t.Filter(t.In(compound, names))]
        # In a join, the store might begin with the hierarchy's path, both of whose ends are free.
        tested = bool(among) and storage.dialect.reorders_paths and not storage.place.graphs
        tested &= Form.HIERARCHY in storage.forms

        def seeded(found: Block) -> Block:
            if not seed or b.is_nothing(found):
                return found
            return [
                *seed,
                *storage.dialect.materialized([t.Select(b.group(found), b.columns(in_scope(b.group(found))))]),
            ]

        def route(term: t.Term, stated: t.TripleTerm | None) -> Block:
            def held(holder: t.Term) -> Block:
                naming = seeded(storage.named(element, term, stated, known))
                by_name = storage.chain(naming, storage.links(element, holder))
                edges = self._if_compound(holder, storage.edges(holder, term, stated, known), selective)
                return b.union([seeded(storage.term_links(term, holder)), by_name, edges])

            if tested:
                return [*held(below), b.exists([*storage.at_or_below(below, compound), *among])]
            return storage.holding(held, compound, downward=False, holder=below)

        if bound and storage.dialect.builds_triples and storage.dialect.triple_terms:
            term = storage.fresh("t")
            block = storage.chain(storage.bind_triple(triple, term), route(term, triple))
        else:
            block = self._in_each_form(route, triple, element, below, compound)
        return self._narrowed(block if tested else [*block, *among], triple)

    def _in_each_form(
        self, route: Route, triple: t.TripleTerm, element: t.Var, below: t.Var, compound: t.Term
    ) -> Block:
        """Follows `route` for triple terms and for classic statements.

        Where functions must take a triple term apart, they come last, because a BIND ends a bind join.
        """
        storage = self.storage
        if self.may_be_spelled_otherwise(triple):
            holder = below if Form.HIERARCHY in storage.forms else compound
            return by_value(storage, triple, lambda each: route(each, each), element, holder)
        if storage.dialect.term_patterns:
            return route(triple, triple)
        term = storage.fresh("t")
        terms = route(term, None)
        parts = take_apart(storage.dialect, term, triple, set(in_scope(b.group(terms))))
        return b.union([[*terms, *parts], route(v.NOTHING, triple)])

    def _compounds(self, seed: Block) -> tuple[Block, t.Term]:
        """Returns a pattern that binds the compounds to start from, and the term that stands for them."""
        names = self.content.names
        if isinstance(names, t.Var):
            return seed, names
        if len(names) == 1:
            return [], names[0]
        compound = self.storage.fresh("c")
        return [b.values(compound, names)], compound

    def _if_compound(self, holder: t.Term, edges: Block, selective: bool = True) -> Block:
        """Keeps `edges` only if `holder` is a compound, because any node may name a triple."""
        if self.named_are_compounds or b.is_nothing(edges):
            return edges
        compounds = self.whole.compound(holder)
        if selective or not isinstance(holder, t.Var):
            return [*edges, b.exists(compounds)]
        return self.storage.chain(b.distinct([*self.content.place.variables, holder], compounds), edges)

    def _narrowed(self, block: Block, triple: t.TripleTerm) -> Block:
        """Adds the filters for a valid name of a compound, and for ASSERTED or UNASSERTED."""
        if b.is_nothing(block):
            return block
        if isinstance(names := self.content.names, t.Var):
            block.append(t.Filter(b.is_resource(names)))
        if self.content.mode != "all":
            block.append(
                assertion_filter(self.storage, triple, self.content.mode, self.may_be_spelled_otherwise(triple))
            )
        return block

    def candidates(self, ctx: Context, triple: t.TripleTerm, listing: bool = True) -> Block | None:
        """Returns a set of matches of `triple` that has every matching element, or None if none is known.

        The set is the asserted triples, which the store indexes. With `listing`, it may also have a short list
        of unasserted elements from the catalog.
        """
        if self.may_be_spelled_otherwise(triple):
            return None
        place, mode = self.content.place, self.content.mode
        listed = [] if mode == "asserted" else ctx.catalog.unasserted(place, triple)
        if listed is None or (listed and not listing):
            return None
        variables = place.variables | term_variables(triple)
        branches = (
            []
            if mode == "unasserted"
            else [self.storage.triple(triple.subject, triple.predicate, triple.object)]
        )
        if len(place.graphs) > 1 or (not place.graphs and ctx.catalog.overview.default_may_repeat):
            branches = [b.distinct(variables, branch) for branch in branches]
        if listed:
            # A listed element may have been asserted since, or be stored in another spelling.
            stored = self.storage.triple(triple.subject, triple.predicate, triple.object)
            branches.append(
                b.distinct(variables, [*self._listed(triple, listed), b.exists(stored, negated=True)])
            )
        return b.union(branches)

    def _listed(self, triple: t.TripleTerm, listed: list[tuple[t.Term, ...]]) -> Block:
        """Matches `triple` against listed elements. Its IRIs match already, and the store compares the rest."""
        parts = (triple.subject, triple.predicate, triple.object)
        columns: dict[t.Var, int] = {}
        checks: list[tuple[t.Var, t.Term]] = []
        for position, part in enumerate(parts):
            if isinstance(part, t.Var) and part not in columns:
                columns[part] = position
            elif not isinstance(part, t.Iri):
                checks.append((column := self.storage.fresh("v"), part))
                columns[column] = position
        block: Block = [
            t.Values(tuple(columns), tuple(tuple(row[i] for i in columns.values()) for row in listed))
        ]
        bound = set(columns)
        for column, part in checks:
            block += take_apart(self.storage.dialect, column, part, bound)
        return block


def assertion_filter(storage: Storage, triple: t.TripleTerm, mode: t.ElementMode, by_value: bool) -> t.Filter:
    stored = storage.triple(triple.subject, triple.predicate, triple.object)
    test = is_asserted(storage, triple) if by_value else t.Exists(b.group(stored))
    return t.Filter(test if mode == "asserted" else b.negate(test))


def may_be_spelled_otherwise(ctx: Context, place: Place, triple: t.TripleTerm) -> bool:
    """Tells whether a look-up may miss an element that matches `triple`, for the spelling of its literal."""
    if not (may_have_spellings(triple.object) and ctx.keeps_values):
        return False
    return may_be_respelled(triple.object) or ctx.catalog.may_have_respelled(place, triple.predicate)


def _forms_of_named(ctx: Context, content: Content, names: tuple[t.Iri, ...], forms: Forms) -> Forms:
    """Removes from `forms` those that the catalog shows these compounds not to use."""
    roles = [role for name in names if (role := ctx.catalog.role(content.place, name))]
    if len(roles) < len(names):
        return forms
    nested = not content.direct and any(role.has_child for role in roles)
    if not nested:
        forms -= LINKS.difference(*[role.links for role in roles]) | {Form.HIERARCHY}
    naming = Form.REIFIER if ctx.dialect.triple_terms else Form.CLASSIC
    if not {Form.EDGE_SET, naming} <= forms or any(role.names_triples for role in roles):
        return forms
    return forms if nested and ctx.catalog.may_have_edge_sets_below(content.place) else forms - {Form.EDGE_SET}
