"""Chooses, for each triple of a basic graph pattern in a compound, how its elements are found by their links.

Most engines don't index a triple term by its parts, so no plan suits every case:

  - `members` walks down from the compound. It costs as much as the compound is large.
  - `triples` reads every triple term or classic statement that may match, and walks up.
  - `lookup` takes candidates from the store's asserted triples, and checks each one by an exact look-up.
  - `stored` is the triple pattern itself, where the catalog has shown that to be the same.

Two more plans are for a whole basic graph pattern:

  - `joined` suits an engine that indexes quoted triples. It looks each one up by what is bound already.
  - `page` gives the solutions among asserted triples first, so that a LIMIT may be met early.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import Form
from rtc_rewriter.dataset.virtual import Content
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.elements import Elements
from rtc_rewriter.plans.lateral import one_after_another
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, term_variables

PLANS = ("members", "triples", "lookup", "stored", "joined", "page")

_CHOICES = 50
"""The next triple is chosen among this many. Ranking all of a long pattern would take quadratic time."""
_LONGEST_JOIN = 12
_SMALL = 100
"""Reading a compound with this many elements costs less than a few look-ups."""
_LARGE = 20_000
"""The elements of a compound are counted no further than this."""
_LARGE_SHARE = 0.4
"""A compound with more than this share of all elements is cheaper to filter than to walk."""
_LOOKUP_COST = 8
"""One look-up costs as much as reading this many elements."""


@dataclass
class Planned:
    block: Block = field(default_factory=list)
    scans: bool = False
    """Some part of the block reads whole compounds, so it should not be repeated for each row."""


def plan_content(
    ctx: Context, content: Content, triples: tuple[t.Triple, ...], bindings: Bindings, seed: Block
) -> Planned:
    planner = _Planner(ctx, Elements.of(ctx, content), bindings, seed)
    if planner.suits_joined(triples):
        return Planned(planner.joined(triples))
    first_page = planner.first_page(triples)
    for triple in planner.in_order(triples):
        planner.add(triple)
    if first_page:
        both = one_after_another(ctx, first_page, planner.planned.block)
        planner.planned.block = b.distinct(planner.keys | term_variables(*triples), both)
    return planner.planned


class _Planner:
    def __init__(self, ctx: Context, elements: Elements, bindings: Bindings, seed: Block) -> None:
        self.ctx = ctx
        self.elements = elements
        self.content = elements.content
        self.bindings = bindings
        self.seed = seed
        self.planned = Planned()
        self.keys = self.content.place.variables | term_variables(self.content.names)
        narrowed = bindings.passable if ctx.dialect.needs_lateral else bindings.selective
        self.compounds_are_selective = self.content.names in narrowed

    def in_order(self, triples: tuple[t.Triple, ...]) -> Iterator[t.Triple]:
        """Yields the triples in join order, each chosen by the bindings that the earlier ones left."""
        remaining = list(triples)
        while remaining:
            remaining.remove(triple := min(remaining[:_CHOICES], key=self.bindings.rank))
            yield triple

    def _may_be_one_join(self, triples: tuple[t.Triple, ...], plan: str) -> bool:
        plain = self.content.place == self.ctx.home and bool(term_variables(*triples))
        return plain and self.ctx.options.plan in (None, plan) and len(triples) <= _LONGEST_JOIN

    def suits_joined(self, triples: tuple[t.Triple, ...]) -> bool:
        if not self.ctx.dialect.indexes_quoted or not self._may_be_one_join(triples, "joined"):
            return False
        seeded = Bindings(selective=frozenset(in_scope(t.Group(tuple(self.bindings.seed(*triples))))))
        first = b.as_term(min(triples, key=seeded.rank))
        if self.ctx.options.plan:
            return True
        if all(self._as_stored(b.as_term(triple)) for triple in triples):
            return False
        if seeded.is_selective(first.subject):
            return True
        if self.seed or self.compounds_are_selective:
            return False
        return (
            self._few_candidates(first, seeded) if seeded.is_selective(first.object) else self._pays_to_page()
        )

    def joined(self, triples: tuple[t.Triple, ...]) -> Block:
        block = self.bindings.seed(*triples)
        bound = frozenset(in_scope(t.Group(tuple(block))))
        self.bindings = Bindings(bound, bound)
        for triple in self.in_order(triples):
            term = b.as_term(triple)
            downward = not (block or self.keys) and not (
                self.bindings.is_selective(term.subject) or self.bindings.is_selective(term.object)
            )
            block += (
                self.elements.from_members(term, [])
                if downward
                else self.elements.from_triples(term, self.bindings.bound, False)
            )
            self.ctx.notes.append((triple, "joined: the store finds a quoted triple by its parts"))
            self.bindings = self.bindings.after(triple)
        return b.distinct(self.keys | term_variables(*triples), block)

    def _pays_to_page(self) -> bool:
        return self.bindings.paging and not self.bindings.known and self._size() > _SMALL * _LOOKUP_COST

    def first_page(self, triples: tuple[t.Triple, ...]) -> Block | None:
        """Returns the `page` plan: the first triple's elements, joined with asserted triples that are elements.

        That gives only some of the solutions, so the caller adds a complete plan behind it.
        """
        ctx, elements = self.ctx, self.elements
        if not ctx.dialect.lateral or len(triples) < 2 or not self._may_be_one_join(triples, "page"):
            return None
        if self.keys or self.bindings.bound or self.content.mode == "unasserted":
            return None
        first, *others = map(b.as_term, sorted(triples, key=self.bindings.rank))
        if not ctx.options.plan and (self.bindings.is_selective(first.subject) or not self._pays_to_page()):
            return None
        if any(isinstance(x, t.TripleTerm) for term in others for x in (term.subject, term.object)):
            return None
        ctx.notes.append((triples[0], "page: the asserted solutions come first, and may be enough"))
        steps = [elements.storage.triple(term.subject, term.predicate, term.object) for term in others]
        start = b.distinct(term_variables(first), elements.from_members(first, []))
        # An exact look-up may miss another spelling of a literal, but the complete plan finds that.
        exactly = replace(elements, may_be_spelled_otherwise=lambda _: False)
        checks = [b.exists(exactly.from_triples(x, term_variables(x), bound=True)) for x in others]
        return [*elements.storage.chain(start, *steps), *checks]

    def add(self, triple: t.Triple) -> None:
        """Plans one more triple, by the cheapest plan that is exact for it."""
        term = b.as_term(triple)
        lookup = self._stored(term) or self._lookup(term)
        block, reason = lookup or self._scan(term)
        self.ctx.notes.append((triple, reason))
        self.planned.block += block
        self.planned.scans |= lookup is None
        if lookup:
            self.bindings = self.bindings.driven_by(block)
        if (
            self.keys
            and not self.seed
            and b.is_ground(term)
            and not self.elements.may_be_spelled_otherwise(term)
        ):
            self.seed = b.distinct(self.keys, self.elements.from_triples(term, (), bound=True))
        self.bindings = self.bindings.after(triple).binding(self.keys)

    def _size(self) -> int:
        """Estimates the number of elements in the compounds. An unknown size counts as large."""
        names, forms = self.content.names, self.elements.storage.forms
        if isinstance(names, t.Var):
            return _LARGE
        sizes = [self.ctx.catalog.size(self.content.place, forms, name, _SMALL, _LARGE) for name in names[:10]]
        return min(_LARGE, sum(_LARGE if size is None else size for size in sizes))

    def _as_stored(self, term: t.TripleTerm) -> Block | None:
        """Returns the pattern for the stored triples that match `term`, if they are just the compound's."""
        ctx, content, names = self.ctx, self.content, self.content.names
        if isinstance(names, t.Var) or content.direct or content.mode == "unasserted":
            return None
        if ctx.options.plan not in (None, "stored") or not isinstance(term.predicate, t.Iri):
            return None
        if content.place != ctx.home:
            return None
        candidates = self.elements.candidates(ctx, term, listing=False)
        if candidates is None or not (ctx.options.plan or self._size() == _LARGE):
            return None
        return candidates if ctx.catalog.has_every_triple(content.place, names[0], term.predicate) else None

    def _stored(self, term: t.TripleTerm) -> tuple[Block, str] | None:
        if (candidates := self._as_stored(term)) is None:
            return None
        selective = not self.bindings.selective.isdisjoint(term_variables(term))
        reason = "stored: its elements with this predicate are just the graph's triples"
        return (self.bindings.bind_join(self.ctx, candidates) if selective else candidates), reason

    def _lookup(self, term: t.TripleTerm) -> tuple[Block, str] | None:
        ctx, bindings = self.ctx, self.bindings
        forced = ctx.options.plan
        if forced not in (None, "lookup") or self.elements.may_be_spelled_otherwise(term):
            return None
        variables = term_variables(term).keys()
        bind_joined = self.keys.keys() <= bindings.bound or ctx.dialect.lateral
        if variables <= bindings.bound and (bind_joined or not variables):
            if not forced and not variables <= bindings.selective and self._size() < _LARGE:
                return None
            return self._checked(term, []), "lookup: the whole triple is known"
        if not bind_joined:
            bindings = Bindings()
        if not forced and not (bindings.is_selective(term.subject) or bindings.is_selective(term.object)):
            return None
        if not forced and not self._may_list_unasserted(term):
            return None
        candidates = self.elements.candidates(ctx, term)
        if candidates is None or not (forced or self._few_candidates(term, bindings)):
            return None
        return self._checked(term, candidates), "lookup: it has few candidates, and an index finds them all"

    def _may_list_unasserted(self, term: t.TripleTerm) -> bool:
        """Tells whether to search the catalog's unasserted elements, which leaves the query without a template.

        Outside the home graph, that is kept for a constant that would otherwise be sought among many elements.
        """
        if self.content.place == self.ctx.home or self.content.mode == "asserted":
            return True
        has_constant = b.is_ground(term.subject) or b.is_ground(term.object)
        return has_constant and not (self.seed or self.compounds_are_selective) and self._size() > _SMALL

    def _few_candidates(self, term: t.TripleTerm, bindings: Bindings) -> bool:
        """Tells whether looking up each asserted match of `term` costs less than reading the compound."""
        size = self._size()
        if size <= _SMALL:
            return False
        if bindings.is_selective(term.subject) or not b.is_ground(term.object) or size == _LARGE:
            return True
        predicate = term.predicate if isinstance(term.predicate, t.Iri) else None
        found = self.ctx.catalog.matches(self.content.place, predicate, term.object, _LARGE // _LOOKUP_COST)
        return found is None or found * _LOOKUP_COST < size

    def _checked(self, term: t.TripleTerm, candidates: Block) -> Block:
        """Keeps those of `candidates`, or of the solutions so far, in which `term` is an element."""
        ctx, bindings = self.ctx, self.bindings
        variables = term_variables(term)
        check = self.elements.from_triples(term, variables, bound=True)
        if self.keys.keys() <= bindings.bound:
            return [*(bindings.bind_join(ctx, candidates) if candidates else []), b.exists(check)]
        block = b.distinct(self.keys | variables, self.elements.storage.chain(candidates, check))
        return bindings.bind_join(
            ctx, block, always=bool(variables) and not candidates and ctx.dialect.builds_triples
        )

    def _scan(self, term: t.TripleTerm) -> tuple[Block, str]:
        """Plans a triple that can't be looked up, by `members` or by `triples`."""
        ctx, elements, bindings = self.ctx, self.elements, self.bindings
        names, forms = self.content.names, elements.storage.forms
        # The store indexes the parts of classic statements, as it does any other triples.
        only_classic = not ctx.dialect.triple_terms or not forms & {Form.TERM, Form.REIFIER}
        selective = bindings.is_selective(term.subject) or bindings.is_selective(term.object)
        bind_joined = False
        by_value = elements.may_be_spelled_otherwise(term)
        seed: Block = []
        if ctx.dialect.lateral and self.content.place == ctx.home and not only_classic:
            seed = bindings.seed(term.subject, None if by_value else term.object)
        if ctx.options.plan == "triples":
            downward, reason = False, "it was asked for"
        elif only_classic and selective and ctx.options.plan is None and self._size() > _SMALL:
            downward, bind_joined, reason = False, True, "classic statements are indexed by subject and object"
        elif (
            not isinstance(names, t.Var)
            and (seed or b.is_ground(term.subject) or b.is_ground(term.object))
            and self._is_mostly_everything()
        ):
            downward, reason = False, "few triples match, and the compound has a large part of all elements"
        elif not isinstance(names, t.Var):
            downward, reason = True, "the compound is named"
        elif self.seed or self.compounds_are_selective:
            downward, bind_joined, reason = True, not self.seed, "the rest of the query narrows the compounds"
        else:
            downward, reason = False, "any compound may match"
        if (
            downward
            and ctx.dialect.indexes_quoted
            and not self.keys
            and not self.content.place.graphs
            and Form.HIERARCHY in forms
            and self._is_mostly_everything()
        ):
            found = elements.from_both_ends(term)
        elif downward:
            found = elements.from_members(term, self.seed)
        else:
            found = elements.from_triples(
                term, bindings.selective if bind_joined else (), bound=False, seed=seed
            )
        block = b.distinct(self.keys | term_variables(term), found)
        if not seed and self._is_set_already() and isinstance(select := block[0], t.Select):
            block = [t.Select(select.where, select.columns)]
            reason += "; no triple is linked twice"
        block = bindings.bind_join(ctx, block) if bind_joined else ctx.dialect.materialized(block)
        return block, f"{'members' if downward else 'triples'}: {reason}"

    def _is_mostly_everything(self) -> bool:
        """Tells whether the compound is so large that one pass over every triple term is cheapest."""
        ctx, content, names = self.ctx, self.content, self.content.names
        if isinstance(names, t.Var) or len(names) > 1 or not ctx.dialect.term_patterns or content.direct:
            return False
        if ctx.options.plan:
            return ctx.options.plan == "stored" and content.place == ctx.home
        nested = Form.HIERARCHY in self.elements.storage.forms
        return nested and ctx.catalog.share(content.place, names[0]) > _LARGE_SHARE and self._size() == _LARGE

    def _is_set_already(self) -> bool:
        """Tells whether no triple can reach the compound twice, so that DISTINCT can be left out."""
        names = self.content.names
        single = isinstance(names, t.Var) or len(names) == 1
        return single and not self.ctx.catalog.may_repeat_elements(self.content.place)
