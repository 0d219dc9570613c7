"""Rewrites SPARQL over RDF Triple Compounds into SPARQL that a store can answer. It does no I/O."""

from typing import Literal, get_args

from rtc_rewriter.dataset.home import home_name
from rtc_rewriter.dialects import dialect_for
from rtc_rewriter.errors import RewriteError
from rtc_rewriter.facts import Facts
from rtc_rewriter.options import Options
from rtc_rewriter.pipeline import rewrite_request
from rtc_rewriter.syntax.parser import parse
from rtc_rewriter.syntax.tree import ElementMode

__all__ = ["RewriteError", "rewrite"]


def rewrite(
    text: str,
    dialect: Literal["star", "rdf12", "plain"] = "rdf12",
    *,
    elements: ElementMode = "all",
    infer: bool = True,
    compounds_in: str | None = None,
    hide_links: bool = False,
) -> str:
    """Rewrites a query or an update into its general form, which is right whatever the store holds.

    `compounds_in` is the IRI of the named graph that holds the compounds, if the default graph doesn't.
    Raises `RewriteError` if the text is not valid, or has no exact form without asking a store.
    """
    if elements not in get_args(ElementMode):
        raise RewriteError(f"elements must be one of {', '.join(get_args(ElementMode))}, not {elements!r}.")
    target = dialect_for(dialect).with_home(home_name(compounds_in))
    options = Options(elements, infer, hide_links=hide_links)
    return rewrite_request(parse(text, star=target.star), target, Facts(), options).text or text
