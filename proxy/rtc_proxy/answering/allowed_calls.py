"""Keeps the embedded store from calling any address that `--allow-service` doesn't name."""

import re
from collections.abc import Collection

from rtc_proxy.errors import Problem
from rtc_rewriter.internal import HiddenCall, Scanned


def is_allowed(address: str | None, allowed: Collection[str]) -> bool:
    """Tells whether `address` may be called.

    An entry allows its own address and, if it ends in `/`, those below it.
    """
    if address is None:
        return False
    climbs = re.search(r"(?:^|/|%2f|%5c)(?:\.|%2e){2}", address, re.IGNORECASE)
    return any(
        address == entry or (entry.endswith("/") and address.startswith(entry) and not climbs)
        for entry in allowed
    )


def checked(request: Scanned, allowed: Collection[str]) -> str:
    """Returns the request's text, respelled if the store's parser might find other calls in it than ours does.

    Raises `Problem` if the request calls an address that isn't allowed.
    """
    try:
        for keyword, address in request.calls:
            if not is_allowed(address, allowed):
                named = f"<{address}>" if address else "an address that is not written out"
                raise Problem(403, f"{keyword} to {named} is not allowed. Name it with --allow-service.")
        return request.unmistakable
    except HiddenCall as error:
        raise Problem(403, str(error)) from None
