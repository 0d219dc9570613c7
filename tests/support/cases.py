"""The worked examples."""

import tomllib

from tests.support.outside import STAFF

CASES = tomllib.loads(STAFF.with_name("cases.toml").read_text())["case"]
READS = [case for case in CASES if "update" not in case]
WRITES = [case for case in CASES if "update" in case]

# Where the default graph is the union of all graphs, what :archive holds is in it too.
_ON_A_UNION = {
    "graphs and compounds are listed together": lambda rows: [*rows, ":old"],
    "the type is inferred": lambda rows: ["9"],
    "delete reaches below, then retracts": lambda rows: [*rows, "Zed"],
}


def expected(case, union_default=False):
    return sorted((_ON_A_UNION.get(case["name"], list) if union_default else list)(case["rows"]))


def name_of(case):
    return case["name"]
