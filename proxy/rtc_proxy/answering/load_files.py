"""Loads files into an external store."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import Progress, subrange
from rtc_formats.rdf.quoting import quoting_for
from rtc_proxy.answering import writing
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.errors import GraphsExist, Problem
from rtc_proxy.store.uploads import scratch_graphs, stage
from rtc_proxy.store.version.write_turn import WriteTurn
from rtc_rewriter.internal import Dialect, Iri, diagnosis, has_write_limits, structure, term_text, usage

_READ, _STAGED = 0.1, 0.25
"""Roughly these shares of a load's time have passed when the files are read, and when they are staged."""
_LONGEST_UPDATE = 32 * 2**20


async def load_into_store(
    answerer: Answerer,
    files: Sequence[Path],
    into: str | None,
    graphs_as_compounds: bool,
    progress: Progress,
    reading: ReadOptions = DEFAULT_READ_OPTIONS,
) -> int:
    """Loads the files, and returns the number of triples that they have."""
    dialect = await answerer.store.dialect(None)
    with (
        Documents.of_files(
            files, quoting_for(dialect.name), reading, progress=subrange(progress, 0, _READ)
        ) as documents,
        tempfile.TemporaryFile() as staged,
    ):
        if has_write_limits(dialect, deleting=False) and (
            into or graphs_as_compounds or not all(graph for *_, graph in documents.statements())
        ):
            await writing.check_compounds_writable(answerer)
        home = dialect.home.value if dialect.home else None
        if home and not into and dialect.may_hide_default_graph:
            await _check_default_graph_shows(answerer, dialect, documents)
        names = {f"<{into}>"} if into else set()
        if graphs_as_compounds:
            graphs = documents.graph_iris() - {home}
            await _check_are_no_graphs(answerer, dialect, graphs)
            names |= {f"<{name}>" for name in graphs}
        existing = await _existing(answerer, dialect, names)
        statements = documents.encoded(
            dialect.name, into, graphs_as_compounds, home, existing, subrange(progress, _READ, _STAGED)
        )
        stage(statements, dialect, staged)
        size, sent = staged.tell(), 0
        progress(_STAGED)

        def on_sent(count: int) -> None:
            nonlocal sent
            sent += count
            progress(_STAGED + (0.99 - _STAGED) * sent / size)

        async def attempt(turn: WriteTurn) -> None:
            uploader = await writing.uploader_for(answerer, turn, False, on_sent)
            if existing:
                await uploader.into_compounds(staged, existing, separate_request=size > _LONGEST_UPDATE)
            else:
                await uploader.add(staged)

        await writing.write(answerer, attempt, None)
        return documents.count()


async def _check_default_graph_shows(answerer: Answerer, dialect: Dialect, documents: Documents) -> None:
    """Refuses triples for a default graph in which no query would ever see them."""
    is_hidden = (await answerer.ask(usage.overview(dialect))).hides_default
    if is_hidden and not all(graph for *_, graph in documents.statements()):
        raise Problem(
            400,
            "The files have triples in the default graph, and this Fuseki hides what is written there, because "
            "it has unionDefaultGraph set. Put them in a named graph, or use --into. Nothing was written.",
        )


async def _check_are_no_graphs(answerer: Answerer, dialect: Dialect, names: set[str]) -> None:
    question = diagnosis.filled_graphs_among(dialect, map(Iri, sorted(names)))
    if names and (found := await answerer.ask(question)):
        raise GraphsExist(term_text(found[0], star=False))


async def _existing(answerer: Answerer, dialect: Dialect, names: set[str]) -> dict[str, str]:
    """Returns those of `names` that are compounds already, each with the scratch graph for its new triples."""
    question = structure.compounds_among(dialect, tuple(Iri(name[1:-1]) for name in sorted(names)))
    return scratch_graphs(await answerer.ask(question) if names else ())
