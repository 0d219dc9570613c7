"""Random expressions give the value and the column type that MySQL gives, or else a clear error."""

import math
import os
import random
import re
from collections import Counter
from decimal import Decimal

import pytest

from rtc_proxy.sql.errors import Code
from tests.support import mysql, random_sql

pytestmark = pytest.mark.xdist_group("sql")
REFUSALS = (Code.UNSUPPORTED, Code.OUT_OF_RANGE, Code.BAD_VALUE, Code.TOO_LONG, Code.BAD_PATTERN)
WHOLE_EITHER_WAY = re.compile(r"FLOOR|CEIL|YEAR\(|CRC32|&|>>|ROW_NUMBER|RANK\(|NTILE|\(-")
"""A whole number from these may be a BIGINT on one side, and a DECIMAL on the other."""
TIME_OF_ISO_TEXT = re.compile(r"(HOUR|ADDTIME|CAST)\('[\d/-]+T[\d:.Z+-]+'(?! AS DATETIME)")
"""MySQL takes the year of such a text for a time. test_expressions.py checks the port's answer."""


def outcome(text, ours, theirs):
    if not isinstance(theirs, mysql.Answer):
        return "only MySQL refuses" if isinstance(ours, mysql.Answer) else "both refuse"
    if not isinstance(ours, mysql.Answer):
        return "refused" if ours[0] in REFUSALS else "different"
    if ours == theirs:
        return "same"
    return "listed" if is_listed(text, ours, theirs) else "different"


def is_listed(text, ours, theirs):
    """docs/sql.md lists each of these differences."""
    if TIME_OF_ISO_TEXT.search(text):
        return ours.types == theirs.types
    if WHOLE_EITHER_WAY.search(text):
        ours, theirs = (
            x._replace(types=[y.replace("decimal(0)", "integer") for y in x.types]) for x in (ours, theirs)
        )
    if ours.types != theirs.types or len(ours.rows) != len(theirs.rows):
        return False
    pairs = [pair for rows in zip(ours.rows, theirs.rows, strict=True) for pair in zip(*rows, strict=True)]
    different = [(x, y) for x, y in pairs if x != y]
    if not re.search("/|AVG", text):
        return not different
    has_choice = re.search(r"\bIF\(|CASE", text)
    return all(differ_in_last_digits(x, y) or (has_choice and is_rounded(x, y)) for x, y in different)


def is_rounded(ours, theirs):
    """MySQL may send a quotient that IF or CASE chose with fewer digits than its column has."""
    if not isinstance(ours, Decimal) or not isinstance(theirs, Decimal):
        return False
    last = theirs.as_tuple().exponent
    return ours.as_tuple().exponent < last <= -4 and abs(ours - theirs) <= Decimal("0.5").scaleb(last)


def differ_in_last_digits(ours, theirs):
    """MySQL cuts a quotient off early if an operand happens to be whole, and rounds it to store it."""
    times = [re.fullmatch(r"(.*:\d\d)(\.\d{4})", str(x)) for x in (ours, theirs)]
    if all(times):
        return times[0][1] == times[1][1] and abs(Decimal(times[0][2]) - Decimal(times[1][2])) == Decimal(
            "0.0001"
        )
    return (
        isinstance(ours, Decimal | float)
        and theirs is not None
        and math.isclose(ours, theirs, rel_tol=1e-7, abs_tol=2e-7)
    )


def compare_generated(sales, generate):
    """No statement may differ. The result counts each outcome."""
    first, count = int(os.environ.get("RTC_TEST_SEED", 0)), int(os.environ.get("RTC_TEST_CASES", 500))
    outcomes, different = Counter(), []
    for seed in range(first, first + count):
        text = generate(random.Random(seed))
        ours, theirs = (mysql.attempt(each, text) for each in sales)
        outcomes[kind := outcome(text, ours, theirs)] += 1
        if kind == "different":
            different.append((seed, text, ours, theirs))
    print(dict(outcomes))
    assert different == []
    return outcomes


def test_random_expressions(sales):
    outcomes = compare_generated(sales, random_sql.statement)
    assert outcomes["same"] >= 0.9 * outcomes.total() - 3, "refusing must not be the way to agree"


def test_random_misspelt_times(sales):
    outcomes = compare_generated(sales, random_sql.misspelt_time)
    assert outcomes["same"] >= 0.4 * outcomes.total() - 3, "refusing must not be the way to agree"
