"""Separates GraphDB's pseudo-graphs from the dataset. They stand in FROM, but only change how it answers."""

from dataclasses import dataclass

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.syntax import tree as t

_ONTO = "http://www.ontotext.com/"
_HISTORY = _ONTO + "at/"
_EXPLICIT = _ONTO + "explicit"
_SELECTING = frozenset(_ONTO + name for name in ("explicit", "implicit", "readonly"))
"""These pseudo-graphs say which statements make the default graph, as do those of the history plugin."""
_MODES = frozenset(
    _ONTO + name
    for name in ("disable-sameAs", "skip-redundant-implicit", "distinct", "readwrite", "retain-bind-position")
)
_REPORTS = frozenset(_ONTO + name for name in ("count", "explain", "measure"))
"""These pseudo-graphs replace the answer by a report, so the proxy's own questions must not have them."""


@dataclass(frozen=True)
class DatasetClauses:
    """Holds a request's dataset clauses, divided into real graphs and the two kinds of pseudo-graph."""

    graphs: t.Dataset | None
    switches: t.Dataset | None = None
    """The switches go with every request that is made for the query, the catalog's questions included."""
    reports: tuple[t.Iri, ...] = ()
    """The reports go with the rewritten query alone."""

    @property
    def selecting(self) -> list[t.Iri]:
        """Returns the switches that say which statements make the default graph."""
        return [name for name in (self.switches or t.Dataset()).default if _selects(name)]

    @property
    def final(self) -> t.Dataset | None:
        """Returns the dataset clauses of the rewritten query, whose patterns name the real graphs."""
        kept = self.switches or t.Dataset()
        return _unless_empty((*kept.default, *self.reports), kept.named)

    def check_rewritable(self) -> None:
        """Refuses a switch whose statements the store would merge with the graphs of FROM. No pattern can."""
        if self.graphs is None or not self.graphs.default:
            return
        for name in self.selecting:
            if name.value != _EXPLICIT:
                raise Refusal(f"Where compounds are involved, FROM <{name.value}> can't be merged with graphs.")


def split_dataset(dataset: t.Dataset | None, dialect: Dialect) -> DatasetClauses:
    if dataset is None or not dialect.pseudo_graphs:
        return DatasetClauses(dataset)
    sides = (dataset.default, dataset.named)
    graphs = [tuple([x for x in side if not _is_switch(x) and x.value not in _REPORTS]) for side in sides]
    switches = [tuple([t.Iri(x.value) for x in side if _is_switch(x)]) for side in sides]
    reports = tuple([x for side in sides for x in side if x.value in _REPORTS])
    return DatasetClauses(_unless_empty(*graphs), _unless_empty(*switches), reports)


def _selects(name: t.Iri) -> bool:
    return name.value in _SELECTING or name.value.startswith(_HISTORY)


def _is_switch(name: t.Iri) -> bool:
    return name.value in _MODES or _selects(name)


def _unless_empty(default: tuple[t.Iri, ...], named: tuple[t.Iri, ...]) -> t.Dataset | None:
    return t.Dataset(default, named) if default or named else None
