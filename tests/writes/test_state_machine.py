"""Random requests of several operations, each followed by a read of everything, against a plain model."""

import os

from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from tests.support import index, proxies, rdf, stores
from tests.support.direct import Direct
from tests.support.rdf import ex
from tests.support.write_model import Model

RUNS = int(os.environ.get("RTC_TEST_CASES", 400)) // 50
COMPOUNDS = [ex("c1"), ex("c2"), ex("c3")]
GRAPH = ex("g")
TRIPLES = st.tuples(st.sampled_from([ex("a"), ex("b")]), st.just(ex("p")), st.sampled_from([ex("a"), '"x"']))
NAMES = st.sampled_from([*COMPOUNDS, GRAPH])
KEYWORDS = ["COMPOUND", "COMPOUND UNASSERTED", "COMPOUND DIRECT", "GRAPH", "GRAPH", "DEFAULT"]
ROWS = st.lists(st.tuples(st.sampled_from(KEYWORDS), NAMES, TRIPLES), min_size=1, max_size=3)
OPERATIONS = st.one_of(
    st.tuples(st.just("insert"), ROWS),
    st.tuples(st.just("insert"), ROWS),
    st.tuples(st.just("delete"), ROWS),
    st.tuples(st.just("nest"), st.sampled_from(COMPOUNDS), st.sampled_from(COMPOUNDS)),
    st.tuples(st.just("create"), st.sampled_from(COMPOUNDS)),
    st.tuples(st.just("remove"), st.sampled_from(["CLEAR", "DROP"]), NAMES),
    st.tuples(st.just("transfer"), st.sampled_from(["ADD", "COPY", "MOVE"]), NAMES, NAMES),
    st.tuples(st.just("convert"), st.sampled_from(["ADD", "COPY", "MOVE"]), NAMES, st.booleans()),
    st.tuples(st.just("replace_graph"), NAMES, st.booleans(), TRIPLES),
    st.tuples(st.just("replace_everywhere"), TRIPLES, TRIPLES),
    st.tuples(st.just("delete_where"), NAMES, st.sampled_from([ex("a"), ex("b")])),
    st.tuples(st.just("move_with"), NAMES, NAMES),
)


def within(home, pattern):
    return f"GRAPH {home} {{ {pattern} }}" if home else pattern


def data(rows, home):
    return " ".join(
        within(home, f"{' '.join(triple)} .")
        if keyword == "DEFAULT"
        else f"{keyword} {name} {{ {' '.join(triple)} }}"
        for keyword, name, triple in rows
    )


def filled_by(operation):
    match operation:
        case ("insert", rows):
            return {name for keyword, name, _ in rows if keyword == "GRAPH"}
        case ("transfer", _, _, name) | ("move_with", _, name) | ("replace_graph", name, _, _):
            return {name}
        case ("convert", _, name, False):
            return {name}
    return set()


