"""Defines the typed, immutable tree of a SPARQL request.

Abbreviations (`;`, `,`, `[ ]`, lists, annotations, reifiers, `CONSTRUCT WHERE`) are already expanded.
"""

from __future__ import annotations

import re
import typing
from dataclasses import dataclass, field
from typing import TypeAlias

ElementMode: TypeAlias = typing.Literal["all", "asserted", "unasserted"]


@dataclass(frozen=True, slots=True)
class Node:
    """This is the base class of everything that `walk` visits."""


# Terms


@dataclass(frozen=True, slots=True)
class Var(Node):
    name: str
    offset: int = field(default=0, compare=False, repr=False)

    def __hash__(self) -> int:
        """The passes keep many sets of variables, and the generated method would build a tuple each time."""
        return hash(self.name)


@dataclass(frozen=True, slots=True)
class Iri(Node):
    value: str
    text: str | None = field(default=None, compare=False, repr=False)
    """This field holds the IRI as the user typed it, which is also how it is printed."""


@dataclass(frozen=True, slots=True)
class Literal(Node):
    text: str
    """This field holds the literal as typed: a number, a boolean, or a quoted string with its language tag."""
    datatype: Iri | None = None


@dataclass(frozen=True, slots=True)
class BlankNode(Node):
    label: str
    offset: int = field(default=0, compare=False, repr=False)
    implied: bool = field(default=False, compare=False, repr=False)
    """This flag is true for the reifier of a `<< >>`, `~` or `{| |}` that gives no name."""


@dataclass(frozen=True, slots=True)
class TripleTerm(Node):
    """A triple term is the triple itself: `<< s p o >>` in SPARQL-star, and `<<( s p o )>>` in SPARQL 1.2."""

    subject: Term
    predicate: Var | Iri
    object: Term


Term: TypeAlias = Var | Iri | Literal | BlankNode | TripleTerm


# Property paths


@dataclass(frozen=True, slots=True)
class Inverse(Node):
    path: Path


@dataclass(frozen=True, slots=True)
class Sequence(Node):
    steps: tuple[Path, ...]


@dataclass(frozen=True, slots=True)
class Alternative(Node):
    options: tuple[Path, ...]


@dataclass(frozen=True, slots=True)
class Repeat(Node):
    path: Path
    modifier: str
    """The modifier is `?`, `*` or `+`.

    Jena also has counts, such as `{2,5}` or `{*}`, and the words DISTINCT, MULTI and SHORTEST.
    """

    @property
    def allows_no_step(self) -> bool:
        return re.match(r"[?*]|\{(?:[,*]|0+[,}])", self.modifier) is not None


@dataclass(frozen=True, slots=True)
class Negated(Node):
    forward: tuple[Iri, ...]
    backward: tuple[Iri, ...]


Path: TypeAlias = Iri | Inverse | Sequence | Alternative | Repeat | Negated


# Expressions

VOLATILE = frozenset({"RAND", "BNODE", "UUID", "STRUUID"})
"""These functions may return a different value at each call."""


@dataclass(frozen=True, slots=True)
class Call(Node):
    function: str | Iri
    """This field holds the name of a built-in function in capitals, or the IRI of an extension function."""
    arguments: tuple[Expression, ...]
    distinct: bool = False


@dataclass(frozen=True, slots=True)
class Aggregate(Node):
    function: str
    argument: Expression | None
    """The argument is None for `*`, as in `COUNT(*)`."""
    distinct: bool = False
    separator: Literal | None = None
    offset: int = field(default=0, compare=False, repr=False)
    iri: Iri | None = None
    """This field holds the IRI of one of the store's own aggregates. `function` is then AGG, or empty."""
    more: tuple[Expression, ...] = ()
    """This field holds the arguments after the first, which only the stores' own aggregates have."""
    order_by: tuple[Ordering, ...] = ()


@dataclass(frozen=True, slots=True)
class Operation(Node):
    """An operation is a chain of infix operators of one precedence. It is flat, to keep the tree shallow."""

    operands: tuple[Expression, ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, slots=True)
class Unary(Node):
    operator: str
    operand: Expression


@dataclass(frozen=True, slots=True)
class In(Node):
    value: Expression
    options: tuple[Expression, ...]
    negated: bool = False


@dataclass(frozen=True, slots=True)
class Exists(Node):
    pattern: Group
    negated: bool = False


Expression: TypeAlias = Term | Call | Aggregate | Operation | Unary | In | Exists


# Graph patterns


@dataclass(frozen=True, slots=True)
class Triple(Node):
    subject: Term
    predicate: Var | Path
    object: Term


@dataclass(frozen=True, slots=True)
class Pattern(Node):
    """A pattern is one element of a group."""


@dataclass(frozen=True, slots=True)
class Triples(Pattern):
    triples: tuple[Triple, ...]


@dataclass(frozen=True, slots=True)
class Group(Pattern):
    elements: tuple[Pattern, ...] = ()


@dataclass(frozen=True, slots=True)
class Union(Pattern):
    branches: tuple[Group, ...]


@dataclass(frozen=True, slots=True)
class Optional(Pattern):
    pattern: Group


@dataclass(frozen=True, slots=True)
class Minus(Pattern):
    pattern: Group


