"""Finds the variables with which a request's own triple terms may fail to be valid triples."""

from rtc_rewriter.dataset.virtual import GraphNames, Match
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.walk import walk


def doubtful_parts(select: t.Select) -> set[t.Var]:
    """Their subjects and predicates that also stand where a value unfit for that place may come from."""
    nodes = list(walk(select))
    terms = [node for node in nodes if isinstance(node, t.TripleTerm)]
    if not terms:
        return set()
    anything: set[object] = set()
    resources: set[object] = set()
    for node in nodes:
        if isinstance(node, t.Triple | t.TripleTerm):
            anything.add(node.object)
            (resources if isinstance(node.predicate, t.Var | t.Iri) else anything).add(node.subject)
        elif isinstance(node, t.Values):
            anything.update(node.variables)
        elif isinstance(node, t.Bind) or (isinstance(node, t.Column) and node.expression):
            anything.add(node.variable)
        elif isinstance(node, Match):
            resources.update(node.graph.variables)
        elif isinstance(node, GraphNames):
            resources.update(node.binds())
        elif isinstance(node, t.Graph):
            resources.add(node.name)
    parts = [x.subject for x in terms if x.subject in anything]
    parts += [x.predicate for x in terms if x.predicate in anything or x.predicate in resources]
    return {part for part in parts if isinstance(part, t.Var)}
