"""Gives the patterns and the questions that describe the compounds which are to become graphs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from rtc_rewriter.dataset.by_value import by_value, is_asserted
from rtc_rewriter.dataset.stored import MEMBERSHIP, Form, Forms
from rtc_rewriter.facts import Question, questions
from rtc_rewriter.migration.requests import TERM, C, E, G, Requests, first, is_ours
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block

_SCOPES: Forms = frozenset({Form.SCOPE})
_MOST_NAMED = 5


@dataclass(frozen=True)
class Element:
    """Names the variables of one element: its compound, and the parts of its triple."""

    compound: t.Var = C
    term: t.TripleTerm = TERM

    @property
    def triple(self) -> t.Triple:
        assert isinstance(self.term.predicate, t.Var)
        return t.Triple(self.term.subject, self.term.predicate, self.term.object)


ELEMENT = Element()


class ChosenCompounds:
    """`names` stand for those compounds and all below them. With no names, every compound is chosen."""

    def __init__(self, requests: Requests, names: Sequence[t.Iri]) -> None:
        self._requests, self.names = requests, tuple(names)
        self._home, self._dialect, self._fresh = requests.home, requests.dialect, requests.fresh

    def new_element(self) -> Element:
        return Element(self._fresh("c"), t.TripleTerm(*[self._fresh(hint) for hint in "spo"]))

    def includes(self, compound: t.Var) -> t.Expression:
        if not self.names:
            return b.is_resource(compound)
        below = b.union(self._home.below(compound, top) for top in self.names)
        return b.any_of([t.In(compound, self.names), *[t.Exists(b.group(below))] * (not b.is_nothing(below))])

    def narrowed(self, rows: Block, compound: t.Var = C) -> Block:
        """Narrows `rows` to the chosen compounds. Named ones are joined first, so that no others are read."""
        if b.is_nothing(rows):
            return rows
        if not self.names:
            return [t.Group((*rows, t.Filter(b.is_resource(compound))))]
        below = [self._home.below(compound, top) for top in self.names]
        compounds = b.distinct([compound], b.union([[b.values(compound, self.names)], *below]))
        return self._home.chain(self._dialect.materialized(compounds), rows)

    def all(self) -> Block:
        """Binds `?c` once to each chosen compound.

        The LIMIT keeps the engine from moving filters into the sub-query, where they would run for each link.
        """
        used = self._home.used_as_compound(C)
        names = first(b.ALL_ROWS, [C], self.narrowed(used) if self.names else used, "DISTINCT")
        return names if b.is_nothing(names) else [t.Group((*names, t.Filter(b.is_resource(C))))]

    def elements(self, links: Block, kinds: Forms, element: Element = ELEMENT) -> dict[Form, Block]:
        """Joins `links`, which bind `?e` and the compound, with the triples, once for each way to name one."""
        home, term = self._home, element.term
        blocks = {
            Form.REIFIER: home.chain(links, self._spelled(self._reified, E, element)),
            Form.CLASSIC: home.chain(links, self._spelled(lambda x: home.classic(E, x), E, element)),
        }
        # In RDF 1.2 a triple term can't be a subject, so there only `rtc:elements` can link one.
        may_link_terms = self._dialect.star or Form.ELEMENTS in kinds & home.forms
        if may_link_terms and self._dialect.triple_terms and not b.is_nothing(links):
            blocks[Form.TERM] = [t.Group((*links, *self._requests.parts_of(E, term)))]
            if self._requests.keeps_values:
                # The link is matched again for its object, which TDB2 gives in its true form only to a pattern.
                known = t.TripleTerm(term.subject, term.predicate, self._fresh("o"))
                parts: Block = [t.Group((*links, *self._requests.parts_of(E, known)))]
                again = self._spelled(
                    lambda x: home.links(x, element.compound, kinds), self._fresh("e"), element
                )
                blocks[Form.TERM] = b.in_turn(parts, again)
        return {form: block for form, block in blocks.items() if not b.is_nothing(block)}

    def _reified(self, triple: t.TripleTerm) -> Block:
        named = self._home.reifier(E, term := self._fresh("t"))
        if self._requests.keeps_values or b.is_nothing(named):
            return self._home.reifier(E, triple)
        return [*named, *self._requests.parts_of(term, triple)]

    def _spelled(self, find: Callable[[t.TripleTerm], Block], node: t.Var, element: Element) -> Block:
        if not self._requests.keeps_values:
            return find(element.term)
        return by_value(self._home, element.term, find, node, element.compound)

    def lasting_elements(self) -> list[Block]:
        """Returns the patterns of the elements whose links stay: those of scopes, and those of edge sets."""
        home = self._home
        scoped = self.elements(self.narrowed(home.links(E, C, _SCOPES)), _SCOPES)
        edges = home.chain(self.all(), self._spelled(lambda x: home.edges(C, x, x), self._fresh("e"), ELEMENT))
        return [block for block in (*scoped.values(), edges) if not b.is_nothing(block)]

    def count(self, only_blank: bool = False) -> Question[int]:
        return self._requests.count([*self.all(), *[t.Filter(b.call("ISBLANK", C))] * only_blank])

    def sizes(self) -> Question[list[tuple[t.Term, int]]]:
        """Asks for each compound with its number of links. The answer may list literals and triple terms."""
        links = self._home.links(E, C, MEMBERSHIP)
        return self._requests.sizes(C, self.narrowed(links) if self.names else links)

    def count_nested(self) -> Question[int]:
        return self._requests.count(b.distinct([C], self.narrowed(self._home.triple(C, v.SUB_COMPOUND_OF, G))))

    def count_unasserted(self) -> Question[int]:
        home = self._home
        linked = self.elements(self.narrowed(home.links(E, C, MEMBERSHIP)), MEMBERSHIP)
        stated = t.Exists(b.group(home.triples([ELEMENT.triple])))
        unasserted = t.Filter(b.negate(is_asserted(home, TERM) if self._requests.keeps_values else stated))
        blocks = [*linked.values(), *self.lasting_elements()]
        return self._requests.count(b.union([t.Group((t.Group(tuple(x)), unasserted))] for x in blocks))

    def parents_left_out(self) -> Question[list[t.Term]]:
        """Asks for compounds that were not chosen, but would lose the content of one that was."""
        child = self._fresh("d")
        parents = self.narrowed(self._home.triple(child, v.SUB_COMPOUND_OF, C), child)
        return self._some([*parents, t.Filter(b.all_of([b.is_resource(C), b.negate(self.includes(C))]))])

    def unfit_names(self) -> Question[list[t.Term]]:
        """Asks for compounds that have the name of the home graph, or of a graph that isn't the user's."""
        dialect = self._dialect
        taken = (*map(t.Iri, dialect.default_names), *filter(None, (dialect.home, dialect.union_graph)))
        return self._some([*self.all(), t.Filter(b.any_of([is_ours(C), t.In(C, taken)]))])

    def _some(self, rows: Block) -> Question[list[t.Term]]:
        select = t.Select(b.group(rows), b.columns([C]), "DISTINCT", limit=_MOST_NAMED)
        return questions.question("compound_names", self._dialect, select, lambda rows: [x["c"] for x in rows])