class Writer:
    """Each method changes the model, and gives the text of the same operation, or None to leave it out."""

    def __init__(self, model, union_default, home):
        """With a `home`, that graph takes the place of the model's default graph."""
        self.home = home
        self.model = model
        self.union_default = union_default
        self.filled_later = set()
        """The graphs that the rest of the request writes to."""

    def _usable(self, rows):
        """On a union default graph, a plain DELETE reaches into the named graphs: that is the store's rule."""
        return [row for row in rows if self.home or not (self.union_default and row[0] == "DEFAULT")]

    def insert(self, rows):
        self.model.insert_data(rows)
        return f"INSERT DATA {{ {data(rows, self.home)} }}"

    def delete(self, rows):
        self.model.change(delete=(rows := self._usable(rows)))
        return f"DELETE DATA {{ {data(rows, self.home)} }}"

    def nest(self, child, parent):
        self.model.parents.add((child, parent))
        return f"INSERT DATA {{ {within(self.home, f'{child} rtc:subCompoundOf {parent}')} }}"

    def create(self, name):
        self.model.typed.add(name)
        return f"CREATE COMPOUND {name}"

    def remove(self, keyword, name):
        self.model.empty_graph(name, keyword == "DROP", keyword == "DROP" and name in self.filled_later)
        return f"{keyword} SILENT GRAPH {name}"

    def replace_graph(self, name, creating, triple):
        # GraphDB itself refuses to create a stored graph that the same request has dropped.
        silent = "SILENT" if self.union_default and name not in self.model.compounds else ""
        self.model.empty_graph(name, dropping=True, replacing=True)
        insertion = self.insert([("GRAPH", name, triple)])
        creation = f"CREATE {silent} GRAPH {name} ;" if creating else ""
        return f"DROP SILENT GRAPH {name} ; {creation} {insertion}"

    def convert(self, keyword, name, to_compound):
        if name not in (self.model.graphs if to_compound else self.model.compounds):
            # The source is empty, so this comes to nothing, but it is a later write to the graph all the same.
            return None if to_compound else f"ADD SILENT COMPOUND {name} TO GRAPH {name}"
        self.model.convert(keyword, name, to_compound)
        source, target = ("GRAPH", "COMPOUND") if to_compound else ("COMPOUND", "GRAPH")
        return f"{keyword} {source} {name} TO {target} {name}"

    def transfer(self, keyword, source, target):
        if source not in self.model.compounds | self.model.graphs:
            return f"ADD SILENT {source} TO {target}"
        self.model.transfer(keyword, source, target)
        return f"{keyword} SILENT {source} TO {target}"

    def replace_everywhere(self, old, new):
        names = [name for name in self.model.compounds | self.model.graphs if old in self.model.graph(name)]
        self.model.change([("GRAPH", name, old) for name in names], [("GRAPH", name, new) for name in names])
        before, after = (f"GRAPH ?g {{ {' '.join(triple)} }}" for triple in (old, new))
        others = f"FILTER(?g != {self.home})" if self.home else ""
        return f"DELETE {{ {before} }} INSERT {{ {after} }} WHERE {{ {before} {others} }}"

    def delete_where(self, name, subject):
        self.model.change(
            [("GRAPH", name, triple) for triple in self.model.graph(name) if triple[0] == subject]
        )
        return f"DELETE WHERE {{ GRAPH {name} {{ {subject} :p ?o }} }}"

    def move_with(self, source, target):
        triples = self.model.graph(source)
        self.model.change([("GRAPH", source, x) for x in triples], [("GRAPH", target, x) for x in triples])
        return (
            f"WITH {source} DELETE {{ ?s :p ?o }} INSERT {{ GRAPH {target} "
            f"{{ ?s :p ?o }} }} WHERE {{ ?s :p ?o }}"
        )


def machine(store, proxy, indexed, home):
    direct = Direct(store)

    class Machine(RuleBasedStateMachine):
        @initialize()
        def start(self):
            proxy.update("DROP ALL").ok() if indexed else store.replace("")
            self.model = Model()
            self.writer = Writer(self.model, store.union_default, home)

        @rule(operations=st.lists(OPERATIONS, min_size=1, max_size=3))
        def request(self, operations):
            texts = []
            for number, (name, *arguments) in enumerate(operations, 1):
                self.writer.filled_later = set().union(*map(filled_by, operations[number:]))
                texts.append(getattr(self.writer, name)(*arguments))
            if any(texts):
                proxy.update(" ;\n".join(filter(None, texts))).ok()

        def read(self, pattern, variables):
            rows = rdf.solutions(proxy.send(f"SELECT * {{ {pattern} }}").ok().body)
            return sorted(tuple(row[name] for name in variables) for row in rows)

        @invariant()
        def agrees(self):
            model = self.model
            if indexed:
                index.assert_right(direct.stored(), store, home=home)
            assert self.read("COMPOUND DIRECT ?g { ?s ?p ?o }", "gspo") == sorted(
                (c, *x) for c, x in model.links
            )
            assert self.read("COMPOUND ?g {}", "g") == sorted((name,) for name in model.compounds)
            everything = sorted(
                (name, *x) for name in model.compounds | model.graphs for x in model.graph(name)
            )
            others = f"FILTER(?g != {home})" if home else ""
            assert self.read(f"GRAPH ?g {{ ?s ?p ?o }} {others}", "gspo") == everything
            default = model.asserted | {
                triple for _, triple in model.stored if store.union_default and not home
            }
            assert set(self.read(within(home, "?s :p ?o"), "so")) == {(s, o) for s, _, o in default}
            names = self.read(within(home, "{ ?r rdf:reifies [] } UNION { ?r rdf:subject [] }"), "r")
            assert len(names) == (0 if store.dialect == "star" else len(model.links)), (
                "left-over or doubled reifiers"
            )

    return Machine


def test_random_writes_agree_with_the_model(store, home):
    run(store, home, catalog_max_age=0)


@stores.only(*index.STORES)
def test_random_writes_agree_with_the_model_with_the_index(store, home):
    store.replace("")
    Direct(store, home).build_index()
    run(store, home, index=True)


def settings_for(store):
    return settings(
        max_examples=stores.share_of(store, RUNS),
        stateful_step_count=10,
        derandomize="RTC_TEST_CASES" not in os.environ,
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )


def run(store, home, **options):
    with proxies.in_thread(store, writable=True, compounds_in=home, **options) as proxy:
        run_state_machine_as_test(machine(store, proxy, "index" in options, home), settings=settings_for(store))
