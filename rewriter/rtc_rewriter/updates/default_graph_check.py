"""Makes a whole update fail on a Fuseki whose default graph is the union of its named graphs.

Such a store would accept a compound and then never show it. While the database is empty, a query may be unable
to detect the setting. So the update itself puts a triple in a named graph, and looks for it in the default
graph. Both graphs that the check uses are dropped before the transaction ends.
"""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.builder import SCRATCH_GRAPH, quads

CHECK_PASSED = t.Iri(f"{SCRATCH_GRAPH.value}:default-graph-is-no-union")
"""The store's error names this graph if the check fails."""
PADDING = t.Literal(f'"{"0" * 200}"')
"""This long literal covers byte 163 of TDB2's node file, in case the check is the database's first write.

No term then begins at that byte, where it would be hidden (see `facts/hidden_term.py`).
"""


def default_graph_check() -> list[t.UpdateOperation]:
    triple = t.Triple(SCRATCH_GRAPH, SCRATCH_GRAPH, PADDING)
    probe, passed = t.Target("GRAPH", SCRATCH_GRAPH), t.Target("GRAPH", CHECK_PASSED)
    unseen = t.Group((b.exists([t.Triples((triple,))], negated=True),))
    return [
        t.Data("INSERT DATA", quads(probe, triple)),
        t.Modify(None, quads(passed, triple), unseen),
        t.Manage("CLEAR", passed),  # Unlike DROP, this fails on Jena if the graph is absent.
        t.Manage("DROP", passed, silent=True),
        t.Manage("DROP", probe, silent=True),
    ]
