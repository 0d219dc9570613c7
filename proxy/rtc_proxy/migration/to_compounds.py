"""Turns a store's named graphs into compounds."""

from collections.abc import Sequence
from typing import IO

from rtc_formats.progress import Progress, subrange
from rtc_proxy.errors import Conflict, Problem
from rtc_proxy.migration.name_list import NameList
from rtc_proxy.migration.running import (
    Announcement,
    counted,
    finish,
    home_in_words,
    listed,
)
from rtc_proxy.migration.targets import Target
from rtc_rewriter.internal import (
    HIDDEN_DEFAULT,
    HIDDEN_TERM,
    OWN_NAMES,
    Iri,
    Term,
    ToCompounds,
    checking_default_graph,
    dropping_if_empty,
    is_absolute,
    may_have_hidden_term,
    usage,
)


class GraphsToCompounds:
    """`spool` is an empty temporary file, which takes the list of graphs."""

    def __init__(
        self, target: Target, chosen: Sequence[Iri], asserting: bool, batch_size: int, spool: IO[str]
    ) -> None:
        self._target, self._chosen, self._asserting = target, chosen, asserting
        self._batch_size, self._names = batch_size, NameList(spool, batch_size)
        self._left: set[Term] = set()
        self._graphs = self._triples = 0

    async def survey(self, in_detail: bool) -> Announcement:
        target, dialect = self._target, self._target.dialect
        self._overview = overview = await target.ask(usage.overview(dialect))
        if overview.hides_default and not dialect.home:
            raise Problem(400, HIDDEN_DEFAULT)
        for name in self._chosen:
            if name == dialect.home:
                raise Problem(
                    400, f"<{name.value}> is the graph that holds the compounds. Nothing was changed."
                )
            if (
                name.value.startswith(OWN_NAMES)
                or name.value in dialect.default_names
                or name == dialect.union_graph
            ):
                raise Problem(400, f"<{name.value}> is no graph of your data. Nothing was changed.")
        self._requests = requests = ToCompounds(
            dialect, overview, self._chosen, self._asserting, self._batch_size
        )
        reasons = {
            "they hold compounds themselves; --compounds-in serves those": await target.ask(
                requests.holding_compounds()
            ),
            "their names also stand for triples, which would become elements": await target.ask(
                requests.naming_triples()
            ),
        }
        self._left = {name for names in reasons.values() for name in names}
        reasons["their names are no valid IRIs"] = await self._list_graphs()
        announcement = Announcement()
        for reason, names in reasons.items():
            if names and self._chosen:
                raise Problem(400, f"Can't convert {listed(names)}: {reason}. Nothing was changed.")
            if names:
                announcement.left.append(f"These stay graphs, because {reason}: {listed(names)}")
        if self._graphs:
            announcement.work = f"turn {self._amount()} into compounds in {home_in_words(dialect)}"
            announcement.changes = await self._changes(in_detail)
        elif dialect.empty_graphs and await self._list_emptied():
            announcement.work = "drop the empty graphs that have become compounds"
        return announcement

    def _amount(self) -> str:
        return f"{counted(self._graphs, 'named graph')}, with {counted(self._triples, 'triple')},"

    async def _list_graphs(self) -> list[Term]:
        """Counts and spools the graphs to move. Returns those whose names no request could spell."""
        unspellable: list[Term] = []
        unseen = set(self._chosen) - self._left
        async for name, size in self._target.stream(self._requests.graphs()):
            if name in self._left:
                continue
            if isinstance(name, Iri) and not is_absolute(name.value):
                unspellable.append(name)
                continue
            self._graphs, self._triples = self._graphs + 1, self._triples + size
            if isinstance(name, Iri):
                unseen.discard(name)
                self._names.add(name, size)
        if unseen and (unknown := unseen.difference(await self._target.ask(self._requests.converted()))):
            names = listed(sorted(unknown, key=repr))
            raise Problem(400, f"The store has no graph with triples under {names}. Nothing was changed.")
        self._left.update(unspellable)
        return unspellable

    async def _list_emptied(self) -> int:
        """Spools the graphs that a store of this kind goes on listing, although they have no triples left."""
        self._names.clear()
        async for name in self._target.stream(self._requests.emptied()):
            if isinstance(name, Iri) and is_absolute(name.value):
                self._names.add(name, 0)
        return self._names.count

    async def _changes(self, in_detail: bool) -> list[str]:
        target, dialect, requests = self._target, self._target.dialect, self._requests
        home, is_union = home_in_words(dialect), bool(dialect.own_default or self._overview.hides_default)
        changes = [
            "Through the proxy the graphs have the same triples. The store itself no longer has them as "
            "graphs, so its own clients and its access rules for graphs won't find them."
        ]
        if self._asserting:
            seen = (
                "Its union showed them before."
                if is_union and not dialect.home
                else "--unasserted avoids that."
            )
            changes.append(f"The triples become asserted in {home}, so queries on it match them. {seen}")
            way_back = "`migrate --to graphs` can't tell those from the others, and takes them out too."
            if not in_detail:
                changes.append(f"If some are there already, {way_back}")
            elif shared := await target.ask(requests.in_home_already()):
                changes.append(f"Some are there already ({shared:,}). {way_back}")
        elif is_union:
            changes.append(
                "Unasserted triples leave the default graph, which is the union of the stored graphs."
            )
        links = {"star": "a link", "rdf12": "a link and a reifier", "plain": "a link and a classic statement"}
        changes.append(
            f"Each triple gets {links[dialect.name]} in {home}. They show in `?s ?p ?o`"
            f"{', and RDF 1.1 clients fail on their triple terms' if dialect.triple_terms else ''}. "
            "`serve --hide-links` hides them."
        )
        if both := await target.ask(requests.compounds_already()):
            changes.append(
                f"Some of the graphs ({both:,}) have a compound of their name. They are added to it, and so "
                "to the compounds above it."
            )
        changes.append(
            "A write to a new name still makes a named graph, unless you serve with --new-graphs compound."
        )
        return changes

    async def _move(self, names: list[Iri], size: int, progress: Progress) -> None:
        is_small = size <= self._batch_size
        if is_small:
            await self._target.send(*self._requests.moving_whole(names))
        await finish(
            self._target, self._requests.moving_in_batches(names), progress, None if is_small else size
        )

    async def run(self, progress: Progress) -> str:
        target, requests = self._target, self._requests
        if self._graphs:
            await self._check_store()
            named = self._names.triples / self._triples
            await self._names.work_through(self._move, target.dialect, subrange(progress, 0, named))
            in_blank_graphs = self._triples - self._names.triples
            await finish(
                target, requests.moving_in_batches(None), subrange(progress, named, 1), in_blank_graphs
            )
        await self._drop_emptied()
        if added := [name async for name, _ in target.stream(requests.graphs()) if name not in self._left]:
            raise Problem(409, f"Another writer has added to {listed(added)} meanwhile. Run the command again.")
        return f"Turned {self._amount()} into compounds." if self._graphs else "Dropped the empty graphs."

    async def _check_store(self) -> None:
        """Tries what only a write can show, by updates that leave nothing behind."""
        target, dialect = self._target, self._target.dialect
        if self._overview.hides_default is None and not dialect.home:
            await target.send(checking_default_graph())
        if may_have_hidden_term(dialect, self._overview):
            try:
                await target.send(self._requests.checking_for_hidden_term())
            except Conflict:
                raise Problem(400, f"{HIDDEN_TERM} Nothing was changed.") from None

    async def _drop_emptied(self) -> None:
        if not (self._target.dialect.empty_graphs and await self._list_emptied()):
            return
        for names, _ in self._names.batches():
            try:
                await self._target.send(dropping_if_empty(names, self._target.dialect))
            except Conflict:
                raise Problem(
                    409, "Another writer has added to a graph meanwhile. Run the command again."
                ) from None
