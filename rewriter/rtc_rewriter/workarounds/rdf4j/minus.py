"""Works around RDF4J's faults in MINUS. Most come from bind joins, which pass outer values to both sides."""

from typing import Any

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.joins import under_other_names
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.syntax.walk import map_children, renamed
from rtc_rewriter.workarounds.bind_joins import unsafe_for_bind_join
from rtc_rewriter.workarounds.common import Fresh, has_minus, has_subquery
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide
from rtc_rewriter.workarounds.rdf4j.subqueries import as_subquery
from rtc_rewriter.workarounds.rdf4j.variable_uses import Uses

_UNBOUND_ON_LEFT = v.NOTHING
_UNBOUND_ON_RIGHT = t.Iri("urn:rtc-proxy:unbound")


def with_keyed_minus(node: Any, fresh: Fresh) -> Any:
    """Gives the two sides of each MINUS under `node` a variable that both always bind, if they have none.

    RDF4J gives both sides of a MINUS the values of the row around it, and then takes those for shared
    variables. So it removes a row that has no bound variable in common with the right side, which should stay.
    A key prevents that, because its values differ wherever either side leaves the variable unbound:

    A MINUS { B }  →  A BIND(COALESCE(?x, :left) AS ?key) MINUS { B BIND(COALESCE(?x, :right) AS ?key) }

    A row must go if it agrees with a row of B on any one variable, so each shared variable gets such a MINUS.
    EXISTS is left alone, because there the values from outside do belong to both sides.

    Evidence: `test_a_minus_under_optional_takes_outer_values_for_shared_variables`.
    """
    if isinstance(node, t.Triples | t.Values | t.Service | t.Exists):
        return node
    node = map_children(node, lambda child: with_keyed_minus(child, fresh))
    if not isinstance(node, t.Group):
        return node
    block: b.Block = []
    for element in node.elements:
        if isinstance(element, t.Minus):
            block += _keyed(t.Group(tuple(block)), element.pattern, fresh)
        else:
            block.append(element)
    return t.Group(tuple(block))


def _keyed(left: t.Group, right: t.Group, fresh: Fresh) -> b.Block:
    """Returns the elements that replace `MINUS right` after `left`."""
    on_left = in_scope(left)
    shared = [name for name in in_scope(right) if name in on_left]
    unsafe = unsafe_for_bind_join(right)
    to_hide = [name for name in shared if name in unsafe]
    if surely_bound(left) & surely_bound(right):
        return [_minus_hiding(right, to_hide, fresh)]
    keys = {name: fresh("key") for name in shared}
    block: b.Block = [t.Bind(b.call("COALESCE", name, _UNBOUND_ON_LEFT), key) for name, key in keys.items()]
    for name, key in keys.items():
        keyed = t.Group((right, t.Bind(b.call("COALESCE", name, _UNBOUND_ON_RIGHT), key)))
        block.append(_minus_hiding(keyed, to_hide, fresh))
    return block


def _minus_hiding(right: t.Group, names: list[t.Var], fresh: Fresh) -> t.Minus:
    """Builds `MINUS right` so that no value from outside reaches the variables `names` in it.

    A bind join would pass such a value to an OPTIONAL, a MINUS, a BIND or a filter on the right side, and
    change its result. So these variables have other names inside, and a sub-query restores the real ones.

    MINUS { … OPTIONAL { ?x … } }  →  MINUS { SELECT (?m AS ?x) … { … OPTIONAL { ?m … } } }

    Evidence: `test_an_optional_under_minus_is_given_the_values_of_the_left_side`.
    """
    if not names:
        return t.Minus(right)
    inner_names = {name: fresh("m") for name in names}
    real_names = {inner: name for name, inner in inner_names.items()}
    inside = renamed(right, inner_names)
    return t.Minus(t.Group((under_other_names(inside, in_scope(inside), real_names),)))


def removes_nothing(left: LeftSide, element: t.Pattern) -> bool:
    """Tells whether the element is a MINUS that shares no variable with its left side, and must be left out.

    Such a MINUS should remove nothing, but RDF4J lets `MINUS {}` remove every row.

    Evidence: `test_an_empty_minus_removes_every_row`.
    """
    return isinstance(element, t.Minus) and not left.shared_with(element.pattern)


def with_unshared_variables_renamed(left: LeftSide, element: t.Pattern, uses: Uses, fresh: Fresh) -> t.Pattern:
    """Renames the variables of a MINUS that its left side lacks.

    RDF4J would give such a variable its value from whatever is joined with the group, which is out of scope.

    ?s :p ?o { ?s :p ?x MINUS { ?o :p ?x } }  →  ?s :p ?o { ?s :p ?x MINUS { ?m :p ?x } }

    Evidence: `test_a_minus_under_optional_sees_a_variable_of_the_outer_left_side`.
    Evidence: `test_a_minus_sees_a_variable_of_a_neighbouring_group`.
    """
    if not isinstance(element, t.Minus):
        return element
    unshared = [name for name in in_scope(element.pattern) if name not in left.in_scope]
    minus: t.Minus = renamed(element, {x: fresh("m") for x in unshared if not uses.is_correlated(t.Minus, x)})
    return minus


def wrap_minus_before_subquery(left: LeftSide, added: t.Pattern, following: b.Block, fresh: Fresh) -> None:
    """Wraps the left side in a sub-query if `added`, its last element, has a MINUS and a sub-query follows.

    This guards against a failure of RDF4J's hash join between a MINUS and a sub-query. No query is known that
    shows the failure on a supported version, so it has no test.

    A MINUS { B } { SELECT … }  →  { SELECT … { A MINUS { B } } } { SELECT … }
    """
    if has_minus(added) and has_subquery(t.Group(tuple(following))):
        left.block = [as_subquery(left.as_group(), fresh)]
