"""Streams all that a store keeps as N-Quads: every graph, with nothing inferred and none of the proxy's own."""

import hashlib
import logging
import re
from collections.abc import AsyncGenerator
from contextlib import aclosing

from yarl import URL

from rtc_proxy.results import terms
from rtc_proxy.results.reading import Row, Term
from rtc_proxy.store.addresses import addresses_for
from rtc_proxy.store.client import FAILURES, Store
from rtc_proxy.store.stored_data import StoredData, body_of
from rtc_rewriter.internal import OWN_NAMES, Dump, ServerKind, usage

N_QUADS = "application/n-quads"
_log = logging.getLogger("rtc_proxy")
_PLAIN_LABEL = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*")
_NOT_IN_IRI = re.compile(r'[\x00-\x20<>"{}|^`\\]')
_OWN_PREFIX = f"<{OWN_NAMES}".encode()
_IN_OWN_GRAPH = re.compile(rb" " + _OWN_PREFIX + rb"[^ >]*> \.\Z")
_TOKEN = re.compile(rb'"(?:[^"\\]|\\.)*"[^ ]*|<<\(?|\)?>>|[^ ]+')


async def stored_quads(store: Store, credentials: str | None = None) -> AsyncGenerator[bytes, None]:
    """Yields one state of the store, with triple terms in its own syntax. Raises `Problem` if it is cut."""
    dialect = await store.dialect(credentials)
    data = StoredData(store, dialect, credentials)
    addresses = addresses_for(store.settings, dialect).data
    # Where Oxigraph's default graph is a union, no query can tell which triples are its own. Its dump can.
    if dialect.server is ServerKind.OXIGRAPH and addresses:
        chunks = fetched_quads(store, URL(addresses[0]).path, credentials)
    else:
        chunks = _queried_quads(data)
    async with aclosing(chunks):
        async for chunk in chunks:
            yield chunk


async def fetched_quads(store: Store, path: str, credentials: str | None) -> AsyncGenerator[bytes, None]:
    """Yields the N-Quads at `path` on the store's server, in whole lines, less the proxy's own graphs."""
    rest = b""
    try:
        with store.watchdog.watching():
            async with store.deadline():
                response = await store.get(path, N_QUADS, credentials)
            async with aclosing(body_of(store, response)) as chunks:
                async for chunk in chunks:
                    lines, newline, rest = (rest + chunk).rpartition(b"\n")
                    if lines and not lines.endswith(b" ."):
                        raise store.cut_short(lines[-300:])
                    if _OWN_PREFIX in lines:
                        yield b"".join([line + b"\n" for line in lines.split(b"\n") if not _is_ours(line)])
                    else:
                        yield lines + newline
    except FAILURES as error:
        raise store.problem(error) from None
    if rest:
        raise store.cut_short(rest[-300:])


def _is_ours(line: bytes) -> bool:
    """Tells whether a line is in one of the proxy's graphs. Such a name may also be a line's object."""
    if not _IN_OWN_GRAPH.search(line):
        return False
    if not line.startswith(b"<<"):
        return line.count(b" ") > 3
    depth = outer_terms = 0
    for token in _TOKEN.findall(line):
        depth += token.startswith(b"<<") - (token in (b">>", b")>>"))
        outer_terms += depth == 0
    return outer_terms > 4


async def _queried_quads(data: StoredData) -> AsyncGenerator[bytes, None]:
    dialect = data.dialect
    overview = await data.ask(usage.overview(dialect))
    if overview.has_axioms:
        _log.warning("This store seems to have a reasoner. What that infers can't be told from what is stored.")
    if overview.default_may_repeat and dialect.server is ServerKind.STANDARD:
        _log.warning("If this store's default graph is a union, its export repeats the named graphs' triples.")
    dump = Dump(dialect, overview)
    respelled = dump.respells
    if respelled and len({await data.ask(count) for count in dump.counts_of_respelled()}) > 1:
        _log.warning("TDB2 hides a term from patterns, so the elements' numbers and dates are given as stored.")
        respelled = False
    async with aclosing(data.rows(dump.quads(respelled).text)) as batches:
        async for rows in batches:
            yield "".join([_line(row, dialect.star) for row in rows]).encode()


def _line(row: Row, star: bool) -> str:
    return " ".join([_text(row[name], star) for name in "spog" if name in row]) + " .\n"


def _text(term: Term, star: bool) -> str:
    """Writes a term so that two stored terms never become one, and a malformed one can't end its line early."""
    kind, value = term["type"], term["value"]
    if kind == "triple":
        inner = " ".join([_text(value[part], star) for part in terms.PARTS])
        return f"<< {inner} >>" if star else f"<<( {inner} )>>"
    if kind == "uri":
        return f"<{_escaped(value)}>"
    if kind == "bnode":
        return f"_:{value if _PLAIN_LABEL.fullmatch(value) else hashlib.sha256(value.encode()).hexdigest()}"
    escaped = term | {"datatype": _escaped(term["datatype"])} if "datatype" in term else term
    return terms.turtle(escaped, star, bare=False)


def _escaped(iri: str) -> str:
    return _NOT_IN_IRI.sub(lambda match: f"\\u{ord(match[0]):04X}", iri)
