"""The workarounds, the tests that show their faults, and the manual's list of faults name each other."""

import re

from tests.support.outside import ROOT

REWRITER = ROOT / "rewriter" / "rtc_rewriter"
MANUAL = (ROOT / "docs" / "engine-faults.md").read_text()
WITHOUT_EVIDENCE = {
    "__init__.py",
    "common.py",
    "bind_joins.py",
    "left_side.py",
    "path_patterns.py",
    "variable_uses.py",
}
"""These files only order the workarounds, or hold what several of them share."""


def defined_in(folder):
    return {
        name for x in folder.rglob("test_*.py") for name in re.findall(r"^def (test_\w+)", x.read_text(), re.M)
    }


def cited_in(path):
    return set(re.findall(r"Evidence: `(\w+)`", path.read_text()))


def test_each_file_of_workarounds_cites_evidence():
    files = [x for x in (REWRITER / "workarounds").rglob("*.py") if x.name not in WITHOUT_EVIDENCE]
    assert [x for x in files if not cited_in(x)] == []


def test_the_evidence_that_is_cited_exists_and_is_in_the_manual():
    listed = set(re.findall(r"`(test_\w+)`", MANUAL))
    cited = {name for path in REWRITER.rglob("*.py") for name in cited_in(path)}
    assert (cited | defined_in(ROOT / "tests" / "engine_faults")) - listed == set()
    assert listed - defined_in(ROOT / "tests") == set()


def test_the_files_that_the_manual_names_exist():
    names = set(re.findall(r"`([\w/]+\.py)`", MANUAL))
    roots = (REWRITER / "workarounds", REWRITER, ROOT / "proxy" / "rtc_proxy")
    assert names and [x for x in names if not any((root / x).exists() for root in roots)] == []
