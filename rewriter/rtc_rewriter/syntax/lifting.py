"""Takes bulk data out of a request's tokens, so that the shape that is parsed does not grow with the data."""

import re

from rtc_rewriter.syntax.lexer import CLOSING, OPENING, VARIABLE, Token

ROWS = "r"
"""A token of this kind replaces the rows of a VALUES block. Its `inner` holds the tokens of each row."""

STATEMENTS = "q"
"""A token of this kind replaces consecutive statements of a DATA block. Its `inner` holds their tokens."""

_ONE_LETTER = {"UNDEF": "u", "^^": "c", "(": "(", ")": ")"}
_VALUE = r"(?:s(?:l|c[ip])?|[ipdnmtu])"
_SINGLE = re.compile(_VALUE)
_ROW = re.compile(rf"\({_VALUE}*+\)")
_NOT_STATEMENTS = frozenset({"{", "}", "GRAPH", "COMPOUND"})


def lift(tokens: list[Token]) -> list[Token]:
    """Replaces well-formed bulk data by single tokens.

    Anything else stays, for the grammar to accept or reject.
    """
    kept: list[Token] = []
    done = 0
    for index in [i for i, token in enumerate(tokens) if token.kind in ("VALUES", "DATA")]:
        if index >= done:
            kept += tokens[done:index]
            done = (_lift_rows if tokens[index].kind == "VALUES" else _lift_statements)(tokens, index, kept)
    return kept + tokens[done:] if done else tokens


def _lift_rows(tokens: list[Token], start: int, kept: list[Token]) -> int:
    first = start + 1
    while first < len(tokens) and tokens[first].kind in (VARIABLE, "(", ")"):
        first += 1
    if first == len(tokens) or tokens[first].kind != "{":
        return start
    first += 1
    letters = []
    for index in range(first, len(tokens)):
        kind = tokens[index].kind
        if not kind.islower() and kind not in _ONE_LETTER:
            break
        letters.append(_ONE_LETTER.get(kind, kind))
    row = _SINGLE if tokens[start + 1].kind == VARIABLE else _ROW
    spans = [match.span() for match in row.finditer("".join(letters))]
    if not spans or sum(end - begin for begin, end in spans) != len(letters):
        return start
    rows = tuple(tokens[first + begin : first + end] for begin, end in spans)
    kept += [*tokens[start:first], Token(ROWS, "", tokens[first].start, rows)]
    return first + len(letters)


def _lift_statements(tokens: list[Token], start: int, kept: list[Token]) -> int:
    braces = depth = 0
    run: list[list[Token]] = []
    pending = start
    for index in range(start, len(tokens)):
        token = tokens[index]
        if token.kind in _NOT_STATEMENTS or (token.kind == "." and depth == 0 and index == pending):
            if run:
                kept += [Token(STATEMENTS, "", run[0][0].start, tuple(run)), tokens[pending - 1]]
                run = []
            kept += tokens[pending : index + 1]
            pending = index + 1
            if token.kind == "{":
                braces += 1
            elif token.kind == "}":
                braces -= 1
            if braces <= 0:
                break
        elif token.kind == "." and depth == 0 and braces:
            run.append(tokens[pending : index + 1])
            pending = index + 1
        elif token.kind in OPENING:
            depth += 1
        elif token.kind in CLOSING:
            depth -= 1
    return pending - sum(map(len, run))
