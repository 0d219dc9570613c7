"""Reads the rewriter's fixtures, and rewrites their requests with the stated facts in place of a store.

docs/development.md describes the files. `python -m tests.support.fixtures` regenerates their expected texts.
"""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

from rtc_rewriter.dialects import dialect_for
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import UNKNOWN, Facts, Kind
from rtc_rewriter.options import Options
from rtc_rewriter.pipeline import rewrite_request
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary
from rtc_rewriter.syntax.parser import parse

FOLDER = Path(__file__).parents[1] / "rewriter" / "fixtures"
EXAMPLE = "http://example.org/"
PROLOGUE = "".join(f"PREFIX {name}: <{iri}>\n" for name, iri in {"": EXAMPLE, **vocabulary.PREFIXES}.items())
UNCHANGED = "# The request goes to the store as it is."
REFUSED = "# Refused: "
_BEFORE_EXPECTED = "\n----\n"
_TITLE = "# title: "
_HEADER = re.compile(r"# (store|options|fact [^\n]*?):(?: (.*))?\n")
_GENERATED_NAME = re.compile(r"(\?_[a-z]+|_:rtc-proxy-)(\d+)\b")


@dataclass
class Fixture:
    path: Path
    title: str
    source: str
    """The source is all that precedes the expected text, as it is written."""
    expected: str
    request: str = ""
    dialect: object = None
    options: dict = field(default_factory=dict)
    facts: dict = field(default_factory=lambda: defaultdict(list))


def read(path):
    """Returns the comment that opens the file, and its fixtures."""
    introduction, *blocks = re.split(rf"^(?={_TITLE})", path.read_text(), flags=re.M)
    return introduction, [_fixture(path, block) for block in blocks]


def every_fixture():
    return [fixture for path in sorted(FOLDER.rglob("*.txt")) for fixture in read(path)[1]]


def _fixture(path, block):
    source, _, expected = block.partition(_BEFORE_EXPECTED)
    title, _, rest = source.removeprefix(_TITLE).partition("\n")
    fixture = Fixture(path, title, source.strip(), expected.strip())
    while header := _HEADER.match(rest):
        key, value, rest = header[1], header[2] or "", rest[header.end() :]
        if key == "store":
            engine, name = value.split()
            fixture.dialect = dialect_for(name, engine)
        elif key == "options":
            fixture.options = dict(map(_option, value.split(", ")))
        else:
            fixture.facts[key.removeprefix("fact ")].append([_row(x) for x in value.split(", ") if x])
    fixture.request = rest.strip()
    return fixture


def _option(text):
    name, _, value = text.partition("=")
    return name, {"": True, "false": False}.get(value, value)


def _row(text):
    """A row is written as `variable=term` pairs, as a count, or as the label of a test that holds."""
    if "=" in text:
        return {name: _term(value) for name, value in (pair.split("=") for pair in text.split())}
    return {"total" if text.isdigit() else "fact": t.Literal(f'"{text}"')}


def _term(text):
    prefix, colon, name = text.partition(":")
    if not colon:
        return t.Literal(text)
    if prefix == "_":
        return t.BlankNode(name)
    return t.Iri(vocabulary.PREFIXES[prefix] + name if prefix else EXAMPLE + name)


class _StatedFacts:
    """Answers each question with the rows that a fixture states for its name.

    An unlisted question has no rows, and an unlisted costly one has not been answered yet. Where a name is
    listed several times, its questions take the answers in turn.
    """

    def __init__(self, facts):
        self._facts = facts
        self._asked = Counter()

    def __call__(self, question):
        key = question.name
        if question.about:
            key += " " + question.about[0].value.replace(EXAMPLE, ":")
        if key not in self._facts:
            return UNKNOWN if question.kind is Kind.COSTLY else question.read([])
        answers = self._facts[key]
        self._asked[key] += 1
        rows = answers[min(self._asked[key], len(answers)) - 1]
        # A fixture calls a generated column such as `?_a8` by its letters alone.
        head = question.text.partition("WHERE")[0]
        columns = {letters: name for name, letters in re.findall(r"\?(_([a-z]+)\d+)", head)}
        return question.read([{columns.get(name, name): term for name, term in row.items()} for row in rows])

    def unused(self):
        return [key for key, answers in self._facts.items() if self._asked[key] < len(answers)]


def rewritten(fixture):
    """Returns the text that the fixture should expect. A fixture that states no fact has no store to ask."""
    options, dialect = dict(fixture.options), fixture.dialect
    sole_writer = options.pop("sole_writer", False)
    stated = _StatedFacts(fixture.facts)
    facts = Facts(stated if fixture.facts else None, sole_writer)
    request = parse(PROLOGUE + fixture.request, star=dialect.star, engine=dialect.engine)
    try:
        result = rewrite_request(request, dialect, facts, Options(**options), True)
    except Refusal as refusal:
        text = f"{REFUSED}{refusal}"
    else:
        plans = "".join(f"# {line}\n" for line in result.explanation(dialect))
        text = plans + result.text.removeprefix(PROLOGUE) if result.text else UNCHANGED
    assert not stated.unused(), f"{fixture.title}: the rewriter did not ask for {stated.unused()}"
    return renumbered(text).strip()


def renumbered(text):
    """Numbers generated names in order of appearance, so that a fixture doesn't pin names that go unused."""
    numbers = defaultdict(lambda: len(numbers) + 1)
    return _GENERATED_NAME.sub(lambda match: f"{match[1]}{numbers[match[0]]}", text)


def regenerate():
    for path in sorted(FOLDER.rglob("*.txt")):
        introduction, fixtures = read(path)
        blocks = [f"{each.source}{_BEFORE_EXPECTED}{rewritten(each)}\n" for each in fixtures]
        text = introduction + "\n".join(blocks)
        if text != path.read_text():
            path.write_text(text)
            print(f"Rewrote {path.relative_to(FOLDER)}")


if __name__ == "__main__":
    regenerate()
