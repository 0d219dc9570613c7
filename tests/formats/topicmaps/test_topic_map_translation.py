"""Each rule of the guidelines, from a topic map to RDF and from RDF to a topic map."""

import os
from collections import Counter

import pytest

from rtc_formats.conversion.converter import convert
from rtc_formats.files.data_file import File
from rtc_formats.options import ReadOptions
from rtc_formats.topicmaps import psi
from rtc_formats.topicmaps.reader import read_topic_map
from tests.support import cxtm, outside, proxies, rdf

NAMESPACES = {"e": rdf.EX, "lang": psi.LANGUAGES, "core": psi.XTM1, **psi.PREFIXES}
LTM = '@"utf-8"\n#VERSION "1.3"\n' + "".join(f'#PREFIX {x} @"{iri}"\n' for x, iri in NAMESPACES.items())
TURTLE = "".join(f"PREFIX {prefix}: <{iri}>\n" for prefix, iri in NAMESPACES.items())
NAMES = "tm:name-type a rdftm:NameProperty ."
NOTES = ":note a rdftm:OccurrenceProperty ."
ROLES = ":by rdftm:subject-role :work ; rdftm:object-role :maker ."
GUIDED = "{e:by, rdftm:subject-role, e:work} {e:by, rdftm:object-role, e:maker}"
BY = "e:by(e:tosca : e:work, e:puccini : e:maker)"
KILLS = "e:kill(e:tosca : e:killer, e:scarpia : e:victim, e:knife : e:means)"
KILLING = ":kill a rdftm:N-aryProperty . :killer a rdftm:RoleProperty . :victim a rdftm:RoleProperty ."
KILLING += ":means a rdftm:RoleProperty ."


def said(triple, more, name="[]"):
    subject, predicate, value = triple.split(" ", 2)
    return (
        f"{name} a rdf:Statement ; rdf:subject {subject} ; "
        f"rdf:predicate {predicate} ; rdf:object {value} ; {more} ."
    )


