"""Defines the pyparsing elements from which our copy of rdflib's grammar is built.

These elements replace rdflib's own. They read token kinds instead of text, and remember where each node starts.
They use no parse actions, because the first call of a parse action is what makes pyparsing unsafe between
threads.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import pyparsing as pp


class Shape(str):
    """A shape is the text that the grammar reads: a request's token kinds, each followed by a space."""

    token_at: dict[int, int]
    """This dictionary maps the offset of each kind in the shape to the index of its token."""
    next_kind: dict[int, str]
    """This dictionary maps the offset of each kind, and that of the space before it, to the kind."""
    last_operand: tuple[int, object, int, list[Any]] = (-1, None, -1, [])
    """`lookahead.py` keeps a match here: its start, its element, its end and its results."""

    @classmethod
    def of(cls, kinds: str) -> Self:
        shape = cls(kinds + " ")
        shape.token_at, shape.next_kind = {}, {}
        offset = 0
        for index, kind in enumerate(shape.split(" ")):
            shape.token_at[offset] = index
            shape.next_kind[offset] = shape.next_kind[offset - 1] = kind
            offset += len(kind) + 1
        return shape

    def token_from(self, loc: int) -> int:
        """Returns the index of the first token at or after `loc`."""
        while loc not in self.token_at:
            loc += 1
        return self.token_at[loc]


@dataclass(frozen=True, slots=True)
class Parsed:
    """Holds the match of one production.

    A part is a token's index, a keyword, a `Parsed`, or a list of those.
    """

    name: str
    parts: dict[str, Any]
    start: int
    end: int


class _Part(NamedTuple):
    name: str
    value: Any
    repeated: bool


class _Terminal(pp.Token):
    def __init__(self, name: str) -> None:
        super().__init__()
        self.set_name(name)
        self.mayIndexError = False

    def set_parse_action(self, *actions: Any, **options: Any) -> Self:
        return self


class Keyword(_Terminal):
    def __init__(self, word: str) -> None:
        self.word = word.upper()
        super().__init__(self.word)

    def parseImpl(self, instring: str, loc: int, do_actions: bool = True) -> tuple[int, Any]:
        if instring.startswith(self.word + " ", loc):
            return loc + len(self.word), self.word
        raise pp.ParseException(instring, loc, self.errmsg, self)


class Slot(_Terminal):
    """Matches a term of one of the given kinds, and returns the index of its token."""

    def __init__(self, name: str, *kinds: str) -> None:
        super().__init__(name)
        self.kinds = kinds

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> tuple[int, Any]:
        if instring.startswith(self.kinds, loc):
            return loc + 1, [instring.token_at[loc]]
        raise pp.ParseException(instring, loc, self.errmsg, self)


class Param(pp.TokenConverter):
    """Names a part of the enclosing `Comp`."""

    repeated = False

    def __init__(self, name: str, expr: pp.ParserElement | str) -> None:
        super().__init__(expr)
        self.part = name
        self.set_name(name)

    def postParse(self, instring: str, loc: int, tokenlist: pp.ParseResults) -> Any:
        values = list(tokenlist)
        return [_Part(self.part, values[0] if len(values) == 1 else values, self.repeated)]


class ParamList(Param):
    repeated = True


class Comp(pp.TokenConverter):
    """Gathers the named parts of a production into a `Parsed`."""

    expr: pp.ParserElement

    def __init__(self, name: str, expr: pp.ParserElement | str) -> None:
        super().__init__(expr)
        self.production = name
        self.is_level = name in _TRANSPARENT
        self.set_name(name)

    def parseImpl(self, instring: Any, loc: int, do_actions: bool = True) -> tuple[int, Any]:
        end, found = self.expr._parse(instring, loc, do_actions, callPreParse=False)
        parts: dict[str, Any] = {}
        for part in found:
            if isinstance(part, _Part):
                if part.repeated:
                    parts.setdefault(part.name, []).append(part.value)
                else:
                    parts[part.name] = part.value
        if self.is_level and len(parts) == 1:
            (only,) = parts.values()
            if not isinstance(only, list) or len(only) == 1:
                return end, only if isinstance(only, list) else [only]
        return end, [Parsed(self.production, parts, instring.token_from(loc), instring.token_from(end))]

    def setEvalFn(self, evaluate: object) -> Self:
        return self

    def set_parse_action(self, *actions: Any, **options: Any) -> Self:
        return self


_TRANSPARENT = frozenset(
    {"ConditionalOrExpression", "ConditionalAndExpression", "RelationalExpression", "AdditiveExpression"}
    | {"MultiplicativeExpression", "PathAlternative", "PathSequence", "PathElt"}
)
"""These productions are levels of precedence. Each is left out of the result where it has no operator."""
