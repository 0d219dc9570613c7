"""Every way to name a triple, in files, patterns, templates and updates, on every store."""

import re

import pytest

from rtc_formats.conversion.converter import convert
from rtc_formats.errors import DataError
from tests.support import outside, proxies, rdf, web

FORMS = {
    ":s :p :o | NAME . NAME :q 1": False,
    "<< NAME | :s :p :o >> . NAME :q 1": False,
    "<< NAME | :s :p :o >> :q 1": False,
    "NAME rdf:occurrenceOf << :s :p :o >> ; :q 1": False,
    ":s :p :o {| NAME | :q 1 |}": True,
    "<< :s :p :o ~ NAME >> :q 1": False,
    ":s :p :o ~ NAME {| :q 1 |}": True,
}
WHO = "SELECT ?n { << ?n | :s :p :o >> :q 1 }"


def post(proxy, text, **params):
    body = rdf.PREFIXES + text
    return web.post(
        f"{proxy.url}/store",
        params=params or {"default": ""},
        body=body,
        headers={"Content-Type": "text/turtle"},
    )


def spelled(form, name):
    """`[]` can stand only once for a node."""
    return None if name == "[]" and form.count("NAME") > 1 else form.replace("NAME", name)


@pytest.mark.parametrize("form", FORMS)
def test_a_form_in_files_and_updates(store, proxy, form):
    for name, shown in ((":n", ":n"), ("_:n", "_:"), ("[]", "_:")):
        if text := spelled(form, name):
            for write in (lambda x: post(proxy, x + " ."), lambda x: proxy.update(f"INSERT DATA {{ {x} }}")):
                store.replace("")
                write(text).ok()
                assert (proxy.rows(WHO), proxy.ask("ASK { :s :p :o }")) == ([shown], FORMS[form]), text
    store.replace("")
    for keyword in ("INSERT", "DELETE"):
        proxy.update(f"{keyword} DATA {{ {spelled(form, ':n')} }}").ok()
    assert not proxy.ask("ASK { ?s ?p ?o }", infer=str(not store.reasons))


@pytest.mark.parametrize("form", FORMS)
def test_a_form_in_patterns_and_templates(store, proxy, form):
    store.replace("")
    proxy.update("INSERT DATA { << :n | :s :p :o >> :q 1 . << :other | :s :p :o >> :q 2 }").ok()
    assert proxy.rows(f"SELECT ?n {{ {spelled(form, '?n')} }}") == ([] if FORMS[form] else [":n"])
    proxy.update("INSERT DATA { :s :p :o }").ok()
    for name in (":n", "_:n", "[]"):
        assert proxy.ask(f"ASK {{ {spelled(form, name) or ''} }}")
    assert not proxy.ask(f"ASK {{ {spelled(form, ':other')} }}")

    built = proxy.send(
        f"CONSTRUCT {{ {spelled(form, '?n')} }} {{ ?n :q 1 }}", accept="application/n-triples"
    ).ok()
    expected = rdf.parse("<< :s :p :o ~ :n >> :q 1 ." + ":s :p :o ." * FORMS[form])
    expected = rdf.with_classic_statements(expected) if store.dialect == "plain" else expected
    assert rdf.read_text(built.text, star=False) == expected
    proxy.update(f"INSERT {{ {spelled(form, '?new')} }} WHERE {{ BIND(:new AS ?new) }}").ok()
    assert proxy.rows(WHO) == [":n", ":new"]


def test_a_bar_without_spaces_is_still_a_path(load, proxy):
    load(":s :p :o {| :b 1 |} .")
    assert proxy.rows("SELECT ?v { :s :p :o {| :a|:b ?v |} }") == ["1"]
    assert proxy.rows("SELECT ?v { :s :p :o {| (:a | :b) ?v |} }") == ["1"]


def rdfn_example():
    """Its two long comments are broken across lines."""
    text = outside.data("../specs/rdfn.txt").read_text().split("```")[-2]
    return re.sub(r"(does not|does)\n", r"\1 ", text)


def occurrence_examples():
    text = (
        outside.data("../specs/named-occurrences.txt")
        .read_text()
        .replace("id:", ":wed-")
        .replace(":dick", ":richard")
    )
    annotated = "\n".join(re.findall(r"^:liz .*", text, re.M))
    spelled_out = "\n".join(
        re.findall(r"^> +(:wed-\d rdfx.*\n)> +(.*)", text, re.M)[n][m] for n in (0, 1) for m in (0, 1)
    )
    return (
        annotated,
        spelled_out.replace("rdfx:", "rdf:"),
        re.search(r"^<< \[\] \|.*?\.$", text, re.M | re.S)[0],
    )


