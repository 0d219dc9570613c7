"""Reads a topic map from an LTM or XTM file, together with the files that it includes or merges."""

from collections import Counter

from rtc_formats.files.data_file import File
from rtc_formats.topicmaps.includes import Document, Loader
from rtc_formats.topicmaps.ltm_reader import read_ltm
from rtc_formats.topicmaps.model import Position, TopicMap
from rtc_formats.topicmaps.xtm_reader import read_xtm


def read_topic_map(file: File, syntax: str, report: Counter[str]) -> TopicMap:
    loader = Loader(report, {"ltm": read_ltm, "xtm": read_xtm})
    loader.map.at = Position(file.name)
    loader.read(Document(file), syntax)
    if loader.legacy_reification:
        loader.map.reify_by_identifier()
    loader.map.finish()
    return loader.map
