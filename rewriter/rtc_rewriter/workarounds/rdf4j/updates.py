"""Works around the fault of RDF4J's parser for updates."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk

_Step = t.Declaration | t.UpdateOperation


def allow_blank_nodes(steps: list[_Step]) -> list[_Step]:
    """After a DELETE DATA, RDF4J's parser refuses blank nodes in each INSERT DATA of the same request.

    So where a request's data has blank nodes, its deletions are written in another form.

    DELETE DATA { … }  →  DELETE { … } WHERE {}

    Evidence: `test_blank_nodes_are_refused_after_delete_data`.
    """
    data = [step for step in steps if isinstance(step, t.Data)]
    deletes = any(step.keyword == "DELETE DATA" for step in data)
    if not deletes or not any(isinstance(node, t.BlankNode) for node in walk(tuple(data))):
        return steps
    return [_without_delete_data(step) for step in steps]


def _without_delete_data(step: _Step) -> _Step:
    if isinstance(step, t.Data) and step.keyword == "DELETE DATA":
        return t.Modify(step.quads, None, t.Group(()))
    return step
