"""The scalar functions that SQL may call. Importing a module of functions enters them in the registry."""

from rtc_proxy.sql.functions import control, date_formats, dates, information, numbers, patterns, text, times
from rtc_proxy.sql.functions.registry import FUNCTIONS, call

__all__ = [
    "FUNCTIONS", "call",
    "control", "date_formats", "dates", "information", "numbers", "patterns", "text", "times",
]  # fmt: skip
