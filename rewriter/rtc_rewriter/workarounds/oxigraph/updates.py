"""Works around the fault of Oxigraph 0.4 in updates."""

from dataclasses import replace

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.paths import needs_a_triple
from rtc_rewriter.syntax.scope import in_scope
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, Step
from rtc_rewriter.workarounds.update_order import may_be_same_triple


def with_solutions_found_first(step: Step, fresh: Fresh) -> Step:
    """Makes Oxigraph 0.4 find every solution of a DELETE/INSERT before it changes anything.

    Oxigraph 0.4 applies each solution as soon as it has found it, and goes on reading the changed data. So it
    misses later solutions, or finds some that didn't exist. A sort reads all its input first, so we add one.

        DELETE { … } WHERE { A }  →  DELETE { … } WHERE { SELECT * { A } ORDER BY ?a }

    Evidence: `test_a_delete_reads_its_own_deletions`.
    Evidence: `test_an_insert_reads_its_own_insertions`.
    """
    if not isinstance(step, t.Modify) or not _may_read_own_writes(step):
        return step
    # A WHERE without variables can still have several solutions, and any variable serves as the sort key.
    key = next(iter(in_scope(step.where)), None) or fresh("none")
    return replace(step, where=t.Group((t.Select(step.where, order_by=(t.Ordering(key),)),)))


def _may_read_own_writes(step: t.Modify) -> bool:
    """Tells whether a triple that the templates write could change what the WHERE matches."""
    written = [triple for block in (*(step.delete or ()), *(step.insert or ())) for triple in block.triples]
    for node in walk(step.where):
        if isinstance(node, t.Graph) and not needs_a_triple(node.pattern):
            return True  # Such a pattern asks which graphs exist, and an insertion can create one.
        if isinstance(node, t.Triple) and not isinstance(node.predicate, t.Var | t.Iri):
            return True  # A path may take steps through any triple.
        if isinstance(node, t.Triple) and any(may_be_same_triple(node, triple) for triple in written):
            return True
    return False
