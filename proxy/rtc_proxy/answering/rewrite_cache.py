"""Caches rewritings, both for an exact text and as templates for texts that differ only in constants."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from cachetools import LRUCache

from rtc_proxy.answering.catalog import NO_ENTRY, Catalog, Entry, ReadView
from rtc_proxy.answering.rewriting import Job, Outgoing, Rewriter
from rtc_proxy.errors import Problem
from rtc_rewriter.internal import Dialect, Kind, Options, Question, Scanned, templates

_TEXTS_BYTES = 48 * 2**20
_TEMPLATES_BYTES = 32 * 2**20
_BYTES_PER_FINGERPRINT = _TEMPLATES_BYTES // 4
_CHECK_SECONDS = 0.02
_LONGEST_TEMPLATE = 50_000
_TEMPLATES_PER_FINGERPRINT = 48
_TEMPLATE_CANDIDATES = 8192
_QUICK_TO_SCAN = 8000
_NEVER = -1
_CatalogEntries = dict[Question[Any], Entry]


@dataclass(slots=True)
class _CacheEntry:
    outgoing: Outgoing
    size: int
    generation: int = -1
    oldest: float = 0.0
    """This is the moment at which the store was asked for the oldest fact that the rewriting depends on."""
    checked_until: float = 0.0
    """Until this moment, a request that accepts `generation` and `oldest` needn't check each fact."""
    template: templates.Template | None = None
    """If the entry has a template, `outgoing` is the rewriting of the text with parameter markers."""
    candidate: int | None = None
    """Until the template has served a request, this is its key among the candidates."""

    def is_recently_checked(self, view: ReadView) -> bool:
        fresh = self.generation >= view.generation and self.oldest >= view.not_before
        return fresh and time.monotonic() < self.checked_until


def _size(text: str, outgoing: Outgoing) -> int:
    return 1000 + 2 * len(text) + len(outgoing.text) + sum(len(question.text) for question, _ in outgoing.facts)


