"""Hides the index from a request that is sent with `rtc=off`.

Such a request may use syntax that the parser doesn't know, so it is edited by its tokens alone. For example,
`GRAPH ?g { … }` gets a filter that excludes the index's graphs. A request that can't be made safe is refused.
"""

from rtc_rewriter.dataset import index
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.calls import declaring
from rtc_rewriter.syntax.iris import Namespaces
from rtc_rewriter.syntax.lexer import Token
from rtc_rewriter.syntax.printer import expression_text
from rtc_rewriter.syntax.scanned import UPDATE_WORDS, Scanned
from rtc_rewriter.updates.index_maintenance import marking_stale
from rtc_rewriter.updates.structural_triples import STRUCTURAL

_BEFORE_A_GRAPH = frozenset({"GRAPH", "FROM", "NAMED", "USING", "WITH", "TO", "ADD", "COPY", "MOVE", "SILENT"})
_BEFORE_A_TEMPLATE = frozenset({"INSERT", "DELETE", "DATA", "CONSTRUCT"})
_ABOUT_COMPOUNDS = {x.value for x in (*STRUCTURAL - {v.TYPE}, v.COMPOUND)}
_REIFYING = frozenset({"<<", "{|", "~"})

Edit = tuple[int, int, str]
"""An edit holds a start offset, an end offset, and the text that replaces what lies between them."""


def without_index(request: Scanned, dialect: Dialect, update: bool, maintained: bool) -> str:
    """Returns the text to send to the store.

    An update first marks the index stale, unless the index is `maintained` and the update clearly can't affect
    it.
    """
    text, tokens = request.text, request.tokens
    names = _names(request)
    edits = _graph_filters(text, tokens, dialect)
    for position, name in names.items():
        if name == dialect.union_graph:
            raise _refusal(f"<{name.value}>")
        if index.is_reserved(name) and tokens[position - 1].kind in _BEFORE_A_GRAPH:
            if update:
                raise Refusal(index.RESERVED)
            edits.append((tokens[position].start, _end(tokens[position]), f"<{v.NOTHING.value}>"))
    if request.query_form == "DESCRIBE" and dialect.describes_from_all_graphs:
        raise _refusal("Fuseki's own DESCRIBE")
    if update and not (maintained and _is_plain_data(tokens, names)):
        start = next((token.start for token in tokens if token.kind in (*UPDATE_WORDS, "WITH")), None)
        if start is not None:
            edits.append((start, start, f"{' '.join(marking_stale().split())} ; "))
    for start, end, new in sorted(edits, reverse=True):
        text = text[:start] + new + text[end:]
    return text


def _refusal(what: str) -> Refusal:
    return Refusal(f"With rtc=off, {what} can't be kept from showing the index. Send it without rtc=off.")


def _end(token: Token) -> int:
    return token.start + len(token.text)


def _names(request: Scanned) -> dict[int, t.Iri]:
    """Maps the position of each IRI token to its IRI.

    Refuses a text that a store might tokenise differently.
    """
    namespaces, names = Namespaces(), {}
    for position, token in declaring(request.tokens, namespaces):
        if token.text == "\\" or (token.kind != "GRAPH" and "GRAPH" in token.kind):
            raise _refusal(f"a text with {token.text[:40]!r} outside its strings")
        if token.kind in (lexer.IRI, lexer.PREFIXED):
            if (value := namespaces.expand(token)) is None:
                raise Refusal(f"The prefix of {token.text[:40]} is not declared.")
            names[position] = t.Iri(value)
    return names


def _graph_filters(text: str, tokens: list[Token], dialect: Dialect) -> list[Edit]:
    """Returns the edits that add a filter after each `GRAPH ?g { … }` that is a pattern, and not a template."""
    edits: list[Edit] = []
    opened: list[int] = []
    start = 0
    for position, token in enumerate(tokens):
        if token.kind == "{":
            opened.append(position)
        elif (
            token.kind == "SELECT"
            and dialect.subqueries_ignore_graph
            and any(_graph_variable(tokens, x) for x in opened)
        ):
            raise _refusal("a sub-query inside GRAPH with a variable")
        elif token.kind == "}" and opened and (name := _graph_variable(tokens, start := opened.pop())):
            if opened and tokens[opened[0] - 1].kind in _BEFORE_A_TEMPLATE:
                continue
            edits.append(
                (_end(token), _end(token), f" FILTER({expression_text(index.is_visible(name, dialect))}) ")
            )
        if token.kind == "}" and not opened and edits and _is_delete_where(tokens, start):
            keyword = tokens[start - 1].start
            edits.append((keyword, keyword, text[tokens[start].start : _end(token)] + " "))
    return edits


def _graph_variable(tokens: list[Token], brace: int) -> t.Var | None:
    """Returns `?g` if the opening brace at this position follows `GRAPH ?g`."""
    kinds = [token.kind for token in tokens[max(brace - 2, 0) : brace]]
    return t.Var(tokens[brace - 1].text[1:]) if kinds == ["GRAPH", lexer.VARIABLE] else None


def _is_delete_where(tokens: list[Token], brace: int) -> bool:
    """Tells whether the brace opens a DELETE WHERE.

    That form allows no filter, so it needs an explicit template.
    """
    return [token.kind for token in tokens[max(brace - 2, 0) : brace]] == ["DELETE", "WHERE"]


def _is_plain_data(tokens: list[Token], names: dict[int, t.Iri]) -> bool:
    """Tells whether the update only inserts or deletes data, with no reifiers or compound vocabulary."""
    following = [*[token.kind for token in tokens[1:]], ""]
    only_data = all(
        after == "DATA" for x, after in zip(tokens, following, strict=False) if x.kind in UPDATE_WORDS
    )
    quoting = any(token.kind in _REIFYING for token in tokens)
    return only_data and not quoting and _ABOUT_COMPOUNDS.isdisjoint([name.value for name in names.values()])
