"""The LTM and XTM readers and writers, against the CXTM test suite and against bad files."""

from collections import Counter
from xml.etree import ElementTree

import pytest

from rtc_formats.conversion.converter import convert
from rtc_formats.errors import DataError
from rtc_formats.files.data_file import File
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.reader import read_topic_map
from tests.support import cxtm, outside, rdf

SUITE = {name: outside.DATA / "topicmaps" / name for name in ("ltm", "xtm1", "xtm2")}
SUITE["xtm21"] = outside.DATA / "xtm21"
BASELINES = [f"{kind}/{path.stem}" for kind in SUITE for path in sorted(SUITE[kind].glob("baseline/*.cxtm"))]
INVALID = [
    f"{kind}/{path.name}" for kind in SUITE for path in sorted(SUITE[kind].glob(f"invalid/*.{kind[:3]}"))
]
INVALID = [name for name in INVALID if name != "xtm1/name-instance-of.xtm"]  # It is XTM 1.1.
ESCAPES = (AssertionError, "the baseline decodes %20 in an identifier, which would make it another IRI")
EXCEPTIONS = {
    "ltm/unescapeUnicode2-1.3.ltm": (ElementTree.ParseError, "the baseline holds a NUL, so it is not XML"),
    "xtm1/bug750.xtm": (DataError, "the suite lacks a file that this one needs"),
    "xtm1/eliots-xtm-test.xtm": (DataError, "its maps lie inside another vocabulary's document"),
    "xtm1/subjid-escaping2.xtm": ESCAPES,
    "xtm2/subjid-escaping2.xtm": ESCAPES,
}
XTM = '<topicMap xmlns="http://www.topicmaps.org/xtm/" version="2.0">{}</topicMap>'
NAMED = XTM.format('<topic id="a"><name><value>{}</value></name></topic>')


def read(path):
    return read_topic_map(File.at(path), path.suffix[1:].lower(), Counter())


def file_of(name, folder):
    kind, file = (name or "ltm/none").split("/")
    return outside.data(SUITE[kind]) / folder / file


@pytest.mark.parametrize("name", outside.cases_or_placeholder(BASELINES, "baselines"))
def test_a_file_reads_as_its_baseline(name, request):
    if name in EXCEPTIONS:
        raises, reason = EXCEPTIONS[name]
        request.applymarker(pytest.mark.xfail(raises=raises, reason=reason, strict=True))
    path = file_of(name, "in")
    rows = cxtm.rows_of(read(path), path.as_uri())
    assert rdf.canonical(rows) == rdf.canonical(cxtm.rows_of_baseline(file_of(f"{name}.cxtm", "baseline")))


@pytest.mark.parametrize("name", outside.cases_or_placeholder(INVALID, "invalid files"))
def test_an_invalid_file_is_refused_with_its_line(name):
    with pytest.raises(DataError, match=r"line \d+"):
        read(file_of(name, "invalid"))


