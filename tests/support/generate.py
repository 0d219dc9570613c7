"""Random stores and queries, over so few terms that patterns often match."""

import itertools

from tests.support import rdf
from tests.support.algebra import Path, Select, is_variable
from tests.support.rdf import COMPOUND, ELEMENT_OF, ELEMENTS, REIFIES, SCOPE, SUB, TYPE, ex

NODES = [ex("a"), ex("b"), ex("c")]
PREDICATES = [ex("p"), ex("q")]
LITERALS = ['"x"', rdf.integer(1)]
COMPOUNDS = [ex("c1"), ex("c2"), ex("c3"), ex("c4")]
GRAPHS = [ex("g1"), ex("g2")]
_RDFS = "<http://www.w3.org/2000/01/rdf-schema#{}>".format
SCHEMA = [
    (PREDICATES[0], _RDFS("subPropertyOf"), PREDICATES[1]),
    (NODES[0], _RDFS("subClassOf"), NODES[1]),
    (PREDICATES[1], TYPE, "<http://www.w3.org/2002/07/owl#TransitiveProperty>"),
    (NODES[1], _RDFS("subClassOf"), COMPOUND),
]
"""For a store that reasons."""
VARIABLES = ["?a", "?b", "?c", "?d"]
_PARTS = [rdf.SUBJECT, rdf.PREDICATE, rdf.OBJECT]


def hides_links(seed):
    """Tells whether a case runs with `links=hide`. The seed modulo 2 and 3 chooses the index and its budget."""
    return seed % 5 == 0


