"""Runs parts of the benchmark, and writes their figures into docs/performance.md."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

from benchmarks import engines, report, resources, rewriting, throughput
from tests.support.outside import ROOT

RAW = ROOT / ".cache" / "benchmark"
SIZES = [100_000, 1_000_000]


def queries() -> Any:
    measured = []
    for engine in engines.ENGINES:
        for each in engines.measure(engine, SIZES):
            print(each.engine, each.data, each.query, flush=True)
            measured.append(asdict(each))
    return measured


PARTS: dict[str, Callable[[], Any]] = {
    "queries": queries,
    "throughput": throughput.measure,
    "rewriting": rewriting.measure,
    "memory": resources.slow_client,
    "catalog": resources.catalog,
    "unused": resources.unused_forms,
    "opera": resources.opera,
    "writes": lambda: {
        x: {**resources.loading(x), **resources.inserting(x)} for x in ("oxigraph-0.5", "fuseki-5.6")
    },
}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - PARTS.keys():
        sys.exit(f"No part {unknown.pop()}. There are: {', '.join(PARTS)}.")
    os.environ.setdefault("JAVA_TOOL_OPTIONS", "-Xmx12g")
    RAW.mkdir(parents=True, exist_ok=True)
    for name in sys.argv[1:] or PARTS:
        (RAW / f"{name}.json").write_text(text := json.dumps(PARTS[name]()))
        print(report.write(name, json.loads(text)))
