"""The virtual dataset, written out straight from docs/querying.md. It shares no code with the rewriter."""

from functools import cached_property

from tests.support import rdf, spellings
from tests.support.rdf import COMPOUND, ELEMENT_OF, ELEMENTS, REIFIES, SCOPE, SUB, TYPE

_PARTS = (rdf.SUBJECT, rdf.PREDICATE, rdf.OBJECT)


class StoredGraph:
    def __init__(self, triples, dialect, kept):
        self.triples = frozenset(map(kept, triples))
        self.kept = kept
        self.dialect = dialect

    @cached_property
    def _objects(self):
        objects = {}
        for s, p, o in self.triples:
            objects.setdefault((s, p), []).append(o)
        return objects

    def values(self, subject, predicate):
        return list(self._objects.get((subject, predicate), ()))

    def may_be_subject(self, term):
        return rdf.is_resource(term) or (self.dialect == "star" and isinstance(term, tuple))

    @cached_property
    def membership(self):
        """(element, compound)"""
        return {(s, o) for s, p, o in self.triples if p == ELEMENT_OF} | {
            (o, s) for s, p, o in self.triples if p == ELEMENTS
        }

    @cached_property
    def links(self):
        return self.membership | {(s, o) for s, p, o in self.triples if p == SCOPE}

    @cached_property
    def compounds(self):
        nodes = {compound for _, compound in self.links}
        nodes |= {end for s, p, o in self.triples if p == SUB for end in (s, o)}
        nodes |= {s for s, p, o in self.triples if (p, o) == (TYPE, COMPOUND)}
        return set(filter(rdf.is_resource, nodes))

    def below(self, compound):
        """At any depth. It has `compound` itself only if that is on a cycle."""
        found, frontier = set(), {compound}
        while frontier:
            frontier = {s for s, p, o in self.triples if p == SUB and o in frontier} - found
            found |= frontier
        return found

    def reified(self, node):
        return {term for term in self.values(node, REIFIES) if isinstance(term, tuple)}

    def stated(self, node):
        subjects, predicates, objects = (self.values(node, part) for part in _PARTS)
        return {
            (s, p, o)
            for s in subjects
            for p in predicates
            for o in objects
            if self.may_be_subject(s) and rdf.is_iri(p)
        }

    def stands_for(self, element):
        return (
            ({element} if isinstance(element, tuple) else set()) | self.reified(element) | self.stated(element)
        )

    def content(self, compound, mode="all", direct=False):
        holders = {compound} if direct else {compound} | self.below(compound)
        found = {
            triple for element, holder in self.links if holder in holders for triple in self.stands_for(element)
        }
        for holder in holders:
            found |= self.stated(holder) if self.dialect == "plain" else self.reified(holder)
        found = set(map(self.kept, found))
        return {"all": found, "asserted": found & self.triples, "unasserted": found - self.triples}[mode]

    @cached_property
    def view(self):
        not_inherited = {ELEMENTS, ELEMENT_OF, REIFIES, SCOPE, *(_PARTS if self.dialect == "plain" else ())}
        view = set(self.triples)
        for compound in self.compounds:
            below = self.below(compound)
            view.add((compound, TYPE, COMPOUND))
            view |= {
                (d, p, o) for s, p, o in self.triples if s == compound and p not in not_inherited for d in below
            }
            for element, holder in self.membership:
                if holder == compound or holder in below:
                    view.add((compound, ELEMENTS, element))
                    if self.may_be_subject(element):
                        view.add((element, ELEMENT_OF, compound))
        return view

    def without_links(self, triples):
        """Returns what `links=hide` leaves of `triples`, which are this graph's own or those of its view."""
        linked = {element for element, _ in self.links if rdf.is_resource(element) and not rdf.is_iri(element)}
        return {
            (s, p, o)
            for s, p, o in triples
            if p not in (ELEMENTS, ELEMENT_OF) and not (s in linked and p in (REIFIES, *_PARTS))
        }


class VirtualDataset:
    def __init__(
        self,
        dataset,
        dialect,
        *,
        union_default=False,
        elements="all",
        infer=True,
        hide_links=False,
        literals="as written",
        home=None,
    ):
        self.kept = kept = spellings.RULES[literals]
        self.dialect, self.elements, self.infer, self.hide_links = dialect, elements, infer, hide_links
        self.stored = {
            name: StoredGraph(triples, dialect, kept) for name, triples in dataset.items() if name and triples
        }
        self.default = StoredGraph(
            set().union(*dataset.values()) if union_default else dataset[None], dialect, kept
        )
        self.home = StoredGraph(dataset.get(home, ()), dialect, kept) if home else self.default
        """The compounds of this graph are named graphs."""

    @property
    def names(self):
        return sorted(self.stored.keys() | self.home.compounds)

    def shown(self, graph):
        triples = graph.view if self.infer else graph.triples
        return graph.without_links(triples) if self.hide_links else triples

    def merge(self, names):
        """The triples of the graph that `names` make together, and the stored graph, if any, within it."""
        stored = [self.stored[name].triples for name in names if name in self.stored]
        merged = StoredGraph(frozenset().union(*stored), self.dialect, self.kept) if stored else None
        contents = [self.home.content(name, self.elements) for name in names if name in self.home.compounds]
        return set().union(self.shown(merged) if merged else (), *contents), merged


class Stored(VirtualDataset):
    """The same dataset as the store sees it: with no compounds and nothing inferred."""

    def __init__(self, virtual):
        self.dialect, self.elements, self.infer, self.hide_links = (
            virtual.dialect,
            virtual.elements,
            False,
            False,
        )
        self.stored, self.kept = virtual.stored, virtual.kept
        self.default = StoredGraph(virtual.default.triples, virtual.dialect, virtual.kept)
        self.default.compounds = set()
        self.home = self.default