class Stores:
    def __init__(self, chance, dialect, literals=LITERALS):
        self.literals = literals
        self.chance = chance
        self.dialect = dialect
        self.numbers = itertools.count()

    def some(self, options, share=0.5):
        """A part of `options`, so that stores differ in the forms that they use at all."""
        return [each for each in options if self.chance.random() < share] or [self.chance.choice(options)]

    def triple(self, nested=True):
        pick, roll = self.chance.choice, self.chance.random
        subject, value = pick([*NODES, *NODES, "_:n"]), pick([*NODES, *NODES, "_:n", *self.literals])
        if nested and self.dialect != "plain" and roll() < 0.06:
            value = self.triple(nested=False)
        elif nested and self.dialect == "star" and roll() < 0.06:
            subject = self.triple(nested=False)
        if roll() < 0.05:
            return pick(COMPOUNDS), pick([SUB, TYPE]), pick(COMPOUNDS)
        return subject, pick(PREDICATES), value

    def element(self, graph, triple, compound, encoding, link):
        node = triple
        if encoding == "edge set":
            node = compound
            graph.add((compound, TYPE, COMPOUND))
        elif encoding != "term":
            number = next(self.numbers)
            node = self.chance.choice([f"_:r{number}", f"_:r{number}", ex(f"r{number}")])
        if encoding == "classic" or self.dialect == "plain":
            graph |= rdf.with_classic_statements({None: {(node, REIFIES, triple)}})[None]
        elif encoding != "term":
            graph.add((node, REIFIES, triple))
        if encoding == "term" and self.dialect == "rdf12":
            link = ELEMENTS
        if encoding != "edge set":
            graph.add((compound, link, node) if link == ELEMENTS else (node, link, compound))

    def graph(self, size):
        pick, roll, count = self.chance.choice, self.chance.random, self.chance.randint
        compounds = self.some([*COMPOUNDS, "_:k"], 0.7) + [GRAPHS[0]] * (roll() < 0.15)
        encodings = self.some(["classic"] if self.dialect == "plain" else ["term", "reifier", "classic"])
        encodings += ["edge set"] * (roll() < 0.15)
        links = self.some([ELEMENTS, ELEMENT_OF]) + [SCOPE] * (roll() < 0.15)
        asserted = pick([1, 1, 0.7])
        graph = {self.triple() for _ in range(count(0, size // 3))}
        for _ in range(count(size // 3, size)):
            triple = self.triple()
            for _ in range(pick([1, 1, 1, 2])):
                self.element(graph, triple, pick(compounds), pick(encodings), pick(links))
            if roll() < asserted:
                graph.add(triple)
        graph |= {(pick(compounds), SUB, pick(compounds)) for _ in range(count(0, size // 2))}
        graph |= {(pick(compounds), pick([*PREDICATES, TYPE]), pick(NODES)) for _ in range(count(0, 3))}
        if roll() < 0.3:
            graph.add((pick(COMPOUNDS), TYPE, COMPOUND))
        return graph

    def around_links(self):
        """Returns triples that `links=hide` must tell from links, or whose link may be in another graph."""
        pick = self.chance.choice
        nodes = ["_:r0", "_:r1", "_:k", "_:n", "_:unlinked", ex("r0"), COMPOUNDS[0]]
        found = {(pick(nodes), pick([*_PARTS, *PREDICATES]), pick(NODES)) for _ in range(4)}
        found.add((pick(nodes), pick([ELEMENT_OF, SCOPE, SUB]), pick([*COMPOUNDS, "_:k"])))
        if self.dialect != "plain":
            found.add((pick(nodes), REIFIES, self.triple(nested=False)))
        return found

    def dataset(self, disjoint=False):
        """`disjoint` is for a store that matches a triple of its default graph once for each graph
        that has it.
        """
        dataset = {None: self.graph(10)}
        for name in GRAPHS:
            roll = self.chance.random()
            if roll < 0.45:
                dataset[name] = self.graph(4) if roll < 0.25 else {self.triple() for _ in range(3)}
                dataset[name] -= set().union(*[x for key, x in dataset.items() if disjoint and key != name])
        return dataset


class Queries:
    def __init__(self, chance, dialect, literals=LITERALS, quoting=True, hiding=False):
        """With `hiding`, the queries often ask for what `links=hide` leaves out."""
        self.special = [TYPE, SUB, ELEMENTS, ELEMENT_OF]
        self.special += [*_PARTS, *[REIFIES] * (dialect != "plain")] * hiding
        self.literals = literals
        self.quoting = quoting and dialect != "plain"
        self.chance = chance
        self.dialect = dialect
        self.numbers = itertools.count()
        self.own_matches = set()
        """Constants that a path of no steps matches with themselves, outside any GRAPH."""
        self.own_ends = set()
        """Variables at the ends of such a path."""
        self.predicates = set()
        self.lists_nodes = False
        """Whether a path of no steps between two variables is left to the store."""
        self.in_exists = False

    def weighted(self, options):
        return self.chance.choice([option for option, weight in options.items() for _ in range(weight)])

    def fresh(self, prefix="?v"):
        return f"{prefix}{next(self.numbers)}"

    def node(self, in_view, nested=True):
        pick = self.chance.choice
        kind = self.weighted({"variable": 28, "node": 5, "compound": 4 * in_view, "blank": 2, "quoted": 1})
        if kind == "quoted" and nested and self.quoting:
            return self.node(False, False), pick([*PREDICATES, "?p"]), self.node(False, False)
        options = {"node": NODES, "compound": COMPOUNDS, "blank": [self.fresh("_:v")]}
        return pick(options.get(kind, VARIABLES))

    def predicate(self, in_view):
        pick = self.chance.choice
        return pick(self.special if in_view and self.chance.random() < 0.4 else PREDICATES)

    def path(self, in_view, depth=2, outermost=True):
        """Engines disagree about paths of no steps inside other paths or EXISTS, so those are left out."""
        optional = 2 * (outermost and not self.in_exists)
        kind = self.weighted(
            {
                "link": 6 * (not outermost),
                "^": 1,
                "/": 2,
                "|": 2,
                "!": 1,
                "+": 3,
                "*": optional,
                "?": optional // 2,
            }
        )
        if kind == "link" or depth == 0:
            return self.predicate(in_view)
        if kind == "!":
            members = [self.predicate(in_view), Path("^", (self.predicate(in_view),))]
            return Path("!", tuple(self.chance.choice([members, members[:1], members[1:]])))
        return Path(kind, tuple(self.path(in_view, depth - 1, False) for _ in range(2 if kind in "/|" else 1)))

    def triple(self, in_view):
        roll = self.chance.random()
        subject, value = self.node(in_view, self.dialect == "star"), self.node(in_view)
        if roll < 0.16 and tuple not in (type(subject), type(value)):
            path = self.path(in_view)
            if in_view and getattr(path, "kind", None) in ("*", "?"):
                self.lists_nodes |= is_variable(subject) and is_variable(value)
                self.own_ends |= set(filter(is_variable, (subject, value)))
                self.own_matches |= {subject, value} & {*NODES, *COMPOUNDS}
            return subject, path, value
        if self.chance.random() < 0.025 * len(self.literals):
            value = self.chance.choice([*self.literals, COMPOUND])
        predicate = self.chance.choice(["?p", "?p", "?q", "?d"]) if roll < 0.45 else self.predicate(in_view)
        self.predicates.add(predicate)
        return subject, predicate, value

    def name(self):
        return self.chance.choice(["?g", "?g", "?g", "?h", "?a", *COMPOUNDS, *GRAPHS])

    def condition(self, depth, in_view):
        pick = self.chance.choice
        kind = self.weighted({"EXISTS": 4, "BOUND": 1, "isIRI": 1, "sameTerm": 2})
        if kind == "EXISTS":
            before, self.in_exists = self.in_exists, True
            condition = (kind, self.group(depth - 1, in_view))
            self.in_exists = before
        else:
            others = [pick([*VARIABLES, *NODES])] if kind == "sameTerm" else []
            condition = (kind, pick([*VARIABLES, "?g"]), *others)
        return ("!", condition) if self.chance.random() < 0.5 else condition

    def element(self, depth, in_view):
        pick, deep = self.chance.choice, depth > 0
        # What EXISTS means around these is not settled by the standard.
        free = deep and not self.in_exists
        kind = self.weighted(
            {"triples": 12, "GRAPH": (10 if in_view else 1) * deep, "COMPOUND": (3 if in_view else 1) * deep}
            | {"UNION": 2 * deep, "FILTER": 3 * deep, "group": deep}
            | {"OPTIONAL": 3 * free, "MINUS": 2 * free, "BIND": free, "VALUES": free, "select": 3 * free}
        )
        if kind == "triples":
            return kind, [self.triple(in_view) for _ in range(pick([1, 1, 1, 2]))]
        if kind == "GRAPH":
            name = self.name()
            return kind, name, self.group(depth - 1, name in GRAPHS or self.chance.random() < 0.15)
        if kind == "COMPOUND":
            mode = pick([None, None, "asserted", "unasserted"])
            return kind, self.name(), self.group(depth - 1, False), mode, self.chance.random() < 0.3
        if kind == "FILTER":
            return kind, self.condition(depth, in_view)
        if kind == "BIND":
            return kind, pick([pick(VARIABLES), pick(NODES), self.condition(depth, in_view)]), self.fresh()
        if kind == "VALUES":
            variable = pick([*VARIABLES, "?g"])
            return kind, variable, [pick([*(COMPOUNDS if variable == "?g" else NODES), None]) for _ in range(2)]
        if kind == "select":
            return kind, self.select(depth - 1, in_view)
        return kind, *[self.group(depth - 1, in_view) for _ in range(2 if kind == "UNION" else 1)]

    def group(self, depth, in_view):
        return [self.element(depth, in_view) for _ in range(self.weighted({1: 12, 2: 9, 3: 2, 0: 1}))]

    def select(self, depth, in_view, limits=True):
        pick = self.chance.choice
        where = self.group(depth, in_view)
        kind = self.weighted(
            {"all": 4 if limits else 14, "some": 4, "count": 4, "first": limits, "at most": limits}
        )
        if kind == "first":
            where = [("group", where), ("FILTER", ("isIRI", column := pick(VARIABLES)))]
            return Select(where, [column], distinct=True, limit=pick([1, 2]), ordered=True)
        if kind == "at most":
            return Select([("select", Select(where, limit=2))], count=(self.fresh(), "*", False))
        if kind == "count":
            count = (self.fresh(), pick(["*", "*", pick(VARIABLES)]), self.chance.random() < 0.4)
            return Select(where, [pick([*VARIABLES, "?g"])] * (self.chance.random() < 0.5), count=count)
        columns = self.chance.sample([*VARIABLES, "?g"], 2) if kind == "some" else None
        return Select(where, columns, distinct=self.chance.random() < 0.3)

    def query(self):
        select = self.select(self.chance.choice([1, 2, 2, 3]), True, limits=False)
        if self.chance.random() < 0.2:
            names = [*COMPOUNDS, *GRAPHS, *GRAPHS]
            select.default = sorted(set(self.chance.sample(names, self.chance.choice([0, 1, 1, 2, 3]))))
            select.named = sorted(set(self.chance.sample(names, self.chance.choice([0, 1, 3]))))
        return select
