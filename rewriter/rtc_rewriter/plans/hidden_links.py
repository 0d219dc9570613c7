"""Leaves the links out of a stored graph's view, as `links=hide` asks.

    ?s ?p ?o  →  ?s ?p ?o FILTER(?p NOT IN (rtc:elements, rtc:elementOf))
                 FILTER(IF(ISBLANK(?s) && ?p IN (rdf:reifies, …), NOT EXISTS { ?s rtc:elementOf ?c }, true))

The content of a compound is no view, so nothing is left out of it.
"""

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import LINKS, NAMING, Form
from rtc_rewriter.dataset.virtual import Place
from rtc_rewriter.plans.storage import inferring_storage
from rtc_rewriter.syntax import build as b
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.syntax.build import Block
from rtc_rewriter.syntax.paths import is_nullable


def hides_links(ctx: Context, place: Place) -> bool:
    """Tells whether the view of `place` may lack some of its stored triples."""
    return ctx.options.hide_links and bool(ctx.catalog.usage(place).forms & LINKS)


def is_hidden(ctx: Context, place: Place, triple: t.Triple) -> bool:
    """Tells whether every match of `triple` is hidden, so that the store needn't look for any."""
    return triple.predicate in (v.ELEMENTS, v.ELEMENT_OF) and hides_links(ctx, place)


def hiding_filters(ctx: Context, place: Place, *triples: t.Triple) -> Block:
    """Returns the filters that remove the hidden matches of `triples`, none of which `is_hidden`.

    The test of the predicate is a filter of its own, because engines apply that before they join.
    """
    if not hides_links(ctx, place):
        return []
    filters: Block = []
    for triple in triples:
        subject, predicate = triple.subject, triple.predicate
        if isinstance(predicate, t.Var) and (links := _link_predicates(ctx, place, triple)):
            filters.append(t.Filter(t.In(predicate, links, negated=True)))
        if _may_name_element(triple):
            tests: list[t.Expression] = [b.call("ISBLANK", subject)]
            if isinstance(predicate, t.Var):
                tests.append(t.In(predicate, NAMING))
            unlinked = t.Exists(b.group(inferring_storage(ctx, place).links(subject, ctx.fresh("c"))), True)
            # IF spares the look-up for all other triples, which `&&` need not do.
            filters.append(t.Filter(b.call("IF", b.all_of(tests), unlinked, b.TRUE)))
    return filters


def meets_hidden_links(ctx: Context, place: Place, triple: t.Triple, beside: tuple[t.Triple, ...]) -> bool:
    """Tells whether the view may lack a stored match for `triple`, given the triples `beside` it."""
    if not hides_links(ctx, place):
        return False
    if isinstance(triple.predicate, t.Var | t.Iri):
        return _may_name_element(triple) or bool(_link_predicates(ctx, place, triple))
    if steps_hidden(ctx, place, triple.predicate):
        return True
    # A path of no steps matches each node of the graph, and some nodes are only in hidden triples.
    ends = (triple.subject, triple.object)
    if not is_nullable(triple.predicate) or any(map(b.is_ground, ends)):
        return False
    return not any(
        isinstance(other.predicate, t.Var | t.Iri) and (other.subject in ends or other.object in ends)
        for other in beside
    )


def steps_hidden(ctx: Context, place: Place, path: t.Path) -> bool:
    """Tells whether a step of `path` may be a hidden triple."""
    match path:
        case t.Sequence(parts) | t.Alternative(parts):
            return any(steps_hidden(ctx, place, part) for part in parts)
        case t.Inverse(inner) | t.Repeat(inner):
            return steps_hidden(ctx, place, inner)
    predicate = t.Var("p") if isinstance(path, t.Negated) else path
    return meets_hidden_links(ctx, place, t.Triple(t.Var("s"), predicate, t.Var("o")), ())


def _link_predicates(ctx: Context, place: Place, triple: t.Triple) -> tuple[t.Iri, ...]:
    """Returns the hidden predicates that a stored match of `triple` may have. None of them is inferred."""
    forms = ctx.catalog.usage(place).forms
    found = [
        predicate
        for form, predicate in ((Form.ELEMENTS, v.ELEMENTS), (Form.ELEMENT_OF, v.ELEMENT_OF))
        if form in forms and (isinstance(triple.predicate, t.Var) or triple.predicate == predicate)
    ]
    if found and (role := ctx.catalog.role(place, triple.subject)):
        is_subject = {v.ELEMENTS: Form.ELEMENTS in role.links, v.ELEMENT_OF: role.is_element}
        found = [predicate for predicate in found if is_subject[predicate]]
    return tuple(found)


def _may_name_element(triple: t.Triple) -> bool:
    """Tells whether a match may say which triple a blank node stands for. Only a variable matches one."""
    predicate = triple.predicate
    return isinstance(triple.subject, t.Var) and (isinstance(predicate, t.Var) or predicate in NAMING)
