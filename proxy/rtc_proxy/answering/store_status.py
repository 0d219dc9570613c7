"""Describes how the proxy stands with its store, for the start-up lines, `/health` and `/metrics`."""

import asyncio
from dataclasses import dataclass
from typing import Literal

from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.answering.index_maintainer import IndexReport
from rtc_proxy.store.version.source import VersionSource
from rtc_proxy.store.version.version import Version

Detection = Literal["fingerprint", "counters", "stamp", "sole writer", "expiry"]
DETECTIONS: dict[Detection, str] = {
    "fingerprint": "seen by GraphDB's fingerprint",
    "counters": "seen by Fuseki's request counters",
    "stamp": "seen by the stamp; a direct write that doesn't replace the stamp is missed",
    "sole writer": "not looked for, since only this proxy writes",
    "expiry": "not looked for, so facts expire after --catalog-max-age",
}


@dataclass(frozen=True)
class StoreStatus:
    detection: Detection
    """This says how the proxy learns of writes that it didn't make."""
    index: IndexReport
    faster_with: str | None
    warning: str | None
    """This says why the engine's own signal is not in use, though the options call for it."""


def _detection_by(source: VersionSource, version: Version | None) -> Detection | None:
    if version and version.signal:
        return "fingerprint" if source.dialect.has_fingerprint else "counters"
    return "stamp" if version and version.record.stamps else None


async def _advice(answerer: Answerer, seconds: float | None) -> str | None:
    try:
        return await asyncio.wait_for(answerer.advice(), seconds)
    except TimeoutError:
        return None


async def store_status(answerer: Answerer, advice_seconds: float | None = None) -> StoreStatus:
    """Leaves out the advice if the store takes more than `advice_seconds` to describe its data."""
    dialect, settings, versions = await answerer.store.dialect(None), answerer.settings, answerer.versions
    await versions.refresh(dialect)
    source = versions.source(dialect)
    detection = _detection_by(source, versions.observed.version)
    warning = None
    if source.lacks_signal and settings.watches and dialect.counts_writes:
        warning = f"Direct writes can't be seen. {source.lacks_signal}"
    return StoreStatus(
        detection or ("sole writer" if settings.sole_writer else "expiry"),
        await answerer.index.report(dialect),
        await _advice(answerer, advice_seconds),
        warning,
    )
