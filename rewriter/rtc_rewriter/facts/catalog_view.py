"""Answers what the passes want to know about the store, with as few questions as possible.

Each method first tries the general facts, which many queries share, and asks a specific question only if those
leave the matter open. Where no answer is available, it returns what is safe for any data: a `may_…` method
returns True, and most others return None.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

from rtc_rewriter.dataset.stored import ALL_FORMS, Form, Forms
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, Place, home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import (
    Facts,
    Kind,
    Question,
    costly,
    descent,
    graph_mentions,
    index_state,
    inheritance,
    sizes,
    structure,
)
from rtc_rewriter.facts.answers import is_sendable
from rtc_rewriter.facts.index_state import FinishedIndex
from rtc_rewriter.facts.other_graphs import about_graph
from rtc_rewriter.facts.questions import ANY_GRAPH
from rtc_rewriter.facts.structure import Role
from rtc_rewriter.facts.usage import Overview, Usage, any_graph, assumed, graph_names, optional_overview, usage
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.iris import may_have_dot_segment

T = TypeVar("T")
_ANY_USAGE = Usage(ALL_FORMS)
_WORST_CASE = Overview(
    _ANY_USAGE, _ANY_USAGE, _ANY_USAGE, has_graphs=True, default_may_repeat=True, has_index=True
)
"""This overview is safe for any store, and is used when there is no store to ask."""
_NO_COMPOUNDS = Usage(frozenset())
_MANY_SUB_COMPOUNDS = 5000
_FEW_GRAPHS = 50
_MOST_LISTED = 100
"""At most this many unasserted elements are written into a query to spare the store a scan."""


class CatalogView:
    """Gives the passes the facts about one store. `indexed` says that the request may use the index."""

    def __init__(self, dialect: Dialect, facts: Facts, indexed: bool = False) -> None:
        self._indexed = indexed
        self._dialect = dialect
        self._home = home_of(dialect)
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
        return assumed(default, self._dialect) if default else _WORST_CASE

    @cached_property
    def index(self) -> FinishedIndex | None:
        """Returns the index if this request may use it and its build is finished, and otherwise None."""
        return self._ask(index_state.state(self._dialect)) if self._indexed else None

    @property
    def index_is_complete(self) -> bool:
        """Tells whether the index is to be used, and omits no compound."""
        return self.index is not None and self.index.complete

    def is_indexed(self, name: t.Iri) -> bool:
        """Tells whether the index has all that `name` may contain as a compound of the home graph."""
        if self.index is None or may_have_dot_segment(name.value):
            return False
        return self.index.complete or self._ask(index_state.is_omitted(self._dialect, name)) is False

    def usage(self, place: Place) -> Usage:
        """Returns the ways of writing a compound that may occur in `place`."""
        if place.indexed:
            return _NO_COMPOUNDS
        if not place.graphs:
            return self.overview.default
        if place == self._home:
            return self.overview.home
        if any(map(self._is_default, place.graphs)):
            return self._ask(usage(self._dialect, place)) or _WORST_CASE.named
        named = self.overview.named
        if place.variables or not named.has_compounds:
            return named
        return self._ask(usage(self._dialect, place)) or named

    def _is_default(self, name: t.Iri | t.Var) -> bool:
        return isinstance(name, t.Iri) and name.value in self._dialect.default_names

    def forms(self, place: Place) -> Forms:
        """Returns the forms of `usage`, less those that a costly question has shown no element to use."""
        if place not in self._forms:
            used = self.usage(place)
            unused = None
            if used.has_compounds:
                unused = self._ask_costly(place, lambda dialect: costly.unused_forms(dialect, used.forms))
            self._forms[place] = used.forms.difference(unused or ())
        return self._forms[place]

    def _ask_costly(self, place: Place, ask: Callable[[Dialect], Question[T]]) -> T | None:
        """Asks a question about the elements of `place`, if that is the home graph or one other named graph."""
        if place == self._home:
            return self._ask(ask(self._dialect))
        name = place.graphs[0] if len(place.graphs) == 1 and not place.indexed else None
        if not isinstance(name, t.Iri) or self._is_default(name) or name == self._dialect.union_graph:
            return None
        return self._ask(about_graph(name, self._dialect, ask))

    def role(self, place: Place, term: object) -> Role | None:
        """Returns the role of an IRI or literal in `place`, or in any named graph if `place` has a variable."""
        if not isinstance(term, t.Iri | t.Literal):
            return None
        return self._ask(structure.role(self._dialect, _canonical(place), term))

    def is_compound(self, place: Place, name: t.Iri) -> bool | None:
        """Tells whether `name` is a compound in `place`, or returns None if that is not known."""
        if not self.usage(place).has_compounds:
            return False
        role = self.role(place, name)
        if role is None or (role.is_compound and place.variables):
            return None
        return role.is_compound

    def is_graph(self, name: t.Iri) -> bool | None:
        """Tells whether `name` is a stored graph, or returns None if that is not known."""
        if self._is_default(name) or name in (self._dialect.union_graph, self._dialect.home):
            return True
        if not self.overview.has_graphs:
            return False
        if self.index and (names := self._ask(graph_names(self._dialect))) is not None and name not in names:
            # A complete index needs no question per name. The shared list of graphs avoids one here too.
            return False
        role = self.role(self._home, name)
        return None if role is None else role.is_graph

    def may_have_graphs(self) -> bool:
        """Tells whether the store may have named graphs.

        If the overview only assumes that it has, the store is asked, because `GRAPH ?g` has far better plans
        when there are none.
        """
        if self.overview.has_graphs and self._ask(optional_overview(self._dialect)) is None:
            return self._ask(any_graph(self._dialect)) is not False
        return self.overview.has_graphs

    @cached_property
    def few_graphs(self) -> tuple[t.Iri, ...] | None:
        """Returns a short list that includes the name of every stored graph, or None if no such list is known.

        Without the index, the list saves too little for a request to wait for it.
        """
        if not self._dialect.empty_graphs:
            return None  # The store would have to read every triple to list its graphs.
        asked = graph_names(self._dialect)
        found = self._ask(asked if self.index else replace(asked, kind=Kind.COSTLY))
        if not found or len(found) > _FEW_GRAPHS:
            return None
        names = [x for x in found if isinstance(x, t.Iri) and is_sendable(x, self._dialect)]
        if len(names) < len(found) or any(may_have_dot_segment(name.value) for name in names):
            return None
        return tuple(sorted([t.Iri(name.value) for name in names], key=lambda name: name.value))

    def may_mention_graph(self, place: Place, predicate: t.Iri, as_subject: bool) -> bool:
        """Tells whether a stored graph's name may be the subject, or else the object, of such a triple."""
        if (names := self.few_graphs) is None:
            return True
        asked = graph_mentions.mentions(self._dialect, place, predicate, as_subject, names)
        return self._ask(asked) is not False

    def may_share_names(self) -> bool:
        """Tells whether some name may be both a stored graph and a compound."""
        return self._ask(structure.shared_name(self._dialect)) is not False

    def may_inherit(self, place: Place, predicate: t.Iri | None, value: t.Term | None) -> bool:
        """Tells whether a statement with this predicate and value may be inherited. None matches any term."""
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

    def inheritance_depth(self, place: Place, predicate: t.Iri | None, value: t.Iri | None) -> int | None:
        """Returns the most levels over which such a statement is inherited, if they are known to be few."""
        if len(place.graphs) > 1 or place.variables:
            return None
        return self._ask(descent.depth(self._dialect, place, predicate, value))

    def inheritance_repeats(
        self, place: Place, predicate: t.Iri | None, value: t.Iri | None
    ) -> descent.Repeats | None:
        """Returns the ways in which a compound may get such a statement twice, once its depth is known."""
        return self._ask(descent.repeats(self._dialect, place, predicate, value))

    def may_have_edge_sets_below(self, place: Place) -> bool:
        """Tells whether some sub-compound may be an edge set, which has elements by reifying them itself.

        The question reads every sub-compound, and only saves one branch of a union. So it is treated as costly
        if there are many sub-compounds.
        """
        asked = structure.edge_sets_below(self._dialect, _canonical(place))
        if (self._ask(sizes.sub_compounds(self._dialect, _canonical(place), None)) or 0) > _MANY_SUB_COMPOUNDS:
            asked = replace(asked, kind=Kind.COSTLY)
        return self._ask(asked) is not False

    def may_repeat_elements(self, place: Place) -> bool:
        """Tells whether a triple may reach a compound by two routes, other than through the hierarchy."""
        if not place.graphs and self.overview.default_may_repeat:
            return True
        forms = self.usage(place).forms
        return self._ask_costly(place, lambda dialect: costly.duplicates(dialect, forms)) is not False

    def may_have_respelled(self, place: Place, predicate: t.Var | t.Iri) -> bool:
        """Tells whether an element with this predicate may have a literal that TDB respells in a triple."""
        known = self._ask_costly(place, costly.respelled)
        return known is None or (predicate in known if isinstance(predicate, t.Iri) else bool(known))

    def size(self, place: Place, forms: Forms, name: t.Iri, least: int, most: int) -> int | None:
        """Estimates the number of links of a compound and its descendants, rounded as in `sizes.size`."""
        if len(place.graphs) > 1:
            return None
        return self._ask(sizes.size(self._dialect, _canonical(place), forms, name, least, most))

    def share(self, place: Place, name: t.Iri) -> float:
        """Estimates a compound's fraction of all elements from its fraction of all sub-compounds."""
        if len(place.graphs) > 1:
            return 0
        own, every = (self._ask(sizes.sub_compounds(self._dialect, _canonical(place), x)) for x in (name, None))
        return own / every if own and every else 0

    def has_every_triple(self, place: Place, name: t.Iri, predicate: t.Iri) -> bool:
        """Tells whether the compound is known to contain every triple of the graph that has this predicate."""
        if place != self._home:
            return False
        return self._ask(costly.left_out(self._dialect, self.usage(place).forms, name, predicate)) is False

    def matches(self, place: Place, predicate: t.Iri | None, value: t.Term, most: int) -> int | None:
        """Counts the stored triples with this predicate and value, up to `most`."""
        return self._ask(sizes.matches(self._dialect, _canonical(place), predicate, value, most))

    def unasserted(self, place: Place, triple: t.TripleTerm) -> list[tuple[t.Term, ...]] | None:
        """Returns a short list that includes every unasserted element that can match `triple`.

        Returns None if those elements are not known, are too many, or can't be written in a query.
        """
        forms = self.usage(place).forms
        predicates = self._ask_costly(place, lambda dialect: costly.unasserted_predicates(dialect, forms))
        if predicates is None:
            return None
        if isinstance(triple.predicate, t.Iri):
            predicates &= {triple.predicate}
        if not predicates:
            return []
        known = self._ask_costly(place, lambda dialect: costly.unasserted(dialect, forms))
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
    """Maps every place with a variable to `ANY_GRAPH`, so that they all share one cached answer."""
    return ANY_GRAPH if place.variables else place
