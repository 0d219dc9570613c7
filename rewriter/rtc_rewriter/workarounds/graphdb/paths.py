"""Works around GraphDB's faults in property paths."""

from dataclasses import replace
from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import split_filters
from rtc_rewriter.syntax.scope import in_scope, surely_bound, term_variables
from rtc_rewriter.syntax.walk import map_children, transform, walk
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.graphdb.exists import no_triple_about
from rtc_rewriter.workarounds.path_patterns import InGraph, modifiers_in, paths_in, with_paths_replaced
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery


def with_path_faults_avoided(query: t.Select, fresh: Fresh) -> t.Select:
    """Applies this file's workarounds. They come before the others, which must see the patterns they add."""
    if not paths_in(query):
        return query
    query = _with_one_step_at_most(query, fresh)
    result: t.Select = _with_path_ends_reset(with_joins_closed_before_expressions(query, fresh), set())
    return result


def _with_one_step_at_most(query: t.Select, fresh: Fresh) -> t.Select:
    """GraphDB follows a `?` path for any number of steps if the path is in a join that has a UNION.

    A sub-query prevents that. But between two variables, a path in a sub-query starts at every node of the
    graph. So that path stays in its join, and a filter discards the longer routes.

    :a :p? ?o  →  { SELECT ?o { :a :p? ?o } }
    ?s :p? ?o  →  ?s :p? ?o FILTER(sameTerm(?s, ?o) || EXISTS { ?s :p ?o })

    Evidence: `test_a_zero_or_one_path_in_a_join_with_a_union_takes_more_steps`.
    """

    def replacement(triple: t.Triple, in_graph: InGraph) -> b.Block:
        is_nested = modifiers_in(triple).count("?") > 1
        match triple:
            case t.Triple(t.Var() as start, t.Repeat(step, "?"), t.Var() as end) if not is_nested:
                one_step = t.Exists(t.Group((in_graph(t.Triple(start, step, end)),)))
                return [in_graph(triple), t.Filter(b.any_of([b.call("SAMETERM", start, end), one_step]))]
        return [as_subquery(t.Group((in_graph(triple),)), fresh)]

    result: t.Select = with_paths_replaced(query, lambda triple: "?" in modifiers_in(triple), replacement)
    return result


def with_joins_closed_before_expressions(query: t.Select, fresh: Fresh) -> t.Select:
    """Puts a join in a sub-query if it has a `*` path from a constant, and an expression reads its rows.

    If such a path has only its match of length zero, GraphDB gives a BIND or a column's expression no value for
    the other variables of the join. Other workarounds add expressions, so this one applies after them too.

    SELECT (?x AS ?y) { :a :p* ?o . B }  →  SELECT (?x AS ?y) { SELECT … { :a :p* ?o . B } }

    Evidence: `test_an_expression_misses_a_variable_beside_a_path_that_takes_no_step`.
    """

    def closed(node: Any) -> Any:
        if isinstance(node, t.Select):
            computes = any(column.expression for column in (*(node.columns or ()), *node.group_by))
            if computes and _has_star_from_constant(node.where):
                return replace(node, where=t.Group((as_subquery(node.where, fresh),)))
        if not isinstance(node, t.Group) or not any(map(_reads_rows, node.elements)):
            return node
        filters, elements = split_filters(node)
        block: b.Block = []
        for element in elements:
            if _reads_rows(element) and _has_star_from_constant(before := t.Group(tuple(block))):
                block = [as_subquery(before, fresh)]
            block.append(element)
        return node if block == elements else t.Group((*block, *filters))

    return transform(query, closed) if paths_in(query) else query


def _reads_rows(element: t.Pattern) -> bool:
    """Unlike `is_computing_bind`, this counts an `Assignment`, whose expression reads the row as well."""
    return isinstance(element, t.Bind) and not b.is_ground(element.expression)


def _has_star_from_constant(join: t.Group) -> bool:
    paths = [path for path in paths_in(join, skip=(t.Select, t.Filter, t.Bind)) if "*" in modifiers_in(path)]
    return any(b.is_ground(path.subject) or b.is_ground(path.object) for path in paths)


def _with_path_ends_reset(node: Any, given: set[t.Var]) -> Any:
    """Adds a NOT EXISTS that always holds to an alternative of paths, if only some rows give its end a value.

    GraphDB evaluates an OPTIONAL or an EXISTS once for each row. The end of such a path keeps its value from
    one row, if the next leaves the variable unbound, unless a triple pattern has that variable too. `given`
    holds the possibly unbound variables of the rows for which `node` is evaluated.

    EXISTS { :a :p|:q+ ?x }  →  EXISTS { { :a :p|:q+ ?x FILTER NOT EXISTS { ?x :none :none } } }

    Evidence: `test_an_alternative_path_keeps_the_value_of_its_end_for_a_row_that_has_none`.
    """
    if isinstance(node, t.Triples | t.Values | t.Service):
        return node
    if not isinstance(node, t.Group):
        return map_children(node, lambda child: _with_path_ends_reset(child, given))
    block: b.Block = []
    for position, element in enumerate(node.elements):
        inner = given
        if isinstance(element, t.Optional | t.Bind | t.Filter) and paths_in(element):
            rows = node if isinstance(element, t.Filter) else t.Group(node.elements[:position])
            inner = given | (in_scope(rows).keys() - surely_bound(rows))
        element = _with_path_ends_reset(element, inner)
        ends = [name for name in _ends_of_alternatives(element) if name in given] if given else []
        block.append(t.Group((element, no_triple_about(ends))) if ends else element)
    return t.Group(tuple(block))


def _ends_of_alternatives(element: t.Pattern) -> list[t.Var]:
    """Returns the variables at the ends of the element's paths, if they have a `|` or stand in a UNION."""
    if not isinstance(element, t.Triples | t.Union):
        return []
    paths = paths_in(element)
    if isinstance(element, t.Triples):
        paths = [path for path in paths if any(isinstance(node, t.Alternative) for node in walk(path))]
    return list(term_variables(*paths))
