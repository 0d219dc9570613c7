"""Matches elements on Jena's TDB, which keeps literals by value in triples, but as written in triple terms.

There `:s :p "1"^^xsd:boolean` is stored as `:s :p true`, while the triple term is found only under its own
spelling. A variable in a triple-term pattern does come out respelled. So an element's object is matched by a
new variable, and compared afterwards.

A decimal keeps its scale even in a triple: `1.50` reads as `1.5`, but only `1.50` finds or deletes it.

A triple term that TDB2 reads back from disk has lost the datatypes in `_NARROW`, and says Infinity for INF. It
is still found under its true spelling, which shows what it was.
"""

import re
from collections.abc import Callable

from rtc_rewriter.dataset.stored import Storage
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.scope import in_scope

_XSD = "http://www.w3.org/2001/XMLSchema#"
_INTEGER, _DOUBLE = t.Iri(_XSD + "integer"), t.Iri(_XSD + "double")
_DECIMAL = t.Iri(_XSD + "decimal")
_MOST_ZEROS = 15
"""A decimal with more digits than this is not kept by value, so no longer scale needs trying."""
_NARROW = tuple(t.Iri(_XSD + name) for name in ("int", "long", "short", "byte"))
_WHOLE = "0|-?[1-9][0-9]{0,14}"
_PLAIN = {
    "integer": _WHOLE,
    "decimal": r"-?[1-9][0-9]{0,6}\.0|-?(0|[1-9][0-9]{0,6})\.[0-9]{0,5}[1-9]",
    "boolean": "true|false",
    "date": r"[0-9]{4}-[0-9-]{5}Z?",
    "dateTime": r"[0-9]{4}-[0-9-]{5}T[0-9:]{8}Z?",
}
"""TDB is known to keep literals of these spellings as they are."""
_BARE = re.compile("|".join(_PLAIN[name] for name in ("integer", "decimal", "boolean")))


def may_have_spellings(term: t.Term | None) -> bool:
    """Tells whether `term` may stand for a literal that the store keeps by value."""
    if not isinstance(term, t.Literal):
        return isinstance(term, t.Var)
    if term.datatype is None:
        return term.text[0] not in "\"'"
    return term.datatype.value.startswith(_XSD) and term.datatype.value != _XSD + "string"


def may_be_respelled(term: object) -> bool:
    """Tells whether `term` is a literal that the store may spell otherwise."""
    if not isinstance(term, t.Literal) or not may_have_spellings(term):
        return False
    if term.datatype is None:
        return not _BARE.fullmatch(term.text)
    plain = _PLAIN.get(term.datatype.value.removeprefix(_XSD))
    return not (plain and re.fullmatch(plain, term.text[1:-1]))


def is_surely_plain(term: t.Term) -> bool:
    """Tells whether a look-up finds an element with this object, whatever else the store holds."""
    return not may_have_spellings(term) or (
        isinstance(term, t.Literal) and bool(re.fullmatch(_WHOLE, term.text))
    )


def has_spellings(value: t.Expression) -> t.Expression:
    """Builds the test of `may_have_spellings` as an expression, for values that only the store has."""
    datatype = b.call("STR", b.call("DATATYPE", value))
    ours = b.call("STRSTARTS", datatype, t.Literal(f'"{_XSD}"'))
    return b.all_of([b.call("ISLITERAL", value), ours, b.negate(_is(datatype, t.Literal(f'"{_XSD}string"')))])


def is_plain_integer(value: t.Expression) -> t.Expression:
    plain = b.call("REGEX", b.call("STR", value), t.Literal(f'"^({_WHOLE})$"'))
    return b.all_of([_is(b.call("DATATYPE", value), _INTEGER), plain])


def is_fragile(value: t.Expression) -> t.Expression:
    """Builds a test for the objects with which a triple term changes on its way back from disk."""
    large = t.Operation((b.call("ABS", value), t.Literal("1e15")), (">",))
    return b.any_of([t.In(b.call("DATATYPE", value), _NARROW), large])


def is_decimal(value: t.Term) -> t.Expression:
    return _is(b.call("DATATYPE", value), _DECIMAL)


