"""Reads one statement of MySQL's dialect. Parameters enter as tokens, so none is ever read as SQL."""

import logging
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from sqlglot import exp
from sqlglot.dialects import MySQL
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokenizer_core import Token, TokenType

from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.grammar import Grammar

Parameter = str | int | float | Decimal | None
LONGEST = 2**20
_DEEPEST = 60
_MYSQL = MySQL()
_WRITES = """ALTER ANALYZE CALL CREATE DELETE DROP FLUSH GRANT IMPORT INSERT INSTALL LOAD LOCK OPTIMIZE
    RENAME REPAIR REPLACE REVOKE TRUNCATE UPDATE""".split()
_BRACKETS = {TokenType.L_PAREN: 1, TokenType.R_PAREN: -1, TokenType.L_BRACKET: 1, TokenType.R_BRACKET: -1}
_ESCAPES = {"d": TokenType.DATE, "t": TokenType.TIME, "ts": TokenType.TIMESTAMPTZ, "oj": None, "fn": None}

# sqlglot's logger is silenced, because it would log the text of clients' statements.
logging.getLogger("sqlglot").setLevel(logging.CRITICAL)


def read_only() -> SqlError:
    return SqlError(Code.READ_ONLY, "The SQL port is read-only. Write with SPARQL.")


def tokens_of(text: str) -> list[Token]:
    try:
        tokens: list[Token] = _MYSQL.tokenize(text)
    except SqlglotError:
        raise SqlError(Code.SYNTAX, "The statement has a quote or a comment that doesn't end.") from None
    if not tokens:
        raise SqlError(Code.EMPTY, "Query was empty")
    if tokens[0].text.upper().partition(" ")[0] in _WRITES or any(
        x.token_type == TokenType.INTO for x in tokens
    ):
        raise read_only()
    if any(comment.startswith(("!", "M!")) for token in tokens for comment in token.comments):
        raise unsupported("comments that hold code: /*! … */")
    if max(accumulate(_BRACKETS.get(token.token_type, 0) for token in tokens)) > _DEEPEST:
        raise SqlError(Code.SYNTAX, f"The statement has more than {_DEEPEST} brackets inside each other.")
    return tokens


def count_parameters(text: str) -> int:
    return sum(token.token_type == TokenType.PLACEHOLDER for token in tokens_of(text))


def parse(text: str, parameters: Sequence[Parameter] = ()) -> exp.Expr:
    tokens = tokens_of(text)
    if tokens[0].token_type == TokenType.SHOW:
        _respell_show(tokens)
    try:
        plain = list(_bound(_without_escapes(tokens), parameters))
        parsed: list[exp.Expr | None] = Grammar(dialect=_MYSQL).parse(plain, text)
    except ParseError as error:
        where = error.errors[0] if error.errors else {}
        near = f"{where.get('highlight') or ''}{where.get('end_context') or ''}"[:80]
        raise SqlError(
            Code.SYNTAX, f"You have an error in your SQL syntax near '{near}' at line {where.get('line') or 1}"
        ) from None
    except (SqlglotError, ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError):
        raise SqlError(Code.SYNTAX, "You have an error in your SQL syntax") from None
    statements = [x for x in parsed if x and not isinstance(x, exp.Semicolon)]
    if len(statements) != 1:
        raise SqlError(Code.SYNTAX, "Send one statement at a time.")
    return statements[0]


def _without_escapes(tokens: list[Token]) -> Iterator[Token]:
    """Resolves the escapes that ODBC leaves to the server: {d '…'}, {t '…'}, {ts '…'}, {oj …} and {fn …}."""
    last = tokens[0]
    for before, token in pairwise([last, *tokens]):
        if token.token_type == TokenType.R_BRACE:
            last.end = token.end  # The name of a column includes the brace.
        elif before.token_type == TokenType.L_BRACE and before is not token:
            if token.text.lower() not in _ESCAPES:
                raise SqlError(Code.SYNTAX, f"You have an error in your SQL syntax near '{{{token.text[:80]}'")
            kind = _ESCAPES[token.text.lower()]
            if kind:
                yield Token(kind, kind.name, before.line, before.col, before.start, token.end)
        elif token.token_type != TokenType.L_BRACE:
            yield (last := token)


def _respell_show(tokens: list[Token]) -> None:
    """Rewrites, in place, the spellings of SHOW that sqlglot can't parse."""
    if [token.text.upper() for token in tokens[1:4]] == ["GRANTS", "FOR", "CURRENT_USER"]:
        del tokens[2:]
    for position, token in enumerate(tokens):
        if position == 1 and token.text.upper() in ("KEYS", "INDEXES"):
            token.token_type, token.text = TokenType.INDEX, "INDEX"
        elif position > 1 and token.token_type == TokenType.CHARACTER_SET:
            token.token_type = TokenType.VAR


def _bound(tokens: Iterable[Token], parameters: Sequence[Parameter]) -> Iterator[Token]:
    left = list(reversed(parameters))
    for token in tokens:
        if token.token_type != TokenType.PLACEHOLDER:
            yield token
            continue
        if not left:
            raise SqlError(Code.SYNTAX, "A ? stands for a value only in a prepared statement.")
        value, place = left.pop(), (token.line, token.col, token.start, token.end)
        if value is None:
            yield Token(TokenType.NULL, "NULL", *place)
        elif isinstance(value, str):
            yield Token(TokenType.STRING, value, *place)
        else:
            number = f"{value:.17e}" if isinstance(value, float) else f"{Decimal(value):f}"
            if number.startswith("-"):
                yield Token(TokenType.DASH, "-", *place)
            yield Token(TokenType.NUMBER, number.lstrip("-"), *place)
