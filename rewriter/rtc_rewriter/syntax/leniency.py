"""Says which rules of SPARQL each engine's parser relaxes, so that the proxy accepts what the store would."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Leniency:
    surrogate_pairs: bool = False
    """Two escapes that make a UTF-16 surrogate pair are read as one character."""
    star_with_group_by: Literal["keys", "all"] | None = None
    """`SELECT *` with GROUP BY is allowed, and projects the keys or all the variables in scope."""
    later_columns: bool = False
    """A column may use a variable that a later column defines."""
    ungrouped_beside_aggregates: bool = False
    """An expression that contains an aggregate may also use ungrouped variables."""
    ungrouped_in_unbound_tests: bool = False
    """COALESCE and BOUND may have ungrouped variables as arguments."""


_STRICT = Leniency()
_RDF4J = Leniency(
    surrogate_pairs=True, star_with_group_by="all", later_columns=True, ungrouped_beside_aggregates=True
)
_BY_ENGINE = {
    "jena": Leniency(surrogate_pairs=True, star_with_group_by="keys"),
    "rdf4j": _RDF4J,
    "graphdb": _RDF4J,
    "oxigraph": Leniency(ungrouped_in_unbound_tests=True),
}


def leniency_of(engine: str) -> Leniency:
    return _BY_ENGINE.get(engine, _STRICT)
