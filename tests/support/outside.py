"""Things that the tests need and the repository doesn't hold."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
STAFF = ROOT / "tests" / "data" / "staff.trig"
DATA = Path(os.environ.get("RTC_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()


def unavailable(reason):
    """Skip the test, or under CI fail it: there, nothing may be missing."""
    if os.environ.get("CI") == "true":
        pytest.fail(reason, pytrace=False)
    pytest.skip(reason)


def data(name):
    path = DATA / name
    if not path.exists():
        unavailable(f"{path} is missing. Set RTC_TEST_DATA; docs/development.md says where to get the data.")
    return path


def cases_or_placeholder(cases, name):
    """`cases` as pytest parameters. With none, one that reports why."""
    return [pytest.param(case, id=str(case)) for case in cases] or [pytest.param(None, id=f"no {name}")]
