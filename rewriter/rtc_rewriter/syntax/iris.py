"""Expands prefixed names, and resolves relative IRIs."""

import re

from rtc_rewriter.syntax.lexer import IRI, Token, unescape

_PARTS = re.compile(r"([A-Za-z][A-Za-z0-9+.\-]*:)?(//[^/?#]*)?([^?#]*)(\?[^#]*)?(#.*)?", re.DOTALL)
_WRITABLE = re.compile(r'[^<>"{}|^`\\\x00-\x20\ud800-\udfff]*')


class Namespaces:
    """Holds the BASE and PREFIX declarations that have been read so far."""

    def __init__(self) -> None:
        self.base: str | None = None
        self.prefixes: dict[str, str] = {}

    def expand(self, token: Token) -> str | None:
        """Returns the IRI that an IRI or a prefixed name stands for, or None if its prefix is undeclared."""
        if token.kind == IRI:
            value = unescape(token.text[1:-1])
            return resolve(self.base, value) if self.base else value
        prefix, _, local = token.text.partition(":")
        namespace = self.prefixes.get(prefix)
        return None if namespace is None else namespace + local.replace("\\", "")


def is_writable(value: str) -> bool:
    """Tells whether `value` can be written between angle brackets as one IRI token."""
    return _WRITABLE.fullmatch(value) is not None


def may_have_dot_segment(value: str) -> bool:
    """Tells whether a request may fail to name this IRI, because Jena takes `.` and `..` out of its path."""
    return "/." in value


def is_absolute(value: str) -> bool:
    return is_writable(value) and _split(value)[0] is not None


def resolve(base: str, reference: str) -> str:
    """Resolves `reference` against `base`, as RFC 3986 specifies in section 5.2.

    `urljoin` can't be used, because it ignores unknown schemes and drops an empty `#` or `?`.
    """
    scheme, authority, path, query, fragment = _split(reference)
    if scheme:
        return reference
    scheme, base_authority, base_path, base_query, _ = _split(base)
    if authority is None:
        authority = base_authority
        if not path:
            return "".join(filter(None, [scheme, authority, base_path, query or base_query, fragment]))
        if not path.startswith("/"):
            directory = base_path or ("/" if authority else "")
            path = directory[: directory.rfind("/") + 1] + path
    return "".join(filter(None, [scheme, authority, _without_dots(path or ""), query, fragment]))


def _split(iri: str) -> tuple[str | None, ...]:
    match = _PARTS.fullmatch(iri)
    assert match is not None
    return match.groups()


def _without_dots(path: str) -> str:
    kept: list[str] = []
    segments = path.split("/")
    for segment in segments:
        if segment == "..":
            if kept and kept != [""]:
                kept.pop()
        elif segment != ".":
            kept.append(segment)
    return "/".join([*kept, ""] if segments[-1] in (".", "..") else kept)
