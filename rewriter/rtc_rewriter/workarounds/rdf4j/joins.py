"""Works around RDF4J's fault in hash joins."""

from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.joins import compatible, under_other_names
from rtc_rewriter.syntax.scope import in_scope, surely_bound
from rtc_rewriter.workarounds.common import Fresh
from rtc_rewriter.workarounds.rdf4j.binds import without_nulls
from rtc_rewriter.workarounds.rdf4j.left_side import LeftSide


def add_join(left: LeftSide, element: t.Pattern, fresh: Fresh) -> None:
    """Adds any element but an OPTIONAL to the left side, and keeps possibly unbound variables out of the join.

    RDF4J joins a sub-query or a nested group by a hash join on every variable that the two sides may share.
    An unbound variable then matches no value, where it should match all. So each possibly unbound variable is
    renamed on both sides, compared in a filter, and bound again afterwards.

    A B  →  { SELECT (?x AS ?a) … { A } } { SELECT (?x AS ?b) … { B } }
            FILTER(?a is compatible with ?b) BIND(COALESCE(?a, ?b) AS ?x)

    Evidence: `test_a_hash_join_loses_a_row_whose_shared_variable_is_unbound`.
    Upstream: https://github.com/eclipse-rdf4j/rdf4j/issues/1506
    """
    names = left.possibly_unbound(element)
    if names and not isinstance(element, t.Lateral | t.Service):
        left.block = _join_by_filter(left.as_group(), t.Group((element,)), names, fresh)
    else:
        left.block.append(element)


def _join_by_filter(left: t.Group, right: t.Group, names: list[t.Var], fresh: Fresh) -> b.Block:
    on_left = {name: fresh("j") for name in names}
    on_right = {name: fresh("j") for name in names}
    block: b.Block = [
        under_other_names(left, in_scope(left), on_left),
        under_other_names(right, in_scope(right), on_right),
    ]
    for name in names:
        pair = on_left[name], on_right[name]
        block += [t.Filter(compatible(*pair)), t.Bind(b.call("COALESCE", *pair), name)]
    if (surely_bound(left) | surely_bound(right)).issuperset(names):
        return [t.Group(tuple(block))]
    return without_nulls(block)  # A BIND fails where neither side binds its variable.
