"""Reads one statement of MySQL's dialect. Parameters enter as tokens, so none is ever read as SQL."""

import logging
import re
from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import accumulate, pairwise

from sqlglot import exp
from sqlglot.dialects import MySQL
from sqlglot.errors import ParseError, SqlglotError
from sqlglot.tokenizer_core import Token, TokenType

from rtc_proxy.sql.errors import Code, SqlError, unsupported
from rtc_proxy.sql.functions import MACROS, PREFIX

Parameter = str | int | float | Decimal | None
LONGEST = 2**20
_DEEPEST = 60
_MYSQL = MySQL()
_WRITES = """ALTER ANALYZE CALL CREATE DELETE DROP FLUSH GRANT IMPORT INSERT INSTALL LOAD LOCK OPTIMIZE
    RENAME REPAIR REPLACE REVOKE TRUNCATE UPDATE""".split()
_BRACKETS = {TokenType.L_PAREN: 1, TokenType.R_PAREN: -1, TokenType.L_BRACKET: 1, TokenType.R_BRACKET: -1}
_QUOTED = (TokenType.STRING, TokenType.IDENTIFIER, TokenType.NATIONAL_STRING)
_MODIFIER = re.compile(
    r"ALL|DISTINCT(ROW)?|HIGH_PRIORITY|STRAIGHT_JOIN|SQL_\w+_(CACHE|RESULT|ROWS)", re.IGNORECASE
)
_AFTER_COLUMNS = {
    TokenType.FROM, TokenType.WHERE, TokenType.GROUP_BY, TokenType.HAVING, TokenType.ORDER_BY, TokenType.LIMIT,
    TokenType.UNION, TokenType.EXCEPT, TokenType.INTERSECT, TokenType.SEMICOLON,
}  # fmt: skip

# It would log the clients' text.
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
    labels = list(_labels(tokens, text))
    _mark_macros(tokens)
    if tokens[0].token_type == TokenType.SHOW:
        _respell_show(tokens)
    try:
        parsed: list[exp.Expr | None] = _MYSQL.parser().parse(list(_bound(tokens, parameters)), text)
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
    _name_columns(statements[0], labels)
    return statements[0]


def _mark_macros(tokens: list[Token]) -> None:
    """A function that we define stays a plain call, under its macro's name."""
    for position, (token, after) in enumerate(pairwise(tokens)):
        if after.token_type == TokenType.L_PAREN and token.token_type not in _QUOTED:
            name = PREFIX + token.text.lower()
            if name in MACROS and tokens[position - 1].token_type not in (TokenType.ALIAS, TokenType.WITH):
                token.token_type, token.text = TokenType.VAR, name


def _respell_show(tokens: list[Token]) -> None:
    """For the spellings that sqlglot lacks."""
    for position, token in enumerate(tokens):
        if position == 1 and token.text.upper() in ("KEYS", "INDEXES"):
            token.token_type, token.text = TokenType.INDEX, "INDEX"
        elif position > 1 and token.token_type == TokenType.CHARACTER_SET:
            token.token_type = TokenType.VAR


def _bound(tokens: list[Token], parameters: Sequence[Parameter]) -> Iterator[Token]:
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


def _labels(tokens: list[Token], text: str) -> Iterator[str]:
    """The items of the outermost SELECT, as they were typed."""
    depth, item, started = 0, list[Token](), False
    for token in tokens:
        kind = token.token_type
        if depth == 0 and started and (kind == TokenType.COMMA or kind in _AFTER_COLUMNS):
            yield text[item[0].start : item[-1].end + 1] if item else ""
            if kind != TokenType.COMMA:
                return
            item = []
        elif started and (item or not _MODIFIER.fullmatch(text, token.start, token.end + 1)):
            item.append(token)
        started |= depth == 0 and kind == TokenType.SELECT
        depth += _BRACKETS.get(kind, 0)
    if item:
        yield text[item[0].start : item[-1].end + 1]


def _name_columns(statement: exp.Expr, labels: list[str]) -> None:
    """MySQL calls a column by its expression's own text."""
    while isinstance(statement, exp.SetOperation | exp.Subquery):
        statement = statement.this
    if not isinstance(statement, exp.Select):
        return
    items = statement.expressions
    if len(labels) != len(items):
        labels = [item.sql(_MYSQL).replace(PREFIX.upper(), "") for item in items]
    for item, label in zip(list(items), labels, strict=True):
        if not isinstance(item, exp.Alias | exp.Column | exp.Star):
            alias = exp.Alias(
                alias=exp.to_identifier((item.is_string and item.name) or label[:255], quoted=True)
            )
            item.replace(alias)
            alias.set("this", item)
