"""Defines the two meanings that Turtle's `<< s p o >>` can have."""

from enum import Enum, auto


class Quoting(Enum):
    """Says what `<< s p o >>` and `{| |}` mean when they name no reifier."""

    REIFIER = auto()
    """Each occurrence is a new blank reifier, as in RDF 1.2."""
    TRIPLE = auto()
    """Each occurrence is the triple itself, as in RDF-star.

    All occurrences of a triple are read as one blank reifier, whose label starts with `QUOTED_LABEL` so that it
    can be told from other blank nodes.
    """


def quoting_for(dialect: str) -> Quoting:
    """Returns the meaning that a store of `dialect` gives to Turtle's `<< >>`."""
    return Quoting.TRIPLE if dialect == "star" else Quoting.REIFIER
