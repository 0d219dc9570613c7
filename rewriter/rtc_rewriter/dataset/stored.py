"""Describes how compounds are written in a stored graph, as patterns over it."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from enum import StrEnum, auto

from rtc_rewriter.dataset.index import IndexGraph
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope, term_variables
from rtc_rewriter.syntax.walk import walk


class Form(StrEnum):
    """A form is one way to write a part of a compound. Patterns have a branch for each form in use."""

    ELEMENT_OF = auto()
    ELEMENTS = auto()
    SCOPE = auto()
    HIERARCHY = auto()
    TYPED = auto()
    TERM = auto()
    """The link leads to the triple term itself, and not to a name of it."""
    REIFIER = auto()
    CLASSIC = auto()
    EDGE_SET = auto()
    """The compound is itself a name of its triples."""


Forms = frozenset[Form]
ALL_FORMS: Forms = frozenset(Form)
MEMBERSHIP: Forms = frozenset({Form.ELEMENT_OF, Form.ELEMENTS})
LINKS: Forms = MEMBERSHIP | {Form.SCOPE}
MARKS: Forms = LINKS | {Form.HIERARCHY, Form.TYPED}
"""A triple of one of these forms makes a node a compound."""

MARKING = (v.ELEMENT_OF, v.SCOPE, v.ELEMENTS, v.SUB_COMPOUND_OF)
"""These predicates make a node a compound. So does `rdf:type`, but only with `rtc:Compound`."""
NAMING = (v.REIFIES, v.SUBJECT, v.PREDICATE, v.OBJECT)
UNLINKED = (v.ELEMENT_OF, v.SCOPE, v.ELEMENTS, *NAMING)
"""Triples with these predicates are deleted when an element is unlinked."""
PREDICATES = {
    Form.ELEMENT_OF: v.ELEMENT_OF,
    Form.ELEMENTS: v.ELEMENTS,
    Form.SCOPE: v.SCOPE,
    Form.HIERARCHY: v.SUB_COMPOUND_OF,
    Form.REIFIER: v.REIFIES,
    Form.CLASSIC: v.SUBJECT,
}
"""A store has a form if it has a triple with that form's predicate."""

_PARTS = ("SUBJECT", "PREDICATE", "OBJECT")


def not_inherited(dialect: Dialect) -> tuple[t.Iri, ...]:
    """Returns the predicates that state membership, which a sub-compound doesn't inherit.

    Without triple terms, the parts of a classic statement do the work of `rdf:reifies`, and count too.
    """
    classic = () if dialect.triple_terms else (v.SUBJECT, v.PREDICATE, v.OBJECT)
    return (v.ELEMENTS, v.ELEMENT_OF, v.REIFIES, v.SCOPE, *classic)


def stored_graph(
    dialect: Dialect, name: t.Iri | t.Var, fresh: Callable[[str], t.Var], listing: bool = False
) -> Block:
    """Matches, perhaps many times, if `name` is a stored graph. `listing` says that `name` is still unbound."""
    if dialect.empty_graphs and not dialect.may_keep_values:
        return [t.Graph(name, t.Group())]
    if dialect.empty_graphs and listing and isinstance(name, t.Var):
        # TDB takes any name that a join gives it for that of an empty graph.
        listed = fresh("g")
        graphs = t.Select(t.Group((t.Graph(listed, t.Group()),)), b.columns([listed]), limit=b.ALL_ROWS)
        return [t.Group((graphs, *b.assign(listed, name)))]
    return [t.Graph(name, t.Group((t.Triples((t.Triple(fresh("s"), fresh("p"), fresh("o")),)),)))]


def take_apart(dialect: Dialect, value: t.Expression, term: t.Term, bound: set[t.Var]) -> Block:
    """Matches `value` against `term` with functions. `bound` has the variables in scope, and gains the new."""
    if isinstance(term, t.TripleTerm):
        block: Block = [t.Filter(b.call(dialect.function("ISTRIPLE"), value))]
        for name, part in zip(_PARTS, (term.subject, term.predicate, term.object), strict=True):
            block += take_apart(dialect, b.call(dialect.function(name), value), part, bound)
        return block
    if isinstance(term, t.Var) and term not in bound:
        bound.add(term)
        return b.assign(value, term)
    return [b.same(value, term)]


def put_together(dialect: Dialect, term: t.Term) -> t.Expression:
    return b.built_by(dialect.function("TRIPLE"), term)


