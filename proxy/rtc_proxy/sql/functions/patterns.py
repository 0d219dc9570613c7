"""Compiles LIKE and the regular expression functions.

MySQL uses ICU's expressions. The `regex` package has the same syntax with Unicode classes, look-around and
back-references, all of which DuckDB's RE2 lacks.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

import regex

from rtc_proxy.sql.column_types import BOOLEAN
from rtc_proxy.sql.errors import Code, SqlError
from rtc_proxy.sql.functions.registry import function
from rtc_proxy.sql.values.context import CURRENT
from rtc_proxy.sql.values.conversions import as_integer, as_text
from rtc_proxy.sql.values.python_functions import check_not_abandoned, in_python
from rtc_proxy.sql.values.value import Value, build, literal, too_long_message

_SECONDS_PER_VALUE = 1
_LARGEST_PATTERN = 200_000
"""`regex` unrolls counted repeats, so this bounds a pattern's length times its minimum repeat counts."""
_FLAGS = {"m": regex.MULTILINE, "n": regex.DOTALL, "u": 0, "c": 0, "i": regex.IGNORECASE}
_SPELLINGS = regex.compile(
    r"\\Q(.*?)(?:\\E|\Z)|\\x\{(\p{AHex}{1,6})\}|\\k<(\w+)>|\[:(\w+):\]|\\.", regex.DOTALL
)
_ESCAPES = {r"\Z": r"(?=\n?\Z)", r"\z": r"\Z", r"\e": r"\x1b", r"\b": r"(?-w:\b)", r"\B": r"(?-w:\B)"}
_CLASSES = {"digit": r"\p{Nd}", "alnum": r"[\p{Alphabetic}\p{Nd}]", "punct": r"\p{P}"}


@in_python
def _like_pattern(pattern: str, escape: str) -> str:
    """Doubles an escape at the pattern's end, which stands for itself in MySQL and is an error in DuckDB."""
    escapes_at_end = len(pattern) - len(pattern.rstrip(escape))
    return pattern + escape if escapes_at_end % 2 else pattern


def like(text: Value, pattern: Value, escape: Value | None) -> Value:
    mark = escape.literal if escape else "\\"
    if not isinstance(mark, str) or len(mark.encode()) > 1:
        raise SqlError(Code.BAD_PARAMETERS, "ESCAPE takes one constant ASCII character.")
    if not mark or (isinstance(pattern.literal, str) and mark not in pattern.literal):
        return build("{0} LIKE {1}", BOOLEAN, as_text(text), as_text(pattern))
    complete = _like_pattern(as_text(pattern), mark)
    return build("like_escape({0}, {1}, {2})", BOOLEAN, as_text(text), complete, literal(mark))


def _respelled(match: regex.Match[str]) -> str:
    """Translates one of the few parts of ICU's syntax that the `regex` package writes differently."""
    quoted, code, name, character_class = match.groups()
    if quoted is not None:
        return regex.escape(quoted)
    if character_class:
        return _CLASSES.get(character_class, rf"\p{{{character_class}}}")
    return rf"\U{int(code, 16):08x}" if code else rf"\g<{name}>" if name else _ESCAPES.get(match[0], match[0])


@lru_cache(64)
def _compiled(pattern: str, options: str) -> regex.Pattern[str]:
    if not set(options) <= _FLAGS.keys():
        raise SqlError(Code.BAD_PARAMETERS, "The options of a regular expression are c, i, m, n and u.")
    # WORD makes \r and the other line separators end a line, as in ICU. Its other effect, on \b, is undone in
    # `_ESCAPES`.
    flags = 0 if "u" in options else regex.WORD
    for option in options:
        flags = flags & ~regex.IGNORECASE if option == "c" else flags | _FLAGS[option]
    counts = [max(int(x[:9]), 1) for x in regex.findall(r"(?<!\\x)\{\s*0*([0-9]+)", pattern)]
    nested = math.prod(counts) if regex.search(r"[)}]\s*\{", pattern) else max(counts, default=1)
    if not pattern or len(pattern) * nested > _LARGEST_PATTERN:
        raise SqlError(Code.BAD_PATTERN, "A regular expression is empty or too large.")
    try:
        return regex.compile(_SPELLINGS.sub(_respelled, pattern), flags | regex.VERSION1, cache_pattern=False)
    except (regex.error, RecursionError, ValueError) as error:
        raise SqlError(
            Code.BAD_PATTERN, f"The regular expression {pattern[:100]!r} is wrong: {error}."
        ) from None


