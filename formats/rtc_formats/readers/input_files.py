"""From the files that a user names to the documents that are in them."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePath

from pyoxigraph import RdfFormat

from rtc_formats.errors import DataError
from rtc_formats.files.compression import unpacked
from rtc_formats.files.data_file import File, ending_of
from rtc_formats.format_names import ENDINGS, MAP_FORMATS, STAR_ENDINGS
from rtc_formats.options import Reading
from rtc_formats.readers.edge_syntax import Quoting
from rtc_formats.readers.format_detection import format_of, head_of
from rtc_formats.readers.rdf_source import RDF_FORMATS, Source
from rtc_formats.readers.topic_map_source import MapSource
from rtc_formats.topicmaps.rdf_graph import Graph

_LOG = logging.getLogger("rtc_formats")


@contextmanager
def sources_of(
    paths: Sequence[Path], quoting: Quoting, options: Reading, guidance: Graph
) -> Iterator[list[Source | MapSource]]:
    """Turtle's `<< >>` is read as `quoting` says, unless a file's ending says that it is RDF-star."""
    with ExitStack() as stack:
        sources: list[Source | MapSource] = []
        for path in paths:
            named = File.at(path, options.max_unpacked)
            members = stack.enter_context(unpacked(named))
            for file in [named] if members is None else _data_among(members, named, options):
                format = options.input_format or format_of(file)
                if format in MAP_FORMATS:
                    sources.append(MapSource(file, format, guidance))
                else:
                    own = Quoting.TRIPLE if ending_of(file.name) in STAR_ENDINGS else quoting
                    sources.append(Source(file, RDF_FORMATS[format], own, options=options))
        yield sources


def _data_among(members: list[File], archive: File, options: Reading) -> list[File]:
    """Hidden files, such as those that macOS adds, are left out without a word."""
    shown = [file for file in members if not PurePath(file.name).name.startswith(".")]
    data = [file for file in shown if ending_of(file.name) in ENDINGS]
    if not data and not (options.input_format and shown):
        raise DataError(archive.name, f"no file in it has a name that ends in {', '.join(ENDINGS)}")
    if data and len(data) < len(shown):
        first = next(file.name for file in shown if ending_of(file.name) not in ENDINGS)
        summarize(
            archive.name, Counter({f"files skipped for their names, such as {first}": len(shown) - len(data)})
        )
    return data or shown


def summarize(name: str, report: Counter[str]) -> None:
    """Log what was assumed, and what could not be carried over as it was."""
    if lines := [f"{count:>8,}  {what}" for what, count in sorted((+report).items())]:
        _LOG.warning("%s:\n%s", _printable(name), "\n".join(map(_printable, lines)))


def warn_of_nothing(source: Source | MapSource) -> None:
    head = head_of(source.file)
    if not head.strip():
        why = "it is empty"
    elif +source.report:
        why = "all that it says was skipped"
    elif isinstance(source, MapSource):
        why = "it says nothing of any topic"
    elif source.format != RdfFormat.JSON_LD:
        why = "it has only comments and declarations"
    elif "@context" in head:
        why = "it describes nothing with keys that its @context maps to IRIs"
    else:
        why = "it is JSON without the @context that would map its keys to IRIs"
    _LOG.warning("%s gave no triples: %s.", _printable(source.file.name), why)


def _printable(text: str) -> str:
    return "".join(x if x.isprintable() else " " for x in text)
