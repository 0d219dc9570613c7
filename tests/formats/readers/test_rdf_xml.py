"""RDF/XML in the forms that XML allows, and the W3C suite lacks."""

import pytest

from rtc_formats.errors import DataError
from rtc_formats.files import compression
from tests.support import rdf

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
TRIPLE = '<rdf:Description rdf:about="a:x"><a:q>1</a:q></rdf:Description>'
ITS = 'xmlns:its="http://www.w3.org/2005/11/its"'
LAUGHS = '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9))


@pytest.fixture
def read(tmp_path):
    def read(doctype, body):
        (path := tmp_path / "a.rdf").write_bytes(
            f'{doctype and f"<!DOCTYPE rdf:RDF {doctype}>"}<rdf:RDF xmlns:rdf="{RDF}" xmlns:a="a:" xml:base="http://b/c/">'
            f'<rdf:Description rdf:about="a:s"{body}</rdf:Description></rdf:RDF>'.encode()
        )
        return sorted(o for _, _, o in rdf.read_dataset(path, star=False)[None])

    return read


@pytest.mark.parametrize("chunk", [5, compression.CHUNK])
@pytest.mark.parametrize(
    ("doctype", "body", "objects"),
    [
        ("[<!ENTITY e 'a:'>]", '><a:p rdf:resource="&e;o"/>', ["<a:o>"]),
        ('[<!-- <!ENTITY e "no"> --><!ENTITY e "&f;>"><!ENTITY f "x">]', "><a:p>&e;</a:p>", ['"x>"']),
        ('[<!ENTITY e "<a:p>x</a:p>">]', ">&e;", ['"x"']),
        ("""[<!ENTITY % d "<!ENTITY e 'x'>"> %d;]""", ' a:p="&e;">', ['"x"']),
        ('[<!ATTLIST a:p xml:lang CDATA "nb">]', "><a:p>x</a:p>", ['"x"@nb']),
        ('SYSTEM "absent.dtd"', ' a:p="&lt;">', ['"<"']),
        ("", "><a:p>a<![CDATA[<b>]]><!-- c -->d<?e f?></a:p>", ['"a<b>d"']),
        ("", ' a:q="a\r\n\tb&#10;"><a:p>a\r\nb&#13;</a:p>', ['"a  b\\n"', '"a\\nb\\r"']),
        ("", ' xml:lang="en" a:q="x"><a:p xml:lang="">y</a:p>', ['"x"@en', '"y"']),
        ("", ' xml:base="d/"><a:p xml:base="../e/" rdf:resource="o"/>', ["<http://b/c/e/o>"]),
        ("", ' xmlnew="x"><a:p resource="a:o"/>', ["<a:o>"]),
        ("", '><a:p rdf:parseType="Literal"/>', [f'""^^<{RDF}XMLLiteral>']),
        ("", '><a:p rdf:parseType="Other">a\n&amp;</a:p>', [f'"a\\n&amp;"^^<{RDF}XMLLiteral>']),
        ("", f'><a:p rdf:parseType="Triple">{TRIPLE}</a:p>', [("<a:x>", "<a:q>", '"1"')]),
        ("", f'><a:p parseType="Triple">{TRIPLE}</a:p>', [("<a:x>", "<a:q>", '"1"')]),
        (
            "",
            f'><a:p rdf:version="1.2-basic" rdf:parseType="Triple">{TRIPLE}</a:p>',
            [("<a:x>", "<a:q>", '"1"')],
        ),
        ("", f' {ITS}><a:p xml:lang="he" its:dir="rtl">x</a:p>', ['"x"@he--rtl']),
        ("", f' {ITS} its:dir="rtl" xml:lang="he"><a:p>x</a:p>', ['"x"@he--rtl']),
        (
            "",
            f' {ITS} its:dir="rtl" xml:lang="he"><a:p rdf:resource="a:o"/><a:q xml:lang="">x</a:q>',
            ['"x"', "<a:o>"],
        ),
        ("", f' {ITS} a:p="x" its:dir="rtl" xml:lang="he">', ['"x"@he--rtl']),
    ],
)
def test_it_reads_as_xml_says(read, monkeypatch, chunk, doctype, body, objects):
    monkeypatch.setattr(compression, "CHUNK", chunk)
    assert read(doctype, body) == objects


@pytest.mark.parametrize(
    ("doctype", "body", "message"),
    [
        ('[<!ENTITY e SYSTEM "a.rdf">]', "><a:p>&e;</a:p>", "external entities are not read"),
        ('SYSTEM "a.dtd"', "><a:p>&e;</a:p>", "&e; is not declared"),
        ('SYSTEM "a.dtd"', '><a:p rdf:resource="&e;o"/>', "&e; is not declared"),
        (f"[{LAUGHS}]", "><a:p>&e9;</a:p>", "expand|amplification"),
        ('[\n<!ENTITY e "\n\n">]', '><a:p>&e;&e;\n</a:p>\n<a:p rdf:ID="1"/>\n\n', "line 6: "),
    ],
)
def test_refusals(read, doctype, body, message):
    with pytest.raises(DataError, match=message):
        read(doctype, body)
