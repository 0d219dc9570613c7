"""Predicts the state of the store between the operations of one request.

The facts were fetched before any operation ran, but each operation sees the writes of those before it. In
`CREATE COMPOUND :c ; INSERT DATA { GRAPH :c { … } }`, the facts say that `:c` is no compound, and yet the
insertion must treat it as one. Where the state can't be predicted, the rewritten update tests it as it runs.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import MARKING, NAMING, Form
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.facts import Facts, gather
from rtc_rewriter.facts.catalog_view import CatalogView
from rtc_rewriter.facts.structure import Role
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.updates.forms_in_use import inserted_structure, may_reason


def marks_compound(triple: t.Triple) -> bool:
    """Tells whether the triple has a constant predicate or object that can make a node a compound."""
    return triple.predicate in MARKING or triple.object == v.COMPOUND


class PredictedState:
    """Combines the facts from before the request with the writes that have been recorded so far."""

    def __init__(self, ctx: Context, update: t.Update) -> None:
        self._ctx = ctx
        self._before = ctx.catalog
        self._update = update
        self._structural = False
        """If true, links, reifiers or the hierarchy may have changed."""
        self._structural_in_graphs = False
        """If true, such a change may have invalidated the facts about the named graphs too."""
        self._predicates: set[t.Var | t.Path] = set()
        self._compounds: dict[t.Iri, bool | None] = {}
        """This says whether each name that was written is now a compound. None means that it is not known."""
        self._any_may_appear = False
        self._any_may_vanish = False
        self._marks_may_vanish = False
        """If true, a compound may have lost its type or its place in the hierarchy, and not only links."""
        self._graphs: dict[t.Iri, bool | None] = {}
        """This says whether each name that was written is now a stored graph. None means that it is not known.
        """
        self._any_graph_written = False
        self.awaiting_content: set[t.Iri] = set()
        """These compounds were dropped in order to be replaced. The next CREATE GRAPH treats each as absent."""

    def prefetch(self, names: Iterable[t.Var | t.Iri | None]) -> None:
        """Asks about all these names at once, to save round trips to the store."""
        gather(self.is_compound, [name for name in names if isinstance(name, t.Iri)])

    def is_compound(self, name: t.Var | t.Iri) -> bool | None:
        """Tells whether `name` is a compound by now. Returns None if only the running update can tell."""
        if isinstance(name, t.Var):
            none = not self._before.overview.home.has_compounds
            return False if none and not self._any_may_appear and not self._compounds else None
        if self._any_may_vanish and self.outlasts_links(name):
            return True
        if name in self._compounds:
            return self._compounds[name]
        was = self._before.is_compound(self._ctx.home, name)
        return None if (self._any_may_vanish if was else self._any_may_appear) else was

    def outlasts_links(self, name: t.Iri) -> bool:
        """Tells whether `name` is known to stay a compound when it has no links left."""
        if self._marks_may_vanish or not self._before.overview.home.has_compounds:
            return False
        if may_reason(self._ctx.dialect, self._before):
            return False  # The type may have been derived from the links.
        role = self._before.role(self._ctx.home, name)
        return role is not None and (role.typed or role.has_parent or role.has_child)

    def is_leaf(self, name: t.Var | t.Iri | None) -> bool:
        """Tells whether `name` surely has no sub-compound and is no edge set, all through the request."""
        if not isinstance(name, t.Iri) or not self._before.from_store or self._may_gain_structure:
            return False
        role = self._before.role(self._ctx.home, name)
        return role is not None and not (role.has_child or role.names_triples)

    @cached_property
    def _may_gain_structure(self) -> bool:
        return bool(inserted_structure(self._update)) or may_reason(self._ctx.dialect, self._before)

    @property
    def default_may_have_compounds(self) -> bool:
        if self._ctx.dialect.home:
            return self._before.overview.default.has_compounds or self._structural
        return self.is_compound(t.Var("any")) is not False

    def is_graph(self, name: t.Var | t.Iri) -> bool | None:
        """Tells whether `name` is a stored graph by now. Returns None if only the running update can tell."""
        if name == self._ctx.dialect.home:
            return True
        if isinstance(name, t.Var) or self._any_graph_written:
            return None
        return self._graphs[name] if name in self._graphs else self._before.is_graph(name)

    def record_graph(self, name: t.Var | t.Iri | None, exists: bool | None = None) -> None:
        """Records a write to a stored graph. `exists` says whether it exists afterwards, if that is known."""
        if isinstance(name, t.Iri):
            self._graphs[name] = exists
        else:
            self._any_graph_written = True

    def record_compound(
        self, name: t.Var | t.Iri | None, *, deleting: bool, exists: bool | None = None
    ) -> None:
        """Records a write to a compound. `exists` says whether it is a compound afterwards, if that is known.

        A deletion casts doubt on every compound. One that has nothing but elements ends with the last of them,
        and the deletion may take elements from other compounds than the one that it names.
        """
        self._structural = True
        if deleting:
            self._invalidate(vanish=True)
        elif isinstance(name, t.Iri):
            self.awaiting_content.discard(name)
        else:
            self._invalidate(vanish=False)
        if isinstance(name, t.Iri) and (exists is not None or not (deleting or self.is_compound(name))):
            self._compounds[name] = exists

    def record_triples(
        self, triples: Iterable[t.Triple] | None, *, deleting: bool, in_graph: bool = True
    ) -> None:
        """Records a write of these triple templates, or of any triples at all if `triples` is None.

        `in_graph` says that the write may go to a named graph.
        """
        anything = t.Triple(t.Var("s"), t.Var("p"), t.Var("o"))
        for triple in [anything] if triples is None else triples:
            predicate, value = triple.predicate, triple.object
            self._predicates.add(predicate)
            open_ended = isinstance(predicate, t.Var) or (predicate == v.TYPE and isinstance(value, t.Var))
            marks = marks_compound(triple) or (open_ended and self._may_meet_vocabulary())
            if marks or predicate in NAMING:
                self._structural = True
                # If the named graphs had no compounds, a deletion can't change that fact.
                self._structural_in_graphs |= in_graph and (
                    not deleting or self._before.overview.named.has_compounds
                )
            if marks:
                self._invalidate(vanish=deleting)
                self._marks_may_vanish |= deleting

    def _invalidate(self, vanish: bool) -> None:
        """Forgets which names are compounds if `vanish` is true, and otherwise which names are not."""
        self._any_may_vanish |= vanish
        self._any_may_appear |= not vanish
        self._compounds |= {name: None for name, known in self._compounds.items() if known is vanish}

    def _may_meet_vocabulary(self) -> bool:
        """Tells whether a template's variable may be bound to one of the terms that make a compound."""
        overview = self._before.overview
        if overview.default.has_compounds or overview.named.has_compounds or self._structural:
            return True
        return any(
            isinstance(node, t.Load | t.Service)
            or (isinstance(node, t.Call) and node.function in ("IRI", "URI"))
            or (isinstance(node, t.Iri) and (node in MARKING or node == v.COMPOUND))
            for node in walk(self._update, skip=(t.Data,))
        )

    def finish_operation(self) -> None:
        """Gives the next operation a catalog of only those facts that still hold.

        The store can't be asked from here on, because it would answer for the state before the request.
        """
        ctx = self._ctx
        ctx.use_dataset(None)
        ctx.facts = Facts()
        if self._structural_in_graphs or (self._structural and ctx.dialect.home):
            ctx.catalog = CatalogView(ctx.dialect, ctx.facts)
        else:
            ctx.catalog = _CatalogAfterWrites(
                ctx, self._before, self._predicates, default_unchanged=not self._structural
            )


