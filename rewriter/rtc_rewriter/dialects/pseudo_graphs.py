"""GraphDB's pseudo-graphs: names in FROM that change how it answers, and are no graphs of the dataset."""

from dataclasses import dataclass

from rtc_rewriter.dialects import Dialect
from rtc_rewriter.syntax import tree as t

_ONTO = "http://www.ontotext.com/"
_HISTORY = _ONTO + "at/"
_EXPLICIT = _ONTO + "explicit"
_SELECTING = frozenset(_ONTO + name for name in ("explicit", "implicit", "readonly"))
"""They say which statements make the default graph. So do those of the history plugin."""
_MODES = frozenset(
    _ONTO + name
    for name in ("disable-sameAs", "skip-redundant-implicit", "distinct", "readwrite", "retain-bind-position")
)
_REPORTS = frozenset(_ONTO + name for name in ("count", "explain", "measure"))
"""They put something else in the place of the answer, so a question of ours must not have them."""


@dataclass(frozen=True)
class Parted:
    graphs: t.Dataset | None
    switches: t.Dataset | None = None
    """For every request that is made."""
    reports: tuple[t.Iri, ...] = ()
    """For the last alone."""

    @property
    def selecting(self) -> list[t.Iri]:
        return [name for name in (self.switches or t.Dataset()).default if _selects(name)]

    @property
    def adding(self) -> list[t.Iri]:
        """Those whose statements the store would merge with the graphs of FROM."""
        merged = self.graphs is not None and self.graphs.default
        return [name for name in self.selecting if merged and name.value != _EXPLICIT]

    @property
    def final(self) -> t.Dataset | None:
        kept = self.switches or t.Dataset()
        return _unless_empty((*kept.default, *self.reports), kept.named)


def part(dataset: t.Dataset | None, dialect: Dialect) -> Parted:
    if dataset is None or not dialect.pseudo_graphs:
        return Parted(dataset)
    sides = (dataset.default, dataset.named)
    graphs = [tuple([x for x in side if not _is_switch(x) and x.value not in _REPORTS]) for side in sides]
    switches = [tuple([t.Iri(x.value) for x in side if _is_switch(x)]) for side in sides]
    reports = tuple([x for side in sides for x in side if x.value in _REPORTS])
    return Parted(_unless_empty(*graphs), _unless_empty(*switches), reports)


def _selects(name: t.Iri) -> bool:
    return name.value in _SELECTING or name.value.startswith(_HISTORY)


def _is_switch(name: t.Iri) -> bool:
    return name.value in _MODES or _selects(name)


def _unless_empty(default: tuple[t.Iri, ...], named: tuple[t.Iri, ...]) -> t.Dataset | None:
    return t.Dataset(default, named) if default or named else None
