"""Works around the fault of Oxigraph 0.4 in updates."""

from dataclasses import replace

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.scope import in_scope


def with_solutions_found_first(step: t.Declaration | t.UpdateOperation) -> t.Declaration | t.UpdateOperation:
    """Makes Oxigraph 0.4 find every solution of a DELETE before it deletes anything.

    Oxigraph 0.4 applies each solution as soon as it has found it, and goes on reading the changed data. A later
    solution that needs a deleted triple is then lost. A sort reads all its input first, so we add one.

        DELETE { … } WHERE { A }  →  DELETE { … } WHERE { SELECT * { A } ORDER BY ?a }

    Evidence: `test_a_delete_reads_its_own_deletions`.
    """
    if not isinstance(step, t.Modify) or not step.delete or not (variables := list(in_scope(step.where))):
        return step
    return replace(step, where=t.Group((t.Select(step.where, order_by=(t.Ordering(variables[0]),)),)))
