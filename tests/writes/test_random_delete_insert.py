"""Random DELETE/INSERTs whose templates write what their WHERE reads, and what each other writes.

The oracle finds the solutions, and the write model applies all the deletions and then all the insertions.
"""

import itertools
import random
from contextlib import suppress

from tests.exactness.test_random import CASES, FIRST_SEED
from tests.exactness.test_random_nesting import COMPOUND, NAMES, REWRITTEN, Nesting, evaluator_for
from tests.support import algebra, generate, index, rdf, stores
from tests.support.write_model import Model

GRAPH = generate.GRAPHS[0]
TRIPLES = list(itertools.product(generate.NODES, generate.PREDICATES, generate.NODES))
MATCHES_REWRITTEN = (generate.NODES[2], generate.PREDICATES[1], generate.NODES[2])
TARGETS = [("DEFAULT", None), ("DEFAULT", None), ("GRAPH", GRAPH), ("GRAPH", GRAPH), ("COMPOUND", COMPOUND)]
_LINK = [("triples", [(COMPOUND, "?link", "?element")]), ("FILTER", ("!", ("isIRI", "?element")))]
SEES_NO_LINK = ("FILTER", ("!", ("EXISTS", _LINK)))
"""This filter holds only with `links=hide`."""


def load_random_store(direct, chance):
    """Returns the model of what was loaded."""
    asserted, stored, elements = (set(chance.sample(TRIPLES, 7)) for _ in range(3))
    elements.add(MATCHES_REWRITTEN)
    links = "".join(f"{COMPOUND} rtc:elements << {' '.join(triple)} >> .\n" for triple in sorted(elements))
    text = rdf.trig({None: asserted, GRAPH: stored}, "star") + links
    direct.load(rdf.turtle_for(direct.store, text))
    return Model(
        asserted=asserted, links={(COMPOUND, x) for x in elements}, stored={(GRAPH, x) for x in stored}
    )


def random_where(chance):
    nesting = Nesting(chance)
    group = [nesting.triples(), *nesting.group(1)]
    return [*chance.choice([group, group, [("GRAPH", GRAPH, group)], [("GRAPH", COMPOUND, group)]]), REWRITTEN]


def random_template(chance, targets):
    """Returns rows of (keyword, name, triple pattern), as the model takes them."""

    def triple():
        subject, value = chance.sample([*NAMES, *NAMES, *generate.NODES], 2)
        return subject, chance.choice(generate.PREDICATES), value

    return [(*chance.choice(targets), triple()) for _ in range(chance.choice([0, 1, 2, 2, 3]))]


def template_text(rows):
    return " ".join(
        f"{keyword} {name} {{ {' '.join(triple)} }}" if name else f"{' '.join(triple)} ."
        for keyword, name, triple in rows
    )


def instantiated(template, solutions):
    rows = [
        (keyword, name, tuple(row.get(x[1:]) if algebra.is_variable(x) else x for x in triple))
        for row in solutions
        for keyword, name, triple in template
    ]
    return [row for row in rows if None not in row[2]]


def state_of(model):
    return sorted(model.asserted), sorted(model.stored), sorted(model.links)


def state_in(direct):
    """Reads the store into the form of `state_of`. A union default graph is read without its named graphs."""
    own = direct.dialect.own_default
    default = direct.select(f"SELECT * {f'FROM <{own}>' if own else ''} {{ ?s ?p ?o }}")
    asserted = {(row["s"], row["p"], row["o"]) for row in rdf.solutions(default)}
    stored = direct.stored()
    content = evaluator_for(direct).virtual.default.content(COMPOUND)
    return (
        sorted(x for x in asserted if x in TRIPLES),
        sorted((GRAPH, x) for x in stored.get(GRAPH, ()) if x in TRIPLES),
        sorted((COMPOUND, x) for x in content),
    )


def test_random_delete_inserts_agree_with_the_model(direct):
    store = direct.store
    changed, cases = 0, stores.share_of(store, CASES // 8)
    for seed in range(FIRST_SEED, FIRST_SEED + cases):
        chance = random.Random(seed)
        model = load_random_store(direct, chance)
        where, targets = random_where(chance), chance.sample(TARGETS, 2)
        if hiding := generate.hides_links(seed):
            where.append(SEES_NO_LINK)
        delete, insert = random_template(chance, targets), random_template(chance, targets)
        text = f"DELETE {{ {template_text(delete)} }} INSERT {{ {template_text(insert)} }} "
        text += f"WHERE {algebra.Text(store.dialect).group(where)}"
        with suppress(algebra.TooLarge):
            solutions = evaluator_for(direct, hide_links=hiding).query(algebra.Select(where))
            deleted = instantiated(delete, solutions)
            if store.union_default:
                # Such a store deletes a triple from every graph if the template names none.
                deleted += [("GRAPH", GRAPH, triple) for _, name, triple in deleted if name is None]
            before = state_of(model)
            model.change(deleted, instantiated(insert, solutions))
            if indexed := direct.may_have_index and seed % 2 == 1:
                direct.build_index()
            direct.update(text, index=indexed, hide_links=hiding)
            assert state_in(direct) == state_of(model), f"RTC_TEST_SEED={seed}\n{text}"
            if indexed:
                index.assert_right(direct.stored(), store)
            changed += state_of(model) != before
    assert changed >= cases // 5, "too few cases changed anything"
