"""Converts one data file into another, for `rtc-proxy convert`."""

from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

from rtc_formats.conversion import store_dialects
from rtc_formats.conversion.compounds_to_graphs import compounds_as_graphs
from rtc_formats.conversion.merged_documents import Documents, read_guidance
from rtc_formats.errors import DataError
from rtc_formats.files.atomic_output import replace_atomically
from rtc_formats.files.streams import write_lines
from rtc_formats.format_names import FORMAT_BY_EXTENSION, STAR_EXTENSIONS, TOPIC_MAP_FORMATS, extension_of
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import Progress, ignore_progress, subrange
from rtc_formats.rdf.formats import TURTLE_FAMILY
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.readers.input_files import sources_of
from rtc_formats.readers.topic_map_source import TopicMapSource
from rtc_formats.reports import log_report
from rtc_formats.topicmaps.from_rdf import from_rdf
from rtc_formats.topicmaps.ltm_writer import write_ltm
from rtc_formats.topicmaps.model import TopicMap
from rtc_formats.topicmaps.reader import read_topic_map
from rtc_formats.topicmaps.xtm_writer import write_xtm
from rtc_formats.writers.rdf_file import output_format, write_rdf
from rtc_rewriter.syntax import vocabulary as v

_READ_SHARE = 0.2
"""Reading the input takes roughly this fraction of a conversion's time."""


def convert(
    source: Path,
    target: Path,
    *,
    syntax: str | None = None,
    star_input: bool = False,
    to_compounds: bool = False,
    to_graphs: bool = False,
    compounds_in: str | None = None,
    reading: ReadOptions = DEFAULT_READ_OPTIONS,
    progress: Progress = ignore_progress,
    name: str | None = None,
) -> None:
    """Writes the data of `source` to `target`, in the format that the extension of `target` names.

    `target` is replaced only once all of it is written. Anything that had to be changed or left out is logged.
    `compounds_in` names the graph in which compounds are made or looked for, if that is not the default graph.
    `name` is what messages call the source, if its path would mean nothing to the user.
    """
    report: Counter[str] = Counter()
    to_topic_map, syntax = _is_topic_map(target), syntax_for(target, syntax)
    dialect = syntax if syntax in ("star", "plain") else "rdf12"
    quoting = Quoting.TRIPLE if star_input or (dialect == "star" and not to_graphs) else Quoting.REIFIER
    home = f"<{compounds_in}>" if compounds_in else ""
    guidance = read_guidance(reading)
    with replace_atomically(target) as output, sources_of([source], quoting, reading, guidance) as sources:
        if name:
            sources[0].file = replace(sources[0].file, name=name)
        if (
            to_topic_map
            and not to_graphs
            and len(sources) == 1
            and isinstance(only := sources[0], TopicMapSource)
        ):
            _write_topic_map(read_topic_map(only.file, only.syntax, report), target, output, report)
        else:
            write_progress = subrange(progress, _READ_SHARE, 1)
            with Documents.read(sources, progress=subrange(progress, 0, _READ_SHARE)) as documents:
                statements = documents.encoded(
                    dialect,
                    graphs_as_compounds=to_compounds,
                    compounds_in=compounds_in,
                    progress=write_progress,
                )
                if to_graphs:
                    statements = store_dialects.in_dialect(
                        lambda: compounds_as_graphs(documents.statements, report, write_progress, home),
                        dialect,
                        documents.name,
                    )
                if to_topic_map:
                    _write_topic_map(from_rdf(statements, guidance, report), target, output, report)
                else:
                    write_rdf(
                        statements, target, output, syntax, {"rdf": v.RDF, "rtc": v.RTC} | documents.prefixes
                    )
    log_report(str(target), report)


def syntax_for(target: Path, syntax: str | None) -> str:
    """Returns `syntax`, or the default for `target`. Raises `DataError` if `target` can't be written so."""
    syntax = syntax or ("star" if extension_of(target) in STAR_EXTENSIONS else "rdf12")
    is_turtle = not _is_topic_map(target) and output_format(target) in TURTLE_FAMILY
    if syntax not in ("rdf12", "plain") and not is_turtle:
        raise DataError(str(target), f"only Turtle, TriG, N-Triples and N-Quads can be written as {syntax}")
    return syntax


def _is_topic_map(target: Path) -> bool:
    return FORMAT_BY_EXTENSION.get(extension_of(target)) in TOPIC_MAP_FORMATS


def _write_topic_map(topic_map: TopicMap, target: Path, output: BinaryIO, report: Counter[str]) -> None:
    write_lines((write_ltm if extension_of(target) == ".ltm" else write_xtm)(topic_map, report), output)
