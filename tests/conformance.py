"""Runs the W3C query evaluation tests on each store, and writes the table of docs/stores.md."""

import logging
import sys
from collections import Counter

from benchmarks.report import replace_part
from tests.support import proxies, stores
from tests.support import w3c_evaluation as evaluation
from tests.support.outside import DATA

HEAD = (
    "| store | dialect | tests | pass with real graphs | pass with compounds "
    "| pass with real graphs, but fail with compounds |\n"
    "| --- | --- | ---: | ---: | ---: | --- |\n"
)


def row(name):
    with stores.start(name) as store, proxies.in_thread(store, catalog_max_age=0) as proxy:
        counts, lost = Counter(), []
        for entry in evaluation.tests_for(store.dialect):
            test = evaluation.Evaluation(entry, store)
            real, compounds = test.passes(test.with_real_graphs()), test.passes(test.with_compounds(proxy))
            counts.update(tests=1, real=real, compounds=compounds)
            lost += [f"`{entry.name.split('/')[-1]}`"] * (real and not compounds)
    cells = [stores.title(name), f"`{store.dialect}`", counts["tests"], counts["real"], counts["compounds"]]
    cells.append(len(lost) if len(lost) > 12 else ", ".join(lost) or "none")
    return f"| {' | '.join(map(str, cells))} |\n"


if __name__ == "__main__":
    if not (DATA / "w3c").exists():
        sys.exit(f"{DATA / 'w3c'} is missing: see docs/development.md.")
    logging.getLogger("rtc_formats").setLevel(logging.ERROR)  # Some of the suites' data files are empty.
    table = HEAD
    for name in stores.RECIPES:
        try:
            table += (line := row(name))
        except stores.Missing as reason:
            sys.exit(f"{name} {reason}")
        print(line, end="", flush=True)
    replace_part("stores.md", "conformance", table)
