"""Reads a topic map, in any of its syntaxes."""

from collections import Counter
from pathlib import Path

from rtc_formats.topicmaps.loader import Document, Loader
from rtc_formats.topicmaps.ltm_reader import read_ltm
from rtc_formats.topicmaps.model import Position, TopicMap
from rtc_formats.topicmaps.xtm_reader import read_xtm


def read_topic_map(path: Path, syntax: str, report: Counter[str]) -> TopicMap:
    loader = Loader(path.resolve().parent, report, {"ltm": read_ltm, "xtm": read_xtm})
    loader.map.at = Position(str(path))
    loader.read(Document(path.resolve(), str(path)), syntax)
    if loader.old_reification:
        loader.map.reify_by_identifier()
    loader.map.finish()
    return loader.map
