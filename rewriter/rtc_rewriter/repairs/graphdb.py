"""Repairs for GraphDB, on top of those for the RDF4J that it is built on.

Its own optimiser orders a group as if every element were joined, and passes values into sub-queries by name.
"""

from typing import Any

from rtc_rewriter.repairs import rdf4j
from rtc_rewriter.repairs.disguises import Fresh
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t


class Repairs:
    def __init__(self, query: t.Select) -> None:
        self._inherited = rdf4j.Repairs(query)

    def __call__(self, node: Any, parent: Any, fresh: Fresh) -> Any:
        if isinstance(node, t.Unary) and node.operator == "!" and _compares(node.operand):
            # It takes a comparison with an unbound variable for false, and not for an error.
            return t.Unary("!", b.call("COALESCE", node.operand))
        if isinstance(node, t.Group):
            node = t.Group(
                tuple([_numbered(x, fresh) if isinstance(x, t.Values) else x for x in node.elements])
            )
        return self._inherited(node, parent, fresh)


def _compares(node: Any) -> bool:
    return isinstance(node, t.Operation | t.In) or (isinstance(node, t.Call) and node.function == "SAMETERM")


def _numbered(values: t.Values, fresh: Fresh) -> t.Values:
    """Joined with a sub-query, a row of VALUES that stands twice counts once."""
    if len(set(values.rows)) == len(values.rows):
        return values
    rows = tuple([(*row, b.integer(number)) for number, row in enumerate(values.rows)])
    return t.Values((*values.variables, fresh("row")), rows)
