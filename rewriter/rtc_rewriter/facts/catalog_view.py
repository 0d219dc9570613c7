"""What the passes want to know, from the fewest questions. Without an answer, each says what is safe."""

from dataclasses import replace
from functools import cached_property

from rtc_rewriter.dataset.stored import ALL_FORMS, Form, Forms
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts, Kind, costly, index_state, inheritance, sizes, structure
from rtc_rewriter.facts.index_state import FinishedIndex
from rtc_rewriter.facts.questions import ANY_GRAPH
from rtc_rewriter.facts.structure import Role
from rtc_rewriter.facts.usage import Overview, Usage, any_graph, assumed, graph_names, optional_overview, usage
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v

_WORST_CASE = Overview(
    Usage(ALL_FORMS), Usage(ALL_FORMS), has_graphs=True, default_may_repeat=True, has_index=True
)
_NO_COMPOUNDS = Usage(frozenset())
_MANY_SUB_COMPOUNDS = 5000
_MOST_LISTED = 100
"""Unasserted elements that are worth writing into a query, to spare the store a scan."""


class CatalogView:
    def __init__(self, dialect: Dialect, facts: Facts, indexed: bool = False) -> None:
        self._indexed = indexed
        self._dialect = dialect
        self._ask = facts.ask
        self.from_store = facts.available
        self._forms: dict[Place, Forms] = {}

    @property
    def overview(self) -> Overview:
        return self._overview

    @cached_property
    def _overview(self) -> Overview:
        if known := self._ask(optional_overview(self._dialect)):
            return known
        default = self._ask(usage(self._dialect, DEFAULT_GRAPH))
        return assumed(default) if default else _WORST_CASE

    @cached_property
    def index(self) -> FinishedIndex | None:
        """The index, if it is to be used."""
        return self._ask(index_state.state(self._dialect)) if self._indexed else None

    @property
    def index_is_complete(self) -> bool:
        """Tells whether the index is to be used, and omits no compound."""
        return self.index is not None and self.index.complete

    def is_indexed(self, name: t.Iri) -> bool:
        """Whether the index has all that `name` may hold as a compound of the default graph."""
        if self.index is None or "/." in name.value:  # Jena takes `.` and `..` out of a query's IRIs.
            return False
        return self.index.complete or self._ask(index_state.is_omitted(self._dialect, name)) is False

    def usage(self, place: Place) -> Usage:
        if place.indexed:
            return _NO_COMPOUNDS
        if not place.graphs:
            return self.overview.default
        if any(map(self._is_default, place.graphs)):
            return self._ask(usage(self._dialect, place)) or _WORST_CASE.named
        named = self.overview.named
        if place.variables or not named.has_compounds:
            return named
        return self._ask(usage(self._dialect, place)) or named

    def _is_default(self, name: t.Iri | t.Var) -> bool:
        return isinstance(name, t.Iri) and name.value in self._dialect.default_names

    def forms(self, place: Place) -> Forms:
        if place not in self._forms:
            used = self.usage(place)
            unused = None
            if place == DEFAULT_GRAPH and used.has_compounds:
                unused = self._ask(costly.unused_forms(self._dialect, used.forms))
            self._forms[place] = used.forms.difference(unused or ())
        return self._forms[place]

    def role(self, place: Place, term: object) -> Role | None:
        """For a variable place, what the term is in any graph."""
        if not isinstance(term, t.Iri | t.Literal):
            return None
        return self._ask(structure.role(self._dialect, _canonical(place), term))

    def is_compound(self, place: Place, name: t.Iri) -> bool | None:
        if not self.usage(place).has_compounds:
            return False
        role = self.role(place, name)
        if role is None or (role.is_compound and place.variables):
            return None
        return role.is_compound

    def is_graph(self, name: t.Iri) -> bool | None:
        if self._is_default(name) or name == self._dialect.union_graph:
            return True
        if not self.overview.has_graphs:
            return False
        if self.index and (names := self._ask(graph_names(self._dialect))) is not None and name not in names:
            return False  # The index spares a question about each name, so this one does too.
        role = self.role(DEFAULT_GRAPH, name)
        return None if role is None else role.is_graph

    def may_have_graphs(self) -> bool:
        """Where the overview only assumes so, the store is asked: `GRAPH ?g` has far better plans without."""
        if self.overview.has_graphs and self._ask(optional_overview(self._dialect)) is None:
            return self._ask(any_graph(self._dialect)) is not False
        return self.overview.has_graphs

    def may_share_names(self) -> bool:
        return self._ask(structure.shared_name(self._dialect)) is not False

    def may_inherit(self, place: Place, predicate: t.Iri | None, value: t.Term | None) -> bool:
        """Whether a statement with this predicate and value may be inherited. None stands for any."""
        if Form.HIERARCHY not in self.usage(place).forms:
            return False
        if predicate is None and value is None:
            return True
        if predicate is not None:
            value = value if predicate == v.TYPE and isinstance(value, t.Iri) else None
            known = self._ask(inheritance.annotations(self._dialect, _canonical(place)))
            if known is None or (value in known.types if value else predicate in known.predicates):
                return True
            if known.complete:
                return False
        inheritable = self._ask(inheritance.inheritable(self._dialect, _canonical(place), predicate, value))
        return inheritable is None or inheritable.found

    def may_have_edge_sets_below(self, place: Place) -> bool:
        """The question looks at every sub-compound, only to spare an arm. With many, it counts as costly."""
        asked = structure.edge_sets_below(self._dialect, _canonical(place))
        if (self._ask(sizes.sub_compounds(self._dialect, _canonical(place), None)) or 0) > _MANY_SUB_COMPOUNDS:
            asked = replace(asked, kind=Kind.COSTLY)
        return self._ask(asked) is not False

    def may_repeat_elements(self, place: Place) -> bool:
        """Whether a triple may reach a compound by two routes, other than through the hierarchy."""
        if place != DEFAULT_GRAPH or self.overview.default_may_repeat:
            return True
        return self._ask(costly.duplicates(self._dialect, self.usage(place).forms)) is not False

    def may_have_respelled(self, place: Place, predicate: t.Var | t.Iri) -> bool:
        """Whether such an element may have a literal that the store would spell otherwise in a triple."""
        known = self._ask(costly.respelled(self._dialect)) if place == DEFAULT_GRAPH else None
        return known is None or (predicate in known if isinstance(predicate, t.Iri) else bool(known))

    def size(self, place: Place, forms: Forms, name: t.Iri, least: int, most: int) -> int | None:
        if len(place.graphs) > 1:
            return None
        return self._ask(sizes.size(self._dialect, _canonical(place), forms, name, least, most))

    def share(self, place: Place, name: t.Iri) -> float:
        """Roughly what part of all elements a compound has, judged by its sub-compounds."""
        if len(place.graphs) > 1:
            return 0
        own, every = (self._ask(sizes.sub_compounds(self._dialect, _canonical(place), x)) for x in (name, None))
        return own / every if own and every else 0

    def has_every_triple(self, place: Place, name: t.Iri, predicate: t.Iri) -> bool:
        """Whether it is known that the compound has every triple of the graph with this predicate."""
        if place != DEFAULT_GRAPH:
            return False
        return self._ask(costly.left_out(self._dialect, self.usage(place).forms, name, predicate)) is False

    def matches(self, place: Place, predicate: t.Iri | None, value: t.Term, most: int) -> int | None:
        return self._ask(sizes.matches(self._dialect, _canonical(place), predicate, value, most))

    def unasserted(self, place: Place, triple: t.TripleTerm) -> list[tuple[t.Term, ...]] | None:
        """A short list that has every unasserted element that can match `triple`; None if there isn't one."""
        if place != DEFAULT_GRAPH:
            return None
        forms = self.usage(place).forms
        predicates = self._ask(costly.unasserted_predicates(self._dialect, forms))
        if predicates is None:
            return None
        if isinstance(triple.predicate, t.Iri):
            predicates &= {triple.predicate}
        if not predicates:
            return []
        known = self._ask(costly.unasserted(self._dialect, forms))
        if known is None or predicates & known.unsendable:
            return None
        parts = (triple.subject, triple.predicate, triple.object)
        fixed = [(position, part) for position, part in enumerate(parts) if isinstance(part, t.Iri)]
        later = [each for each in known.later if all(each[position] == part for position, part in fixed)]
        if fixed:
            found = frozenset.intersection(*sorted([known.by_part.get(k, frozenset()) for k in fixed], key=len))
        else:
            found = frozenset().union(*[known.by_part.get((1, predicate), ()) for predicate in predicates])
        found = found.union(later) if len(found) <= _MOST_LISTED else found
        return sorted(found, key=repr) if len(found) <= _MOST_LISTED else None


def _canonical(place: Place) -> Place:
    return ANY_GRAPH if place.variables else place
