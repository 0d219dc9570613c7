"""Plans a basic graph pattern in the view of a stored graph, which has its stored and its inferred triples."""

from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.plans.bindings import Bindings
from rtc_rewriter.plans.hidden_links import hiding_filters, is_hidden
from rtc_rewriter.plans.inference import inferred, rules_for
from rtc_rewriter.plans.inheritance import inherited, may_repeat, own_or_inherited, streams
from rtc_rewriter.plans.storage import inferring_storage
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.syntax.walk import walk

_WIDE = (v.TYPE, v.ELEMENTS, v.ELEMENT_OF)
"""Listing the inferred triples with one of these predicates takes as long as reading every element."""


def plan_view(ctx: Context, place: Place, triples: tuple[t.Triple, ...], bindings: Bindings) -> Block:
    """Keeps the triples that no rule adds to together and as written, for the store's own optimiser."""
    if any(is_hidden(ctx, place, triple) for triple in triples):
        return b.nothing()
    special = [triple for triple in triples if not stands_as_written(ctx, place, triple)]
    storage = inferring_storage(ctx, place)
    if not special and not (ctx.dialect.needs_lateral and bindings.must_pass(term_variables(*triples))):
        return [*storage.triples(triples), *hiding_filters(ctx, place, *triples)]
    units = [*_connected([triple for triple in triples if triple not in special]), *[[x] for x in special]]
    block: Block = []
    while units:
        unit = min(units, key=lambda each: min(map(bindings.rank, each)))
        units.remove(unit)
        if unit[0] in special:
            block += _with_rules(ctx, place, unit[0], bindings)
        else:
            variables = term_variables(*unit)
            passed = not bindings.selective.isdisjoint(variables) or bindings.must_pass(variables)
            block += (
                bindings.bind_join(ctx, storage.triples(unit))
                if passed and may_bind_join(ctx, unit, bindings)
                else storage.triples(unit)
            )
            block += hiding_filters(ctx, place, *unit)
            if not bindings.given and _may_drive(unit):
                bindings = bindings.driven_by(storage.triples(unit))
        for triple in sorted(unit, key=bindings.rank):
            bindings = bindings.after(triple)
        bindings = bindings.binding(place.variables).ordered_by(block)
    return block


def view_matches(ctx: Context, place: Place, triple: t.TripleTerm, bindings: Bindings) -> Block:
    """Matches one triple among the stored and the inferred triples. The block may give duplicates."""
    pattern = t.Triple(triple.subject, triple.predicate, triple.object)
    if is_hidden(ctx, place, pattern):
        return b.nothing()
    stored = inferring_storage(ctx, place).triple(triple.subject, triple.predicate, triple.object)
    return [*b.union([stored, inferred(ctx, place, triple, bindings)]), *hiding_filters(ctx, place, pattern)]


def stands_as_written(ctx: Context, place: Place, triple: t.Triple) -> bool:
    """Tells whether the store can match `triple` as it is, in one basic graph pattern with others."""
    if len(place.graphs) > 1:
        return False
    may_cross_graphs = ctx.dialect.paths_cross_graphs and bool(place.variables)
    if isinstance(triple.predicate, t.Repeat) and (ctx.dialect.needs_lateral or may_cross_graphs):
        return False
    if not ctx.dialect.term_patterns and t.TripleTerm in (type(triple.subject), type(triple.object)):
        return False
    return not isinstance(triple.predicate, t.Var | t.Iri) or not rules_for(ctx, place, b.as_term(triple))


def may_bind_join(ctx: Context, triples: list[t.Triple], bindings: Bindings) -> bool:
    """Tells whether a bind join is safe with the triple terms among `triples`.

    Given values for a triple term, Oxigraph scans for each row, and fails at a row whose subject is a literal.
    """
    terms = [node for node in walk(tuple(triples)) if isinstance(node, t.TripleTerm)]
    return not ctx.dialect.needs_lateral or not any({x.subject, x.predicate} & bindings.known for x in terms)


