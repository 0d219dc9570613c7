"""Checks the name that a user gives for the home graph, whose compounds act as named graphs."""

from rtc_rewriter.errors import RewriteError
from rtc_rewriter.syntax.iris import is_absolute

_RESERVED = "urn:rtc-proxy:"


def home_name(given: str | None) -> str | None:
    """Returns the IRI without any angle brackets around it. None stands for the default graph."""
    if given is None:
        return None
    name = given[1:-1] if given.startswith("<") and given.endswith(">") else given
    if not is_absolute(name):
        raise RewriteError(f"The graph for compounds must be named by an absolute IRI, not {given!r}.")
    if name.startswith(_RESERVED):
        raise RewriteError(
            f"Names that start with {_RESERVED} are the proxy's own, so {name} can't hold compounds."
        )
    return name