RULES = {
    "no identifier": ('[a = "A"]', f'[] tm:name-type "A" . {NAMES}'),
    "subject identifier": ('[e:a = "A"]', f':a tm:name-type "A" . {NAMES}'),
    "several identifiers": (f'[e:b @"{rdf.EX}a"]', ":a owl:sameAs :b ."),
    "subject locator": (
        f'[a : rdftm:InformationResource %"{rdf.EX}page" @"{rdf.EX}a"]',
        ":page a rdftm:InformationResource ; rdftm:subjectIdentifier :a .",
    ),
    "typed name": ('[e:a = e:nick : "A"]', ':a :nick "A" . :nick a rdftm:NameProperty .'),
    "scoped name": ('[e:a = "A" / e:x e:y]', said(':a tm:name-type "A"', "rdftm:scope :x, :y") + NAMES),
    "variant": (
        '[e:a = "La A" ; "a"]',
        said(':a tm:name-type "La A"', 'rdftm:variant "a" ; rdftm:variant-scope core:sort')
        + f':a tm:name-type "La A" . {NAMES}',
    ),
    "variant of a scoped name": (
        '[e:a = "A" / e:x ("a" / e:y)]',
        said(':a tm:name-type "A"', 'rdftm:scope :x ; rdftm:variant "a" ; rdftm:variant-scope :y') + NAMES,
    ),
    "internal occurrence": ("{e:a, e:note, [[text]]}", f':a :note "text" . {NOTES}'),
    "external occurrence": (f'{{e:a, e:note, "{rdf.EX}page"}}', f":a :note :page . {NOTES}"),
    "datatype": ("{e:a, e:note, [[1900-01-14]]^xsd:date}", f':a :note "1900-01-14"^^xsd:date . {NOTES}'),
    "scoped occurrence": ("{e:a, e:note, [[x]]} / e:x", said(':a :note "x"', "rdftm:scope :x") + NOTES),
    "language of a name": ('[e:a = "A" / lang:it]', f':a tm:name-type "A"@it . {NAMES}'),
    "language of an occurrence": ("{e:a, e:note, [[x]]} / lang:en-gb", f':a :note "x"@en-gb . {NOTES}'),
    "language among other themes": (
        '[e:a = "A" / lang:it e:x]',
        said(':a tm:name-type "A"', "rdftm:scope :x, lang:it") + NAMES,
    ),
    "binary association": (f"{GUIDED} {BY}", f":tosca :by :puccini . {ROLES}"),
    "scoped association": (f"{GUIDED} {BY} / e:x", said(":tosca :by :puccini", "rdftm:scope :x") + ROLES),
    "symmetric association": (
        "{e:near, rdftm:subject-role, e:end} {e:near, rdftm:object-role, e:end} "
        "e:near(e:b : e:end, e:a : e:end)",
        ":a :near :b . :near rdftm:subject-role :end ; rdftm:object-role :end .",
    ),
    "inverse properties": (
        f"{GUIDED} {{e:by, owl:inverseOf, e:made}} {BY}",
        f":tosca :by :puccini . :puccini :made :tosca . :by owl:inverseOf :made . {ROLES}",
    ),
    "unary association": (
        "e:unfinished(e:turandot : e:work)",
        ":turandot :work [ a :unfinished ] . :unfinished a rdftm:N-aryProperty . :work a rdftm:RoleProperty .",
    ),
    "n-ary association": (
        KILLS,
        f"[ a :kill ; :killer :tosca ; :victim :scarpia ; :means :knife ] . {KILLING}",
    ),
    "n-ary association with a subject": (
        f"{{e:kill, rdftm:subject-role, e:killer}} {KILLS}",
        f":tosca :killer [ a :kill ; :victim :scarpia ; :means :knife ] . "
        f":kill rdftm:subject-role :killer . {KILLING}",
    ),
    "scoped unary association": (
        "e:lost(e:a : e:work) / e:x",
        ":a :work _:r . _:r a :lost ; rdftm:scope :x . "
        ":lost a rdftm:N-aryProperty . :work a rdftm:RoleProperty ."
        + said(":a :work _:r", "rdftm:scope :x")
        + said("_:r rdf:type :lost", "rdftm:scope :x"),
    ),
    "type and instance": ("[e:a : e:Kind]", ":a a :Kind ."),
    "supertype and subtype": (
        "tm:supertype-subtype(e:A : tm:subtype, e:B : tm:supertype)",
        ":A rdfs:subClassOf :B .",
    ),
    "reified name": (
        '[e:a = "A" ~ e:r] [e:r : e:Claim]',
        said(':a tm:name-type "A"', "a :Claim", ":r") + f':a tm:name-type "A" . {NAMES}',
    ),
    "reified occurrence": (
        "{e:a, e:note, [[x]]} ~ r [r : e:Claim]",
        said(':a :note "x"', "a :Claim") + f':a :note "x" . {NOTES}',
    ),
    "reified association": (
        f"{GUIDED} {BY} ~ e:r [e:r : e:Claim]",
        said(":tosca :by :puccini", "a :Claim", ":r") + f":tosca :by :puccini . {ROLES}",
    ),
    "reified n-ary association": (
        f"{KILLS} ~ e:r",
        f":r a :kill ; :killer :tosca ; :victim :scarpia ; :means :knife . {KILLING}",
    ),
}
ONLY_TO_MAPS = {
    "built-in guidance": ('[e:a = rdfs:label : "A"]', ':a rdfs:label "A" .'),
    "a property below rdfs:label": (
        '[e:a = e:nick : "A"] {e:nick, rdfs:subPropertyOf, rdfs:label}',
        ':a :nick "A" . :nick rdfs:subPropertyOf rdfs:label .',
    ),
    "an unguided literal": ("{e:a, e:note, [[x]]}", ':a :note "x" .'),
    "an RDF 1.2 reifier": ("{e:a, e:note, [[x]]} / e:x", '<< :a :note "x" >> rdftm:scope :x .'),
}


def read(path):
    return read_topic_map(File.at(path), path.suffix[1:], Counter())


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (path := tmp_path / name).write_text((LTM if name.endswith("ltm") else rdf.PREFIXES + TURTLE) + text)
        return path

    return write


@pytest.fixture
def as_rdf(file, tmp_path):
    def translate(text, **options):
        convert(file("in.ltm", text), tmp_path / "out.nt", reading=ReadOptions(**options))
        return rdf.canonical_dataset(rdf.parse((tmp_path / "out.nt").read_text()))

    return translate


def graph(text):
    return rdf.canonical_dataset(rdf.parse(TURTLE + text))


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_towards_rdf(rule, as_rdf, caplog):
    assert as_rdf(RULES[rule][0]) == graph(RULES[rule][1])
    assert "not translated" not in caplog.text


@pytest.mark.parametrize("ending", ["ltm", "xtm"])
@pytest.mark.parametrize("rule", RULES | ONLY_TO_MAPS)
def test_a_rule_towards_a_map(rule, ending, file, tmp_path, caplog):
    ltm, turtle = (RULES | ONLY_TO_MAPS)[rule]
    convert(file("in.ttl", turtle), target := tmp_path / f"out.{ending}")
    assert cxtm.public(read(target)) == cxtm.public(read(file("expected.ltm", ltm))), target.read_text()
    assert "not translated" not in caplog.text


def test_without_guidance_the_role_with_more_players_is_the_subject(as_rdf, caplog):
    works = f"{BY} e:by(e:edgar : e:work, e:puccini : e:maker)"
    assert as_rdf(works) == graph(f":tosca :by :puccini . :edgar :by :puccini . {ROLES}")
    assert f"2  assumed: the subject of <{rdf.EX}by> is its <{rdf.EX}work>" in caplog.text


