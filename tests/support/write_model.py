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

    def change(self, delete=(), insert=()):
        """Each is a list of (keyword, name, triple). The keyword may carry UNASSERTED or DIRECT."""
        delete = [(self.kind(keyword, name, False), name, triple) for keyword, name, triple in delete]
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

    def transfer(self, keyword, source, target):
        if source == target:
            return
        triples, from_kind, to_kind = (
            self.graph(source),
            self.kind("GRAPH", source, False),
            self.kind("GRAPH", target, True),
        )
        if keyword != "ADD":
            self.empty(to_kind, target, dropping=False)
        if keyword == "MOVE":
            self.empty(from_kind, source, dropping=True)
        self.add([(to_kind, target, triple) for triple in triples])
