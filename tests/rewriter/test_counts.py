"""What a pass does with the number of a LIMIT or an OFFSET is recorded, or else refuses the template."""

import pytest

from rtc_rewriter import templates
from rtc_rewriter.dialects import dialect_for
from rtc_rewriter.syntax.lexer import scan
from rtc_rewriter.syntax.parser import parse

TEXT = "ASK {{}} LIMIT {} OFFSET {}".format


def template_of(rewrite):
    text = TEXT(10, 10)
    tree = parse(text, star=False).tree
    parameterized = templates.parameterize(text, scan(text), tree, None, dialect_for("rdf12"), {})
    select = parameterized.counts.traced(parse(parameterized.with_markers(), star=False).tree).select
    return templates.Template(parameterized, rewrite(select.limit, select.offset), {})


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda limit, offset: f"LIMIT {limit + offset} OFFSET {1 + offset}",
        lambda limit, offset: f"LIMIT {min(limit + (offset or 0), 100)}",
        lambda limit, offset: "none" if limit == 0 else "short" if limit <= 50 else f"long {offset}",
        lambda limit, offset: f"{len({limit, offset})} {limit > offset} {limit != 7}",
    ],
)
def test_a_template_serves_only_the_counts_for_which_a_pass_decides_alike(rewrite):
    template, counts = template_of(rewrite), (0, 7, 10, 20, 60, 200)
    filled = {(x, y): found.text for x in counts for y in counts if (found := template.fill(TEXT(x, y)))}
    assert filled == {window: rewrite(*window) for window in filled}
    assert (20, 20) in filled


@pytest.mark.parametrize("use", [lambda limit: limit * 2, range, int, lambda limit: f"x{limit}0"[:-3]])
def test_any_other_use_of_a_count_makes_no_template(use):
    with pytest.raises(templates.NotParameterizable):
        template_of(lambda limit, _: str(use(limit)))
