"""Makes an update fail whole on a Fuseki whose default graph is the union of its named graphs.

An empty database shows that setting to no query. So the update itself puts a triple in a named graph, and looks
for it in the default graph. Both graphs that it uses are gone again before the transaction ends.
"""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.updates.builder import SCRATCH_GRAPH, quads

CHECK_PASSED = t.Iri(f"{SCRATCH_GRAPH.value}:default-graph-is-no-union")
"""The store's error names this graph if the check fails."""
_PADDING = t.Literal(f'"{"0" * 200}"')
"""The check may be a database's first write. A long literal then covers byte 163 of TDB2's node file, so that
no term begins there and is hidden (see `facts/hidden_term.py`).
"""


def default_graph_check() -> list[t.UpdateOperation]:
    triple = t.Triple(SCRATCH_GRAPH, SCRATCH_GRAPH, _PADDING)
    probe, passed = t.Target("GRAPH", SCRATCH_GRAPH), t.Target("GRAPH", CHECK_PASSED)
    unseen = t.Group((b.exists([t.Triples((triple,))], negated=True),))
    return [
        t.Data("INSERT DATA", quads(probe, triple)),
        t.Modify(None, quads(passed, triple), unseen),
        t.Manage("CLEAR", passed),  # Unlike DROP, this fails on Jena if the graph is absent.
        t.Manage("DROP", passed, silent=True),
        t.Manage("DROP", probe, silent=True),
    ]
