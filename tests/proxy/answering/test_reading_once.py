import pytest

from rtc_rewriter.syntax import lexer
from tests.support import rdf


@pytest.mark.parametrize("rtc", ["on", "off"])
@pytest.mark.parametrize("pattern", ["?service :load ?o", "GRAPH :org { ?service :load ?o }"])
def test_a_request_enters_the_lexer_once(staff, monkeypatch, pattern, rtc):
    """The words make the embedded store's guard look at the tokens too."""
    texts, scan = [], lexer.scan
    monkeypatch.setattr(lexer, "scan", lambda text: (texts.append(text), scan(text))[1])
    assert not staff.ask(text := f"ASK {{ {pattern} }}", rtc=rtc)
    assert texts.count(rdf.PREFIXES + text) == 1
