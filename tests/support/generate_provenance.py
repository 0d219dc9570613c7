"""Random stores and queries in which compounds inherit statements, and other statements lead to compounds."""

from tests.support import generate
from tests.support.algebra import Select
from tests.support.generate import GRAPHS, NODES, PREDICATES
from tests.support.rdf import ELEMENTS, SUB, TYPE, ex

COMPOUNDS = [*generate.COMPOUNDS, ex("c5"), "_:k", "_:l"]
NAMED = [name for name in COMPOUNDS if not name.startswith("_:")]
ADDS, BY, SOURCE = ex("adds"), ex("by"), ex("source")
COMMITS = [ex("m1"), ex("m2"), "_:m"]


class Stores(generate.Stores):
    def hierarchy(self):
        """Returns a forest of any depth, to which a third of the stores add a second parent or a cycle."""
        pick, roll = self.chance.choice, self.chance.random
        order, reach = self.chance.sample(COMPOUNDS, len(COMPOUNDS)), pick([1, 2, 7])
        share = pick([0, 0.5, 0.7, 0.7, 0.8, 1])
        links = {(x, SUB, pick(order[:n][-reach:])) for n, x in enumerate(order) if n and roll() < share}
        return links | ({(pick(order), SUB, pick(order))} if roll() < 0.33 else set())

    def graph(self, size):
        pick, count = self.chance.choice, self.chance.randint
        graph = self.hierarchy()
        parents = sorted({parent for _, _, parent in graph}) or COMPOUNDS
        encoding = pick(["classic"] if self.dialect == "plain" else ["term", "reifier", "classic"])
        for _ in range(size):
            self.element(graph, triple := self.triple(nested=False), pick(COMPOUNDS), encoding, ELEMENTS)
            graph |= {triple} if self.chance.random() < 0.5 else set()
        targets = COMPOUNDS + GRAPHS * (self.chance.random() < 0.3)
        graph |= {(pick(targets), pick([SOURCE, SOURCE, TYPE]), pick(NODES[:2])) for _ in range(count(0, 3))}
        graph |= {(pick(parents), predicate, pick(NODES[:2])) for predicate in (SOURCE, TYPE)}
        graph |= {(pick(COMMITS), ADDS, pick(targets)) for _ in range(5)}
        return graph | {(commit, BY, pick(NODES[:2])) for commit in COMMITS}

    def dataset(self, disjoint=False):
        dataset = {None: self.graph(10)}
        for name in GRAPHS[: self.chance.choice([0, 1, 2, 2, 2, 2])]:
            taken = set().union(*dataset.values()) if disjoint or self.chance.random() < 0.7 else set()
            dataset[name] = self.graph(8) - taken
        return dataset


