"""TDB2 keeps literals by value in triples, and as written in triple terms. An element is still one row."""

import pytest

from benchmarks.engines import settle
from rtc_rewriter.plans.content import PLANS
from tests.support import proxies, rdf, stores, web
from tests.support.direct import CATALOGS, Direct

pytestmark = stores.only("tdb2")
XSD = f"PREFIX xsd: <{rdf.XSD}> "
SPELLINGS = [
    ("1.50", "1.5"),
    ('"2"^^xsd:decimal', "2.00"),
    ("007", "7"),
    ('"1.5"^^xsd:double', "15E-1"),
    ('"1.50"^^xsd:float', '"1.5"^^xsd:float'),
    ('"1"^^xsd:boolean', '"true"^^xsd:boolean'),
    ('"2020-01-01T10:00:00.000Z"^^xsd:dateTime', '"2020-01-01T10:00:00Z"^^xsd:dateTime'),
]
FORMS = {
    "reifier": "<< :s :p {0} >> rtc:elementOf {1} .",
    "term": "{1} rtc:elements <<( :s :p {0} )>> .",
    "classic": "[] rdf:subject :s ; rdf:predicate :p ; rdf:object {0} ; rtc:elementOf {1} .",
    "edge set": "{1} a rtc:Compound ; rdf:reifies <<( :s :p {0} )>> .",
}
BOTH_WAYS = SPELLINGS + [pair[::-1] for pair in SPELLINGS[:2]]
each_spelling = pytest.mark.parametrize(("written", "other"), BOTH_WAYS)


def counts(direct, patterns):
    """For each pattern, how many rows the plans give."""
    found = {}
    for pattern in patterns:
        text = f"{rdf.PREFIXES}{XSD}SELECT (COUNT(*) AS ?n) {{ {pattern} }}"
        texts = {
            direct.rewrite(text, catalog, plan=plan).text for catalog in CATALOGS for plan in (None, *PLANS)
        }
        found[pattern] = {int(rdf.short_rows(direct.select(each))[0]) for each in texts}
    return found


def stored(store):
    rows = Direct(store).select("SELECT * { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }")
    return [row for row in rdf.short_rows(rows) if "rtc:Compound" not in row and "subCompoundOf" not in row]


@pytest.mark.parametrize("value", [written for written, _ in SPELLINGS])
def test_a_sole_writers_compound_of_300(store, value):
    store.replace("")
    questions = ["SELECT ?p { GRAPH :c { :s1 ?p ?o } }", "SELECT ?p { COMPOUND ASSERTED :c { :s1 ?p ?o } }"]
    with proxies.in_thread(store, writable=True, sole_writer=True) as proxy:
        triples = " ".join(f":s{number} :price {value} ." for number in range(300))
        proxy.update(f"{XSD}INSERT DATA {{ COMPOUND :c {{ {triples} }} }}").ok()
        settle(proxy, questions)
        assert [proxy.rows(text) for text in questions] == [[":price"]] * 2
        proxy.update("DELETE WHERE { GRAPH :c { :s1 :price ?o } }").ok()
        assert [proxy.rows(text) for text in questions] == [[]] * 2
        assert proxy.rows("SELECT (COUNT(*) AS ?n) { ?s :price ?o }") == ["299"]
        proxy.update("DROP GRAPH :c").ok()
    assert stored(store) == []


@pytest.mark.parametrize(
    ("form", "written", "other"), stores.a_third_of([(form, *pair) for pair in BOTH_WAYS for form in FORMS])
)
def test_one_asserted_row_on_every_plan(store, direct, form, written, other):
    element = FORMS[form].format
    store.replace(f"{rdf.PREFIXES}{XSD} :s :p {written} . {element(written, ':d')} :d rtc:subCompoundOf :c .")
    patterns = [
        "GRAPH :c { :s :p ?o }",
        "COMPOUND ASSERTED :c { ?s ?p ?o }",
        f"COMPOUND ASSERTED :c {{ :s :p {written} }}",
        f"COMPOUND ASSERTED DIRECT ?c {{ ?s :p {other} }}",
        f"VALUES ?o {{ {other} }} GRAPH :c {{ ?s :p ?o }}",
        "GRAPH :c { ?s :p ?o } ?s :p ?o",
        "?s :p ?o FILTER EXISTS { GRAPH :c { ?s :p ?o } }",
    ]
    found = counts(direct, patterns)
    # Without a store to ask, a VALUES keeps its spelling.
    found[patterns[4]].discard(0)
    assert found == {pattern: {1} for pattern in patterns}
    assert counts(direct, [pattern := "COMPOUND UNASSERTED :c { ?s ?p ?o }"]) == {pattern: {0}}


@each_spelling
def test_values_and_paths_meet_either_spelling(load, proxy, written, other):
    load(f"{XSD} << :s :p {written} >> rtc:elementOf :c . << :s :p {other} >> rtc:elementOf :c .")
    for value in (written, other):
        for pattern in (f"VALUES ?o {{ {value} }} GRAPH :c {{ ?s :p ?o }}", f"GRAPH :c {{ ?s :p+ {value} }}"):
            assert proxy.rows(f"{XSD}SELECT ?s {{ {pattern} }}") == [":s"]


