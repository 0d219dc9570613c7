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
    home: str,
    staging_graphs: Mapping[str, str],
) -> Iterator[Statement]:
    """Asserts triples in the graph `home`, which is empty for the default graph, and links them there.

    The default graph's triples are linked to `into`, unless that is empty. With `graphs_as_compounds`, the
    triples of each named graph but `home` are linked to the compound of the same name. A reifier's label is a
    hash of the compound and the triple, so a triple that is given twice is linked only once.

    The triples of a compound in `staging_graphs` are not linked here. They go to that compound's staging graph,
    from which the store links them.
    """
    for subject, predicate, value, graph in statements:
        compound = (graph if graphs_as_compounds and graph != home else "") if graph else into
        if not compound or compound in staging_graphs:
            yield subject, predicate, value, staging_graphs.get(compound, graph)
            continue
        yield subject, predicate, value, home
        triple = (subject, predicate, value)
        if dialect == "star":
            yield triple, s.ELEMENT_OF, compound, home
            continue
        node = "_:e" + hashlib.blake2b(f"{compound}{triple}".encode(), digest_size=16).hexdigest()
        if dialect == "plain":
            yield from classic_statement(node, triple, home)
        else:
            yield node, s.REIFIES, triple, home
        yield node, s.ELEMENT_OF, compound, home