def _may_drive(triples: list[t.Triple]) -> bool:
    """Tells whether stored triples have few matches by themselves, so that a seed may repeat them."""
    has_constant = any(b.is_ground(x.subject) or b.is_ground(x.object) for x in triples)
    return has_constant and all(isinstance(x.predicate, t.Var | t.Iri) for x in triples)


def _connected(triples: list[t.Triple]) -> list[list[t.Triple]]:
    """Divides `triples` into groups that share no variable with one another."""
    groups: list[tuple[set[t.Var], list[t.Triple]]] = []
    for triple in triples:
        variables = set(term_variables(triple))
        touching = [group for group in groups if not variables.isdisjoint(group[0])]
        groups = [group for group in groups if variables.isdisjoint(group[0])]
        members = [member for group in touching for member in group[1]]
        groups.append((variables.union(*[group[0] for group in touching]), [*members, triple]))
    return [members for _, members in groups]


def _with_rules(ctx: Context, place: Place, triple: t.Triple, bindings: Bindings) -> Block:
    """Plans one triple that the store can't match as it is written, mostly because rules add to it."""
    storage = inferring_storage(ctx, place)
    subject, predicate, value = triple.subject, triple.predicate, triple.object
    if not isinstance(predicate, t.Var | t.Iri):
        path = storage.path(subject, predicate, value)
        if place.variables and ctx.dialect.paths_repeat_graphs:
            # A `+` path gives each row once by the standard, so DISTINCT removes only the engine's repeats.
            # Evidence: `test_a_path_between_two_known_nodes_gives_its_graph_for_each_route`.
            path = b.distinct(place.variables | term_variables(triple), path)
        return bindings.bind_join(ctx, path) if bindings.selective & term_variables(triple).keys() else path
    stored = storage.triple(subject, predicate, value)
    term = b.as_term(triple)
    variables = place.variables | term_variables(triple)
    wide = isinstance(predicate, t.Var) or predicate in _WIDE
    ends = term_variables(subject, value).keys()
    worth_passing = bindings.known if wide or ctx.dialect.bind_joins_subqueries else bindings.few_rows
    bind_joined = (
        not ends.isdisjoint(worth_passing)
        and (ctx.dialect.lateral or not bindings.bound)
        and may_bind_join(ctx, [triple], bindings)
    )
    inner, seed = bindings, []
    if not bind_joined:
        if isinstance(subject, t.Var) and not (ctx.dialect.lateral or place.variables or len(place.graphs) > 1):
            seed = bindings.seed(subject)
        inner = Bindings(selective=frozenset(term_variables(subject) if seed else ()))
        inner = replace(inner, paging=bindings.paging and not bindings.bound)
    if rules := rules_for(ctx, place, term):
        manner = ", looked up for each row" if bind_joined else ""
        ctx.notes.append((triple, f"stored and inferred triples{manner}"))
    is_hierarchy = predicate == v.SUB_COMPOUND_OF and not isinstance(subject, t.TripleTerm)
    if is_hierarchy and ctx.options.infer and not (rules and streams(ctx, place, term, inner)):
        block = b.distinct(variables, storage.below(subject, value))
    elif rules == [inherited] and variables and not may_repeat(ctx, place, term):
        ctx.notes.append((triple, "no statement is inherited twice"))
        block = [*seed, *own_or_inherited(ctx, storage, term, inner), *hiding_filters(ctx, place, triple)]
        if not (bind_joined and ctx.dialect.needs_lateral and inner.bound):
            block = [t.Select(b.group(block), b.columns(variables))]
    elif wide and not inner.knows(subject) and len(place.graphs) < 2 and variables:
        # DISTINCT over the stored triples too would make the store hold them all in memory.
        added = inferred(ctx, place, term, inner)
        block = b.union([stored, b.distinct(variables, [*added, b.exists(stored, negated=True)])])
        block += hiding_filters(ctx, place, triple)
    else:
        block = b.distinct(variables, [*seed, *view_matches(ctx, place, term, inner)])
    return bindings.bind_join(ctx, block) if bind_joined else ctx.dialect.materialized(block)