class Queries:
    def __init__(self, chance):
        self.chance = chance

    def statement(self):
        """Returns a triple pattern about a compound, or about a commit that adds one."""
        pick = self.chance.choice
        value = pick(["?f", *NODES[:2]])
        return pick(
            [
                *[(pick(["?g", "?g", "?g", "?h", pick(NAMED)]), SOURCE, value)] * 3,
                ("?g", pick([TYPE, "?q"]), value),
                ("?g", SUB, pick(["?h", *NAMED])),
                *[(pick(["?m", *COMMITS[:2]]), ADDS, "?g")] * 3,
                ("?m", BY, value),
            ]
        )

    def statements(self):
        triples = [self.statement() for _ in range(self.chance.choice([1, 1, 2]))]
        if self.chance.random() < 0.25:
            triples = [("?m", BY, self.chance.choice(NODES[:2])), ("?m", ADDS, "?g")]
        return self.perhaps_in_graph(("triples", triples))

    def perhaps_in_graph(self, element):
        return ("GRAPH", self.chance.choice(GRAPHS), [element]) if self.chance.random() < 0.4 else element

    def content(self):
        pick, roll = self.chance.choice, self.chance.random
        triple = (pick(["?s", "?s", "?s", NODES[0]]), pick(["?p", *PREDICATES]), pick(["?o", "?o", "?o", "?g"]))
        group = [("triples", [triple])]
        if roll() < 0.25:
            more = [("triples", [("?o", pick(PREDICATES), "?x")])]
            endings = [more, [("OPTIONAL", more)], [("FILTER", ("isIRI", "?s"))]]
            group = pick([[], *[group + ending for ending in endings]])
        name = pick(["?g", "?g", "?g", "?g", "?h"])
        if roll() < 0.6:
            return "GRAPH", name, group
        return self.perhaps_in_graph(("COMPOUND", name, group, None, roll() < 0.2))

    def values(self):
        variable = self.chance.choice(["?g", "?g", "?g", "?m"])
        names = [*NAMED, *NAMED, *GRAPHS, None] if variable == "?g" else COMMITS[:2]
        return "VALUES", variable, self.chance.choices(names, k=3)

    def element(self, depth):
        kinds = {"statements": 8, "content": 8, "VALUES": 1, "sameTerm": 1}
        if depth:
            kinds |= {"OPTIONAL": 3, "MINUS": 1, "UNION": 2, "group": 2, "select": 2, "EXISTS": 1}
        (kind,) = self.chance.choices(list(kinds), kinds.values())
        if kind in ("statements", "content"):
            return self.statements() if kind == "statements" else self.content()
        if kind == "VALUES":
            return self.values()
        if kind == "sameTerm":
            return "FILTER", (
                kind,
                *self.chance.choice([("?g", self.chance.choice(NAMED)), ("?m", COMMITS[0])]),
            )
        if kind == "select":
            return kind, self.select(depth - 1)
        if kind == "EXISTS":
            test = (kind, [self.statements(), *[self.content()] * (self.chance.random() < 0.5)])
            return "FILTER", self.chance.choice([test, ("!", test)]) if _is_plain(test[1]) else ("BOUND", "?g")
        return kind, *[self.group(depth - 1) for _ in range(2 if kind == "UNION" else 1)]

    def group(self, depth):
        return [self.element(depth) for _ in range(self.chance.choice([1, 2, 2, 3] if depth else [1, 1, 2]))]

    def select(self, depth):
        roll = self.chance.random
        select = Select(self.group(depth), values=self.values() if roll() < 0.15 else None)
        if roll() < 0.25:
            select.columns, select.count = [self.chance.choice(["?g", "?s"])], (f"?n{depth}", "*", False)
        elif roll() < 0.35:
            select.columns = self.chance.sample(["?g", "?s", "?o", "?f", "?m"], 3)
        return select

    def about_inheritance(self):
        pick = self.chance.choice
        statements = [(SOURCE, "?f"), (SOURCE, pick(NODES[:2])), (TYPE, NODES[0]), (SUB, pick(NAMED))]
        inherited = self.perhaps_in_graph(("triples", [("?g", *pick(statements))]))
        before = pick([[], [], [], [self.values()], [("triples", [(COMMITS[0], ADDS, "?g")])]])
        if before and self.chance.random() < 0.3:
            inherited = ("OPTIONAL", [inherited])
        return Select([*before, inherited, *pick([[], [], [self.content()]])])

    def about_commits(self):
        """Returns a query in which the statements that narrow the compounds are apart from their content."""
        pick = self.chance.choice
        by_author = [("?m", BY, pick(NODES[:2])), ("?m", ADDS, "?g")]
        narrowing = self.perhaps_in_graph(("triples", pick([by_author, [(COMMITS[0], ADDS, "?g")]])))
        content = self.content()
        for _ in range(pick([0, 1, 1, 2])):
            others = pick([[], [], [self.element(0)]])
            kind, group = pick(["group", "OPTIONAL", "MINUS", "UNION", "select"]), [*others, content]
            inner = [Select(group)] if kind == "select" else [group, *[self.group(0)] * (kind == "UNION")]
            content = (kind, *inner)
        return Select(self.chance.sample([narrowing, content], 2))

    def query(self):
        """A LIMIT that cuts nothing off gets the plans for a first page, and leaves one right answer."""
        pick = self.chance.choice
        select = pick([self.about_inheritance, self.about_commits, lambda: self.select(pick([0, 1, 1, 2]))])()
        select.limit = 1000 if self.chance.random() < 0.4 else None
        return select


def _is_plain(node):
    """What EXISTS means around an OPTIONAL is not settled by the standard."""
    return all(map(_is_plain, node)) if isinstance(node, list | tuple) else node != "OPTIONAL"
