"""The layout of `--data-dir`, which docs/formats.md describes.

Any change to the layout needs a new format version and a migration.
"""

import hashlib
import json
import os
from collections.abc import Callable, Coroutine, Sequence
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Any, Self, TypeVar

import pyoxigraph as ox
from filelock import FileLock, Timeout

from rtc_formats.conversion.merged_documents import Documents
from rtc_formats.errors import DataError
from rtc_formats.files.streams import write_lines
from rtc_formats.options import DEFAULT_READ_OPTIONS, ReadOptions
from rtc_formats.progress import Progress, ProgressDisplay, no_display, subrange, whole_lines
from rtc_formats.rdf.quoting import Quoting
from rtc_formats.rdf.statements import as_quad_lines
from rtc_proxy.errors import GraphsExist, SetupError
from rtc_proxy.store.index import operations
from rtc_proxy.store.index.targets import StoppedStore, Target, run_synchronously
from rtc_rewriter.internal import index_state, marking_stale

FORMAT = 2
T = TypeVar("T")
_MANIFEST = "rtc-proxy.json"
_STAGED = 0.3
"""Roughly this share of a load's time has passed when its files are staged."""
_LOCK = "lock"
_LEFT_BY_A_FIRST_START = {_LOCK, f"{_MANIFEST}.new", "lost+found"}


class DirectoryInUse(SetupError):
    """Another process holds the data directory."""


