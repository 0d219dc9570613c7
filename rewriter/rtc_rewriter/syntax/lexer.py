"""Splits SPARQL text into tokens. Each term is one token, so the grammar never sees or alters its text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from rtc_rewriter import limits
from rtc_rewriter.errors import Refusal, SparqlSyntaxError

# The kind of a term's token is one lower-case letter. The kind of any other token is its text, in capitals.
IRI, PREFIXED, VARIABLE, BLANK, STRING, LANGUAGE = "i", "p", "v", "b", "s", "l"
INTEGER, UNSIGNED, SIGNED, BOOLEAN, A = "d", "n", "m", "t", "a"
INVALID = "x"
NAME_BAR = "=|"
"""This kind marks the `|` that follows the name in `<< n | s p o >>` and in `{| n | p o |}`."""

_NAME_BASE = (
    "A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_NAME_START = _NAME_BASE + "_0-9"
_NAME_CHAR = _NAME_START + "\u00b7\u0300-\u036f\u203f\u2040"
_LOCAL_ESCAPE = r"%[0-9A-Fa-f]{2}|\\[_~.\-!$&'()*+,;=/?\#@%]"
_CODE_POINT = r"\\u[0-9A-Fa-f]{4}|\\U[0-9A-Fa-f]{8}"
_ESCAPE = rf"""\\[tbnrf\\"']|{_CODE_POINT}"""
_NUMBER = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)[eE][+-]?[0-9]+|[0-9]*+\.[0-9]+"
_STRINGS = "|".join(
    [rf"{q}{q}{q}(?:{q}{{0,2}}+(?:[^{q}\\]++|{_ESCAPE}))*+{q}{q}{q}" for q in "\"'"]
    + [rf"(?!{q}{q}{q}){q}(?:[^{q}\\\n\r]++|{_ESCAPE})*+{q}" for q in "\"'"]
)
_TOKEN = re.compile(
    rf"""(?:[ \t\r\n]++|\#[^\r\n]*+)*+(?:
      (?P<v>[?$][{_NAME_START}][{_NAME_CHAR}]*)
    | (?P<i><(?:[^<>"{{}}|^`\\\x00-\x20]++|{_CODE_POINT})*+>)
    | (?P<p>(?:[{_NAME_BASE}](?:\.*+[{_NAME_CHAR}\-]++)*+)?:
        (?:(?:[{_NAME_START}:]|{_LOCAL_ESCAPE})(?:\.*+(?:[{_NAME_CHAR}:\-]++|{_LOCAL_ESCAPE}))*+)?)
    | (?P<s>{_STRINGS})
    | (?P<n>{_NUMBER})
    | (?P<d>[0-9]+)
    | (?P<m>[+-](?:{_NUMBER}|[0-9]+))
    | (?P<b>_:[{_NAME_START}](?:\.*+[{_NAME_CHAR}\-]++)*+)
    | (?P<l>@[A-Za-z]+(?:-[A-Za-z0-9]+)*(?:--[A-Za-z]+)?)
    | (?P<word>(?i:LIMIT|OFFSET)(?=[0-9])|[A-Za-z][A-Za-z0-9_]*)
    | (?P<mark><<\(|\)>>|<<|>>|\{{\||\|\}}|\|\||&&|<=|>=|!=|\^\^|[{{}}()\[\].,;*/+\-?|^!=<>~])
    | (?P<x>.)
    | \Z)""",
    re.VERBOSE | re.DOTALL,
)
_WORDS = {"a": A, "TRUE": BOOLEAN, "FALSE": BOOLEAN}
_SURROGATE_PAIR = r"\\(?:u|U0000)[Dd][89ABab][0-9A-Fa-f]{2}\\(?:u|U0000)[Dd][C-Fc-f][0-9A-Fa-f]{2}"
_ANY_ESCAPE = re.compile(rf"({_SURROGATE_PAIR}|{_CODE_POINT})|\\.", re.DOTALL)
_ESCAPED_NAME = re.compile(rf"(?:[^\s<>\"'{{}}()\[\],;#\\]|{_CODE_POINT})+")
OPENING = frozenset({"{", "(", "[", "<<", "<<(", "{|"})
CLOSING = frozenset({"}", ")", "]", ">>", ")>>", "|}"})


class Token(NamedTuple):
    kind: str
    text: str
    start: int
    inner: "tuple[list[Token], ...]" = ()
    """A token that `lifting` made holds here the tokens of the rows or statements that it replaces."""


def scan(text: str, start: int = 0) -> list[Token]:
    """Returns every token of `text`, and never fails: a character that starts no token has the kind INVALID."""
    return list(each_token(text, start))


