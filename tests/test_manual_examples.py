"""The results and the rewritings that the manual shows are those that the product gives."""

import pytest

from tests.support import manual

# The counts make sure that a change to a page's layout can't silently take an example out of the test.
RESULTS_SHOWN = {
    "how-it-works.md": 3,
    "querying.md": 18,
    "writing.md": 5,
    "named-edges.md": 2,
    "topic-maps.md": 1,
}


@pytest.mark.parametrize("page", RESULTS_SHOWN)
def test_the_examples_print_what_the_page_shows(page, tmp_path):
    examples = manual.run_examples(page, tmp_path)
    for example in examples:
        assert example.printed == example.shown, example.command
    assert sum(bool(example.shown) for example in examples) == RESULTS_SHOWN[page]
