"""Supplies the prefixes that a request needn't declare: those of `--prefixes`, and the store's own."""

import time
from collections.abc import Awaitable, Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from cachetools import LRUCache

from rtc_formats.errors import DataError
from rtc_formats.readers.prefixes import read_prefixes
from rtc_proxy.answering.rewriting import Rewriter
from rtc_proxy.errors import LacksPrefix, Problem, SetupError, StoreRefusal
from rtc_proxy.store.client import Caller, Store
from rtc_rewriter.internal import Dialect, Scanned, is_absolute, parse, templates, undeclared, with_declarations

T = TypeVar("T")
_MOST_ASKED = 100
_SOLE_WRITER_SECONDS = 60
_QUICK_TO_SCAN = 4000


class Prefixes:
    def __init__(self, store: Store, rewriter: Rewriter) -> None:
        settings = store.settings
        self._store = store
        self._rewriter = rewriter
        self.given = prefixes_in(settings.prefixes)
        """These are the prefixes of `--prefixes`."""
        self._seconds = _SOLE_WRITER_SECONDS if settings.sole_writer else settings.catalog_max_age
        self._learned: LRUCache[tuple[str | None, str], tuple[str, float]] = LRUCache(4096)
        """This maps credentials and a prefix to the namespace, and to the time at which the store gave it."""
        self._fingerprints_lacking_prefixes: LRUCache[int, bool] = LRUCache(4096)
        """This holds the hashed fingerprints of texts that lacked a prefix.

        The next text with such a fingerprint skips the attempt without declarations.
        """

    async def call_with_declarations(
        self, work: Callable[[str], Awaitable[T]], text: str, dialect: Dialect, credentials: str | None
    ) -> T:
        """Calls `work` with the text, after adding any prefix declarations that the text lacks."""
        if not (
            self._fingerprints_lacking_prefixes
            and hash(templates.fingerprint(text)) in self._fingerprints_lacking_prefixes
        ):
            with suppress(LacksPrefix):
                return await work(text)
            self._fingerprints_lacking_prefixes[hash(templates.fingerprint(text))] = True

        def scan() -> list[tuple[int, list[str]]]:
            return undeclared(Scanned(text).tokens)

        places = scan() if len(text) < _QUICK_TO_SCAN else await self._rewriter.in_thread(scan)
        names = list({name: None for _, prefixes in places for name in prefixes if name not in self.given})
        known = {**self.given, **await self._store_namespaces(names, dialect, credentials)}
        try:
            return await work(with_declarations(text, places, known))
        except Problem as problem:
            # Parsing the text as it was sent reports a syntax error at the client's own position.
            if problem.status == 400:
                await self._rewriter.in_thread(
                    partial(parse, text, star=dialect.star, engine=dialect.engine, prefixes=known)
                )
            raise

    async def _store_namespaces(
        self, names: list[str], dialect: Dialect, credentials: str | None
    ) -> dict[str, str]:
        """Returns the store's namespaces for these prefixes.

        The search stops at the first prefix that the store doesn't know, which is enough to refuse the request.
        """
        now = time.monotonic()
        cached = {name: self._learned.get((credentials, name)) for name in names}
        found = {name: known[0] for name, known in cached.items() if known and now - known[1] < self._seconds}
        missing = [name for name in names if name not in found][:_MOST_ASKED]
        if not missing or not dialect.may_declare_prefixes:
            return found
        learned = await self._ask(missing, credentials)
        if not learned and len(missing) > 1:
            for name in missing:
                learned |= await self._ask([name], credentials)
                if name not in learned:
                    break
        self._learned.update({(credentials, name): (namespace, now) for name, namespace in learned.items()})
        return found | learned

    async def _ask(self, names: list[str], credentials: str | None) -> dict[str, str]:
        """Returns the namespaces that the store's own parser gives these prefixes, or none if it lacks any."""
        columns = " ".join([f"({name}:a AS ?p{number})" for number, name in enumerate(names)])
        try:
            results = await self._store.results(f"SELECT {columns} {{}}", Caller(credentials))
        except StoreRefusal as refusal:
            if refusal.store_status in (400, 500):
                return {}
            raise
        row: dict[str, Any] = next(iter(results["results"]["bindings"]), {})
        values = {name: row.get(f"p{number}", {}).get("value", "") for number, name in enumerate(names)}
        return {name: value[:-1] for name, value in values.items() if is_absolute(value)}


def prefixes_in(path: str | None) -> Mapping[str, str]:
    try:
        return read_prefixes(Path(path)) if path else {}
    except DataError as error:
        raise SetupError(str(error)) from None