@dataclass(frozen=True)
class Storage:
    """Builds patterns over the triples of one place. Each pattern may match a solution several times."""

    dialect: Dialect
    place: Place
    forms: Forms
    fresh: Callable[[str], t.Var]
    merged_hierarchy: Callable[["Storage", t.Term, t.Term], Block] | None = None
    """This builds `rtc:subCompoundOf+` across several graphs, which no property path can say."""

    def chain(self, *steps: Block) -> Block:
        """Joins `steps` so that the store evaluates them in order, each with the bindings of those before."""
        # A merged hierarchy assigns its variables, which LATERAL forbids.
        lateral = self.dialect.needs_lateral and len(self.place.graphs) < 2
        joined: Block = []
        for step in steps:
            if b.is_nothing(step):
                return step
            joined += [t.Lateral(t.Group(tuple(step)))] if lateral and step and joined else step
        return joined

    def triples(self, triples: Collection[t.Triple]) -> Block:
        """Puts a basic graph pattern into the place as it stands. A merged place takes one triple at a time."""
        block: Block = [t.Triples(tuple(triples))]
        graph = IndexGraph if self.place.indexed else t.Graph
        return b.union([graph(x, b.group(block))] for x in self.place.graphs) if self.place.graphs else block

    def triple(self, subject: t.Term, predicate: t.Var | t.Path, value: t.Term) -> Block:
        """Matches one triple pattern, and takes triple terms apart by functions where the engine needs that."""
        # Jena doesn't look inside a triple term with variables at the end of a path.
        # Evidence: `test_a_path_does_not_match_a_triple_term_with_variables`.
        simple = self.dialect.term_patterns and isinstance(predicate, t.Var | t.Iri)
        if simple or t.TripleTerm not in (type(subject), type(value)):
            return self.triples([t.Triple(subject, predicate, value)])
        ends = [self.fresh("t") if isinstance(end, t.TripleTerm) else end for end in (subject, value)]
        before: Block = []
        after: Block = []
        bound = {*term_variables(*ends, predicate), *self.place.variables}
        for end, term in zip(ends, (subject, value), strict=True):
            if isinstance(term, t.TripleTerm) and isinstance(end, t.Var):
                if b.is_ground(term):
                    before += self.bind_triple(term, end)
                else:
                    after += take_apart(self.dialect, end, term, bound)
        return [t.Group((*before, *self.triples([t.Triple(ends[0], predicate, ends[1])]), *after))]

    def bind_triple(self, term: t.Term, variable: t.Var) -> Block:
        """Binds `variable` to a triple term. Invalid parts give `NOTHING`, since unbound it would match all."""
        return [t.Bind(b.call("COALESCE", put_together(self.dialect, term), v.NOTHING), variable)]

    def links(self, element: t.Term, compound: t.Term, kinds: Forms = LINKS) -> Block:
        """Matches if `element` is linked directly to `compound` by one of these `kinds` of link."""
        kinds &= self.forms
        branches = []
        if self.dialect.star or not isinstance(element, t.TripleTerm):
            for form, predicate in ((Form.ELEMENT_OF, v.ELEMENT_OF), (Form.SCOPE, v.SCOPE)):
                if form in kinds:
                    branches.append(self.triple(element, predicate, compound))
        if Form.ELEMENTS in kinds:
            branches.append(self.triple(compound, v.ELEMENTS, element))
        return b.union(branches)

    def term_links(self, term: t.Term, compound: t.Term) -> Block:
        """Matches the links whose element is the triple term itself."""
        if Form.TERM not in self.forms or not self.dialect.triple_terms or term is v.NOTHING:
            return b.nothing()
        return self.links(term, compound, LINKS if self.dialect.star else frozenset({Form.ELEMENTS}))

    def reifier(self, node: t.Term, term: t.Term) -> Block:
        if Form.REIFIER not in self.forms or not self.dialect.triple_terms or term is v.NOTHING:
            return b.nothing()
        return self.triple(node, v.REIFIES, term)

    def classic(self, node: t.Term, triple: t.TripleTerm | None, known: Collection[t.Var] = ()) -> Block:
        """Matches if `node` is a classic statement of `triple`. The most selective part is matched first."""
        if triple is None:
            return b.nothing()
        subject = triple.subject
        may_be_subject = isinstance(subject, t.Var | t.Iri) or (
            self.dialect.star and isinstance(subject, t.TripleTerm)
        )
        if Form.CLASSIC not in self.forms or not may_be_subject:
            return b.nothing()
        parts = [(v.SUBJECT, subject), (v.OBJECT, triple.object), (v.PREDICATE, triple.predicate)]
        parts.sort(key=lambda part: not (b.is_ground(part[1]) or part[1] in known))
        checks: list[t.Expression] = []
        if isinstance(subject, t.Var):
            checks.append(
                b.negate(b.call("ISLITERAL", subject)) if self.dialect.star else b.is_resource(subject)
            )
        if isinstance(triple.predicate, t.Var):
            checks.append(b.call("ISIRI", triple.predicate))
        block = self.chain(*[self.triple(node, predicate, value) for predicate, value in parts])
        return [*block, t.Filter(b.all_of(checks))] if checks else block

    def named(
        self, node: t.Term, term: t.Term, stated: t.TripleTerm | None, known: Collection[t.Var] = ()
    ) -> Block:
        """Matches if `node` reifies `term`, or is a classic statement of `stated`."""
        return b.union([self.reifier(node, term), self.classic(node, stated, known)])

    def edges(
        self, node: t.Term, term: t.Term, stated: t.TripleTerm | None, known: Collection[t.Var] = ()
    ) -> Block:
        """Matches if `node` names the triple, which is then its element if `node` is a compound."""
        if Form.EDGE_SET not in self.forms:
            return b.nothing()
        return self.reifier(node, term) if self.dialect.triple_terms else self.classic(node, stated, known)

    def below(self, lower: t.Term, upper: t.Term) -> Block:
        """Matches if `lower` is a sub-compound of `upper`, at any depth."""
        if Form.HIERARCHY not in self.forms:
            return b.nothing()
        if len(self.place.graphs) > 1:
            assert self.merged_hierarchy is not None
            return self.merged_hierarchy(self, lower, upper)
        return self.path(lower, t.Repeat(v.SUB_COMPOUND_OF, "+"), upper)

    @property
    def paths_may_cross_graphs(self) -> bool:
        return bool(self.place.variables) and self.dialect.paths_cross_graphs

    def path(self, start: t.Term, path: t.Path, end: t.Term) -> Block:
        """Matches a path of at least one step, and keeps it in one graph on an engine that would not.

        Such an engine is first given the graphs that have a step of the path, so that it follows it in each.

        Evidence: `test_a_path_strays_into_another_graph`.
        Evidence: `test_a_path_between_two_known_nodes_strays_into_another_graph`.
        """
        block = self.triple(start, path, end)
        if not self.paths_may_cross_graphs:
            return block
        nodes = list(walk(path))
        predicates: list[t.Var | t.Iri] = list({node: None for node in nodes if isinstance(node, t.Iri)})
        if any(isinstance(node, t.Negated) for node in nodes):
            predicates = [self.fresh("p")]
        steps = b.union(self.triple(self.fresh("x"), predicate, self.fresh("x")) for predicate in predicates)
        return [*b.distinct(self.place.variables, steps), *block]

    def at_or_below(self, lower: t.Term, upper: t.Term) -> Block:
        """Matches like `below`, or if the two are the same node.

        They must be nodes of the graph, because engines disagree about a path of length zero from any other.
        """
        return self.triple(lower, t.Repeat(v.SUB_COMPOUND_OF, "*"), upper)

    def holding(
        self,
        held: Callable[[t.Term], Block],
        compound: t.Term,
        *,
        downward: bool,
        start: Block | None = None,
        holder: t.Var | None = None,
    ) -> Block:
        """Matches if the pattern that `held` builds matches for `compound`, or for a compound below it.

        With `downward` the join begins at `compound`, which `start` may bind. Otherwise it begins with `held`,
        and walks up. `holder` is bound to the compound for which `held` matched.
        """
        start = start or []
        if Form.HIERARCHY not in self.forms:
            return self.chain(start, held(compound))
        holder = holder or self.fresh("d")
        # Where the engine gets a `*` path wrong, the compound and those below it each get a branch of a UNION.
        graphs = self.place.graphs
        misses_empty_paths = bool(graphs) and not self.dialect.empty_paths_in_graphs
        apart = len(graphs) > 1 or misses_empty_paths or self.paths_may_cross_graphs
        route = self.below(holder, compound) if apart else self.at_or_below(holder, compound)
        if downward:
            holders = self.chain(start, route)
            if start and self.dialect.reorders_paths:
                holders = b.distinct(in_scope(b.group(holders)), holders)
            block = self.chain(holders, held(holder))
        elif self.dialect.reorders_paths and b.is_ground(compound) and not self.place.variables:
            block = [*held(holder), b.exists(route)]
        else:
            block = self.chain(held(holder), route)
        return b.union([self.chain(start, held(compound)), block]) if apart else block

    def compound(self, node: t.Term) -> Block:
        """Matches if `node` is a compound."""
        block = self.used_as_compound(node)
        if isinstance(node, t.Var) and not b.is_nothing(block):
            return [*block, t.Filter(b.is_resource(node))]
        return block

    def used_as_compound(self, node: t.Term) -> Block:
        """Matches if `node` stands where a compound does, even if it is a literal or a triple term."""
        other = self.fresh("x")
        branches = [self.triple(node, v.TYPE, v.COMPOUND)] if Form.TYPED in self.forms else []
        if Form.HIERARCHY in self.forms:
            branches += [
                self.triple(node, v.SUB_COMPOUND_OF, other),
                self.triple(other, v.SUB_COMPOUND_OF, node),
            ]
        return b.union([*branches, self.links(other, node)])