class RewriteCache:
    def __init__(self, rewriter: Rewriter, catalog: Catalog) -> None:
        self._rewriter = rewriter
        self._catalog = catalog
        self._texts: LRUCache[Any, _CacheEntry] = LRUCache(_TEXTS_BYTES, lambda item: item.size)
        self._templates: LRUCache[Any, list[_CacheEntry]] = LRUCache(
            _TEMPLATES_BYTES, lambda items: 200 + sum(x.size for x in items)
        )
        self._template_candidates: LRUCache[int, int] = LRUCache(_TEMPLATE_CANDIDATES)
        """This holds the hashes of the parameterized requests seen so far.

        Each maps to the number of times that it was rewritten in full, or to `_NEVER` if it makes no template.
        """
        self._fingerprints: LRUCache[int, int] = LRUCache(_TEMPLATE_CANDIDATES)
        """This counts the requests that were rewritten in full, by the hash of their fingerprint."""

    async def outgoing(
        self,
        text: str,
        update: bool | None,
        options: Options,
        dialect: Dialect,
        view: ReadView,
        explain: bool,
    ) -> Outgoing:
        context_key = (
            update,
            options,
            dialect.name,
            dialect.engine,
            view.caller,
            view.uses_costly_facts,
            explain,
        )
        entries: _CatalogEntries = {}
        may_fit = len(text) < _LONGEST_TEMPLATE and update is not None and not explain
        fingerprint = (templates.fingerprint(text), context_key) if may_fit else None
        if fingerprint and (filled := await self._by_template(text, fingerprint, view, entries)):
            return filled
        cached = self._texts.get((text, context_key))
        if cached and (cached.is_recently_checked(view) or await self._still_holds(cached, view, entries)):
            return cached.outgoing
        job = Job(Scanned(text), update, options, dialect, explain)
        outgoing = await self._rewriter.rewrite(job, view, entries)
        if (size := _size(text, outgoing)) < _TEXTS_BYTES // 8:
            self._texts[text, context_key] = _CacheEntry(outgoing, size)
        small = size < _BYTES_PER_FINGERPRINT // 16
        if (
            fingerprint
            and small
            and (new := await self._new_template(job, outgoing, fingerprint, view, entries))
        ):
            kept = [new, *self._templates.get(fingerprint, ())][:_TEMPLATES_PER_FINGERPRINT]
            while sum(x.size for x in kept) > _BYTES_PER_FINGERPRINT:
                kept.pop()
            self._templates[fingerprint] = kept
        return outgoing

    async def _by_template(
        self, text: str, fingerprint: object, view: ReadView, entries: _CatalogEntries
    ) -> Outgoing | None:
        for cached in self._templates.get(fingerprint, ()):
            if not (filled := cached.template and cached.template.fill(text)):
                continue
            asked = [question for question, _ in filled.conditions]
            if not (cached.is_recently_checked(view) or await self._still_holds(cached, view, entries, asked)):
                self._templates[fingerprint] = [
                    x for x in self._templates.get(fingerprint, ()) if x is not cached
                ]
                continue
            if filled.conditions and not await self._are_met(filled.conditions, view, entries):
                continue
            if cached.candidate is not None:
                self._template_candidates[cached.candidate], cached.candidate = 1, None
            sent = await self._guarded(Scanned(filled.text))
            return cached.outgoing._replace(text=sent, change=filled.change, end_marker=filled.end_marker)
        return None

    async def _guarded(self, request: Scanned) -> bytes:
        if len(request.text) > _QUICK_TO_SCAN and request.may_call:
            return await self._rewriter.in_thread(partial(self._rewriter.guarded, request))
        return self._rewriter.guarded(request)

    async def _are_met(
        self, conditions: list[tuple[Question[Any], Any]], view: ReadView, entries: _CatalogEntries
    ) -> bool:
        for question, _ in conditions:
            entries[question] = entries.get(question) or self._catalog.peek(question, view)
        entries |= await self._catalog.fetch([x for x, _ in conditions if entries[x] is NO_ENTRY], view)
        return all(entries[question].answer == answer for question, answer in conditions)

    async def _new_template(
        self, job: Job, outgoing: Outgoing, fingerprint: object, view: ReadView, entries: _CatalogEntries
    ) -> _CacheEntry | None:
        """Returns a new template for the request, or None.

        A template costs a second rewriting, so it is made only when a parameterized request is seen again.
        While its templates go unused, as when each write outdates them, they are made ever more rarely.
        """
        earlier = self._fingerprints.get(hash(fingerprint), 0)
        self._fingerprints[hash(fingerprint)] = earlier + 1
        if not earlier:
            return None
        scanned, answers = job.scanned, {question: entries[question].answer for question, _ in outgoing.facts}
        parameterized = templates.parameterize(
            scanned.text, scanned.tokens, job.request.tree, job.options.dataset, job.dialect, answers
        )
        if parameterized is None:
            return None
        key = hash((parameterized, *[answer for question, answer in answers.items() if question.about]))
        # The first request with this fingerprint was not parameterized, so it is taken for one like the second.
        times = self._template_candidates.get(key, 1 if earlier == 1 else 0)
        if times == _NEVER:
            return None
        self._template_candidates[key] = times + 1
        if times.bit_count() != 1:
            return None
        job = replace(job, scanned=Scanned(parameterized.with_markers()), parameterized=parameterized)
        try:
            general = await self._rewriter.rewrite(job, view, entries)
            answers = {question: entries[question].answer for question, _ in general.facts}
            template = templates.Template(
                parameterized, general.text.decode(), answers, general.change, general.end_marker
            )
        except (templates.NotParameterizable, Problem):
            self._template_candidates[key] = _NEVER
            return None
        shared = tuple(
            [
                (question, version)
                for question, version in general.facts
                if parameterized.real(question) is question
            ]
        )
        size = 4 * _size(scanned.text, general)
        return _CacheEntry(general._replace(facts=shared), size, template=template, candidate=key)

    async def _still_holds(
        self,
        cached: _CacheEntry,
        view: ReadView,
        fetched: _CatalogEntries,
        needed: Sequence[Question[Any]] = (),
    ) -> bool:
        """Checks the entry's facts. If the store must be asked, it is also asked what is `needed` next."""
        stale = {}
        oldest = float("inf")
        for question, version in cached.outgoing.facts:
            entry = self._catalog.peek(question, view)
            if entry is NO_ENTRY and question.kind is not Kind.COSTLY:
                stale[question] = version
            elif entry.version != version:
                return False
            else:
                self._catalog.refresh_if_due(question, entry, view)
                if entry is not NO_ENTRY and question.kind is not Kind.HINT:
                    oldest = min(oldest, entry.asked)
        if stale:
            lacking = [question for question in needed if self._catalog.peek(question, view) is NO_ENTRY]
            fetched |= await self._catalog.fetch([*stale, *lacking], view)
        else:
            cached.generation, cached.oldest = view.generation, oldest
            cached.checked_until = time.monotonic() + _CHECK_SECONDS
        return all(fetched[question].version == version for question, version in stale.items())
