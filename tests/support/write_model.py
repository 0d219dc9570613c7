"""Writes to compounds, straight from docs/writing.md, on plain sets. It shares no code with the rewriter."""

from dataclasses import dataclass, field


@dataclass
class Model:
    new_graphs_are_compounds: bool = False
    asserted: set = field(default_factory=set)
    """The default graph, less what spells out compounds."""
    links: set = field(default_factory=set)
    """(compound, triple)"""
    parents: set = field(default_factory=set)
    """(sub-compound, compound)"""
    typed: set = field(default_factory=set)
    stored: set = field(default_factory=set)
    """(graph, triple)"""

    @property
    def compounds(self):
        return (
            self.typed
            | {compound for compound, _ in self.links}
            | {end for pair in self.parents for end in pair}
        )

    @property
    def graphs(self):
        return {name for name, _ in self.stored}

    def holders(self, compound, direct=False):
        found = {compound}
        while not direct and (more := {child for child, parent in self.parents if parent in found} - found):
            found |= more
        return found

    def content(self, compound, direct=False):
        return {triple for holder, triple in self.links if holder in self.holders(compound, direct)}

    def graph(self, name):
        return self.content(name) | {triple for graph, triple in self.stored if graph == name}

    def kind(self, keyword, name, creating):
        if keyword != "GRAPH":
            return keyword
        new = creating and self.new_graphs_are_compounds and name not in self.graphs
        return "COMPOUND" if name in self.compounds or new else "GRAPH"

    def kinds(self, keyword, name):
        """What a deletion acts on: both, where a name is a compound and a stored graph."""
        return [keyword, "COMPOUND"] if keyword == "GRAPH" and name in self.compounds else [keyword]

    def change(self, delete=(), insert=()):
        """Each is a list of (keyword, name, triple). The keyword may carry UNASSERTED or DIRECT."""
        delete = [
            (kind, name, triple) for keyword, name, triple in delete for kind in self.kinds(keyword, name)
        ]
        insert = [(self.kind(keyword, name, True), name, triple) for keyword, name, triple in insert]
        self.remove(delete)
        self.add(insert)

    def insert_data(self, rows):
        made = {name for keyword, name, _ in rows if keyword.startswith("COMPOUND")} - self.graphs
        self.change(
            insert=[("COMPOUND" if x == "GRAPH" and name in made else x, name, y) for x, name, y in rows]
        )

    def remove(self, rows):
        unlinked, retracted = set(), set()
        for kind, name, triple in rows:
            if kind.startswith("COMPOUND") and triple in self.content(name, "DIRECT" in kind):
                unlinked |= {(holder, triple) for holder in self.holders(name, "DIRECT" in kind)}
                retracted |= set() if "UNASSERTED" in kind else {triple}
        self.links -= unlinked
        self.asserted -= retracted - {triple for _, triple in self.links}
        self.asserted -= {triple for kind, _, triple in rows if kind == "DEFAULT"}
        self.stored -= {(name, triple) for kind, name, triple in rows if kind == "GRAPH"}

    def add(self, rows):
        for kind, name, triple in rows:
            if kind == "GRAPH":
                self.stored.add((name, triple))
            if kind.startswith("COMPOUND"):
                self.links.add((name, triple))
            if kind != "GRAPH" and "UNASSERTED" not in kind:
                self.asserted.add(triple)

    def empty(self, kind, name, dropping):
        if kind == "GRAPH":
            self.stored = {pair for pair in self.stored if pair[0] != name}
            return
        self.remove([("COMPOUND" + " DIRECT" * dropping, name, x) for x in self.content(name, dropping)])
        if dropping:
            self.asserted = {triple for triple in self.asserted if triple[0] != name}
            self.parents = {pair for pair in self.parents if name not in pair}
            self.typed.discard(name)
        elif name not in self.compounds:
            self.typed.add(name)

    def empty_graph(self, name, dropping, replacing=False):
        """CLEAR GRAPH or DROP GRAPH. `replacing` says that the request goes on to fill it."""
        for kind in self.kinds("GRAPH", name):
            if kind == "COMPOUND" and replacing:
                self.detach(name)
                self.typed |= {name} - self.compounds
            else:
                self.empty(kind, name, dropping)

    def detach(self, name):
        """The compound loses its direct elements and its sub-compounds."""
        self.remove([("COMPOUND DIRECT", name, x) for x in self.content(name, direct=True)])
        self.parents = {pair for pair in self.parents if pair[1] != name}

    def convert(self, keyword, name, to_compound):
        """Between the stored graph and the compound of one name."""
        triples = {x for graph, x in self.stored if graph == name} if to_compound else self.content(name)
        target = "COMPOUND" if to_compound else "GRAPH"
        if keyword != "ADD":
            self.empty(target, name, dropping=False)
        if keyword == "MOVE" and to_compound:
            self.empty("GRAPH", name, dropping=True)
        elif keyword == "MOVE":
            self.detach(name)
            self.typed.discard(name)
        self.add([(target, name, triple) for triple in triples])

    def transfer(self, keyword, source, target):
        if source == target:
            return
        triples, from_kinds = self.graph(source), self.kinds("GRAPH", source)
        to_kind = self.kind("GRAPH", target, True)
        for kind in {"GRAPH", to_kind} if keyword != "ADD" else ():
            self.empty(kind, target, dropping=False)
        for kind in from_kinds if keyword == "MOVE" else ():
            self.empty(kind, source, dropping=True)
        self.add([(to_kind, target, triple) for triple in triples])
