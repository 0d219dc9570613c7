"""Holds what the two directions of a migration share: the home graph's patterns, and batched steps."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.by_value import every_scale, is_decimal
from rtc_rewriter.dataset.stored import Forms, Storage, take_apart
from rtc_rewriter.dataset.virtual import Place, home_of
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.facts import Facts, Question, Rows, questions
from rtc_rewriter.facts.answers import lexical
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.index.stamping import guard
from rtc_rewriter.options import Options
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.scope import term_variables
from rtc_rewriter.updates.builder import DEFAULT, UpdateBuilder
from rtc_rewriter.workarounds import avoid_update_faults

OWN_NAMES = "urn:rtc-proxy:"
"""The names of the proxy's own graphs start with this: those of the index, and the scratch graphs."""

S, P, O, G, C, E, T = (t.Var(name) for name in "spogcet")  # noqa: E741
TRIPLE, TERM = t.Triple(S, P, O), t.TripleTerm(S, P, O)
Update = tuple[str, ...]
"""An update is the texts of its operations. Nothing is lost if a migration is interrupted between two."""


@dataclass(frozen=True)
class Step:
    """A step is an update that does one batch of some work, and is sent again until none is left."""

    what: str
    """This names the rows that `pending` counts, for the message if the store fails to move them."""
    pending: Question[int]
    any_pending: Question[bool]
    update: Update
    rows_per_update: int


def own_part_of_home(dialect: Dialect) -> Place:
    """Returns the home graph without the named graphs that a union default graph would show in it."""
    return (
        Place((t.Iri(dialect.own_default),)) if dialect.own_default and not dialect.home else home_of(dialect)
    )


def in_graph(name: t.Iri | t.Var, triple: t.Triple = TRIPLE) -> Block:
    return [t.Graph(name, t.Group((t.Triples((triple,)),)))]


def is_ours(name: t.Var) -> t.Expression:
    ours = b.call("STRSTARTS", b.call("STR", name), t.Literal(f'"{OWN_NAMES}"'))
    return b.call("IF", b.call("ISIRI", name), ours, b.FALSE)


def first(count: int, variables: Iterable[t.Var], rows: Block, modifier: str | None = None) -> Block:
    return (
        rows if b.is_nothing(rows) else [t.Select(b.group(rows), b.columns(variables), modifier, limit=count)]
    )


class Requests:
    """This is the base class of the requests of each direction. `forms` are those that the home graph uses."""

    def __init__(self, dialect: Dialect, overview: Overview, forms: Forms, batch_size: int) -> None:
        self.dialect, self.batch_size = dialect, batch_size
        self.keeps_values = dialect.may_keep_values and overview.literals_as_written is not True
        self._overview = overview
        self.home = questions.storage_for(dialect, own_part_of_home(dialect), forms)
        self.fresh = self.home.fresh
        graphs = self.home.place.graphs
        self.own_home = t.Target("GRAPH", graphs[0]) if graphs else DEFAULT
        """A deletion names this graph, so that it spares the named graphs where the default one is a union."""

    def named(self, name: t.Iri | t.Var) -> Storage:
        return Storage(self.dialect, Place((name,)), self.home.forms, self.fresh)

    def count(self, rows: Block) -> Question[int]:
        return questions.count("migration_count", self.dialect, rows, b.ALL_ROWS)

    def step(self, what: str, rows: Block, fill: Callable[[UpdateBuilder], None], size: int) -> Step:
        """Returns the step whose update, which `fill` writes, does the work for `size` of `rows`."""
        any_pending = questions.any_match("migration_pending", self.dialect, rows)
        return Step(what, self.count(rows), any_pending, self.update(fill), size)

    def sizes(
        self, name: t.Var, rows: Block, wanted: Callable[[t.Term], bool] = lambda _: True
    ) -> Question[list[tuple[t.Term, int]]]:
        """Asks for each value of `name` that is `wanted`, with its number of rows."""
        columns = (t.Column(name), t.Column(t.Var("size"), t.Aggregate("COUNT", None)))

        def read(found: Rows) -> list[tuple[t.Term, int]]:
            # RDF4J gives one row without a name if there are no groups.
            sizes = [(row[name.name], int(lexical(row["size"]))) for row in found if name.name in row]
            return [(value, size) for value, size in sizes if wanted(value)]

        select = t.Select(b.group(rows), columns, group_by=b.columns([name]))
        return questions.question("migration_sizes", self.dialect, select, read)

    def default_is_no_union(self) -> Question[bool]:
        """Asks whether some named graph has a triple that the default graph lacks."""
        lacking = [*in_graph(G), b.exists([t.Triples((TRIPLE,))], negated=True)]
        return questions.any_match("default_is_no_union", self.dialect, lacking)

    def in_every_scale(self, rows: Block) -> tuple[Block, t.Var]:
        """Returns the rows for a deletion, with the variable that stands for `?o` in its template.

        TDB deletes a decimal only in the scale in which it was written, so a decimal gets a row for each.
        """
        if not self.keeps_values:
            return rows, O
        scaled = self.fresh("o")
        decimal: Block = [t.Group((t.Filter(is_decimal(O)),))]
        scales = b.union([[t.Bind(O, scaled)], every_scale(decimal, O, scaled, self.fresh)])
        return b.in_turn([t.Group(tuple(rows))], scales), scaled

    def parts_of(self, term: t.Var, triple: t.TripleTerm) -> Block:
        """Binds the three variables of `triple`, which must be unbound, to the parts of `term`."""
        if not self.dialect.needs_lateral:
            return take_apart(self.dialect, term, triple, set())
        # Oxigraph reads the whole triple term for each call, so the checks of `take_apart` are left out.
        parts = zip(("SUBJECT", "PREDICATE", "OBJECT"), term_variables(triple), strict=True)
        return [*[t.Bind(b.call(name, term), part) for name, part in parts], t.Filter(b.call("ISTRIPLE", term))]

    def reified_parts(self) -> Block:
        """Binds `?s`, `?p` and `?o` to the triple that `?e` reifies. On Oxigraph a pattern is faster."""
        if self.dialect.needs_lateral:
            return self.home.reifier(E, TERM)
        return [*self.home.reifier(E, T), *self.parts_of(T, TERM)]

    def update(self, fill: Callable[[UpdateBuilder], None]) -> Update:
        """Returns the operations that `fill` adds to a builder, with the engine's workarounds."""
        ctx = Context(self.dialect, Facts(lambda _: self._overview), Options(), frozenset())
        builder = UpdateBuilder(ctx)
        fill(builder)
        steps = avoid_update_faults([*builder.finish()], self.dialect, ctx.fresh)
        return tuple(to_text(t.Update((step,)), star=self.dialect.star, abbreviate=False) for step in steps)


def count_of_same_as(dialect: Dialect) -> Question[int]:
    """Counts the `owl:sameAs` statements. GraphDB shows fewer with `sameAs=false` if it merges equal nodes."""
    return questions.count("same_as_count", dialect, [t.Triples((t.Triple(S, v.SAME_AS, O),))], b.ALL_ROWS)


def dropping_if_empty(names: list[t.Iri], dialect: Dialect) -> str:
    """Returns an update that drops these graphs. Its guard fails if another writer has added to any."""
    filled = [b.values(G, names), b.exists(in_graph(G))]
    drops = [t.Manage("DROP", t.Target("GRAPH", name), silent=True) for name in names]
    operations = [*guard([b.exists(filled, negated=True)], dialect), *drops]
    return to_text(t.Update(tuple(operations)), star=False, abbreviate=False)