@pytest.mark.parametrize("ending", ["xtm", "ltm"])
def test_every_map_of_the_suite_is_written_and_read_back(ending, tmp_path, caplog):
    compared = 0
    for name in sorted(set(BASELINES) - EXCEPTIONS.keys()) or [None]:
        caplog.clear()
        source, target = file_of(name, "in"), tmp_path / f"out.{ending}"
        convert(source, target)
        if "whose datatype" not in caplog.text and "XML can't" not in caplog.text:
            assert cxtm.public(read(target)) == cxtm.public(read(source)), name
            compared += 1
    assert compared > 0.9 * len(BASELINES)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.ltm", '[a = "Bohème"]'.encode("iso-8859-1")),
        ("a.ltm", '@"utf-8"\r\n[a = "Bohème"]\r\n'.encode()),
        ("a.LTM", '[a = "Bohème"]'.encode("utf-8-sig")),
        ("a.ltm", '[a = "Bohème"]'.encode("utf-16")),
        ("a.xtm", NAMED.replace("{}", "Bohème").encode()),
        ("a.xtm", NAMED.replace("{}", "Bohème").encode("utf-16")),
        ("a.xtm", b'<?xml version="1.0" encoding="windows-1252"?>' + NAMED.format("Bohème").encode("cp1252")),
    ],
)
def test_encodings(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert [each.value for each in read(tmp_path / name).names] == ["Bohème"]


def test_undeclared_utf8_is_pointed_out(tmp_path, caplog):
    (tmp_path / "a.ltm").write_bytes('[a = "Bohème"]'.encode())
    convert(tmp_path / "a.ltm", tmp_path / "a.ttl")
    assert "look like UTF-8" in caplog.text


LAUGHS = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.ltm", '[a = "A"]\n\n[b = ]', r"a\.ltm.*line 3"),
        ("a.ltm", '#INCLUDE "../outside.ltm"', "not a file beside the map"),
        ("a.ltm", '#INCLUDE "link.ltm"', "not a file beside the map"),
        ("a.ltm", '#MERGEMAP "http://127.0.0.1:9/x.ltm"', "not a file beside the map"),
        ("a.ltm", '#INCLUDE "absent.ltm"', "no file absent.ltm"),
        ("a.xtm", XTM.format('<mergeMap href="../outside.ltm"/>'), "not a file beside the map"),
        ("a.xtm", XTM.format("\n<topic>"), r"a\.xtm.*line 2"),
        ("a.xtm", '<!DOCTYPE t [<!ENTITY x SYSTEM "../outside.ltm">]>' + NAMED.format("&x;"), "external"),
        ("a.xtm", f'<!DOCTYPE t [<!ENTITY e0 "ha">{LAUGHS}]>' + NAMED.format("&e9;"), "expand|amplification"),
        ("a.xtm", XTM.format("<a>" * 300 + "</a>" * 300), "nested more than"),
    ],
)
def test_a_bad_file_is_refused_and_nothing_is_written(tmp_path, name, text, message):
    (folder := tmp_path / "maps").mkdir()
    (tmp_path / "outside.ltm").write_text("[secret]")
    (folder / "link.ltm").symlink_to(tmp_path / "outside.ltm")
    (folder / name).write_text(text)
    with pytest.raises(DataError, match=message):
        convert(folder / name, folder / "out.ttl")
    assert not (folder / "out.ttl").exists()


def test_files_may_include_each_other(tmp_path):
    (tmp_path / "a.ltm").write_text('#INCLUDE "b.ltm"\n[x = "from a"]')
    (tmp_path / "b.ltm").write_text('#INCLUDE "a.ltm"\n[x = "from b"]')
    names = read(tmp_path / "a.ltm").names
    assert sorted(name.value for name in names) == ["from a", "from b"]
    assert names[0].topic is names[1].topic


@pytest.mark.parametrize("version", ["", 'version="1.1"'])
def test_what_xtm_1_1_adds(tmp_path, version):
    (path := tmp_path / "a.xtm").write_text(f"""
        <topicMap xmlns="http://www.topicmaps.org/xtm/1.0/" xmlns:xlink="http://www.w3.org/1999/xlink"
          {version}>
        <topic id="k">
          <subjectIdentity><resourceRef xlink:href="a:1"/><resourceRef xlink:href="a:2"/></subjectIdentity>
          <baseName><instanceOf><subjectIndicatorRef xlink:href="a:nickname"/></instanceOf>
            <baseNameString>Kit</baseNameString></baseName>
          <occurrence><resourceData datatype="{psi.XSD}integer">7</resourceData></occurrence>
          <occurrence><resourceData datatype="{psi.XSD}anyType">a<b xmlns="a:"/></resourceData></occurrence>
        </topic></topicMap>""")
    found = read(path)
    (name,) = found.names
    assert (name.value, name.type.subject_identifiers) == ("Kit", {"a:nickname"})
    assert name.topic.subject_locators == {"a:1", "a:2"}
    assert [(x.value, x.datatype.removeprefix(psi.XSD)) for x in found.occurrences] == [
        ("7", "integer"),
        ('a<b xmlns="a:"></b>', "anyType"),
    ]
