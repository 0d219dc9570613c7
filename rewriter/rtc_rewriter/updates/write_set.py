"""Works out the write set of a request, so that the catalog can maintain its facts instead of dropping them.

The result is a `Change` (see `facts/changes.py`). For example, an insertion into a compound is described as the
asserted triple plus the triples of its link. Whatever depends on a WHERE is described with wildcards.
"""

from collections import Counter
from dataclasses import replace

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import may_have_spellings
from rtc_rewriter.dataset.stored import ALL_FORMS, MARKING, NAMING, UNLINKED
from rtc_rewriter.dialects import Reasoning
from rtc_rewriter.facts import diagnosis, gather, structure
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.facts.changes import ANY, SOME_COMPOUND, Change, Quad
from rtc_rewriter.facts.questions import in_full
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.updates.forms_in_use import may_reason, own_form
from rtc_rewriter.updates.structural_triples import Link, explicit_links, marked_nodes, structural_predicates

_MOST_TRACKED = 30
"""Up to this many triples or names are tracked one by one, and asked about. More are described by wildcards."""
_NEW = t.BlankNode("new")
_ANYTHING = t.TripleTerm(ANY, ANY, ANY)


class WriteSet:
    """Accumulates the templates of a request's insertions and deletions."""

    def __init__(self, ctx: Context) -> None:
        self._ctx = ctx
        self._facts, self._catalog, self._dialect = ctx.facts, ctx.catalog, ctx.dialect
        self._own_form = own_form(ctx.dialect)
        self._added: list[Quad] = []
        self._removed: list[Quad] = []
        self._asserted: list[t.TripleTerm] = []
        """These triples are inserted into the home graph, other than by way of a compound."""
        self._retracted: list[t.TripleTerm] = []
        """These triples are deleted from the home graph, other than by way of a compound."""
        self._linked: list[tuple[Link, bool]] = []
        """This holds each new link, with whether its triple is surely asserted."""
        self._unlinked: list[tuple[t.TripleTerm, bool]] = []
        """This holds each unlinked triple, with whether it is also retracted if no other compound has it."""
        self._other_structural: list[t.Triple] = []
        """These inserted structural triples are not accounted for by `_linked`."""

    def add(self, blocks: tuple[t.Quads, ...], deleting: bool, certain: bool) -> None:
        """Adds one resolved template. `certain` says that it is data, and so is surely written."""
        home_triples: list[t.Triple] = []
        for block in blocks:
            target, triples = block.target, block.triples
            if target.kind != "COMPOUND":
                in_default = target.name is None or self._may_be_default(target.name)
                # If a deletion names no graph, RDF4J deletes from every graph.
                graph = target.name or (ANY if deleting and self._dialect.own_default else None)
                quads = [Quad(x.subject, b.as_term(x).predicate, x.object, graph, in_default) for x in triples]
                (self._removed if deleting else self._added).extend(quads)
                home = self._dialect.home
                if (graph == home or isinstance(graph, t.Var)) if home else in_default:
                    home_triples += triples
                    if target.name != home or target.kind not in ("DEFAULT", "GRAPH"):
                        certain = False  # The triples may go to another graph instead.
            if target.kind not in ("DEFAULT", "GRAPH"):
                for triple in triples:
                    self._in_compound(target, triple, deleting)
        terms = [b.as_term(triple) for triple in home_triples]
        if deleting:
            self._retracted += terms
            return
        links, rest = (
            explicit_links(home_triples)
            if certain
            else ([], [x for x in home_triples if structural_predicates(x)])
        )
        stated = set(terms)
        self._linked += [(link, link.triple in stated) for link in links]
        self._other_structural += rest
        linked = {link.triple for link in links}
        self._asserted += [term for term in terms if term not in linked]

    def _may_be_default(self, name: t.Iri | t.Var) -> bool:
        """Tells whether a write to the graph `name` may show in the default graph."""
        overview, dialect = self._catalog.overview, self._dialect
        if dialect.own_default or overview.default_may_repeat or not overview.sampled:
            return True
        return bool(dialect.default_names) and (isinstance(name, t.Var) or name.value in dialect.default_names)

    def _in_home(self, subject: t.Term, predicate: t.Term, value: t.Term) -> Quad:
        home = self._dialect.home
        return Quad(subject, predicate, value, home, in_default=home is None or self._may_be_default(home))

    def _in_compound(self, target: t.Target, triple: t.Triple, deleting: bool) -> None:
        term, asserting = b.as_term(triple), target.mode != "unasserted"
        assert target.name is not None
        own = [(term.subject, term.predicate, term.object)] if asserting else []
        if deleting:
            self._unlinked.append((term, asserting))
            own += [(ANY, predicate, ANY) for predicate in UNLINKED]
            removed = [self._in_home(*parts) for parts in own]
            is_everywhere = self._dialect.own_default and not self._dialect.home
            self._removed += [quad._replace(graph=ANY) for quad in removed] if is_everywhere else removed
            # An unlinked reifier may have stood for other triples too, which get new links to its compound.
            self._added += self._link_quads(t.TripleTerm(_NEW, ANY, _NEW), SOME_COMPOUND)
            return
        self._linked.append((Link(target.name, term, self._own_form), asserting))
        if asserting and structural_predicates(triple):
            self._other_structural.append(triple)
        self._added += [
            *[self._in_home(*parts) for parts in own],
            *self._link_quads(term, target.name),
        ]

    def _link_quads(self, term: t.TripleTerm, compound: t.Term) -> list[Quad]:
        if self._dialect.star:
            return [self._in_home(term, v.ELEMENT_OF, compound)]
        parts = zip(
            (v.SUBJECT, v.PREDICATE, v.OBJECT), (term.subject, term.predicate, term.object), strict=True
        )
        naming = [(v.REIFIES, term)] if self._dialect.triple_terms else list(parts)
        return [self._in_home(_NEW, x, y) for x, y in [*naming, (v.ELEMENT_OF, compound)]]

    def change(self) -> Change | None:
        """Returns the write set, or None if the store may have a reasoner, which derives triples of its own."""
        dialect = self._dialect
        if dialect.reasoning is Reasoning.NAMES_RULESET:
            switching = any("ontotext" in getattr(x.predicate, "value", "ontotext") for x in self._added)
            if switching or self._facts.ask(diagnosis.ruleset(dialect)) != "empty":
                return None
        elif may_reason(dialect, self._catalog):
            return None
        change = Change(
            added=_condensed(self._added),
            removed=_condensed(self._removed),
            shares_name=self._shares_name(),
            forms=ALL_FORMS,
            adds_duplicates=True,
            unasserted=(_ANYTHING,),
            predicate_coverage=((ANY, frozenset()),),
        )
        # The details take more questions, and only serve the costly facts, which a complete index replaces.
        if self._catalog.index_is_complete or not self._facts.may_have_costly or self._may_add_other_elements():
            return change
        return self._with_elements(change)

    def _new_compounds(self) -> set[t.Term]:
        nodes = {node for triple in self._other_structural for node in marked_nodes(triple)}
        return nodes | {link.compound for link, _ in self._linked}

    def _shares_name(self) -> bool:
        """Tells whether the request may make some name both a stored graph and a compound."""
        graphs = {quad.graph for quad in self._added if quad.graph}
        nodes = {node for node in self._new_compounds() if not isinstance(node, t.BlankNode)}
        if not (graphs or self._catalog.overview.has_graphs):
            return False
        names = [x for x in nodes if isinstance(x, t.Iri)]
        if len(names) < len(nodes) or len(names) > _MOST_TRACKED or any(isinstance(x, t.Var) for x in graphs):
            return True
        # A written graph was no compound before, or the write would have gone to the compound.
        return not graphs.isdisjoint(names) or any(
            x is not False for x in gather(self._catalog.is_graph, names)
        )

    def _may_add_other_elements(self) -> bool:
        """Tells whether the request may create elements besides those in `_linked`."""
        if any(
            structural_predicates(triple) - {v.SUB_COMPOUND_OF, v.TYPE} for triple in self._other_structural
        ):
            return True
        nodes = [node for node in self._new_compounds() if not isinstance(node, t.BlankNode)]
        if len(nodes) > _MOST_TRACKED:
            return True
        roles = gather(lambda node: self._catalog.role(self._ctx.home, node), nodes)
        return any(role is None or role.names_triples for role in roles)

    def _with_elements(self, change: Change) -> Change:
        """Narrows the worst-case assumptions about elements in `change` to what the request can do."""
        linked = [link.triple for link, _ in self._linked]
        times = self._times_linked([*linked, *self._retracted, *[term for term, _ in self._unlinked]])
        unasserted = [link.triple for link, asserted in self._linked if not asserted]
        unasserted += [term for term in self._retracted if times.get(term) != 0]
        in_union = self._dialect.own_default or self._catalog.overview.default_may_repeat
        left_behind = [
            term for term, retracts in self._unlinked if in_union or not retracts or times.get(term, 2) > 1
        ]
        predicates: list[t.Term] = [term.predicate for term in (*self._asserted, *left_behind)]
        predicates += [*MARKING, *NAMING]
        if any(
            structural_predicates(t.Triple(x.subject, x.predicate, x.object))
            for x in (*self._retracted, *[x for x, _ in self._unlinked])
        ):
            predicates = [ANY]
        names = list({link.compound for link, _ in self._linked if isinstance(link.compound, t.Iri)})
        found = gather(lambda name: self._facts.ask(structure.ancestors(self._dialect, name)), names)
        ancestors: dict[t.Term, frozenset[t.Iri]] = {
            name: (each or frozenset()) | {t.Iri(name.value)} for name, each in zip(names, found, strict=True)
        }
        held = [(link.triple.predicate, ancestors.get(link.compound, frozenset())) for link, _ in self._linked]
        forms = {link.form for link, _ in self._linked}
        if self._unlinked:
            forms.add(self._own_form)
        return replace(
            change,
            forms=frozenset(forms),
            adds_duplicates=any(times.get(term) != 0 for term in linked),
            unasserted=tuple({_portable(term, len(unasserted) > _MOST_TRACKED): None for term in unasserted}),
            predicate_coverage=tuple({*[(x, frozenset[t.Iri]()) for x in predicates], *held}),
        )

    def _times_linked(self, terms: list[t.TripleTerm]) -> dict[t.TripleTerm, int]:
        """Returns in how many ways each triple was an element before the write, counted up to 2.

        A triple is left out if a look-up may miss it, or if the request may write it twice.
        """
        if len(terms) > _MOST_TRACKED or not all(is_sendable(x.subject, self._dialect) for x in terms):
            return {}
        pairs = Counter((term.subject, term.predicate) for term in terms)
        if any(isinstance(predicate, t.Var) for _, predicate in pairs):
            return {}
        asked = tuple(
            [x for x in terms if self._is_found_by_lookup(x) and (pairs[x.subject, x.predicate] == 1)]
        )
        if not asked:
            return {}
        forms = self._catalog.usage(self._ctx.home).forms
        times = self._facts.ask(structure.times_linked(self._dialect, forms, asked))
        return dict(zip(asked, times, strict=True)) if times else {}

    def _is_found_by_lookup(self, term: t.TripleTerm) -> bool:
        if not is_sendable(term.object, self._dialect) or isinstance(term.object, t.TripleTerm):
            return False
        return not self._ctx.keeps_values or not may_have_spellings(term.object)


def _portable(term: t.TripleTerm, predicate_only: bool) -> t.TripleTerm:
    """Returns `term` with its IRIs in full, so that it can be written into a query with other prefixes."""
    whole = in_full(t.TripleTerm(ANY, term.predicate, ANY) if predicate_only else term)
    assert isinstance(whole, t.TripleTerm)
    return whole


def _condensed(quads: list[Quad]) -> tuple[Quad, ...]:
    """Removes duplicates. In a long list, it first replaces subjects and most objects with wildcards."""

    def generalize(term: t.Term) -> t.Term:
        return _NEW if isinstance(term, t.BlankNode) else term if term == v.COMPOUND else ANY

    def generalize_quad(quad: Quad) -> Quad:
        value = (
            quad.value
            if quad.predicate in (v.TYPE, v.ELEMENT_OF, v.SUB_COMPOUND_OF)
            else generalize(quad.value)
        )
        return quad._replace(subject=generalize(quad.subject), value=value)

    return tuple(dict.fromkeys(quads if len(quads) <= 3 * _MOST_TRACKED else map(generalize_quad, quads)))