@dataclass(frozen=True, slots=True)
class Lateral(Pattern):
    pattern: Group


@dataclass(frozen=True, slots=True)
class Graph(Pattern):
    name: Var | Iri
    pattern: Group


@dataclass(frozen=True, slots=True)
class Compound(Pattern):
    name: Var | Iri
    pattern: Group
    mode: ElementMode | None = None
    direct: bool = False


@dataclass(frozen=True, slots=True)
class Service(Pattern):
    name: Var | Iri
    silent: bool
    body: str
    """This field holds the text of the body as it was written, with its braces. No pass looks inside it."""
    variables: tuple[Var, ...]
    """This field holds the variables that the body can bind."""


@dataclass(frozen=True, slots=True)
class Filter(Pattern):
    condition: Expression


@dataclass(frozen=True, slots=True)
class Bind(Pattern):
    expression: Expression
    variable: Var


@dataclass(frozen=True, slots=True)
class Let(Bind):
    """Jena's LET is a BIND whose variable may already be bound. A row in which the values differ is dropped."""


@dataclass(frozen=True, slots=True)
class Unfold(Bind):
    """Jena's UNFOLD produces one row for each item of a list or a map."""

    second: Var | None = None


@dataclass(frozen=True, slots=True)
class SemiJoin(Pattern):
    """Represents Jena's SEMIJOIN, or its ANTIJOIN if `negated` is true."""

    pattern: Group
    negated: bool


@dataclass(frozen=True, slots=True)
class Values(Pattern):
    variables: tuple[Var, ...]
    rows: tuple[tuple[Term | None, ...], ...]


@dataclass(frozen=True, slots=True)
class Column(Node):
    """A column is `?v` or `(expression AS ?v)`. In GROUP BY, and on Jena, it may be an expression alone."""

    variable: Var | None
    expression: Expression | None = None


@dataclass(frozen=True, slots=True)
class Ordering(Node):
    expression: Expression
    descending: bool = False


@dataclass(frozen=True, slots=True)
class Select(Pattern):
    """Represents a sub-query, or the WHERE clause and the solution modifiers of any form of query."""

    where: Group
    columns: tuple[Column, ...] | None = None
    """The columns are None for `SELECT *`, and for the query forms other than SELECT."""
    modifier: str | None = None
    group_by: tuple[Column, ...] = ()
    having: tuple[Expression, ...] = ()
    order_by: tuple[Ordering, ...] = ()
    limit: int | None = None
    offset: int | None = None
    values: Values | None = None


# Requests


@dataclass(frozen=True, slots=True)
class Declaration(Node):
    keyword: str
    prefix: str | None
    text: str


@dataclass(frozen=True, slots=True)
class Dataset(Node):
    default: tuple[Iri, ...] = ()
    named: tuple[Iri, ...] = ()


@dataclass(frozen=True, slots=True)
class Query(Node):
    form: str
    """The form is SELECT, ASK, CONSTRUCT, DESCRIBE, or Jena's JSON."""
    select: Select
    prologue: tuple[Declaration, ...] = ()
    dataset: Dataset | None = None
    template: tuple[Triple, ...] = ()
    described: tuple[Var | Iri | TripleTerm, ...] | None = None
    """This field holds the terms that DESCRIBE lists. It is None for `DESCRIBE *`."""
    graphs: tuple[Quads, ...] = ()
    """This field holds the GRAPH blocks of a CONSTRUCT template, which Jena allows."""
    members: tuple[tuple[Literal, Term], ...] = ()
    """This field holds the keys and values of the object that a JSON query makes for each solution."""


@dataclass(frozen=True, slots=True)
class Target(Node):
    """A target is what an update acts on.

    `kind` is GRAPH or COMPOUND, which have a `name`, or it is DEFAULT, NAMED or ALL.
    """

    kind: str
    name: Var | Iri | None = None
    mode: ElementMode | None = None
    direct: bool = False


@dataclass(frozen=True, slots=True)
class Quads(Node):
    target: Target
    triples: tuple[Triple, ...]


@dataclass(frozen=True, slots=True)
class Data(Node):
    """Represents `INSERT DATA`, `DELETE DATA` or `DELETE WHERE`."""

    keyword: str
    quads: tuple[Quads, ...]


@dataclass(frozen=True, slots=True)
class Modify(Node):
    delete: tuple[Quads, ...] | None
    insert: tuple[Quads, ...] | None
    where: Group
    graph: Iri | None = None
    using: Dataset | None = None


@dataclass(frozen=True, slots=True)
class Load(Node):
    source: Iri
    target: Target | None
    silent: bool = False


@dataclass(frozen=True, slots=True)
class Manage(Node):
    """Represents `CREATE`, `CLEAR` or `DROP`."""

    keyword: str
    target: Target
    silent: bool = False


@dataclass(frozen=True, slots=True)
class Transfer(Node):
    """Represents `ADD`, `COPY` or `MOVE`."""

    keyword: str
    source: Target
    target: Target
    silent: bool = False


UpdateOperation: TypeAlias = Data | Modify | Load | Manage | Transfer


@dataclass(frozen=True, slots=True)
class Update(Node):
    steps: tuple[Declaration | UpdateOperation, ...]
