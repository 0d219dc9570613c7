"""Random expressions give the value and the column type that MySQL gives, or else a clear error."""

import os
import random
import re
from collections import Counter

import pymysql
import pytest

from rtc_proxy.sql.errors import Code
from tests.support import mysql, random_sql

pytestmark = pytest.mark.xdist_group("sql")
REFUSALS = (Code.UNSUPPORTED, Code.OUT_OF_RANGE, Code.BAD_VALUE, Code.TOO_LONG, Code.BAD_PATTERN)
WHOLE_EITHER_WAY = re.compile(r"FLOOR|CEIL|YEAR\(|CRC32|&|>>|ROW_NUMBER|RANK\(|NTILE")
"""docs/sql.md lists this difference: such a whole number may be a BIGINT on one side and a DECIMAL on the other."""


def attempt(connection, text):
    try:
        return mysql.answer(connection, text)
    except pymysql.Error as error:
        return error.args


def outcome(text, ours, theirs):
    if not isinstance(theirs, mysql.Answer):
        return "only MySQL refuses" if isinstance(ours, mysql.Answer) else "both refuse"
    if not isinstance(ours, mysql.Answer):
        return "refused" if ours[0] in REFUSALS else "different"
    if ours == theirs:
        return "same"
    ours, theirs = (x._replace(types=[y.replace("decimal(0)", "integer") for y in x.types]) for x in (ours, theirs))
    return "listed" if ours == theirs and WHOLE_EITHER_WAY.search(text) else "different"


def test_random_expressions(sales):
    first, count = int(os.environ.get("RTC_TEST_SEED", 0)), int(os.environ.get("RTC_TEST_CASES", 500))
    outcomes, different = Counter(), []
    for seed in range(first, first + count):
        text = random_sql.statement(random.Random(seed))
        ours, theirs = (attempt(each, text) for each in sales)
        outcomes[kind := outcome(text, ours, theirs)] += 1
        if kind == "different":
            different.append((seed, text, ours, theirs))
    print(dict(outcomes))
    assert different == []
    assert outcomes["same"] >= 0.9 * count - 3, "refusing must not be the way to agree"
