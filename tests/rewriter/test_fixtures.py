"""The rewriter gives the texts in `fixtures/`. That those texts are exact is for the tests on real stores."""

import re

import pytest

from rtc_rewriter.plans.content import PLANS
from rtc_rewriter.syntax.parser import parse
from tests.support import fixtures

FIXTURES = fixtures.every_fixture()
UPDATES = (
    "INSERT DATA, DELETE DATA, DELETE WHERE, INSERT {, DELETE {, CREATE, CLEAR, DROP, ADD, COPY, MOVE, LOAD"
)


@pytest.mark.parametrize("fixture", FIXTURES, ids=lambda each: f"{each.path.stem}: {each.title}")
def test_the_rewriting_is_the_expected_text(fixture):
    assert fixtures.rewritten(fixture) == fixture.expected, "If the change is meant, run `make fixtures`."
    if not fixture.expected.startswith((fixtures.UNCHANGED, fixtures.REFUSED)):
        dialect = fixture.dialect
        parse(fixtures.PROLOGUE + fixture.expected, star=dialect.star, engine=dialect.engine)


@pytest.mark.parametrize("plan", [*PLANS, "index"])
def test_every_plan_has_a_fixture(plan):
    assert any(re.search(rf"^# .*: {plan}: ", each.expected, re.M) for each in FIXTURES)


@pytest.mark.parametrize("keyword", UPDATES.split(", "))
def test_every_kind_of_update_has_a_fixture(keyword):
    rewritten = [
        each for each in FIXTURES if not each.expected.startswith((fixtures.UNCHANGED, fixtures.REFUSED))
    ]
    assert any(each.request.startswith(keyword) for each in rewritten)