def _matches(statement: int, text: str, pattern: str, start: int, options: str) -> Iterator[regex.Match[str]]:
    check_not_abandoned(statement)
    if not 1 <= start <= len(text) + 1:
        raise SqlError(Code.BAD_PATTERN, "Index out of bounds in regular expression search.")
    try:
        yield from _compiled(pattern, options).finditer(
            text, start - 1, concurrent=True, timeout=_SECONDS_PER_VALUE
        )
    except TimeoutError:
        raise SqlError(Code.BAD_PATTERN, "Timeout exceeded in regular expression match.") from None


def _nth(matches: Iterator[regex.Match[str]], occurrence: int) -> regex.Match[str] | None:
    return next(islice(matches, max(occurrence, 1) - 1, None), None)


@in_python
def _regexp_like(statement: int, text: str, pattern: str, options: str) -> bool:
    return _nth(_matches(statement, text, pattern, 1, options), 1) is not None


@in_python
def _regexp_substr(statement: int, text: str, pattern: str, start: int, nth: int, options: str) -> str | None:
    match = _nth(_matches(statement, text, pattern, start, options), nth)
    return match[0] if match else None


@in_python
def _regexp_instr(statement: int, text: str, pattern: str, start: int, nth: int, end: int, options: str) -> int:
    """Computes REGEXP_INSTR. It alone takes the text to begin at `start`, so that ^ matches there."""
    if end not in (0, 1) or not 1 <= start <= len(text) + 1:
        raise SqlError(Code.BAD_PARAMETERS, "REGEXP_INSTR takes a position in the text, and the option 0 or 1.")
    match = _nth(_matches(statement, text[start - 1 :], pattern, 1, options), nth)
    return match.span()[end] + start if match else 0


@in_python
def _regexp_replace(
    statement: int, most: int, text: str, pattern: str, new: str, start: int, nth: int, options: str
) -> str:
    if not text:
        return text
    matches = _matches(statement, text, pattern, start, options)
    parts, end, size = [], 0, 0
    for match in islice(matches, max(nth, 1) - 1, max(nth, 1) if nth else None):
        for part in (text[end : match.start()], *_replacement(new, match)):
            parts.append(part)
            if (size := size + len(part.encode())) > most:
                raise SqlError(Code.TOO_LONG, too_long_message(most))
        end = match.end()
    return "".join(parts) + text[end:]


def _replacement(new: str, match: regex.Match[str]) -> Iterator[str]:
    """Yields the parts of a replacement. In it, $1 or ${name} is a group, and a backslash is an escape."""
    digits = "[0-9]" if match.re.groups < 10 else "[0-9]{1,2}"
    for part in regex.finditer(rf"\\(.?)|\$(?:({digits})|\{{(\w+)\}})?|[^\\$]+", new, regex.DOTALL):
        if not part[0].startswith("$"):
            yield part[0] if part[1] is None else part[1]
            continue
        try:
            yield match[int(part[2]) if part[2] else part[3] or ""] or ""
        except IndexError:
            raise SqlError(Code.BAD_PATTERN, f"The regular expression has no group {part[0][:50]}.") from None


def _number(value: Value | None, default: int) -> Value:
    return as_integer(value or literal(default))


def _options(value: Value | None) -> Value:
    return as_text(value or literal(""))


@function("regexp_like")
def regexp_like(text: Value, pattern: Value, options: Value | None = None) -> Value:
    return _regexp_like(CURRENT.get().statement_number, as_text(text), as_text(pattern), _options(options))


@function("regexp_substr")
def regexp_substr(
    text: Value,
    pattern: Value,
    start: Value | None = None,
    nth: Value | None = None,
    options: Value | None = None,
) -> Value:
    numbers = _number(start, 1), _number(nth, 1)
    return _regexp_substr(
        CURRENT.get().statement_number, as_text(text), as_text(pattern), *numbers, _options(options)
    )


@function("regexp_instr")
def regexp_instr(
    text: Value, pattern: Value, start: Value | None = None, nth: Value | None = None, end: Value | None = None,
    options: Value | None = None,
) -> Value:  # fmt: skip
    numbers = _number(start, 1), _number(nth, 1), _number(end, 0)
    return _regexp_instr(
        CURRENT.get().statement_number, as_text(text), as_text(pattern), *numbers, _options(options)
    )


@function("regexp_replace")
def regexp_replace(
    text: Value, pattern: Value, new: Value, start: Value | None = None, nth: Value | None = None,
    options: Value | None = None,
) -> Value:  # fmt: skip
    context, texts = CURRENT.get(), map(as_text, (text, pattern, new))
    numbers = _number(start, 1), _number(nth, 0)
    return _regexp_replace(context.statement_number, context.longest_text, *texts, *numbers, _options(options))
