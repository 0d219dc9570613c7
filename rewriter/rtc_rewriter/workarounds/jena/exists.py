"""Works around Jena's faults in the pattern of an EXISTS or a NOT EXISTS."""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible
from rtc_rewriter.syntax.scope import Assignment, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed, walk
from rtc_rewriter.workarounds.common import Fresh


def rename_assigned_variables(group: t.Group, fresh: Fresh) -> t.Group:
    """Keeps a BIND under EXISTS from assigning a variable that the row outside may have bound.

    Jena 5.6 fails when it substitutes a row's values into an EXISTS that has a BIND of one of their variables.
    We assign a new variable, and compare the two in a filter. This covers only the BINDs that the rewriter
    itself adds, which are `Assignment`s.

        EXISTS { BIND(:a AS ?x) }  →  EXISTS { { BIND(:a AS ?own) } FILTER(COALESCE(sameTerm(?x, ?own), true)) }

    Evidence: `test_a_bind_under_exists_fails`.
    """
    nodes = list(walk(group, skip=(t.Triples, t.Values, t.Filter)))
    assigned = dict.fromkeys(node.variable for node in nodes if isinstance(node, Assignment))
    if not assigned or any(isinstance(node, t.Service) for node in nodes):
        return group
    bound = surely_bound(group)
    names = {name: fresh("own") for name in assigned if name in bound}
    if names:
        tests = [t.Filter(compatible(name, own)) for name, own in names.items()]
        return t.Group((renamed(group, names), *tests))
    if len(group.elements) == 1:
        return map_children(group, lambda only: _rename_in_branches(only, fresh))
    return group


def _rename_in_branches(element: t.Pattern, fresh: Fresh) -> t.Pattern:
    """Treats each branch of a UNION alone, since a branch may surely bind a variable that the whole doesn't."""
    if isinstance(element, t.Union):
        return map_children(element, lambda branch: rename_assigned_variables(branch, fresh))
    if isinstance(element, t.Group):
        return rename_assigned_variables(element, fresh)
    return element


def isolate_variable_predicates(node: Any, fresh: Fresh) -> Any:
    """Puts each triple pattern whose predicate is a variable in a basic graph pattern of its own.

    Jena fails to order the triples of a basic graph pattern if the value of a predicate is no IRI. Under EXISTS
    or NOT EXISTS, that failure silently drops the row. A single triple needs no ordering, so we put a BIND on
    either side of it. An inner EXISTS is skipped, because it has had this workaround already.

        ?s ?p ?o . ?o :q ?x  →  BIND(true AS ?fence1) ?s ?p ?o BIND(true AS ?fence2) ?o :q ?x

    Evidence: `test_a_predicate_that_is_no_iri_drops_the_row_under_not_exists`.
    """
    if isinstance(node, t.Triples | t.Values | t.Service | t.Exists):
        return node
    node = map_children(node, lambda child: isolate_variable_predicates(child, fresh))
    if not isinstance(node, t.Group):
        return node
    triples = [triple for each in node.elements if isinstance(each, t.Triples) for triple in each.triples]
    if len(triples) < 2 or not any(isinstance(triple.predicate, t.Var) for triple in triples):
        return node
    block: b.Block = []
    for element in node.elements:
        if isinstance(element, t.Triples):
            for triple in element.triples:
                block += _isolated(triple, fresh)
        else:
            block.append(element)
    return t.Group(tuple(block))


def _isolated(triple: t.Triple, fresh: Fresh) -> b.Block:
    pattern = t.Triples((triple,))
    if isinstance(triple.predicate, t.Var):
        return [t.Bind(b.TRUE, fresh("fence")), pattern, t.Bind(b.TRUE, fresh("fence"))]
    return [pattern]
