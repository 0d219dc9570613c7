"""Makes the triples of graphs the elements of compounds."""

import hashlib
from collections.abc import Iterable, Iterator, Mapping

from rtc_formats.conversion.store_dialects import classic_statement
from rtc_formats.rdf import statements as s
from rtc_formats.rdf.statements import Statement


def into_compounds(
    statements: Iterable[Statement],
    dialect: str,
    into: str,
    graphs_as_compounds: bool,
    staging_graphs: Mapping[str, str],
) -> Iterator[Statement]:
    """Assert and link the default graph's triples to `into`, and with `graphs` each graph's to its name.

    A reifier's label is made from what it links, so that a triple that is given twice is linked once. The
    triples of a compound in `waiting` go to the graph that it gives, for the store to link.
    """
    for subject, predicate, value, graph in statements:
        compound = (graph if graphs_as_compounds else "") if graph else into
        if not compound or compound in staging_graphs:
            yield subject, predicate, value, staging_graphs.get(compound, graph)
            continue
        yield subject, predicate, value, ""
        triple = (subject, predicate, value)
        if dialect == "star":
            yield triple, s.ELEMENT_OF, compound, ""
            continue
        node = "_:e" + hashlib.blake2b(f"{compound}{triple}".encode(), digest_size=16).hexdigest()
        if dialect == "plain":
            yield from classic_statement(node, triple, "")
        else:
            yield node, s.REIFIES, triple, ""
        yield node, s.ELEMENT_OF, compound, ""
