"""Reads a topic map as RDF, through the same interface as `RdfSource`."""

from collections import Counter
from dataclasses import dataclass, field
from typing import BinaryIO

import pyoxigraph as ox

from rtc_formats.files.data_file import File
from rtc_formats.progress import Progress, ignore_progress
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.rdf_graph import Graph
from rtc_formats.topicmaps.reader import read_topic_map
from rtc_formats.topicmaps.to_rdf import to_rdf


@dataclass
class TopicMapSource:
    file: File
    syntax: str
    guidance: Graph
    report: Counter[str] = field(default_factory=Counter)
    prefixes: dict[str, str] = field(default_factory=lambda: dict(psi.PREFIXES))

    def write_quads(
        self, output: BinaryIO, *, rename_blank_nodes: bool = False, progress: Progress = ignore_progress
    ) -> None:
        topic_map = read_topic_map(self.file, self.syntax, self.report)
        progress(0.5)
        triples = to_rdf(topic_map, self.guidance, self.report)
        text = "".join([f"{subject} {predicate} {value} .\n" for subject, predicate, value in triples])
        quads = ox.parse(text, ox.RdfFormat.N_QUADS, rename_blank_nodes=rename_blank_nodes)
        ox.serialize(quads, output, ox.RdfFormat.N_QUADS)
