"""Holds what the compiler of a function call may need to know about the current statement."""

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import dataclass
from datetime import datetime
from typing import Any


@dataclass
class Context:
    now: datetime
    information: Mapping[str, Any]
    """This holds the values of DATABASE(), USER(), VERSION() and CONNECTION_ID(), by the function's name."""
    longest_text: int
    """A string that a function builds may have at most this many bytes."""
    statement_number: int
    """A slow Python function, which DuckDB can't interrupt, passes this number to `check_not_abandoned`."""
    evaluate: Callable[[str], Any]
    """This function gives the value of an expression in DuckDB's SQL that reads no table."""
    repeatable: bool = True
    """This stays true while the answer depends on nothing but the statement and its tables."""
    random: bool = False


CURRENT: ContextVar[Context] = ContextVar("statement")
