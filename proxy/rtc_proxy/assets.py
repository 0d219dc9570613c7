"""The files that ship with the proxy."""

from functools import cache
from pathlib import Path

import pyoxigraph as ox

from rtc_proxy.results.formats import Format

_HERE = Path(__file__).parent


@cache
def vocabulary() -> bytes:
    """A wheel has `vocab/` inside this package, and a checkout at its top."""
    folder = _HERE / "vocab" if (_HERE / "vocab").is_dir() else _HERE.parents[1] / "vocab"
    return b"\n".join(path.read_bytes() for path in sorted(folder.glob("*.ttl")))


def in_format(turtle: bytes, wanted: Format) -> bytes:
    if wanted.name == "turtle":
        return turtle
    target = ox.RdfFormat.from_media_type(wanted.media_type)
    return ox.serialize(ox.parse(turtle, ox.RdfFormat.TURTLE), format=target) or b""
