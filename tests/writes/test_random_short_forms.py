"""A request that is planned from the facts does what its operations do one by one in their general form.

The facts let a request leave out unused forms, join its data operations, and delete with no temporary table.
"""

import random
from collections import Counter

import pytest

from tests.exactness.test_random import CASES, FIRST_SEED, literals_for
from tests.support import generate, index, oracle, rdf, spellings, stores
from tests.support.direct import Direct
from tests.support.generate import COMPOUNDS, GRAPHS, NODES, PREDICATES
from tests.support.rdf import ELEMENT_OF, ELEMENTS, REIFIES

_KEYWORDS = ["GRAPH", "GRAPH", "COMPOUND", "COMPOUND DIRECT", "COMPOUND UNASSERTED", "COMPOUND ASSERTED"]
_PARTS = (rdf.SUBJECT, rdf.PREDICATE, rdf.OBJECT)


def random_graph(maker):
    """Returns a graph whose reifiers may be shared, annotated or mentioned. Few have classic statements."""
    chance, graph = maker.chance, maker.graph(12)
    if maker.dialect != "plain" and chance.random() < 0.85:
        graph = {triple for triple in graph if triple[1] not in _PARTS}
        for node in ["_:s1", "_:s2", rdf.ex("s3")]:
            graph |= {(node, REIFIES, maker.triple()) for _ in range(chance.choice([1, 1, 2, 3]))}
            for holder in chance.sample(COMPOUNDS, chance.choice([1, 1, 2])):
                graph.add(chance.choice([(node, ELEMENT_OF, holder), (holder, ELEMENTS, node)]))
            remarks = [(node, PREDICATES[0], NODES[0]), (NODES[0], PREDICATES[1], node)]
            graph |= {remark for remark in remarks if chance.random() < 0.15}
    return graph


def random_operations(maker, graph):
    chance = maker.chance
    elements = [(c, x) for c in COMPOUNDS for x in sorted(graph.content(c), key=repr) if "_:" not in repr(x)]
    verb, keyword = chance.choice(["DELETE", "DELETE", "INSERT"]), chance.choice(_KEYWORDS)
    name = chance.choice(elements)[0] if elements else COMPOUNDS[0]
    for _ in range(chance.choice([1, 2, 3, 4])):
        verb = chance.choice(["DELETE", "INSERT"]) if chance.random() < 0.15 else verb
        keyword = chance.choice(_KEYWORDS) if chance.random() < 0.15 else keyword
        name = chance.choice([*COMPOUNDS, GRAPHS[0]]) if chance.random() < 0.3 else name
        own = [x for compound, x in elements if compound == name]
        triple = chance.choice(own) if own and chance.random() < 0.8 else (NODES[0], PREDICATES[0], NODES[1])
        text, old = rdf.trig({None: {triple}}, maker.dialect), f"?s {chance.choice(PREDICATES)} ?o"
        removed = f"{keyword} {name}"
        added = removed if keyword in ("GRAPH", "COMPOUND UNASSERTED") else f"COMPOUND {name}"
        if (roll := chance.random()) < 0.75:
            yield f"{verb} DATA {{ {removed if verb == 'DELETE' else added} {{ {text} }} }}"
        elif roll < 0.85:
            yield f"DELETE WHERE {{ {removed} {{ {old} }} }}"
        else:
            templates = f"DELETE {{ {removed} {{ {old} }} }} INSERT {{ {added} {{ {text} }} }}"
            yield f"{templates} WHERE {{ {removed} {{ {old} }} }}"


def summary(direct):
    """Describes the store without blank labels, or how often a triple is linked to one compound."""
    dump, store = index.without_index(direct.stored()), direct.store
    home = oracle.StoredGraph(dump.get(direct.home, ()), store.dialect, spellings.RULES[store.literals])
    linked = {element for element, _ in home.links if isinstance(element, str) and element.startswith("_:")}
    encoding = (REIFIES, *_PARTS, ELEMENT_OF, ELEMENTS)
    rest = [
        {"g": name or "default", "s": s, "p": p, "o": o}
        for name, triples in dump.items()
        for s, p, o in triples
        if not (p in encoding and (o if p == ELEMENTS else s) in linked)
        and not (p == ELEMENT_OF and isinstance(s, tuple))
    ]
    content = [{"c": c, "triple": x} for c in home.compounds for x in home.content(c, direct=True)]
    return rdf.multiset([*rest, *content])


@stores.only(*[name for name in stores.CHOSEN if name not in ("graphdb-rules", "rdf4j-5")])
def test_a_planned_request_does_what_its_general_operations_do(store, home):
    direct, seen = Direct(store, home), Counter()
    cases = stores.share_of(store, CASES // 10)
    for seed in range(FIRST_SEED, FIRST_SEED + cases):
        chance = random.Random(seed)
        literals = [each for each in literals_for(chance) if "decimal" not in each]
        maker = generate.Stores(chance, store.dialect, literals)
        graph = random_graph(maker)
        operations = list(random_operations(maker, oracle.StoredGraph(graph, store.dialect, lambda x: x)))
        trig, request = rdf.trig({None: set(), home: graph}, store.dialect), " ;\n".join(operations)
        direct.load(trig)
        before = summary(direct)
        for operation in operations:
            direct.update(operation, "none")
        expected = summary(direct)
        direct.load(trig)
        if indexed := store.name in index.STORES and seed % 2 == 1:
            direct.build_index()
        sent = direct.update(request, index=indexed)
        if (found := summary(direct)) != expected:
            pytest.fail(f"RTC_TEST_SEED={seed}\n{trig}\n{request}\n{found - expected}\n{expected - found}")
        if indexed:
            index.assert_right(direct.stored(), store, home=home)
        seen["changed"] += expected != before
        seen["no table"] += "DELETE DATA" in request and "urn:rtc-proxy:work:" not in sent
    assert seen["changed"] >= cases // 2, "too few cases changed anything"
    assert seen["no table"] or not (direct.dialect.lateral and direct.dialect.triple_terms)
