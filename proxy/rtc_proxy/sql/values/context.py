"""What the translation of a function may need to know of the statement that it stands in."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass
class Context:
    now: datetime
    information: Mapping[str, Any]
    """The answers to DATABASE(), USER(), VERSION() and CONNECTION_ID(), by the function's name."""
    longest_text: int
    """The most bytes that a string which a function builds may have."""
    statement_number: int
    """A slow Python function passes this to `check_wanted`, since DuckDB can't interrupt it."""
    evaluate: Callable[[str], Any]
    """This gives the value of an expression in DuckDB's SQL that reads no table."""
    repeatable: bool = True
    """This stays true while the answer depends on nothing but the statement and its tables."""
    random: bool = False


CURRENT: ContextVar[Context] = ContextVar("statement")
