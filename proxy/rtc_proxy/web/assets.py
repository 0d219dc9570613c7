"""The files that ship with the proxy."""

from functools import cache
from pathlib import Path

import pyoxigraph as ox

from rtc_proxy.results.formats import Format

_PACKAGE = Path(__file__).parents[1]
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".txt": "text/plain"}


def _folder(in_wheel: str, in_checkout: str) -> Path:
    """Finds a folder of assets. A wheel has it inside the package, and a checkout has it at the top level."""
    return _PACKAGE / in_wheel if (_PACKAGE / in_wheel).is_dir() else _PACKAGE.parents[1] / in_checkout


@cache
def vocabulary() -> bytes:
    return b"\n".join(path.read_bytes() for path in sorted(_folder("vocab", "vocab").glob("*.ttl")))


@cache
def console() -> dict[str, tuple[str, bytes]]:
    """Returns the content type and the content of each of the console's files, by file name."""
    folders = (_PACKAGE / "web" / "console", _folder("third_party", "third_party/dist"))
    files = (path for folder in folders for path in folder.iterdir() if path.suffix in _TYPES)
    return {path.name: (f"{_TYPES[path.suffix]}; charset=utf-8", path.read_bytes()) for path in files}


def in_format(turtle: bytes, wanted: Format) -> bytes:
    if wanted.name == "turtle":
        return turtle
    target = ox.RdfFormat.from_media_type(wanted.media_type)
    return ox.serialize(ox.parse(turtle, ox.RdfFormat.TURTLE), format=target) or b""
