"""Shows an engine's fault on the bare store, with no proxy in front of it."""

import itertools
from dataclasses import replace

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.printer import to_text
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.workarounds import avoid_engine_faults, avoid_faults_in_where, avoid_update_faults
from tests.support import rdf

GONE = "The engine no longer has this fault. Its workaround can go, once no supported version has it."


def outcome(direct, query):
    """Returns the rows as `rdf.short_rows` writes them, or the text of the store's error."""
    try:
        return rdf.short_rows(direct.select(rdf.PREFIXES + query))
    except AssertionError as error:
        return str(error).removesuffix(query)


def fresh_variables():
    numbers = itertools.count()
    return lambda hint: t.Var(f"_{hint}{next(numbers)}")


def with_workarounds(direct, query, prepare=lambda select: select):
    """Returns a SELECT with the engine's workarounds applied, and nothing else rewritten.

    `prepare` changes the tree first, for a workaround that depends on an earlier step of the rewriter.
    """
    dialect = direct.dialect
    tree = parse(rdf.PREFIXES + query, star=dialect.star, engine=dialect.engine).tree
    select = replace(tree.select, columns=tree.select.columns or b.columns(in_scope(tree.select)))
    select = avoid_engine_faults(prepare(select), dialect, fresh_variables())
    return to_text(replace(tree, prologue=(), select=select), star=dialect.star, abbreviate=False)


def update_with_workarounds(direct, update):
    """Returns an update with the engine's workarounds applied, and nothing else rewritten."""
    dialect, fresh = direct.dialect, fresh_variables()
    steps = [
        replace(x, where=avoid_faults_in_where(x.where, dialect, fresh)) if isinstance(x, t.Modify) else x
        for x in parse(rdf.PREFIXES + update, star=dialect.star, engine=dialect.engine).tree.steps
    ]
    return to_text(t.Update(tuple(avoid_update_faults(steps, dialect, fresh))), star=dialect.star)


def left_after(direct, data, update):
    """Loads `data`, sends `update` to the bare store, and returns the default graph's triples."""
    direct.load(rdf.PREFIXES + data)
    direct.store.update(update)
    rows = rdf.solutions(direct.select("SELECT * { ?s ?p ?o }"))
    return sorted(" ".join(rdf.short(row[name]) for name in "spo") for row in rows)


def assert_fault(direct, data, query, *, right, wrong, instead=None):
    """Asserts that the store answers `query` wrongly, and that the workaround gets the `right` rows.

    `wrong` is the store's rows, or a part of its error. The workaround is what `avoid_engine_faults` makes of
    the query. Where a plan avoids the fault by choosing another form, `instead` is the query in that form.
    """
    assert wrong != right
    direct.load(rdf.turtle_for(direct.store, data))
    found = outcome(direct, query)
    assert found != right, GONE
    if isinstance(wrong, str):
        assert isinstance(found, str) and wrong in found
    else:
        assert found == wrong
    assert outcome(direct, instead or with_workarounds(direct, query)) == right
