"""Writes the SPARQL requests that find where the index differs from the data, and that mend those parts.

Each update works out in the store what the index should have. So it is right whatever has been written since
the difference was found, and other writes can go on between two of them.
"""

from collections.abc import Collection, Iterable

from rtc_rewriter.dataset import index
from rtc_rewriter.dataset.index import DIRECTORY
from rtc_rewriter.dataset.stored import ALL_FORMS
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.index.requests import HOLDER, IS_EXTRA, IndexRequests, iri_of
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import iris
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block, in_turn
from rtc_rewriter.updates.builder import quads
from rtc_rewriter.updates.membership import Membership

_S, _P, _O, _C, _D, _G, _H = (t.Var(name) for name in "spocdgh")
_KIND, _PART = t.Var("kind"), t.Var("part")
_STATED = t.Triple(_S, _P, _O)
_DIRECTORY, _GRAPH = t.Target("GRAPH", DIRECTORY), t.Target("GRAPH", _G)
_NO_NAME = t.Literal('""')
MISSING, EXTRA = '"missing"', '"extra"'


def can_be_named(written: str) -> bool:
    """Tells whether a term of a TSV result means the same node when it is written in a request.

    A blank node never does, and Jena takes `.` and `..` out of a request's IRIs.
    """
    is_iri = written.startswith("<") and not written.startswith("<<")
    return (
        is_iri
        and not iris.may_have_dot_segment(written)
        and "\\" not in written
        and iris.is_absolute(written[1:-1])
    )


class RepairRequests(IndexRequests):
    def __init__(self, dialect: Dialect, overview: Overview) -> None:
        super().__init__(dialect, overview)
        self._forms = ALL_FORMS  # A write during the repair may bring in a form that the store lacked.

    def relist(self, compounds: Collection[str] | None) -> str:
        """Corrects the directory's entries for these compounds or, with None, for every node."""
        builder = self._new_builder()
        storage = self._direct_members().storage
        chosen: Block = [] if compounds is None else [b.values(_C, map(iri_of, compounds))]
        wrong = self._wrongly_listed() if compounds is None else in_turn(chosen, self._wrongly_listed())
        omits = t.Triple(DIRECTORY, index.OMITS, _C)
        table = builder.new_table()
        builder.materialize(b.distinct([_C], wrong), builder.row_template(table, {"c": _C}))
        entries = in_turn(builder.scan(table, {"c": _C}), self._listed())
        builder.modify(entries, delete=quads(_DIRECTORY, t.Triple(_G, index.HOLDS, _C), omits))
        every = b.distinct([_C], storage.compound(_C))
        candidates = every if compounds is None else [*chosen, b.exists(storage.compound(_C))]
        lacking = t.Group((*candidates, b.exists(self._listed(t.Var("any")), negated=True)))
        builder.modify(
            [lacking, t.Bind(index.new_graph(_C), _G)], insert=quads(_DIRECTORY, t.Triple(_G, index.HOLDS, _C))
        )
        return self._update(*builder.finish())

    def empty_unlisted(self, graphs: Iterable[str]) -> str:
        """Deletes the triples of those of `graphs` that the directory doesn't list."""
        builder = self._new_builder()
        unlisted = t.Group((b.values(_G, map(iri_of, graphs)), b.exists([index.entry(_G, _C)], negated=True)))
        builder.delete_triples(in_turn([unlisted], [index.inside(_G, _STATED)]), _GRAPH, _STATED)
        return self._update(*builder.finish())

    def over_budget(self) -> str:
        """Selects the compounds whose elements the directory would have copied too many times."""
        storage = self._direct_members().storage
        children = b.distinct([_D], storage.triple(_D, v.SUB_COMPOUND_OF, t.Var("parent")))
        above = in_turn(children, storage.at_or_below(_D, _C), [index.entry(_G, _C)])
        many = t.Operation((t.Aggregate("COUNT", None), b.integer(index.COPIES)), (">",))
        counted = t.Select(b.group(above), b.columns([_D]), group_by=b.columns([_D]), having=(many,))
        return self._select([_D], [counted])

    def differences(self, graphs: Iterable[str]) -> str:
        """Selects each of `graphs` that is wrong, with the kind of difference and the part that it is in.

        For `MISSING` triples, the part is the graph of the compound that has them directly. For `EXTRA`
        triples, it is their subject. A part that has no IRI is an empty string.
        """
        holder = t.Optional(b.group([index.entry(_H, HOLDER)]))
        kind = b.call("IF", IS_EXTRA, t.Literal(EXTRA), t.Literal(MISSING))
        subject = b.call("IF", b.call("ISIRI", _S), _S, _NO_NAME)
        part = b.call("IF", IS_EXTRA, subject, b.call("COALESCE", _H, _NO_NAME))
        where = [*in_turn([self._unmatched(graphs)], [holder]), t.Bind(kind, _KIND), t.Bind(part, _PART)]
        return self._select([_G, _KIND, _PART], where, distinct=True)

    def copy_upward(self, holders: Iterable[str]) -> str:
        """Copies the direct elements of these graphs' compounds into the graphs of all at or above them."""
        members = self._direct_members()
        above: list[Block] = [members.storage.at_or_below(_D, _C), [index.entry(_G, _C)]]
        chosen: Block = [b.values(_H, map(iri_of, holders))]
        return self._copy(in_turn(chosen, [index.entry(_H, _D)], *above, members.held_by(_D)))

    def refill(self, graph: str) -> str:
        """Copies a compound's whole content into its graph."""
        return self._copy(self._both_sides([graph])[0])

    def _copy(self, rows: Block) -> str:
        lacking = [t.Group(tuple(rows)), b.exists([index.inside(_G, _STATED)], negated=True)]
        return self._modify(lacking, insert=quads(_GRAPH, _STATED))

    def prune_subjects(self, pairs: Iterable[tuple[str, str]]) -> str:
        """Takes the triples with a subject in a graph, for each pair, and deletes their unwarranted copies."""
        builder = self._new_builder()
        membership = Membership(builder)
        subject = membership.triple.subject
        assert isinstance(subject, t.Var)
        rows = t.Values((_G, subject), tuple([(iri_of(graph), iri_of(name)) for graph, name in pairs]))
        table, fields = builder.new_table(), membership.fields()
        suspects = in_turn([rows], [index.inside(_G, membership.stated)])
        builder.materialize(suspects, builder.row_template(table, fields))
        membership.maintenance.unlinked(builder.scan(table, fields), membership.holders, b.nothing(), _C)
        return self._update(*builder.finish())

    def prune(self, graph: str) -> str:
        """Deletes from a graph all that is not in its compound's content."""
        builder = self._new_builder()
        content, copied = self._both_sides([graph])
        extra = [t.Group(tuple(copied)), t.Minus(b.group(b.distinct([_G, _S, _P, _O], content)))]
        builder.delete_triples([t.Group(tuple(extra))], _GRAPH, _STATED)
        return self._update(*builder.finish())

    def finish_repair(self, name: str) -> str:
        return self._update(*self._becoming_ready(self._new_builder(), index.repairing(self._dialect), name))