def each_token(text: str, start: int = 0) -> Iterator[Token]:
    for match in _TOKEN.finditer(text, start):
        kind = match.lastgroup
        if kind is None:
            break
        value = match[kind]
        offset = match.end() - len(value)
        if kind == "mark":
            kind = value
        elif kind == "word":
            upper = value.upper()
            kind = _WORDS.get(value) or _WORDS.get(upper, upper)
        yield Token(kind, value, offset)


def checked(
    tokens: list[Token], text: str, *, escaped_names: bool = False, surrogate_pairs: bool = False
) -> list[Token]:
    """Validates the tokens that `scan` returned, and prepares them for the grammar.

    `escaped_names` allows `\\u` escapes in names, as SPARQL 1.1 does and SPARQL 1.2 does not. `surrogate_pairs`
    allows two escapes that form a UTF-16 surrogate pair.
    """
    tokens = list(tokens)
    if escaped_names and "\\" in text:
        tokens = _join_escaped_names(text, tokens)
    depth = 0
    for index, (kind, value, start, _) in enumerate(tokens):
        if kind == "|" and _is_name_bar(tokens, index, text):
            tokens[index] = Token(NAME_BAR, value, start)
        elif kind in OPENING:
            depth += 1
            if depth > limits.NESTING:
                raise Refusal(f"Brackets are nested deeper than the limit of {limits.NESTING}.")
        elif kind in CLOSING:
            depth -= 1
        elif kind == INVALID:
            raise _invalid(text, start)
        elif "\\" in value:
            for escape in _ANY_ESCAPE.finditer(value):
                is_pair = escape[0].count("\\") == 2
                if escape[1] and (_character(escape[1]) is None or (is_pair and not surrogate_pairs)):
                    raise SparqlSyntaxError(f"{escape[1]} is not a character", text, start + escape.start())
    return tokens


def _is_name_bar(tokens: list[Token], index: int, text: str) -> bool:
    """Tells whether the `|` at `index` follows the name of a triple, rather than separating alternative paths.

    `{| :a|:b ?v |}` has a path, as the standards say. With spaces around the bar, `:a` is a name.
    """
    before = [token.kind for token in tokens[max(index - 3, 0) : index]]
    if before[-2:] == ["[", "]"]:
        return before[0] in ("<<", "{|")
    if len(before) < 2 or before[-2] not in ("<<", "{|") or before[-1] not in (IRI, PREFIXED, VARIABLE, BLANK):
        return False
    start = tokens[index].start
    spaced = text[start - 1].isspace() and text[start + 1 : start + 2].isspace()
    return spaced or before[-2] == "<<" or before[-1] in (VARIABLE, BLANK)


def unescape(text: str) -> str:
    """Decodes the `\\u` and `\\U` escapes in `text`, and leaves every other escape as it is."""
    if "\\" not in text:
        return text
    return _ANY_ESCAPE.sub(lambda m: (m[1] and _character(m[1])) or m[0], text)


def _character(escapes: str) -> str | None:
    """Returns the character for one escape or for a surrogate pair of escapes, or None if there is none."""
    try:
        units = "".join([chr(int(digits[1:], 16)) for digits in escapes.split("\\")[1:]])
        return units.encode("utf-16", "surrogatepass").decode("utf-16")
    except (ValueError, OverflowError):
        return None


def _join_escaped_names(text: str, tokens: list[Token]) -> list[Token]:
    joined: list[Token] = []
    done = 0
    for token in tokens:
        if token.start < done:
            continue
        if token.text == "\\" and text[token.start + 1 : token.start + 2] in ("u", "U"):
            start = token.start
            while joined and _ends_at(joined[-1], start):
                start = joined.pop().start
            if name := _ESCAPED_NAME.match(text, start):
                joined += [part._replace(start=start) for part in scan(unescape(name[0]))]
                done = name.end()
                if done > token.start:
                    continue
        joined.append(token)
    return joined


def _ends_at(token: Token, offset: int) -> bool:
    return token.start + len(token.text) == offset and _ESCAPED_NAME.fullmatch(token.text) is not None


def _invalid(text: str, start: int) -> SparqlSyntaxError:
    character = text[start]
    if character not in "\"'":
        shown = f"'{character}'" if character.isprintable() else f"U+{ord(character):04X}"
        return SparqlSyntaxError(f"unexpected character {shown}", text, start)
    end = text.find("\n", start)
    if end < 0 or text.startswith(character * 3, start):
        end = len(text)
    for escape in _ANY_ESCAPE.finditer(text, start, end):
        if not re.fullmatch(_ESCAPE, escape[0]):
            return SparqlSyntaxError("not a valid escape; write a backslash as \\\\", text, escape.start())
    return SparqlSyntaxError("this string is not closed", text, start)
