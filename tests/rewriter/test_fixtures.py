"""The rewriter gives the texts in `fixtures/`. That those texts are exact is for the tests on real stores."""

import re

import pytest

from rtc_rewriter import passes
from rtc_rewriter.plans.content import PLANS
from rtc_rewriter.syntax.parser import parse
from tests.support import fixtures, trace
from tests.support.outside import ROOT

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


@pytest.mark.parametrize("rewrite", passes.ANALYSIS + passes.LOWERING, ids=lambda each: each.__name__)
def test_every_pass_changes_a_fixture_in_the_file_of_its_name(rewrite):
    own = [each for each in FIXTURES if each.path.stem == rewrite.__module__.rpartition(".")[2]]
    assert any(name == rewrite.__name__ for each in own for name, _ in trace.steps(each))


def test_the_manual_shows_the_real_text_after_each_pass():
    (fixture,) = [each for each in FIXTURES if each.path.stem == "walkthrough"]
    manual = (ROOT / "docs" / "development.md").read_text()
    section = manual.partition("## One query through the passes")[2].partition("\n## ")[0]
    shown = re.findall(r"^```\w+\n(.*?)\n```", section, re.M | re.S)
    assert shown == [fixture.source, *[text for _, text in trace.steps(fixture)]]


@pytest.mark.parametrize("plan", [*PLANS, "index"])
def test_every_plan_has_a_fixture(plan):
    assert any(re.search(rf"^# .*: {plan}: ", each.expected, re.M) for each in FIXTURES)


@pytest.mark.parametrize("keyword", UPDATES.split(", "))
def test_every_kind_of_update_has_a_fixture(keyword):
    rewritten = [
        each for each in FIXTURES if not each.expected.startswith((fixtures.UNCHANGED, fixtures.REFUSED))
    ]
    assert any(each.request.startswith(keyword) for each in rewritten)
