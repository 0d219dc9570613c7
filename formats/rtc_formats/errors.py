"""Why a file could not be read or written."""


class DataError(ValueError):
    """The message names the file, and the line where there is one."""

    def __init__(self, name: str, reason: str, line: int | None = None) -> None:
        super().__init__(f"{name}, line {line}: {reason}" if line else f"{name}: {reason}")