class DataDirectory:
    """A data directory, which one process at a time may hold.

    `showing` takes the label of a long step, and displays the step's progress. `compounds_in` names the graph
    in which a load makes compounds, and whose compounds the index has.
    """

    def __init__(
        self, path: Path, showing: ProgressDisplay = no_display, compounds_in: str | None = None
    ) -> None:
        self._compounds_in = compounds_in
        self._showing = showing
        self._path = path
        self._lock = FileLock(path / _LOCK, thread_local=False)
        self._staged = path / "staged.nq"
        self.store_path = path / "store"

    def __enter__(self) -> Self:
        try:
            self._read_manifest()
            self._path.mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=1)
        except Timeout:
            raise DirectoryInUse(f"{self._path} is in use by another rtc-proxy.") from None
        except OSError as error:
            raise SetupError(f"Can't use {self._path}: {error.strerror}.") from None
        try:
            # Format 1 is format 2 without an index. Raising the number locks out older versions of the proxy,
            # which would show the index as data.
            self._manifest: dict[str, Any] = self._read_manifest() | {"format": FORMAT}
            self._save()
            with self._showing("Finishing a load") as progress:
                self._finish_loading(progress)
        except BaseException:
            self._lock.release()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def _read_manifest(self) -> dict[str, Any]:
        path = self._path / _MANIFEST
        if not path.exists():
            if self._path.exists() and {entry.name for entry in self._path.iterdir()} - _LEFT_BY_A_FIRST_START:
                raise SetupError(f"{self._path} is not empty, and is not a data directory of rtc-proxy.")
            return {"format": FORMAT, "loaded": {}, "loading": {}}
        try:
            manifest: dict[str, Any] = json.loads(path.read_bytes())
            newer = manifest["format"] > FORMAT
            whole = newer or all(isinstance(manifest[part], dict) for part in ("loaded", "loading"))
        except (ValueError, KeyError, TypeError):
            whole = False
        if not whole:
            raise SetupError(f"{path} is damaged. Nothing was changed.")
        if newer:
            raise SetupError(
                f"{self._path} has format {manifest['format']}, from a newer rtc-proxy; this one reads format "
                f"{FORMAT}. Nothing was changed."
            )
        return manifest

    def _save(self) -> None:
        new = self._path / f"{_MANIFEST}.new"
        with new.open("w", encoding="utf-8") as file:
            json.dump(self._manifest, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        new.replace(self._path / _MANIFEST)

    def add_files(
        self,
        files: Sequence[Path],
        into: str | None = None,
        graphs_as_compounds: bool = False,
        reading: ReadOptions = DEFAULT_READ_OPTIONS,
    ) -> int:
        """Loads the files that were never loaded here with these options, and returns their number of triples.

        If any file is bad, none is loaded.
        """
        with self._showing("Loading") as progress:
            count = self._stage(files, into, graphs_as_compounds, reading, subrange(progress, 0, _STAGED))
            try:
                self._finish_loading(subrange(progress, _STAGED, 1))
            except KeyboardInterrupt as interrupt:
                interrupt.add_note(f"The load will be finished when {self._path} is next opened.")
                raise
        return count

    def _stage(
        self,
        files: Sequence[Path],
        into: str | None,
        graphs_as_compounds: bool,
        reading: ReadOptions,
        progress: Progress,
    ) -> int:
        # The manifest identifies a load by the file's digest and the options that change what is stored.
        key_suffix = f" into {into}" if into else ""
        if graphs_as_compounds:
            key_suffix += " graphs as compounds"
        if key_suffix and self._compounds_in:
            key_suffix += f" in {self._compounds_in}"
        new = {
            key: file for file in files if (key := _digest(file) + key_suffix) not in self._manifest["loaded"]
        }
        if not new:
            return 0
        read_share = 0.3 if key_suffix else 0.95
        # The quads are staged in a file first, so that an interrupted load can be run again with the same blank
        # nodes.
        with (
            Documents.of_files(
                list(new.values()),
                Quoting.REIFIER,
                reading,
                rename_blank_nodes=True,
                progress=subrange(progress, 0, read_share),
            ) as documents,
            self._staged.open("wb") as output,
        ):
            if graphs_as_compounds:
                self._check_are_no_graphs(documents)
            if key_suffix:
                encoded = documents.encoded(
                    "rdf12",
                    into,
                    graphs_as_compounds,
                    self._compounds_in,
                    progress=subrange(progress, read_share, 1),
                )
                write_lines(as_quad_lines(encoded, False), output)
            else:
                output.writelines(documents.chunks())
            output.flush()
            os.fsync(output.fileno())
            count = documents.count()
        self._manifest["loading"] = {key: file.name for key, file in new.items()}
        self._save()
        return count

    def _check_are_no_graphs(self, documents: Documents) -> None:
        store = self.open_store()
        if not any(store.named_graphs()):
            return
        for name in map(ox.NamedNode, sorted(documents.graph_iris() - {self._compounds_in})):
            if any(store.quads_for_pattern(None, None, None, name)):
                raise GraphsExist(str(name))

    def on_index(self, job: Callable[[Target], Coroutine[Any, Any, T]]) -> T:
        store = self.open_store()
        with closing(StoppedStore(store, self._compounds_in)) as target:
            result = run_synchronously(job(target))
        store.flush()
        store.optimize()
        return result

    def ensure_index(self) -> None:
        """Builds the index, unless a finished one exists."""
        target = StoppedStore(self.open_store(), self._compounds_in)
        ready = run_synchronously(target.ask(index_state.state(target.dialect)))
        del target
        if not ready:
            with self._showing("Indexing") as progress:
                self.on_index(lambda target: operations.build(target, progress))

    def open_store(self) -> ox.Store:
        try:
            return ox.Store(self.store_path)
        except OSError as error:
            raise SetupError(f"Can't open the store in {self._path}: {error}") from None

    def _finish_loading(self, progress: Progress) -> None:
        if self._manifest["loading"] or not self.store_path.exists():
            store = self.open_store()
            if self._manifest["loading"]:
                store.update(marking_stale())
                # `bulk_extend` keeps blank-node labels, where `bulk_load` would make new ones on each run.
                with self._staged.open("rb") as staged:
                    pieces = whole_lines(staged, subrange(progress, 0, 0.7))
                    parsers = (ox.parse(piece, ox.RdfFormat.N_QUADS, lenient=True) for piece in pieces)
                    store.bulk_extend(chain.from_iterable(parsers))
                # An older version may have staged a dump together with its index.
                store.update(marking_stale())
                store.optimize()
            store.flush()
            del store
            self._manifest["loaded"] |= self._manifest["loading"]
            self._manifest["loading"] = {}
            self._save()
        self._staged.unlink(missing_ok=True)


def _digest(file: Path) -> str:
    try:
        with file.open("rb") as content:
            return hashlib.file_digest(content, "sha256").hexdigest()
    except OSError as error:
        raise DataError(str(file), error.strerror or str(error)) from None
