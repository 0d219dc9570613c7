"""Defines the two meanings that Turtle's `<< s p o >>` can have."""

from enum import Enum, auto


class Quoting(Enum):
    """What `<< s p o >>` and `{| |}` mean when they give no name."""

    REIFIER = auto()
    """A new blank reifier each time, as in RDF 1.2."""
    TRIPLE = auto()
    """The triple itself, as in RDF-star. It is read as one blank reifier, labelled so as to be told apart."""


def quoting_for(dialect: str) -> Quoting:
    """Turtle's `<< >>` is read as a store of this dialect would read it."""
    return Quoting.TRIPLE if dialect == "star" else Quoting.REIFIER