class _CatalogAfterWrites(CatalogView):
    """Keeps the facts that still hold after writes that left the compounds of the named graphs unchanged.

    With `default_unchanged`, the same goes for the compounds of the default graph. `predicates` are those of
    the triples that were written.
    """

    def __init__(
        self, ctx: Context, before: CatalogView, predicates: set[t.Var | t.Path], default_unchanged: bool
    ) -> None:
        super().__init__(ctx.dialect, Facts())
        self._before = before
        self._predicates = predicates
        self._default_unchanged = default_unchanged

    @property
    def overview(self) -> Overview:
        known, anything = self._before.overview, super().overview
        kept = known if self._default_unchanged else anything
        return replace(anything, named=known.named, default=kept.default, home=kept.home)

    def role(self, place: Place, term: object) -> Role | None:
        return self._before.role(place, term) if place.graphs or self._default_unchanged else None

    def is_graph(self, name: t.Iri) -> bool | None:
        return None

    def may_inherit(self, place: Place, predicate: t.Iri | None, value: t.Term | None) -> bool:
        written = predicate is None or any(x == predicate or isinstance(x, t.Var) for x in self._predicates)
        if written or not (place.graphs or self._default_unchanged):
            return Form.HIERARCHY in self.usage(place).forms
        return self._before.may_inherit(place, predicate, value)
