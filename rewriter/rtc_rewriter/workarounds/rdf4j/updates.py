"""Works around RDF4J's faults in updates."""

from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk
from rtc_rewriter.workarounds.common import Fresh, Step
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery


def with_outer_projection(where: t.Group, fresh: Fresh) -> t.Group:
    """Wraps an update's WHERE in a SELECT if it has sub-queries, so that it is evaluated as a query would be.

    RDF4J takes a sub-query that has no SELECT around it for the whole query. Such a sub-query drops the other
    variables of the row that it is joined with.

    WHERE { A OPTIONAL { B { SELECT … } } }  →  WHERE { SELECT … { A OPTIONAL { B { SELECT … } } } }

    Evidence: `test_a_subquery_in_an_update_drops_the_row_that_it_is_joined_with`.
    """
    if any(isinstance(node, t.Select) for node in walk(where, skip=(t.Triples, t.Values))):
        return t.Group((as_subquery(where, fresh),))
    return where


def allow_blank_nodes(steps: list[Step]) -> list[Step]:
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


def _without_delete_data(step: Step) -> Step:
    if isinstance(step, t.Data) and step.keyword == "DELETE DATA":
        return t.Modify(step.quads, None, t.Group(()))
    return step
