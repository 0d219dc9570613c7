"""Translates the Turtle family's other ways to name a triple into Turtle 1.2, token by token.

    << n | s p o >>          →  << s p o ~ n >>
    s p o {| n | q v |}      →  s p o ~ n {| q v |}
    s p o | n                →  s p o ~ n {| UNASSERT UNASSERT |}
    rdf:occurrenceOf << … >> →  rdf:occurrenceOf <<( … )>>, and likewise after rdf:reifies
    … if that has a << >>    →  rdf:occurrenceOf << … ~ TERM1 >>, since a triple term can't contain one
    << s p o >>              →  << s p o ~ QUOTED1 >>
    s p o g .  (N-Quads)     →  g { s p o }

UNASSERT, TERM1 and QUOTED1 stand for marker IRIs, which `resolve_markers` removes from the parsed quads. No
line break is added or removed, so the parser's line numbers match the user's file.
"""

import hashlib
import itertools
from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from pyoxigraph import BlankNode, NamedNode, Quad, Triple

from rtc_formats.rdf.quoting import Quoting
from rtc_formats.rdf.terms import OCCURRENCE_OF, QUOTED_LABEL, REIFIES
from rtc_rewriter.syntax import lexer
from rtc_rewriter.syntax.iris import Namespaces
from rtc_rewriter.syntax.lexer import CLOSING, OPENING, Token

_REIFIER_MARKER = "urn:rtc-proxy:quoted:"
_TERM_MARKER = f"{_REIFIER_MARKER}term:"
_UNASSERT = NamedNode("urn:rtc-proxy:unassert")
_NAME_KINDS = (lexer.IRI, lexer.PREFIXED, lexer.BLANK)
_MARKERS_KEPT = 100_000
_Edit = tuple[int, int, str]


def translate(chunks: Iterable[str], quads: bool) -> Iterator[str]:
    translator = _Translator(quads)
    pending = ""
    for chunk in chunks:
        pending += chunk
        tokens = lexer.scan(pending[: max(pending.rfind("\n"), pending.rfind("\r")) + 1])
        if statements := _whole_statements(tokens, pending):
            end = statements[-1][-1].start + 1
            yield translator.edited(pending[:end], statements)
            pending = pending[end:]
    tokens = lexer.scan(pending)
    statements = _whole_statements(tokens, pending)
    yield translator.edited(pending, [*statements, tokens[sum(map(len, statements)) :]])


def _whole_statements(tokens: list[Token], text: str) -> list[list[Token]]:
    statements = []
    start = 0
    for index, token in enumerate(tokens):
        if token.kind in (".", "}"):
            statements.append(tokens[start : index + 1])
            start = index + 1
        elif token.kind == lexer.INVALID and text.startswith(('"""', "'''"), token.start):
            # This long string is closed in a later chunk.
            break
    return statements


class _Translator:
    def __init__(self, quads: bool) -> None:
        self.quads = quads
        self.namespaces = Namespaces()
        self.markers = (f"<{_REIFIER_MARKER}{number}>" for number in itertools.count())
        self.term_markers = (f"<{_TERM_MARKER}{number}>" for number in itertools.count())

    def edited(self, text: str, statements: list[list[Token]]) -> str:
        pieces = []
        done = 0
        for statement in statements:
            edits: list[_Edit] = []
            if self.quads:
                edits += _graph_edits(statement)
            edits += self._name_edits(statement)
            for start, end, new in sorted(edits, key=lambda edit: edit[0]):
                pieces += [text[done:start], new]
                done = max(done, end)
        return "".join([*pieces, text[done:]])

    def _name_edits(self, tokens: list[Token]) -> Iterator[_Edit]:
        """Yields the edits that turn one statement's named and quoted triples into Turtle 1.2."""

        def kind_at(index: int) -> str:
            return tokens[index].kind if index < len(tokens) else ""

        closers: list[str] = []
        handled = named_until = -1
        expects_triple_term = False
        for index, token in enumerate(tokens):
            kind = token.kind
            if kind in ("PREFIX", lexer.LANGUAGE) and token.text.lower().lstrip("@") == "prefix":
                self._declare(tokens[index + 1 : index + 3])
            elif kind in (lexer.IRI, lexer.PREFIXED) and not closers:
                expects_triple_term = self.namespaces.expand(token) in (OCCURRENCE_OF.value, REIFIES.value)
            if index <= handled or kind not in ("<<", ">>", "{|", "|", "~"):
                continue
            name = _name_at(tokens, index + 1)
            after = index + len(name) + 1
            # The parser accepts a bare `~` for a new blank node, but does not accept `~ []`.
            reifier = f" ~ {name[0].text if len(name) == 1 else ''} "
            leading = bool(name) and kind_at(after) == "|" and kind in ("<<", "{|")
            if leading or kind in ("|", "~"):
                handled = after if leading else after - 1
                yield from map(_replace, tokens[index + 1 : handled + 1])
            if kind == "~":
                named_until = after
                yield _replace(token, reifier)
            elif kind == "|" and name:
                yield _replace(token, f"{reifier}{{| {_UNASSERT} {_UNASSERT} |}}")
            elif kind == "<<" and expects_triple_term and not closers and not leading:
                if _has_nested_quote(tokens, index):
                    closers.append(f" ~ {next(self.term_markers)} >>")
                else:
                    closers.append(" )>>")
                    yield _replace(token, "<<( ")
            elif kind == "<<":
                closers.append(f"{reifier}>>" if leading else f" ~ {next(self.markers)} >>")
            elif kind == ">>" and closers:
                closer = closers.pop()
                yield _replace(token, closer if named_until != index else ">>")
            elif kind == "{|" and leading and kind_at(after + 1) == "|}":
                yield from (_replace(token, reifier), _replace(tokens[after + 1]))
            elif kind == "{|" and (leading or named_until != index):
                yield _replace(token, (reifier if leading else f" ~ {next(self.markers)} ") + "{|")

    def _declare(self, tokens: list[Token]) -> None:
        if [token.kind for token in tokens] == [lexer.PREFIXED, lexer.IRI]:
            self.namespaces.prefixes[tokens[0].text[:-1]] = tokens[1].text[1:-1]


