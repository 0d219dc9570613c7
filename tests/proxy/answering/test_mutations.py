"""Damaged queries get an answer or a refusal: never a fault of ours, and never silence."""

import os
import random

import pytest

from rtc_rewriter.syntax import lexer
from tests.support import algebra, cases, generate, proxies, rdf, web
from tests.support.outside import STAFF

COUNT = int(os.environ.get("RTC_TEST_CASES", 1500))
PIECES = [
    *[
        "{",
        "}",
        "(",
        ")",
        "[",
        "]",
        "<<",
        ">>",
        "<<(",
        ")>>",
        "{|",
        "|}",
        "|",
        "~",
        ".",
        ";",
        ",",
        "*",
        "+",
        "?",
        "^",
        "^^",
        "!",
        "/",
        "a",
        "\\",
        '"',
        "'",
        "#",
        "@en",
        "_:b",
        "?s",
        ":org",
        "<x>",
        "-1",
        "1e9",
        "\x00",
        "\ud7ff",
        "é",
    ],
    *[
        "GRAPH",
        "COMPOUND",
        "DIRECT",
        "ASSERTED",
        "SELECT",
        "DESCRIBE",
        "CONSTRUCT",
        "WHERE",
        "FROM",
        "NAMED",
        "OPTIONAL",
        "MINUS",
        "UNION",
        "LATERAL",
    ],
    *[
        "FILTER",
        "NOT",
        "EXISTS",
        "BIND",
        "AS",
        "VALUES",
        "UNDEF",
        "GROUP",
        "BY",
        "HAVING",
        "LIMIT",
        "COUNT",
        "DISTINCT",
        "\\u0041",
        "\\U00110000",
    ],
]


def mutated(chance):
    if chance.random() < 0.5:
        text = chance.choice(cases.READS)["query"]
    else:
        text = algebra.Text("rdf12").select(generate.Queries(chance, "rdf12").query())
        text = text.replace("c1>", "org>").replace("c2>", "yin>").replace("/p>", "/reportsTo>")
    tokens = [token.text for token in lexer.scan(text)]
    for _ in range(chance.choice([1, 1, 1, 2, 4])):
        at, other = chance.randrange(len(tokens)), chance.randrange(len(tokens))
        alike = [token for token in tokens if token[:1] == tokens[at][:1]]
        tokens[at : at + 1] = chance.choice(
            [
                [""],
                [chance.choice(PIECES)],
                [tokens[at], chance.choice(PIECES)],
                tokens[at:other] or [""],
                [tokens[at][:-1]],
            ]
            + [[chance.choice(alike)]] * 3
        )
    return " ".join(tokens)


@pytest.mark.long
def test_random_mutations_give_no_fault_and_no_hang():
    chance = random.Random(1)
    statuses, faults = [], []
    with proxies.in_thread(files=[STAFF], timeout=2) as proxy:
        for _ in range(COUNT):
            text = rdf.PREFIXES + mutated(chance)
            reply = (
                web.request("HEAD", proxy.endpoint, params={"query": text}, timeout=30)
                if len(text) < 20_000
                else None
            )
            faults += [text] * (reply is not None and reply.status not in (200, 400, 403, 504))
            statuses.append(reply and reply.status)
    assert faults == []
    assert min(statuses.count(200), statuses.count(400)) > COUNT // 10
