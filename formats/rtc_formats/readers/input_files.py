"""Finds the documents in the files that a user names, unpacks archives, and chooses a reader for each."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pyoxigraph import RdfFormat

from rtc_formats.files.archives import unpacked
from rtc_formats.files.data_file import File
from rtc_formats.format_names import STAR_EXTENSIONS, TOPIC_MAP_FORMATS, extension_of
from rtc_formats.options import ReadOptions
from rtc_formats.rdf.formats import RDF_FORMATS
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.readers.data_members import data_members
from rtc_formats.readers.format_detection import format_of, head_of
from rtc_formats.readers.rdf_source import RdfSource
from rtc_formats.readers.topic_map_source import TopicMapSource
from rtc_formats.readers.trix import TrixSource
from rtc_formats.reports import log_no_triples
from rtc_formats.topicmaps.rdf_graph import Graph


@contextmanager
def sources_of(
    paths: Sequence[Path], quoting: Quoting, options: ReadOptions, guidance: Graph
) -> Iterator[list[RdfSource | TopicMapSource]]:
    """Yields a source for each document in `paths`. Archives stay unpacked until the context ends.

    Turtle's `<< >>` is read as `quoting` says, unless a file's extension says that the file is RDF-star.
    """
    with ExitStack() as stack:
        sources: list[RdfSource | TopicMapSource] = []
        for path in paths:
            named = File.at(path, options.max_unpacked)
            members = stack.enter_context(unpacked(named))
            if members is not None:
                members = data_members(members, lambda member: member.name, named.name, options)
            for file in members or [named]:
                format = options.input_format or format_of(file)
                if format in TOPIC_MAP_FORMATS:
                    sources.append(TopicMapSource(file, format, guidance))
                elif format == "trix":
                    sources.append(TrixSource(file, RdfFormat.N_QUADS, options=options))
                else:
                    file_quoting = Quoting.TRIPLE if extension_of(file.name) in STAR_EXTENSIONS else quoting
                    sources.append(RdfSource(file, RDF_FORMATS[format], file_quoting, options=options))
        yield sources


def warn_of_no_triples(source: RdfSource | TopicMapSource) -> None:
    head = head_of(source.file)
    if not head.strip():
        reason = "it is empty"
    elif +source.report:
        reason = "all that it says was skipped"
    elif isinstance(source, TopicMapSource):
        reason = "it says nothing of any topic"
    elif isinstance(source, TrixSource):
        reason = "it has no <triple>"
    elif source.format != RdfFormat.JSON_LD:
        reason = "it has only comments and declarations"
    elif "@context" in head:
        reason = "it describes nothing with keys that its @context maps to IRIs"
    else:
        reason = "it is JSON without the @context that would map its keys to IRIs"
    log_no_triples(source.file.name, reason)
