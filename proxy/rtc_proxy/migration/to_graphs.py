"""Turns a store's compounds into named graphs."""

from collections.abc import Sequence
from typing import IO

from rtc_formats.progress import Progress, ignore_progress, subrange
from rtc_proxy.errors import Problem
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
    HIDDEN_TERM,
    Iri,
    Overview,
    ToGraphs,
    hidden_term,
    is_absolute,
    may_delete_everywhere,
    may_have_hidden_term,
    structure,
    usage,
)

_UNCHANGED = "Nothing was changed."


class CompoundsToGraphs:
    """`spool` is an empty temporary file, which takes the list of compounds."""

    def __init__(
        self, target: Target, chosen: Sequence[Iri], retracting: bool, batch_size: int, spool: IO[str]
    ) -> None:
        self._target, self._chosen, self._retracting = target, chosen, retracting
        self._batch_size, self._names = batch_size, NameList(spool, batch_size)

    async def survey(self, in_detail: bool) -> Announcement:
        target, dialect = self._target, self._target.dialect
        overview = await target.ask(usage.overview(dialect))
        if overview.hides_default and not dialect.home:
            raise Problem(
                400,
                "This Fuseki's default graph is the union of its named graphs. Name the graph that holds the "
                f"compounds with --compounds-in. {_UNCHANGED}",
            )
        await self._check_names()
        self._requests = requests = ToGraphs(
            dialect, overview, self._chosen, self._retracting, self._batch_size
        )
        announcement = Announcement()
        if overview.named.has_compounds and not dialect.home:
            announcement.left.append("The compounds of named graphs stay. --compounds-in converts one graph's.")
        if not overview.home.has_compounds:
            return announcement
        await self._check_store(overview)
        self._lasting = [
            step for step in requests.copying_lasting_elements() if await target.ask(step.any_pending)
        ]
        others = [requests.moving_elements(), requests.writing_out_inheritance(), requests.removing_types()]
        if self._lasting or any([await target.ask(step.any_pending) for step in others]):
            self._amount = counted(await target.ask(requests.chosen.count()), "compound")
            announcement.work = f"turn {self._amount} of {home_in_words(dialect)} into named graphs"
            announcement.changes = await self._changes(in_detail)
        return announcement

    async def _check_names(self) -> None:
        """Refuses a name that is neither a compound, nor a graph that an earlier run may have made of one."""
        target, unknown = self._target, set(self._chosen)
        for among in (structure.compounds_among, structure.graphs_among):
            unknown -= set(await target.ask(among(target.dialect, unknown)) if unknown else ())
        if unknown:
            raise Problem(400, f"The store has no compound {listed(sorted(unknown, key=repr))}. {_UNCHANGED}")

    async def _check_store(self, overview: Overview) -> None:
        target, dialect, chosen = self._target, self._target.dialect, self._requests.chosen
        if may_have_hidden_term(dialect, overview) and (await target.ask(hidden_term(dialect))).found:
            raise Problem(400, f"{HIDDEN_TERM} {_UNCHANGED}")
        if names := await target.ask(chosen.unfit_names()):
            raise Problem(400, f"A compound's name is not free for a new graph: {listed(names)}. {_UNCHANGED}")
        if self._chosen and (names := await target.ask(chosen.parents_left_out())):
            raise Problem(
                400,
                f"These compounds would lose a part of their content: {listed(names)}. "
                f"Choose them too. {_UNCHANGED}",
            )
        if dialect.home or dialect.own_default:
            return
        if may_delete_everywhere(dialect, overview):
            raise Problem(
                400,
                "On an unknown engine, deleting from the default graph may delete from the new graphs too. "
                f"Name the engine with --engine, or use `export --compounds-as-graphs`. {_UNCHANGED}",
            )
        if overview.named.has_compounds and not await target.ask(self._requests.default_is_no_union()):
            raise Problem(
                400,
                "The default graph seems to be a union that shows the compounds of named graphs. "
                f"Name the graph that holds the compounds with --compounds-in. {_UNCHANGED}",
            )

    async def _changes(self, in_detail: bool) -> list[str]:
        target, chosen, home = self._target, self._requests.chosen, home_in_words(self._target.dialect)
        changes = ["Each graph has its compound's whole content, and clients need no proxy to read it."]
        if self._retracting:
            changes.append(
                f"The elements leave {home}, also any that were there before they became elements. "
                "--unasserted leaves them."
            )
            lost = "Graphs can't tell asserted elements from unasserted ones, so that difference is lost."
            if not in_detail:
                changes.append(lost)
            elif unasserted := await target.ask(chosen.count_unasserted()):
                changes.append(f"{lost} That concerns {counted(unasserted, 'unasserted element')}.")
        else:
            changes.append(
                f"The asserted elements stay in {home}, which is then all that tells them from the others."
            )
        changes.append(
            "The links are removed, with the blank reifiers that nothing else mentions. A named or annotated "
            "reifier stays, but no longer says which graph it was for."
        )
        if nested := await target.ask(chosen.count_nested()):
            changes.append(
                f"Graphs can't nest, and the store has {counted(nested, 'sub-compound')}. Each has its triples "
                "copied to the graphs above it, and what it inherits written out. Later writes won't reach "
                "those copies."
            )
        if in_detail and (blank := await target.ask(chosen.count(only_blank=True))):
            changes.append(
                f"Some clients can't read a graph whose name is a blank node. "
                f"That concerns {counted(blank, 'compound')}."
            )
        if self._lasting:
            changes.append("Scopes and edge sets stay as they are, and their elements are copied.")
        changes.append("An empty compound gets no graph, and keeps its type.")
        return changes

    async def _move_whole(self, names: list[Iri], size: int, progress: Progress) -> None:
        if operations := self._requests.moving_whole(names):
            await self._target.send(*operations)

    async def run(self, progress: Progress) -> str:
        target, requests = self._target, self._requests
        await finish(target, requests.writing_out_inheritance(), subrange(progress, 0, 0.05))
        same_as = requests.retraction.same_as_steps() if self._retracting else []
        for step in (*same_as, *self._lasting):
            await finish(target, step, ignore_progress)
        links = 0
        async for name, size in target.stream(requests.chosen.sizes()):
            links += size
            if isinstance(name, Iri) and is_absolute(name.value) and size <= self._batch_size:
                self._names.add(name, size)
        small = 0.05 + 0.95 * self._names.triples / max(links, 1)
        await self._names.work_through(self._move_whole, target.dialect, subrange(progress, 0.05, small))
        await finish(target, requests.moving_elements(), subrange(progress, small, 1))
        # An inherited statement that was also an element has just been retracted with the others.
        await finish(target, requests.writing_out_inheritance(), ignore_progress)
        await finish(target, requests.removing_types(), ignore_progress)
        return f"Turned {self._amount} into named graphs."
