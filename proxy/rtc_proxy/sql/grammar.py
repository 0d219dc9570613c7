"""sqlglot's parser for MySQL, changed where it would lose something that MySQL's meaning depends on.

sqlglot is made to translate between dialects, so it rewrites many functions into common forms. Here every
function stays a call under the name that was typed.
"""

from collections.abc import Callable
from typing import Any, ClassVar

from sqlglot import exp
from sqlglot.parsers.mysql import MySQLParser
from sqlglot.tokenizer_core import TokenType

_LONGEST_NAME = 255
_SAME_TYPE = {"NCHAR": "CHAR", "DEC": "DECIMAL", "REAL": "DOUBLE", "DOUBLE PRECISION": "DOUBLE"}
_SAME_TYPE |= {f"{sign} {word}": sign for sign in ("SIGNED", "UNSIGNED") for word in ("INT", "INTEGER")}
_SAME_TYPE |= dict.fromkeys(["INT", "INTEGER", "BIGINT"], "SIGNED") | dict.fromkeys(["VARCHAR", "TEXT"], "CHAR")


class Conversion(exp.Expression):
    """The node for CAST or CONVERT. `to` is MySQL's name for the type."""

    arg_types: ClassVar = {"this": True, "to": True, "sizes": False, "charset": False}


class TemporalLiteral(exp.Expression):
    arg_types: ClassVar = {"this": True, "kind": True}


def _temporal_literal(kind: str) -> Callable[..., exp.Expr]:
    return lambda _parser, this, _type: TemporalLiteral(this=this, kind=kind)


class Grammar(MySQLParser):
    FUNCTIONS: ClassVar[dict[str, Callable[..., Any]]] = {}
    FUNCTION_PARSERS: ClassVar[dict[str, Callable[..., Any]]] = {
        **{
            name: MySQLParser.FUNCTION_PARSERS[name]
            for name in ("EXTRACT", "GROUP_CONCAT", "POSITION", "SUBSTR", "SUBSTRING", "TRIM")
        },
        "CHAR": lambda self: self._parse_characters(),
        "CAST": lambda self: self._parse_conversion(TokenType.ALIAS),
        "CONVERT": lambda self: self._parse_conversion(TokenType.COMMA),
    }
    TYPE_LITERAL_PARSERS: ClassVar[dict[exp.DType, Callable[..., Any]]] = {
        exp.DType.DATE: _temporal_literal("DATE"),
        exp.DType.TIME: _temporal_literal("TIME"),
        exp.DType.TIMESTAMPTZ: _temporal_literal("TIMESTAMP"),
    }
    PLACEHOLDER_PARSERS: ClassVar[dict[TokenType, Callable[..., Any]]] = {
        TokenType.PARAMETER: lambda self: self._parse_user_variable()
    }
    # In MySQL, = and < have the same precedence.
    EQUALITY: ClassVar[dict[TokenType, Any]] = {**MySQLParser.EQUALITY, **MySQLParser.COMPARISON}
    COMPARISON: ClassVar[dict[TokenType, Any]] = {}

    def _parse_expression(self) -> exp.Expr | None:
        """Also records the expression as it was typed, because MySQL names a column after that text."""
        start = self._curr.start
        expression = super()._parse_expression()
        if expression:
            expression.meta["typed"] = self.sql[start : min(self._prev.end + 1, start + _LONGEST_NAME)]
        return expression

    def _parse_interval(self, *_: Any, **__: Any) -> exp.Interval | None:
        """Keeps an interval's number, which sqlglot would make a string.

        MySQL rounds 1.5 but truncates '1.5'.
        """
        if not self._match(TokenType.INTERVAL):
            return None
        amount, unit = self._parse_disjunction(), self._parse_var(any_token=True, upper=True)
        if not amount or not unit:
            self.raise_error("Expected an amount and a unit")
        return exp.Interval(this=amount, unit=unit)

    def _parse_user_variable(self) -> exp.Expr:
        """Parses `@name` or `@name := …`.

        An assignment may stand wherever a value may, and takes all that follows.
        """
        variable = self._parse_parameter()
        if self._match(TokenType.COLON_EQ):
            return self.expression(exp.PropertyEQ(this=variable, expression=self._parse_disjunction()))
        return variable

    def _parse_set_item(self) -> exp.Expr | None:
        if not self._match(TokenType.PARAMETER):
            return super()._parse_set_item()
        variable = self._parse_parameter()
        if not self._match_set((TokenType.EQ, TokenType.COLON_EQ)):
            self.raise_error("Expected =")
        return exp.SetItem(
            this=self.expression(exp.PropertyEQ(this=variable, expression=self._parse_disjunction()))
        )

    def _parse_join(self, *arguments: Any, **named: Any) -> exp.Join | None:
        """Also records whether the join is a comma, which binds less tightly than JOIN.

        sqlglot's tree hides that.
        """
        is_comma = self._curr.token_type == TokenType.COMMA
        join = super()._parse_join(*arguments, **named)
        if join:
            join.meta["comma"] = is_comma
        return join

    def _parse_conversion(self, separator: TokenType) -> exp.Expr:
        value = self._parse_assignment()
        if separator == TokenType.COMMA and self._match(TokenType.USING):
            return Conversion(this=value, to="CHAR", charset=self._next_word())
        if not value or not self._match(separator):
            self.raise_error("Expected a value and a type")
        name = self._next_word()
        if self._match_texts(("INT", "INTEGER", "PRECISION")):
            name += f" {self._prev.text.upper()}"
        sizes = (
            self._parse_wrapped_csv(self._parse_number) if self._curr.token_type == TokenType.L_PAREN else []
        )
        has_charset = self._match(TokenType.CHARACTER_SET) or self._match_text_seq("CHARACTER", "SET")
        charset = self._next_word() if has_charset else None
        if self._curr.token_type != TokenType.R_PAREN or not all(x.is_int for x in sizes):
            self.raise_error("Expected a type")
        return Conversion(this=value, to=_SAME_TYPE.get(name, name), sizes=sizes, charset=charset)

    def _parse_characters(self) -> exp.Expr:
        call = exp.Anonymous(this="char", expressions=self._parse_csv(self._parse_assignment))
        return (
            Conversion(this=call, to="CHAR", charset=self._next_word())
            if self._match(TokenType.USING)
            else call
        )

    def _next_word(self) -> str:
        self._advance()
        return self._prev.text.upper()