MARRIAGES = "SELECT ?n ?from ?to { :liz :spouse :richard | ?n . ?n :start ?from ; :end ?to }"


def test_the_examples_of_both_specifications(store, proxy):
    annotated, spelled_out, anonymous = occurrence_examples()
    for text, asserted in ((rdfn_example(), False), (annotated, True), (spelled_out, False)):
        store.replace("")
        post(proxy, text).ok()
        assert proxy.rows(MARRIAGES) == ["1964 :wed-1 1974", "1975 :wed-2 1976"]
        assert proxy.ask("ASK { :liz :spouse :richard }") is asserted
    post(proxy, anonymous).ok()
    assert proxy.rows("SELECT ?from ?to { << [] | :s :p :o >> :start ?from ; :end ?to }") == ["1964 1974"]


def test_two_names_stay_apart_across_files_and_the_triple_counts_once(store, proxy, tmp_path):
    store.replace("")
    for year in (1964, 1975):
        text = (
            f":liz :spouse :richard | _:wed . _:wed :start {year} ; "
            f"rtc:elementOf :c . _:wed :saidBy :bbc | :claim{year} ."
        )
        (tmp_path / f"{year}.ttl").write_text(rdf.PREFIXES + text)
    files = sorted(tmp_path.iterdir())
    assert proxies.run("load", *files, "--store", store.query_url, "--dialect", store.dialect).returncode == 0
    with proxies.in_thread(files=files) as embedded:
        for each in (proxy, embedded):
            assert each.rows("SELECT ?c ?y { ?w :saidBy :bbc | ?c . ?w :start ?y }") == [
                ":claim1964 1964",
                ":claim1975 1975",
            ]
            assert each.rows("SELECT * { GRAPH :c { ?s ?p ?o } }") == [":richard :spouse :liz"]


def test_an_edge_set(store, proxy):
    text = ":a :p 1 | :set . :b :q 2 | :set . :set rtc:subCompoundOf :all . :x :y :z | :notACompound ."
    for write in (lambda: post(proxy, text), lambda: proxy.update(f"INSERT DATA {{ {text} }}")):
        store.replace("")
        write().ok()
        assert proxy.rows("SELECT ?g ?s ?o { GRAPH ?g { ?s ?p ?o } }") == [
            ":all 1 :a",
            ":all 2 :b",
            ":set 1 :a",
            ":set 2 :b",
        ]
        proxy.update("DELETE DATA { GRAPH :all { :a :p 1 } }").ok()
        assert proxy.rows("SELECT ?o { GRAPH :set { ?s ?p ?o } }") == ["2"]


def test_a_second_triple_for_a_name_is_kept_apart_or_refused(store, proxy):
    store.replace("")
    for _ in range(2):
        proxy.update("INSERT DATA { :a :p 1 | :n }").ok()
    replies = [proxy.update("INSERT DATA { :b :p 2 | :n }"), post(proxy, ":a :p 1 | :m . :b :p 2 | :m .")]
    plain = store.dialect == "plain"
    assert [reply.status for reply in replies] == [400 if plain else 204] * 2
    assert proxy.rows("SELECT ?s ?o { ?s :p ?o | :n }") == ["1 :a", "2 :b"][: 1 if plain else 2]


@pytest.mark.parametrize("ending", ["trig", "nq"])
@pytest.mark.parametrize("syntax", ["rdfn", "occurrences", "star", "rdf12"])
def test_round_trips_are_isomorphic(tmp_path, syntax, ending):
    text = """:liz :spouse :richard, :other | :n1 ; :age 32 .
        :liz :spouse :richard {| _:n2 | :start "1975 | >>"@en |} .
        :n1 :before _:n2 | [] . :g { << :n3 | [] :p "a\\nb"^^:t >> :q << :n4 | :a a :B >> . :a a :B }"""
    (source := tmp_path / "source.trig").write_text(rdf.PREFIXES + text)
    convert(source, written := tmp_path / f"written.{ending}", syntax=syntax)
    mark = {
        "rdfn": " | ",
        "occurrences": "occurrenceOf" if ending == "nq" else "<< :n1 | ",
        "star": " << ",
        "rdf12": "<<(",
    }
    assert mark[syntax] in written.read_text()
    before, after = (rdf.read_dataset(path, star=False) for path in (source, written))
    assert (len(before[None]), rdf.canonical_dataset(after)) == (6, rdf.canonical_dataset(before))


def test_an_error_has_the_line_of_the_users_file(tmp_path):
    (path := tmp_path / "a.ttl").write_text(rdf.PREFIXES + "<< :n |\n:s :p :o >> .\n:s :p :o | 'name' .")
    with pytest.raises(DataError, match="line 6"):
        rdf.read_dataset(path, star=False)
