"""The benchmark's data: people in a root, tens of parents and thousands of leaves."""

import random
from collections.abc import Iterator
from dataclasses import dataclass

PREFIXES = "PREFIX : <http://example.org/>\nPREFIX rtc: <https://w3id.org/rtc#>\n"
PARENTS = 20
PEOPLE_IN_A_LEAF = 10
ELEMENTS_OF_A_PERSON = 4
TEAM = 50
"""People who share a chain of command. A team spans leaves, but not parents."""


@dataclass(frozen=True)
class Data:
    elements: int
    unasserted: bool
    """Whether one element in eight, every other title, is an element only and not a triple of the graph."""

    @property
    def leaves(self) -> int:
        return self.elements // (PEOPLE_IN_A_LEAF * ELEMENTS_OF_A_PERSON)

    @property
    def people(self) -> int:
        return self.leaves * PEOPLE_IN_A_LEAF

    def parent_of(self, leaf: int) -> int:
        return leaf * PARENTS // self.leaves

    def facts(self) -> Iterator[tuple[int, str, bool]]:
        """Each element's leaf, its triple, and whether it is asserted."""
        chance = random.Random(7)
        for person in range(self.people):
            leaf, rank = person // PEOPLE_IN_A_LEAF, person % TEAM
            boss = f":p{person - chance.randint(1, min(rank, 3))}" if rank else ":board"
            hidden = chance.random() < 0.5 and self.unasserted
            yield leaf, f':p{person} :name "Person {person}"', True
            yield leaf, f":p{person} :reportsTo {boss}", True
            yield leaf, f":p{person} :worksIn :office{chance.randrange(200)}", True
            yield leaf, f':p{person} :title "Title {chance.randrange(500)}"', not hidden

    def _annotations(self, inherited: bool) -> Iterator[str]:
        yield ":root :licence :cc0 .\n"
        for parent in range(PARENTS):
            more = " ; :licence :cc0" * inherited
            yield f":parent{parent} rtc:subCompoundOf :root ; :statedBy :author{parent}{more} .\n"
        for leaf in range(self.leaves):
            parent = self.parent_of(leaf)
            more = f", :root ; :statedBy :author{parent} ; :licence :cc0" * inherited
            yield f":leaf{leaf} :batch {leaf} ; rtc:subCompoundOf :parent{parent}{more} .\n"

    def as_compounds(self) -> Iterator[str]:
        """Turtle that both generations read. Even leaves link by `elementOf`, odd ones by `elements`."""
        yield from self._annotations(inherited=False)
        for leaf, triple, asserted in self.facts():
            link = (
                f":leaf{leaf} rtc:elements << {triple} >>"
                if leaf % 2
                else f"<< {triple} >> rtc:elementOf :leaf{leaf}"
            )
            yield f"{triple} .\n{link} .\n" if asserted else f"{link} .\n"

    def as_graphs(self) -> Iterator[str]:
        """TriG: each compound's content as a named graph, and every inherited annotation written out."""
        yield from self._annotations(inherited=True)
        for leaf, triple, asserted in self.facts():
            names = (f":leaf{leaf}", f":parent{self.parent_of(leaf)}", ":root")
            yield f"{triple} .\n" * asserted + "".join(f"{name} {{ {triple} }}\n" for name in names)