@each_spelling
@pytest.mark.parametrize("form", FORMS)
def test_deleting_in_either_spelling(store, load, proxy, form, written, other):
    element = FORMS[form].format
    load(f"{XSD} :s :p {written} . {element(written, ':c')} {element(other, ':d')}")
    proxy.update(f"{XSD}DELETE DATA {{ GRAPH :c {{ :s :p {other} }} }}").ok()
    assert proxy.rows("SELECT ?c { COMPOUND ASSERTED ?c { :s :p ?o } }") == [":d"]
    proxy.update(f"{XSD}DELETE DATA {{ GRAPH :d {{ :s :p {written} }} }}").ok()
    assert stored(store) == []


@each_spelling
def test_deleting_without_triple_terms(store, written, other):
    store.replace("")
    with proxies.in_thread(store, dialect="plain", writable=True) as proxy:
        proxy.update(f"{XSD}INSERT DATA {{ COMPOUND :c {{ :s :p {written} }} }}").ok()
        assert proxy.ask(f"{XSD}ASK {{ COMPOUND ASSERTED :c {{ :s :p {other} }} }}")
        proxy.update(f"{XSD}DELETE DATA {{ GRAPH :c {{ :s :p {other} }} }}").ok()
    assert stored(store) == []


def test_our_own_graphs_keep_nothing_back(load, proxy):
    load(":c a rtc:Compound . :d a rtc:Compound .")
    proxy.update("INSERT DATA { GRAPH :c { [] :p 1.50 } }").ok()
    for name, value in (("c", "2.50"), ("d", "3.00")):
        body, headers = f"{rdf.PREFIXES} :s :p {value} .", {"Content-Type": "text/turtle"}
        web.post(f"{proxy.url}/store?graph={rdf.EX}{name}", body=body, headers=headers).ok()
    assert proxy.rows("SELECT ?g ?o { GRAPH ?g { ?s ?p ?o } }") == [":c 1.5", ":c 2.5", ":d 3.0"]


@pytest.mark.parametrize("form", ["reifier", "term"])
def test_datatypes_outlive_a_restart(store, direct, proxy, form):
    values = [
        f'"{number}"^^xsd:{name}' for number, name in enumerate(["int", "long", "short", "byte", "integer"])
    ]
    values.append('"INF"^^xsd:double')
    element = FORMS[form].replace(":s ", ":narrow ").format  # TDB2 never forgets a term, so no other test's.
    data = "".join(f":narrow :p {value} . {element(value, ':c')}" for value in values)
    store.replace(f"{rdf.PREFIXES}{XSD}{data} :c rtc:subCompoundOf :top .")
    expected = rdf.multiset(rdf.solutions(proxy.send("SELECT ?o { :narrow :p ?o }").body))
    store.restart()
    found = proxy.send("SELECT ?o { COMPOUND ASSERTED :top { :narrow :p ?o } }").ok()
    assert (rdf.multiset(rdf.solutions(found.body)), len(expected)) == (expected, 6)
    store.restart()
    patterns = ["COMPOUND ASSERTED :top { :narrow :p ?o }", f"GRAPH :c {{ ?s :p {values[0]} }}"]
    assert counts(direct, patterns) == {patterns[0]: {6}, patterns[1]: {1}}
    store.restart()
    proxy.update("DELETE WHERE { GRAPH :top { :narrow :p ?o } }").ok()
    assert stored(store) == []


def test_an_integer_that_follows_a_misread_int(store, load, proxy):
    load(f'{XSD} << :again :p "1"^^xsd:int >> rtc:elementOf :c .')
    store.restart()
    proxy.update("DELETE WHERE { ?s ?p ?o }", rtc="off").ok()
    proxy.update("INSERT DATA { COMPOUND :c { :again :p 1 } }").ok()
    found = proxy.send("SELECT ?o { COMPOUND ASSERTED :c { :again :p ?o } }").ok()
    assert rdf.solutions(found.body) == [{"o": rdf.integer(1)}]


def test_a_node_is_not_the_number_of_its_place_in_the_file(store):
    """The first node of a new database is at 0, which is also how TDB2 stores 0 and false."""
    with stores.start(store.name, padded=False) as new, proxies.in_thread(new) as before_it:
        new.add(rdf.PREFIXES + ":a :q false, 0 . :c :q :a ; rtc:subCompoundOf :c .")
        assert before_it.rows("SELECT * { ?b :q ?b }") == []


def test_check_counts_by_value(store, load):
    load(":s :p 1.50 {| rtc:elementOf :c |} . :c rtc:elements << :s :p 1.5 >>, << :s :p 2 >> .")
    report = " ".join(proxies.run("check", "--store", store.query_url).stdout.split())
    assert "2 elements 1 unasserted elements" in report
