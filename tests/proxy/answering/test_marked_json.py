"""JSON with an end marker is relayed unparsed, and must come out as the parsing relay gives it."""

import base64
import json
import random

import pytest

from rtc_proxy.results import relay
from rtc_proxy.results.formats import SOLUTIONS
from rtc_rewriter.internal import CutShort, EndMarker, dialect_for

JSON = "application/sparql-results+json"
ENCODED = "urn:rdf4j:triple:" + base64.urlsafe_b64encode(b'<<urn:a urn:b "c">>').decode().rstrip("=")
MARKER = {"end": {"type": "uri", "value": "urn:rtc-proxy:end"}}
TEXTS = [
    "",
    "æ🐦",
    "}]}}",
    "x" * 700,
    json.dumps(MARKER) + "]}}",
    json.dumps({"type": "uri", "value": ENCODED}),
    ENCODED,
]
TERMS = [
    *[{"type": "literal", "value": text} for text in TEXTS],
    {"type": "uri", "value": ENCODED},
    {"value": ENCODED, "type": "uri"},
    {"type": "uri", "value": "urn:rdf4j:triple:no"},
    {"type": "bnode", "value": "b"},
]


def relayed(body, chance, most):
    """A limit that is never reached makes the proxy parse the rows."""
    (wanted,) = [each for each in SOLUTIONS if each.media_type == JSON]
    through = relay.relay_for("SELECT", wanted, dialect_for("star", "graphdb"), EndMarker("end", most)).begin(
        JSON
    )
    cuts = sorted(chance.randrange(len(body) + 1) for _ in range(chance.randrange(30)))
    pieces = [through.feed(body[a:z]) for a, z in zip([0, *cuts], [*cuts, len(body)], strict=True)]
    return json.loads(b"".join([*pieces, *through.finish()]))


@pytest.mark.parametrize("seed", range(40))
def test_random_results_come_out_as_when_they_are_parsed(seed):
    chance = random.Random(seed)
    names = ["a", "results", "bindings"]
    rows = [{x: chance.choice(TERMS) for x in names if chance.random() < 0.7} for _ in range(seed // 2)]

    def text(rows):
        parts = [("head", {"vars": [*names, "end"]}), ("results", {"bindings": rows})]
        document = dict(parts[:: -1 if seed % 7 == 6 else 1])
        return json.dumps(document, indent=2 if seed % 2 else None, ensure_ascii=False).encode()

    whole = text([*rows, MARKER])
    found = relayed(whole, chance, None)
    assert (found, len(found["results"]["bindings"])) == (relayed(whole, chance, 10**6), len(rows))
    with pytest.raises(CutShort):
        relayed(text(rows), chance, None)
    for broken in (whole[: chance.randrange(len(whole) - 1)], whole + b"Query timed out"):
        with pytest.raises((ValueError, SyntaxError)):
            relayed(broken, chance, None)
