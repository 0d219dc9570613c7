"""The failures that are reported to the user as a message, without a traceback."""

from collections.abc import Mapping
from typing import Literal

FailureReason = Literal[
    "unreachable", "untrusted certificate", "broken connection", "timeout", "not found", "access refused",
    "redirected", "not SPARQL", "busy", "error",
]  # fmt: skip


class Problem(Exception):
    """A request failed. `status` is its HTTP status, and the message is the reply's body."""

    def __init__(self, status: int, message: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = dict(headers or {})


class StoreFailure(Problem):
    """The store gave no usable answer. Unlike the message, `reason` names neither the store nor any data."""

    def __init__(
        self, status: int, message: str, reason: FailureReason = "error",
        headers: Mapping[str, str] | None = None, store_status: int = 0,
    ) -> None:  # fmt: skip
        super().__init__(status, message, headers)
        self.reason = reason
        self.store_status = store_status


class StoreRefusal(StoreFailure):
    """The store answered with an HTTP status that is not a success. `store_status` holds that status."""


class Conflict(Problem):
    """A write was not applied, because the store had changed since it was planned. It can be planned again."""

    def __init__(self) -> None:
        super().__init__(
            503,
            "Other writers kept changing the store before this write. Nothing was written.",
            {"Retry-After": "1"},
        )


class LacksPrefix(Problem):
    """The request uses a prefix that it doesn't declare."""


class OutcomeUnknown(Problem):
    """A write was sent, but no reply from the store tells whether it was applied."""

    def __init__(self, status: int, message: str) -> None:
        super().__init__(
            status, f"{message} The outcome is unknown: the write may or may not have been applied."
        )


class SetupError(ValueError):
    """The proxy can't start with the settings or files that it was given."""


class GraphsExist(SetupError):
    """A graph of some files was to be loaded as a compound, but the store has a graph of that `name`."""

    def __init__(self, name: str) -> None:
        super().__init__(
            f"The store has the named graph {name} already. Loading a compound of that name beside it would "
            "double each triple that has a blank node. To convert the store's graphs in place, use "
            "`rtc-proxy migrate --to compounds`. Nothing was written."
        )
