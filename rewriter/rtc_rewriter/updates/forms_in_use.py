"""Works out in which forms the home graph may have compounds at any point of an update.

The operations that write to compounds then need no branch for the other forms, which keeps them short.
"""

from rtc_rewriter.context import Context
from rtc_rewriter.dataset.stored import ALL_FORMS, PREDICATES, Form, Forms
from rtc_rewriter.dialects import Dialect, Reasoning
from rtc_rewriter.facts.catalog_view import CatalogView
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax import vocabulary as v
from rtc_rewriter.updates.structural_triples import STRUCTURAL, structural_predicates


def own_form(dialect: Dialect) -> Form:
    """Returns the way in which the links that the proxy writes stand for their triples."""
    return Form.TERM if dialect.star else Form.REIFIER if dialect.triple_terms else Form.CLASSIC


def inserted_structure(update: t.Update) -> frozenset[t.Iri]:
    """Returns the structural predicates that `update` may insert, other than in the proxy's own links."""
    blocks: list[t.Quads] = []
    for step in update.steps:
        if isinstance(step, t.Modify):
            blocks += step.insert or ()
        elif isinstance(step, t.Data):
            blocks += step.quads if step.keyword == "INSERT DATA" else ()
        elif not isinstance(step, t.Declaration):
            return STRUCTURAL
    return frozenset().union(*[structural_predicates(x) for block in blocks for x in block.triples])


def may_reason(dialect: Dialect, catalog: CatalogView) -> bool:
    """Tells whether the store may derive triples, so that a write can have effects that it doesn't state."""
    if dialect.reasoning is Reasoning.SHOWS_AXIOMS:
        return catalog.overview.has_axioms
    return dialect.reasoning is not Reasoning.NEVER


def forms_during(update: t.Update, ctx: Context) -> Forms:
    """Returns the forms that the home graph has before `update`, with all those that it may add."""
    if not ctx.facts.available or may_reason(ctx.dialect, ctx.catalog):
        return ALL_FORMS
    inserted = inserted_structure(update)
    added = {form for form, predicate in {**PREDICATES, Form.TYPED: v.TYPE}.items() if predicate in inserted}
    return ctx.catalog.overview.home.forms | added | {Form.ELEMENT_OF, own_form(ctx.dialect)}
