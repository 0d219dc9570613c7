"""Merges documents into one temporary file, so that all of them are validated before any statement is used."""

import io
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from pathlib import Path
from typing import BinaryIO, Self

from rtc_formats.conversion import store_dialects
from rtc_formats.conversion.graphs_to_compounds import into_compounds
from rtc_formats.files.streams import write_lines
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import Progress, ignore_progress, subrange, whole_lines
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.rdf.statements import Statement, as_quad_lines, read_lines
from rtc_formats.readers.input_files import sources_of, warn_of_no_triples
from rtc_formats.readers.rdf_source import RdfSource
from rtc_formats.readers.topic_map_source import TopicMapSource
from rtc_formats.reports import log_report
from rtc_formats.topicmaps.rdf_graph import Graph
from rtc_rewriter.dataset.index import DIRECTORY
from rtc_rewriter.updates.builder import INCOMING, SCRATCH_GRAPH

_INTERNAL_GRAPHS = tuple(f"<{name.value}" for name in (DIRECTORY, INCOMING, SCRATCH_GRAPH))
_INTERNAL_PREFIX = b"<urn:rtc-proxy:"


@dataclass
class Documents:
    """Holds the merge of one or more documents, as RDF 1.2 N-Quads in a temporary file."""

    name: str
    file: BinaryIO
    prefixes: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(
        cls,
        sources: Sequence[RdfSource | TopicMapSource],
        *,
        rename_blank_nodes: bool = False,
        progress: Progress = ignore_progress,
    ) -> Self:
        """Reads and merges `sources`.

        Blank nodes are renamed whenever there are several sources, to keep those of different documents apart.
        `rename_blank_nodes` renames them for a single source too.
        """
        documents = cls(", ".join(source.file.name for source in sources[:10]), tempfile.TemporaryFile())  # noqa: SIM115
        ends = list(accumulate([source.file.path.stat().st_size + 1 for source in sources], initial=0))
        try:
            for source, (before, after) in zip(sources, pairwise(ends), strict=True):
                start = documents.file.tell()
                source.write_quads(
                    documents.file,
                    rename_blank_nodes=rename_blank_nodes or len(sources) > 1,
                    progress=subrange(progress, before / ends[-1], after / ends[-1]),
                )
                documents.prefixes = source.prefixes | documents.prefixes
                log_report(source.file.name, source.report)
                if documents.file.tell() == start and source.file.folder:
                    warn_of_no_triples(source)
            documents._drop_internal_graphs()
        except BaseException:
            documents.file.close()
            raise
        return documents

    @classmethod
    def of_files(
        cls,
        paths: Sequence[Path],
        quoting: Quoting,
        options: ReadOptions = DEFAULT_READ_OPTIONS,
        *,
        rename_blank_nodes: bool = False,
        progress: Progress = ignore_progress,
    ) -> Self:
        with sources_of(paths, quoting, options, read_guidance(options)) as sources:
            return cls.read(sources, rename_blank_nodes=rename_blank_nodes, progress=progress)

    def _drop_internal_graphs(self) -> None:
        """Removes the proxy's index and scratch graphs.

        A dump of a store may contain them, but they are not data.
        """
        if not any(_INTERNAL_PREFIX in chunk for chunk in whole_lines(self.file, ignore_progress)):
            return
        before = self.count()
        data = tempfile.TemporaryFile()  # noqa: SIM115
        kept = (statement for statement in self.statements() if not statement[3].startswith(_INTERNAL_GRAPHS))
        write_lines(as_quad_lines(kept, star=False), data)
        self.file.close()
        self.file = data
        log_report(self.name, Counter({"triples of rtc-proxy's own graphs left out": before - self.count()}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.file.close()

    def chunks(self) -> Iterator[bytes]:
        self.file.seek(0)
        return iter(lambda: self.file.read(2**20), b"")

    def count(self) -> int:
        return sum(chunk.count(b"\n") for chunk in self.chunks())

    def statements(self, progress: Progress = ignore_progress) -> Iterator[Statement]:
        for chunk in whole_lines(self.file, progress):
            yield from read_lines(io.StringIO(chunk.decode(), newline="\n"))

    def graph_iris(self) -> set[str]:
        """Returns the names of the graphs, without their angle brackets. Blank nodes are left out."""
        return {name[1:-1] for name in {graph for *_, graph in self.statements()} if name.startswith("<")}

    def encoded(
        self,
        dialect: str,
        into: str | None = None,
        graphs_as_compounds: bool = False,
        compounds_in: str | None = None,
        staging_graphs: Mapping[str, str] | None = None,
        progress: Progress = ignore_progress,
    ) -> Iterable[Statement]:
        """Returns the statements in the form that a store of `dialect` keeps.

        `into` is the IRI of a compound that receives the default graph's triples. `compounds_in` is that of the
        graph in which compounds are made. `into_compounds` explains `graphs_as_compounds` and `staging_graphs`.
        """
        statements = store_dialects.in_dialect(lambda: self.statements(progress), dialect, self.name)
        if into or graphs_as_compounds:
            compound, home = (f"<{name}>" if name else "" for name in (into, compounds_in))
            return into_compounds(
                statements, dialect, compound, graphs_as_compounds, home, staging_graphs or {}
            )
        return statements


def read_guidance(options: ReadOptions) -> Graph:
    """Reads the files of `--guidance` into one graph, leaving out the statements that have triple terms."""
    if not options.guidance:
        return Graph()
    guidance_options = replace(options, guidance=(), input_format=None)
    with Documents.of_files(options.guidance, Quoting.REIFIER, guidance_options) as documents:
        return Graph(
            (s, p, o) for s, p, o, _ in documents.statements() if isinstance(s, str) and isinstance(o, str)
        )
