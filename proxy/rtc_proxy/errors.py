"""Failures that are explained to the user instead of being raised at them."""

from collections.abc import Mapping


class Problem(Exception):
    """A request failed. `status` is its HTTP status, and the message is the reply's body."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = dict(headers or {})


class StoreRefusal(Problem):
    """The store answered, with `store_status`, which is not a success."""

    store_status = 0


class LacksPrefix(Problem):
    """The request uses one that it doesn't declare."""


class OutcomeUnknown(Problem):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(
            status, f"{message} The outcome is unknown: the write may or may not have been applied."
        )


class SetupError(ValueError):
    """The proxy can't start as it was asked to."""
