"""Takes a parsed request through the passes, and prints the text for the store."""

from dataclasses import dataclass, replace

from rtc_rewriter.context import Context
from rtc_rewriter.dialects import Dialect
from rtc_rewriter.errors import Refusal
from rtc_rewriter.facts import Facts
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.options import Options
from rtc_rewriter.passes.classic_statements import use_classic_statements
from rtc_rewriter.passes.triple_functions import is_beyond_rdf4j, use_rdf_functions
from rtc_rewriter.queries import rewrite_query
from rtc_rewriter.syntax import tree as t
from rtc_rewriter.syntax.parser import Request
from rtc_rewriter.syntax.printer import to_text, triple_text
from rtc_rewriter.updates import rewrite_update
from rtc_rewriter.workarounds.end_marker import EndMarker, with_end_marker


@dataclass(frozen=True)
class Rewritten:
    text: str | None
    """The text is None if the request goes to the store as it came."""
    changed: bool
    """The request has changed by more than an end marker. Otherwise its dataset parameters still apply."""
    notes: tuple[tuple[t.Triple, str], ...] = ()
    end_marker: EndMarker | None = None
    """The end marker proves the answer whole, on a store that may cut answers short without an error."""
    change: Change | None = None
    """This describes what an update may do to the facts. None means that it may do anything."""
    keeps_index: bool = False
    """This is true for an update that changes the index together with the data."""

    def explanation(self, dialect: Dialect) -> list[str]:
        lines = (f"{triple_text(triple, star=dialect.star)}: {plan}" for triple, plan in self.notes)
        return list(dict.fromkeys(lines))


def rewrite_request(
    request: Request, dialect: Dialect, facts: Facts, options: Options, mark_end: bool = False
) -> Rewritten:
    """Rewrites a request, and adds an end marker if `mark_end` is set and the store needs one.

    Raises `Missing` when `facts` lacks an answer that the store can give. The caller fetches it and tries
    again.
    """
    ctx = Context(dialect, facts, options, request.variables)
    try:
        tree, translated = _in_dialect(request, ctx)
        result: t.Query | t.Update | None
        if isinstance(tree, t.Query):
            result = rewrite_query(tree, ctx, translated)
        else:
            result = rewrite_update(tree, ctx, translated)
        if result:
            ctx.check_triple_terms(result)
        end_marker, changed = None, result is not None
        query = result or tree
        if mark_end and isinstance(query, t.Query) and _may_be_cut(query, dialect) and not ctx.clauses.reports:
            result, end_marker = with_end_marker(query, ctx.fresh("end"), ctx.fresh)
        return Rewritten(
            to_text(result, star=dialect.star) if result else None,
            changed,
            tuple(ctx.notes),
            end_marker,
            ctx.change,
            isinstance(tree, t.Update) and ctx.keeps_index,
        )
    except RecursionError:
        raise Refusal(
            "The rewritten request would nest too deeply. Use fewer nested patterns or paths."
        ) from None


def _in_dialect(request: Request, ctx: Context) -> tuple[t.Query | t.Update, bool]:
    """Returns the tree in the syntax that the store has, and whether the store can't read the original text."""
    tree, dialect = request.tree, ctx.dialect
    if dialect.name != "rdf12":
        tree = _without_version(tree)
    if request.quoting and not dialect.triple_terms:
        tree = use_classic_statements(tree, ctx)
    translated = request.translated or tree != request.tree
    if request.quoting and dialect.rdf_functions:
        translated = translated or is_beyond_rdf4j(tree, request.quoting)
        tree = use_rdf_functions(tree, ctx)
    return tree, translated


def _without_version(tree: t.Query | t.Update) -> t.Query | t.Update:
    """Removes the VERSION declaration, which a store from before SPARQL 1.2 can't read."""

    def is_version(step: t.Node) -> bool:
        return isinstance(step, t.Declaration) and step.keyword == "VERSION"

    if isinstance(tree, t.Query):
        return replace(tree, prologue=tuple([step for step in tree.prologue if not is_version(step)]))
    return t.Update(tuple([step for step in tree.steps if not is_version(step)]))


def _may_be_cut(query: t.Query, dialect: Dialect) -> bool:
    return dialect.cuts_silently or (dialect.cuts_graphs_silently and query.form == "CONSTRUCT")
