"""Defines the error for a data file that can't be read or written."""


class DataError(ValueError):
    """Reports a problem with a data file. The message names the file, and the line if that is known."""

    def __init__(self, name: str, reason: str, line: int | None = None) -> None:
        super().__init__(f"{name}, line {line}: {reason}" if line else f"{name}: {reason}")
