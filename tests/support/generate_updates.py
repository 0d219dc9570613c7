"""Random updates of every kind, among them those that spell compounds out triple by triple."""

import re

from tests.support import generate, rdf
from tests.support.generate import COMPOUNDS, GRAPHS, NODES, PREDICATES
from tests.support.rdf import COMPOUND, ELEMENT_OF, ELEMENTS, SUB, TYPE

_KINDS = ("COMPOUND", "COMPOUND", "GRAPH", "COMPOUND UNASSERTED")


class Updates:
    def __init__(self, chance, dialect, literals, home=None):
        self.home = home
        self.chance = chance
        self.dialect = dialect
        self.stores = generate.Stores(chance, dialect, literals)

    def text(self, triples, blanks=None):
        """`blanks` takes the place of `_:`."""
        text = rdf.trig({None: set(triples)}, self.dialect)
        return re.sub(r"_:([\w-]+)", lambda x: blanks + x[1].replace("-", "_"), text) if blanks else text

    def at_home(self, pattern):
        """Puts triples in the graph that holds the compounds or, now and then, in the wrong one."""
        return f"GRAPH {self.home} {{ {pattern} }}" if self.home and self.chance.random() < 0.9 else pattern

    def name(self):
        return self.chance.choice([*COMPOUNDS, *COMPOUNDS, *GRAPHS])

    def spelled_element(self):
        pick, triples = self.chance.choice, set()
        encoding = pick(["classic", "edge set"] + ["term", "reifier", "reifier"] * (self.dialect != "plain"))
        triple = self.stores.triple()
        self.stores.element(triples, triple, pick([*COMPOUNDS, "_:k"]), encoding, pick([ELEMENTS, ELEMENT_OF]))
        if self.chance.random() < 0.2:  # A part now, and perhaps the rest later.
            triples = {self.chance.choice(sorted(triples, key=repr))}
        return triples | ({triple} if self.chance.random() < 0.6 else set())

    def operation(self, stored):
        """`stored` are triples that the home graph had."""
        pick, roll = self.chance.choice, self.chance.random
        old = pick(sorted(stored, key=repr)) if stored and roll() < 0.9 else self.stores.triple()
        any_triple = old if roll() < 0.5 else self.stores.triple()
        link = (pick([*COMPOUNDS, "_:k"]), SUB, pick([*COMPOUNDS, "_:k"]))
        loose = pick([("?s", old[1], "?o"), (old[0], "?p", "?o"), ("?s", "?p", old[2])])
        variables = f"?s {pick([*PREDICATES, '?p'])} ?o"
        deleting = pick([*_KINDS, "COMPOUND DIRECT", "COMPOUND ASSERTED"])
        about = pick([(link[0], TYPE, COMPOUND), (link[0], pick(PREDICATES), pick(NODES))])
        delete, gone = "DELETE WHERE" if "_:" in repr(old) else "DELETE DATA", self.text([old], "?")
        into, predicate, moved = f"{pick(_KINDS)} {self.name()}", pick(PREDICATES), self.name()
        source, target = (pick([self.name(), "DEFAULT"]) for _ in range(2))
        conversion = pick([f"GRAPH {moved} TO COMPOUND {moved}", f"COMPOUND {moved} TO GRAPH {moved}"])
        home, within = self.at_home, f"WITH {self.home} " if self.home else ""
        options = [
            *[f"INSERT DATA {{ {home(self.text(self.spelled_element()))} }}"] * 2,
            *[f"INSERT DATA {{ {home(self.text([each]))} }}" for each in (link, about, self.stores.triple())],
            *[f"INSERT DATA {{ {into} {{ {self.text([x])} }} }}" for x in (any_triple, self.stores.triple())],
            f"INSERT DATA {{ {home(self.text([link]))} {into} {{ {self.text([any_triple])} }} }}",
            *[f"{delete} {{ {home(gone)} }}"] * 2,
            f"DELETE WHERE {{ {home(self.text([loose], '?'))} }}",
            f"{delete} {{ {deleting} {self.name()} {{ {gone} }} }}",
            f"DELETE WHERE {{ {deleting} {pick([self.name(), '?g'])} {{ {pick(NODES)} ?p ?o }} }}",
            f"INSERT {{ {into} {{ {variables} }} }} WHERE {{ GRAPH {self.name()} {{ {variables} }} }}",
            f"INSERT {{ GRAPH ?g {{ ?o {predicate} ?s }} }} WHERE {{ GRAPH ?g {{ ?s {predicate} ?o }} }}",
            f"{within}DELETE {{ ?d {SUB} ?c }} INSERT {{ ?c {SUB} ?d }} "
            f"WHERE {{ ?d {SUB} ?c FILTER(?d = {moved}) }}",
            f"{within}INSERT {{ ?e {ELEMENT_OF} {self.name()} }} WHERE {{ {self.name()} {ELEMENTS} ?e }}",
            f"{pick(['CLEAR', 'DROP'])} SILENT GRAPH {self.name()}",
            f"{pick(['ADD', 'COPY', 'MOVE'])} SILENT {source} TO {target}",
            f"{pick(['ADD', 'COPY', 'MOVE'])} SILENT {conversion}",
            f"DROP SILENT GRAPH {moved} ; INSERT DATA {{ GRAPH {moved} {{ {self.text([any_triple])} }} }}",
            f"CREATE SILENT COMPOUND {self.name()}",
        ]
        if self.home:
            anywhere = f"VALUES ?g {{ {self.home} {self.name()} }}"
            options += [
                f"INSERT {{ GRAPH ?g {{ {self.text(self.spelled_element())} }} }} WHERE {{ {anywhere} }}",
                f"DELETE WHERE {{ GRAPH ?g {{ {self.text([loose], '?')} }} }}",
            ]
        if roll() < 0.03:
            return f"{pick(['CLEAR', 'DROP'])} {pick(['ALL', 'NAMED', 'DEFAULT'])}"
        return pick(options)

    def request(self, stored):
        count = self.chance.choice([1, 1, 1, 2, 3])
        return " ;\n".join(self.operation(stored).replace("_:", f"_:o{number}") for number in range(count))