def test_outside_guidance_outranks_the_maps_own(as_rdf, file):
    turned = ":by rdftm:subject-role :maker ; rdftm:object-role :work ."
    found = as_rdf(f"{GUIDED} {BY}", guidance=[file("guidance.ttl", turned)])
    assert found == graph(f":puccini :by :tosca . {turned}")


@pytest.mark.parametrize(
    ("name", "text", "summary"),
    [
        ("a.ltm", "{e:a, note, [[x]]}", "occurrences of #note, a type with no subject identifier"),
        ("a.ltm", "e:by(e:a, e:b)", "with a role that has no type"),
        ("a.ltm", "e:by(e:a : e:x ~ e:r, e:b : e:y)", "the reification of roles"),
        ("a.ltm", '[e:a = "A" ("a" / e:x ~ e:r)]', "the reification of variants"),
        ("a.ltm", "[e:alone]", "alone>, of which nothing else is said"),
        ("a.trig", ":g { :a :b :c }", "triples of the named graph"),
        ("a.ttl", ":a rdfs:label 1 .", "that are not strings"),
        ("a.ttl", ":a :says <<( :a :b :c )>> .", "whose value is a triple term"),
    ],
)
def test_what_is_left_out_is_named(name, text, summary, file, tmp_path, caplog):
    convert(file(name, text), tmp_path / ("out.ttl" if name == "a.ltm" else "out.xtm"))
    assert [line for line in caplog.text.splitlines() if "1  not translated" in line and summary in line]


def test_scopes_are_graphs_on_every_store(store, proxy, file):
    store.replace("")
    path = file("a.ltm", f'[e:a = "A" = "B" / e:x = "C" / e:x e:y] {GUIDED} {BY} / e:y')
    done = proxies.run("load", path, "--store", store.query_url, "--dialect", store.dialect)
    assert done.returncode == 0, done.stderr
    assert proxy.rows("SELECT ?o { GRAPH :x { ?s ?p ?o } }") == ["B", "C"]
    assert proxy.rows("SELECT ?g { GRAPH ?g { :tosca :by :puccini } }") == [":y"]
    assert proxy.rows("SELECT ?o { :a ?p ?o }") == ["A"]


@pytest.fixture
def opera():
    return outside.data("topicmaps/ItalianOpera.ltm")


@pytest.mark.long
def test_the_opera_map_is_served(opera):
    prefix = "PREFIX o: <http://psi.ontopedia.net/> "
    with proxies.as_command(opera) as proxy:
        assert len(proxy.rows(prefix + "SELECT ?work { ?work o:composed_by o:Puccini }")) == 12
        short = proxy.rows(prefix + "SELECT ?name { GRAPH o:short_name { ?topic ?type ?name } }")
        assert "not translated: the reification of the map" in proxy.process.output
    scoped = [
        x for x in read(opera).names if any("short_name" in "".join(t.subject_identifiers) for t in x.scope)
    ]
    assert "Puccini" in short
    assert sorted(short) == sorted(name.value for name in scoped)


@pytest.mark.long
def test_the_opera_map_comes_back_from_rdf(opera, tmp_path):
    """Apart from the map's own reifier, which the summary names, and with the guidance that was assumed."""
    convert(opera, tmp_path / "opera.ttl")
    convert(tmp_path / "opera.ttl", tmp_path / "opera.xtm")
    added = {psi.SUBJECT_ROLE, psi.OBJECT_ROLE, psi.INFORMATION_RESOURCE}

    before, after = (cxtm.statements(read(path)) for path in (opera, tmp_path / "opera.xtm"))
    assert before.total() > 10_000
    assert list(before - after) == []
    assert [x for x in after - before if not any(iri in repr(x) for iri in added)] == []


@pytest.mark.long
def test_the_output_is_the_same_in_every_process(opera, tmp_path):
    written = []
    for seed in "12":
        for source, target in ((opera, tmp_path / "a.ttl"), (tmp_path / "a.ttl", tmp_path / "a.ltm")):
            assert (
                proxies.run("convert", source, target, env=os.environ | {"PYTHONHASHSEED": seed}).returncode
                == 0
            )
        written.append([hash((tmp_path / name).read_bytes()) for name in ("a.ttl", "a.ltm")])
    assert written[0] == written[1]


@pytest.mark.parametrize("datatype", ["string", "anyURI"])
def test_a_character_that_xml_forbids_is_replaced_in_xtm(tmp_path, datatype):
    source, target = tmp_path / "in.nt", tmp_path / "out.xtm"
    source.write_text(f'<urn:a> <urn:p> "urn:x\\u0001y"^^<http://www.w3.org/2001/XMLSchema#{datatype}> .')
    done = proxies.run("convert", source, target)
    assert "control characters" in done.stdout + done.stderr
    assert [each.value for each in read(target).occurrences] == ["urn:x\ufffdy"]