def every_scale(rows: Block, value: t.Term, variable: t.Var, fresh: Callable[[str], t.Var]) -> Block:
    """Extends `rows` by binding `variable` to `value` and, for a decimal, to each of its other spellings."""
    end, text = fresh("end"), b.call("STR", value)
    ends = [t.Literal(f'"{each}"') for each in ("-", *["0" * count for count in range(_MOST_ZEROS + 1)])]
    whole = b.call("REPLACE", text, t.Literal('"[.]0$"'), t.Literal('""'))
    spelled = b.call("STRDT", b.call("IF", _is(end, ends[0]), whole, b.call("CONCAT", text, end)), _DECIMAL)
    other = b.call("IF", is_decimal(value), spelled, fresh("none"))
    chosen = t.Bind(b.call("IF", _is(end, ends[1]), value, other), variable)
    return [
        t.Group(
            (
                *([t.Group(tuple(rows))] if rows else []),
                b.values(end, ends),
                chosen,
                t.Filter(b.call("BOUND", variable)),
            )
        )
    ]


def is_asserted(storage: Storage, triple: t.TripleTerm) -> t.Expression:
    """Builds a test that the graph has `triple`, whose variables are bound, with a decimal of any scale."""
    value, read = triple.object, storage.fresh("o")
    equal = t.Filter(b.all_of([is_decimal(read), _is(read, value)]))
    scaled = t.Exists(b.group([*storage.triple(triple.subject, triple.predicate, read), equal]))
    exact = t.Exists(b.group(storage.triple(triple.subject, triple.predicate, value)))
    return b.call("IF", b.call("COALESCE", is_decimal(value), b.FALSE), scaled, exact)


def _is(left: t.Expression, right: t.Expression) -> t.Expression:
    return t.Operation((left, right), ("=",))


def as_kept(storage: Storage, literal: t.Literal, variable: t.Var) -> Block:
    """Binds `variable` to TDB's spelling of `literal`, which a value gets by passing a triple pattern."""
    anything = storage.triple(storage.fresh("s"), storage.fresh("p"), storage.fresh("o"))
    return [t.Select(b.group([b.values(variable, [literal]), *anything]), b.columns([variable]), limit=1)]


def by_value(
    storage: Storage,
    triple: t.TripleTerm,
    find: Callable[[t.TripleTerm], Block],
    element: t.Var,
    holder: t.Term,
) -> Block:
    """Returns what `find` gives for `triple`, whatever the spelling of its object.

    The patterns of `find` must bind `holder`, and also `element` where the triple has a name. They are used to
    look the triple term up again, which recovers a datatype that was lost on disk.
    """
    read = storage.fresh("o")
    found = find(t.TripleTerm(triple.subject, triple.predicate, read))
    if b.is_nothing(found):
        return found

    def is_stored(value: t.Expression) -> t.Expression:
        term = storage.fresh("t")
        built = t.Bind(b.call("TRIPLE", triple.subject, triple.predicate, value), term)
        bare = b.union([storage.term_links(term, holder), storage.edges(holder, term, None)])
        named, unnamed = (t.Exists(b.group([built, *each])) for each in (storage.reifier(element, term), bare))
        return b.call("IF", b.call("BOUND", element), named, unnamed)

    def is_triple(value: t.Expression) -> t.Expression:
        bind = t.Bind(value, stated := storage.fresh("o"))
        return t.Exists(b.group([bind, *storage.triple(triple.subject, triple.predicate, stated)]))

    text, datatype = b.call("STR", read), b.call("DATATYPE", read)
    whole: t.Expression = read
    for narrow in _NARROW if storage.dialect.triple_terms else ():
        typed = b.call("STRDT", text, narrow)
        # TDB2 may also have stored a new integer as the narrow one that it had misread. The assertion tells.
        likely = b.any_of([b.negate(is_triple(read)), is_triple(typed)])
        whole = b.call("IF", b.call("IF", is_stored(typed), likely, b.FALSE), typed, whole)
    infinite = b.all_of([_is(datatype, _DOUBLE), b.call("STRENDS", text, t.Literal('"Infinity"'))])
    spelled = b.call("STRDT", b.call("REPLACE", text, t.Literal('"Infinity"'), t.Literal('"INF"')), _DOUBLE)
    true = b.call("IF", _is(datatype, _INTEGER), whole, b.call("IF", infinite, spelled, read))
    value, wanted = storage.fresh("o"), triple.object
    block: Block = [*found, t.Bind(b.call("IF", b.call("ISLITERAL", read), true, read), value)]
    if isinstance(wanted, t.Literal) and may_be_respelled(wanted):
        block = [*as_kept(storage, wanted, kept := storage.fresh("o")), *block]
        return [*block, b.same(value, kept)]
    if isinstance(wanted, t.Var) and wanted not in in_scope(b.group(found)):
        return [*block, *b.assign(value, wanted)]
    return [*block, b.same(value, wanted)]
