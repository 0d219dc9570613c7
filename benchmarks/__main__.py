"""Runs parts of the benchmark, and writes their figures into docs/performance.md.

`quick` times the queries on a small store, in a few minutes, and only prints. Engines may be named after it.
"""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from benchmarks import (
    clients,
    console,
    dashboards,
    engines,
    first_seen,
    migration,
    programs,
    report,
    resources,
    rewriting,
    sql,
    throughput,
    writes,
)
from tests.support.outside import ROOT

RAW = ROOT / ".cache" / "benchmark"
SIZES = [100_000, 1_000_000]
QUICK_SIZE = 60_000


def queries(names: list[str], sizes: list[int]) -> Any:
    return [asdict(each) for size in sizes for each in engines.measure(names or list(engines.ENGINES), size)]


PARTS: dict[str, Callable[[], Any]] = {
    "queries": lambda: queries([], SIZES),
    "programs": lambda: {
        "shapes": programs.measure(),
        "first seen": first_seen.measure(),
        "writes": writes.measure(),
    },
    "throughput": throughput.measure,
    "clients": clients.measure,
    "sql": sql.measure,
    "dashboards": dashboards.measure,
    "migration": migration.measure,
    "console": console.measure,
    "others": lambda: {
        "rewriting": rewriting.measure(),
        "memory": resources.slow_client(),
        "catalog": resources.catalog(),
        "loading": resources.loading("oxigraph-0.5"),
        "inserting": resources.inserting("oxigraph-0.5"),
        "opera": resources.opera(),
    },
}


def main(arguments: list[str]) -> None:
    os.environ.setdefault("JAVA_TOOL_OPTIONS", "-Xmx8g")
    quick = arguments[:1] == ["quick"]
    known = ("quick", *engines.ENGINES) if quick else (*PARTS, "quick")
    if unknown := [each for each in arguments if each not in known]:
        sys.exit(f"No {unknown[0]}. There are: {', '.join(known)}.")
    if quick:
        print(report.details(queries(arguments[1:], [QUICK_SIZE])))
        return
    RAW.mkdir(parents=True, exist_ok=True)
    for name in arguments or PARTS:
        (RAW / f"{name}.json").write_text(text := json.dumps(PARTS[name]()))
        print(report.write(name, json.loads(text)))


if __name__ == "__main__":
    main(sys.argv[1:])
