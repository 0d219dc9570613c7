"""Implements `rtc-proxy check`, which reports on a store and on likely mistakes in its compounds."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from rtc_proxy.cli import options as o
from rtc_proxy.cli.check_index import report_changes_and_index
from rtc_proxy.cli.holders import where_compounds_are
from rtc_proxy.cli.running import run
from rtc_proxy.cli.table import printable
from rtc_rewriter.internal import (
    HIDDEN_TERM,
    Dialect,
    Reasoning,
    Term,
    diagnosis,
    hidden_term,
    may_have_hidden_term,
    on_cycles,
    term_text,
    usage,
)

if TYPE_CHECKING:
    from rtc_proxy.answering.answerer import Answerer


@click.command()
@o.files()
@o.store(timeout=0)
@o.watch_dataset()
@o.data_dir()
@o.reading()
def check(files: tuple[Path, ...], **options: Any) -> None:
    """Report the dialect and the compounds of --store or of the FILEs.

    Exits with 1 if it finds a likely mistake.
    """
    sys.exit(1 if run(_report, files=files, index=False, **options) else 0)


async def _report(answerer: "Answerer") -> int:
    dialect = await answerer.store.dialect(None)

    ask = answerer.ask

    def show(count: int, what: str, examples: Iterable[Iterable[Term]] = ()) -> None:
        click.echo(f"{count:>9,}  {what}")
        for terms in examples:
            click.echo(" " * 13 + printable(" ".join(term_text(term, star=dialect.star) for term in terms)))

    overview = await ask(usage.overview(dialect))
    forms = overview.home.forms
    engine = "an unknown engine" if dialect.engine == "generic" else dialect.engine
    click.echo(f"Dialect: {dialect.name}, on {engine}")
    click.echo(f"Reasoning: {await _reasoning(answerer, dialect)}")
    click.echo(f"Default graph: {_default_graph(dialect, overview)}")
    click.echo(f"Literals: {await _literals(answerer, dialect, overview)}")
    click.echo("Compounds: " + "\n  ".join(await where_compounds_are(answerer)))
    index_is_wrong = False
    if not answerer.settings.embedded:
        index_is_wrong = await report_changes_and_index(answerer, dialect)
        if advice := await answerer.advice():
            click.echo(f"Faster with: {advice}")
    if may_have_hidden_term(dialect, overview) and (await ask(hidden_term(dialect))).found:
        click.echo(f"\n{HIDDEN_TERM}")
        return 1
    click.echo()
    for probe in diagnosis.inventory(dialect, forms, overview.literals_as_written is False):
        listed = await ask(probe.examples) if probe.what.startswith("top") else []
        show(await ask(probe.count), probe.what, [row.values() for row in listed])
    if count := await ask(diagnosis.named_graphs(dialect)):
        show(count, "named graphs; `rtc-proxy migrate` can turn them into compounds")

    click.echo()
    found = int(index_is_wrong)
    for probe in diagnosis.mistakes(dialect, forms):
        if count := await ask(probe.count):
            show(count, probe.what, [[row[name] for name in sorted(row)] for row in await ask(probe.examples)])
            if probe.cure:
                click.echo(" " * 11 + probe.cure)
            found += count
    edges: dict[Term, list[Term]] = {}
    for row in await ask(diagnosis.dependencies(dialect, forms)):
        edges.setdefault(row["e"], []).append(row["x"])
    if circular := sorted(on_cycles(edges), key=repr):
        show(
            len(circular), "edges that depend on themselves through names", zip(circular[: diagnosis.EXAMPLES])
        )
    if not (found or circular):
        click.echo("No likely mistakes.")
    return found + len(circular)


async def _reasoning(answerer: "Answerer", dialect: Dialect) -> str:
    if not dialect.reasoning_parameters:
        return (
            "none"
            if dialect.reasoning is Reasoning.NEVER
            else "not known; infer=false can't turn off any of the store's"
        )
    ruleset = await answerer.ask(diagnosis.ruleset(dialect))
    if ruleset == "empty":
        return "none"
    return f"{f'the ruleset {printable(ruleset)}' if ruleset else 'not known'}; infer=false turns it off"


def _default_graph(dialect: Dialect, overview: usage.Overview) -> str:
    if overview.hides_default:
        union = "the union of the named graphs alone (unionDefaultGraph)"
        return union if dialect.home else f"{union}, so compounds can't be written without --compounds-in"
    if overview.hides_default is None and not overview.default_may_repeat:
        return "its own, unless unionDefaultGraph is set, which an empty database doesn't show"
    if dialect.own_default:
        return "the union of all graphs"
    if overview.default_may_repeat:
        return "may be the union of all graphs: it has a triple that a named graph has"
    return (
        "its own"
        if overview.has_graphs or dialect.may_hide_default_graph
        else "its own, or a union with no named graph yet"
    )


async def _literals(answerer: "Answerer", dialect: Dialect, overview: usage.Overview) -> str:
    if not dialect.may_keep_values:
        return "by value" if await answerer.ask(diagnosis.respells(dialect)) else "as written"
    if overview.literals_as_written is None:
        return "not known while the store is empty"
    return (
        "as written"
        if overview.literals_as_written
        else "by value in triples, and as written inside triple terms"
    )