def _replace(token: Token, new: str = "") -> _Edit:
    return token.start, token.start + len(token.text), new


def _has_nested_quote(tokens: list[Token], start: int) -> bool:
    kinds = (tokens[index].kind for index in range(start + 1, len(tokens)))
    return next((kind for kind in kinds if kind in ("<<", ">>")), None) == "<<"


def _name_at(tokens: list[Token], index: int) -> list[Token]:
    kinds = [token.kind for token in tokens[index : index + 2]]
    if kinds == ["[", "]"]:
        return tokens[index : index + 2]
    return tokens[index : index + 1] if kinds and kinds[0] in _NAME_KINDS else []


def _graph_edits(tokens: list[Token]) -> Iterator[_Edit]:
    """Yields the edits that turn an N-Quads statement with a graph name into a TriG block."""
    depth = terms = 0
    for before, token in itertools.pairwise([None, *tokens[:-1]]):
        assert token is not None
        continues = token.kind in (lexer.LANGUAGE, "^^", "|") or (before and before.kind in ("^^", "|"))
        if depth == 0 and not continues:
            terms += 1
        if token.kind in OPENING:
            depth += 1
        elif token.kind in CLOSING:
            depth -= 1
    if terms == 4 and tokens[-1].kind == "." and tokens[-2].kind in _NAME_KINDS:
        yield tokens[0].start, tokens[0].start, tokens[-2].text + " { "
        yield from (_replace(tokens[-2]), _replace(tokens[-1], "}"))


def resolve_markers(quads: Iterable[Quad], quoting: Quoting) -> Iterator[Quad]:
    """Yields the quads that the translated text stands for, without the markers that `translate` inserted."""
    recent: deque[Quad] = deque()
    for quad in _with_reifiers(quads, quoting):
        if quad.predicate == _UNASSERT:
            # The two quads before this marker are the triple and its `rdf:reifies`. A triple that is named with
            # `|` is not asserted, so only the `rdf:reifies` is kept.
            yield from (each for each in recent if each.triple != recent[-1].object)
            recent.clear()
        else:
            recent.append(quad)
            if len(recent) > 2:
                yield recent.popleft()
    yield from recent


def _with_reifiers(quads: Iterable[Quad], quoting: Quoting) -> Iterator[Quad]:
    reifiers: dict[NamedNode, BlankNode | Triple] = {}

    def resolved(term: Any) -> Any:
        if type(term) is Triple:
            return Triple(resolved(term.subject), term.predicate, resolved(term.object))
        return reifiers.get(term, term)

    for quad in quads:
        subject, predicate, value = quad.subject, quad.predicate, resolved(quad.object)
        if type(value) is Triple and predicate == OCCURRENCE_OF:
            predicate = REIFIES
        elif type(subject) is NamedNode and subject.value.startswith(_TERM_MARKER):
            reifiers[subject] = value
            continue
        elif (
            type(subject) is NamedNode and subject not in reifiers and subject.value.startswith(_REIFIER_MARKER)
        ):
            label = QUOTED_LABEL + hashlib.blake2b(str(value).encode(), digest_size=16).hexdigest()
            reifiers[subject] = BlankNode(label if quoting is Quoting.TRIPLE else None)
            if len(reifiers) > 2 * _MARKERS_KEPT:
                # A marker is used only within its own statement, so the older markers can be forgotten.
                reifiers = dict(list(reifiers.items())[-_MARKERS_KEPT:])
        yield Quad(resolved(subject), predicate, value, quad.graph_name)
