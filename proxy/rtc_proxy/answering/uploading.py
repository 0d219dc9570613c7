"""Writes an uploaded document into one graph or compound, or adds its quads to the dataset."""

import asyncio
import tempfile
from collections.abc import Iterable, Iterator

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.conversion.store_dialects import marked_as_compounds
from rtc_formats.rdf.statements import Statement, Term
from rtc_proxy.answering import writing
from rtc_proxy.answering.answerer import Answerer
from rtc_proxy.errors import Problem
from rtc_proxy.store.uploads import scratch_graphs, stage
from rtc_proxy.store.version.write_turn import WriteTurn
from rtc_rewriter.internal import (
    INCOMING,
    UNION_IS_READ_ONLY,
    Dialect,
    Iri,
    dropping,
    has_write_limits,
    home_of,
    structure,
)


def has_graphs(documents: Documents) -> bool:
    return any(graph for *_, graph in documents.statements())


async def upload_graph(
    answerer: Answerer, documents: Documents, name: Iri | None, replacing: bool, credentials: str | None
) -> bool:
    """Writes to the graph or compound `name`, where None is the default graph.

    Returns whether `name` is new.
    """
    dialect = await answerer.store.dialect(credentials)
    if name and name == dialect.union_graph:
        raise Problem(400, UNION_IS_READ_ONLY.format(name.value))

    is_home = name == dialect.home

    async def attempt(turn: WriteTurn) -> bool:
        new = to_compound = is_graph = False
        if name:
            role = await answerer.ask(structure.role(dialect, home_of(dialect), name), credentials, fresh=True)
            new, is_graph = not (role.is_compound or role.is_graph), role.is_graph
            to_compound = role.is_compound or (
                new and not is_home and answerer.defaults.new_graphs_are_compounds
            )
        if to_compound:
            await writing.check_compounds_writable(answerer, credentials, deleting=replacing)
        elif name is None and has_write_limits(dialect, deleting=False):
            _, marked = await asyncio.to_thread(_names, documents, "")
            if marked:
                await writing.check_compounds_writable(answerer, credentials)
        uploader = await writing.uploader_for(answerer, turn, not (is_home and replacing))
        own = f"<{name.value}>" if name else ""
        # Linking and index maintenance read the new triples, so those go to a scratch graph first.
        uses_scratch_graph = to_compound or (is_home and uploader.keeps_index)
        graph = f"<{INCOMING.value}>" if uses_scratch_graph else own
        before = dropping([name], dialect) if replacing and (is_graph or not uses_scratch_graph) else ""
        with tempfile.TemporaryFile() as staged:
            await asyncio.to_thread(
                lambda: stage(_moved(documents.encoded(dialect.name), own, graph), dialect, staged)
            )
            if uses_scratch_graph:
                scratch = {own if to_compound else "": graph}
                await uploader.into_compounds(staged, scratch, replacing=replacing, before=before)
            else:
                await uploader.insert(staged, before)
        return new

    return await writing.write(answerer, attempt, credentials)


def _moved(statements: Iterable[Statement], own: str, target: str) -> Iterator[Statement]:
    """Yields the statements in the graph `target`.

    A TriG document may name the graph that it is sent to, `own`, and no other.
    """
    for subject, predicate, value, graph in statements:
        if graph and graph != own:
            raise Problem(400, f"The body has a graph of its own, {graph}. Send one graph's triples.")
        yield subject, predicate, value, target


async def upload_dataset(answerer: Answerer, documents: Documents, credentials: str | None) -> None:
    """Puts each graph where `INSERT DATA` would: into the compound of its name, or into a stored graph."""
    dialect = await answerer.store.dialect(credentials)
    home = f"<{dialect.home.value}>" if dialect.home else ""
    graphs, marked = await asyncio.to_thread(_names, documents, home)
    blank = sorted(name for name in graphs if name.startswith("_:"))

    async def attempt(turn: WriteTurn) -> None:
        compounds = await _compounds(answerer, dialect, graphs.difference(blank), marked, credentials)
        if compounds or marked:
            await writing.check_compounds_writable(answerer, credentials)
        if blank and (compounds or not marked.isdisjoint(blank)):
            raise Problem(
                400,
                f"The body writes to compounds, and names a graph by the blank node {blank[0]}. "
                "That takes an update, in which a graph must have an IRI. Nothing was written.",
            )
        uploader = await writing.uploader_for(answerer, turn, can_keep_index=not blank)
        # The home graph goes first, so that the links which it spells out are not made a second time.
        scratch = scratch_graphs([None, *compounds] if uploader.keeps_index else compounds)
        moved = {name or home: graph for name, graph in scratch.items()}

        def statements() -> Iterator[Statement]:
            for subject, predicate, value, graph in documents.encoded(dialect.name):
                yield subject, predicate, value, moved.get(graph, graph)

        with tempfile.TemporaryFile() as staged:
            await asyncio.to_thread(stage, statements(), dialect, staged)
            await (uploader.into_compounds(staged, scratch) if scratch else uploader.add(staged))

    await writing.write(answerer, attempt, credentials)


def _names(documents: Documents, home: str) -> tuple[set[str], set[Term]]:
    """Returns the names of the documents' graphs, and the nodes that their graph `home` marks as compounds."""
    graphs: set[str] = set()
    marked: set[Term] = set()
    for subject, predicate, value, graph in documents.statements():
        if graph:
            graphs.add(graph)
        if graph == home:
            marked.update(marked_as_compounds(subject, predicate, value))
    return graphs, marked


async def _compounds(
    answerer: Answerer, dialect: Dialect, graphs: set[str], marked: set[Term], credentials: str | None
) -> list[Iri]:
    """Returns those of `graphs` that are compounds, or that are new names and will become compounds."""
    names = [Iri(name[1:-1]) for name in sorted(graphs)]
    if not names:
        return []
    existing = set(await answerer.ask(structure.compounds_among(dialect, names), credentials, fresh=True))
    always = answerer.defaults.new_graphs_are_compounds
    unknown = [name for name in names if name not in existing and name != dialect.home]
    new = [name for name in unknown if (always or f"<{name.value}>" in marked)]
    stored = await answerer.ask(structure.graphs_among(dialect, new), credentials, fresh=True) if new else []
    return sorted(existing | set(new).difference(stored), key=lambda name: name.value)
