"""Shows a fixture's tree after each pass: `python -m tests.support.trace 'a part of its title'`.

The nodes that only the rewriter has are printed as blocks with a heading in capitals, such as READ and MATCH.
"""

import re
import sys
import textwrap
from unittest import mock

from rtc_rewriter import passes
from rtc_rewriter.dataset import reads
from rtc_rewriter.dataset.index import DirectoryEntry
from rtc_rewriter.dataset.virtual import Content, EachGraph, GraphNames, Match
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.printer import term_text, to_text
from rtc_rewriter.syntax.walk import map_children
from tests.support import fixtures


def steps(fixture):
    """Returns the name of each pass that changed the tree, with the tree's text after it."""
    found = []

    def traced(rewrite):
        def run(select, ctx):
            result = rewrite(select, ctx)
            if result != select:
                found.append((rewrite.__name__, _text(result, ctx.dialect.star)))
            return result

        return run

    with (
        mock.patch.object(passes, "ANALYSIS", tuple(map(traced, passes.ANALYSIS))),
        mock.patch.object(passes, "LOWERING", tuple(map(traced, passes.LOWERING))),
    ):
        final = fixtures.rewritten(fixture)
    return [*found, ("the text for the store", final)]


def _text(select, star):
    text = to_text(t.Query("SELECT", _printable(select)), star=star)
    text = re.sub(r"GRAPH «(.*?)»", r"\1", re.sub(r"^PREFIX .*\n", "", text, flags=re.M))
    if any(isinstance(element, reads.Read) for element in select.where.elements):
        # The SELECT around the outermost read is only a wrapper, so it is left out.
        text = textwrap.dedent(text.partition("WHERE {")[2].rstrip().removesuffix("}"))
    return fixtures.renumbered(text).strip()


def _block(heading, *elements):
    return t.Graph(t.Iri("", text=f"«{heading}»"), t.Group(elements))


def _printable(node):
    match node:
        case reads.Read(paths=()):
            return _block(f"READ {_logical(node.graph)}", *_printable(node.pattern).elements)
        case reads.Read():
            paths = [
                _block(f"PATH {_sources(x.graph.sources)}", *_printable(x.pattern).elements) for x in node.paths
            ]
            return _block(f"READ {_logical(node.graph)}", *paths)
        case EachGraph():
            return _block(f"FOR EACH {_names(node.name)}", *_printable(node.pattern).elements)
        case Match():
            return _block(f"MATCH IN {_sources(node.graph.sources)}", t.Triples(node.triples))
        case GraphNames():
            return _block(f"NAMES OF {_sources(node.sources)}")
        case DirectoryEntry():
            return _block(f"DIRECTORY ENTRY {_names(node.graph, node.compound)}")
    return map_children(node, _printable)


def _names(*terms):
    return " ".join(term_text(term, star=True) for term in terms)


def _logical(graph):
    words = re.sub(r"(?<!^)(?=[A-Z])", " ", type(graph).__name__).lower()
    name = getattr(graph, "name", None) or getattr(graph, "variable", None)
    return f"{words} {_names(*[name] if name else getattr(graph, 'names', ()))}".strip()


def _sources(sources):
    return " and ".join(map(_source, sources)) or "nothing"


def _source(source):
    if isinstance(source, Content):
        names = [source.names] if isinstance(source.names, t.Var) else source.names
        return f"{'index' if source.from_index else 'links'} of {_names(*names)}"
    if not source.place.graphs:
        return "stored default graph"
    return f"{'index' if source.place.indexed else 'stored'} graph {_names(*source.place.graphs)}"


def main(title):
    matching = [each for each in fixtures.every_fixture() if title in each.title]
    if not matching:
        sys.exit(f"No fixture has {title!r} in its title.")
    for fixture in matching:
        print(fixture.source)
        for name, text in steps(fixture):
            print(f"\n---- {name}\n{text}")


if __name__ == "__main__":
    main(" ".join(sys.argv[1:]))
