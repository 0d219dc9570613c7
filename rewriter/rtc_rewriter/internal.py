"""Re-exports everything that `rtc_proxy` uses of the rewriter.

This is not a public API: it changes with the proxy.
"""

from rtc_rewriter import templates
from rtc_rewriter.dataset.home import home_name
from rtc_rewriter.dataset.index import (
    BUILDING,
    COPIES,
    DIRECTORY,
    FINISHED,
    RESERVED,
    is_reserved,
    ready,
    repairing,
)
from rtc_rewriter.dataset.virtual import DEFAULT_GRAPH, UNION_DEFAULT_GRAPH, UNION_IS_READ_ONLY, home_of
from rtc_rewriter.dialects import ENGINES, NAMES, Dialect, Reasoning, ServerKind, detection, dialect_for
from rtc_rewriter.errors import HiddenCall, RewriteError, UndeclaredPrefix
from rtc_rewriter.facts import (
    UNKNOWN,
    Facts,
    Kind,
    Missing,
    Question,
    Rows,
    diagnosis,
    index_state,
    structure,
    usage,
)
from rtc_rewriter.facts.answers import ENCODED_TRIPLE, END_COLUMN, CutShort, read_rows
from rtc_rewriter.facts.changes import Change
from rtc_rewriter.facts.hidden_term import HIDDEN_TERM, hidden_term, may_have_hidden_term
from rtc_rewriter.facts.union_default import (
    HIDDEN_DEFAULT,
    has_write_limits,
    may_delete_everywhere,
    write_refusal,
)
from rtc_rewriter.facts.usage import Overview
from rtc_rewriter.index.budget import copies_of
from rtc_rewriter.index.repair_requests import EXTRA, MISSING, RepairRequests, can_be_named
from rtc_rewriter.index.requests import IndexRequests, adding_state
from rtc_rewriter.index.stamping import GUARD_PASSED, Stamping, stamp_statement
from rtc_rewriter.index.unparsed import without_index
from rtc_rewriter.index.version_record import LeaseKind, VersionRecord, version_record
from rtc_rewriter.migration.dump import Dump
from rtc_rewriter.migration.requests import OWN_NAMES, Step, count_of_same_as, dropping_if_empty
from rtc_rewriter.migration.to_compounds import ToCompounds
from rtc_rewriter.migration.to_graphs import ToGraphs
from rtc_rewriter.options import IndexStatus, Options
from rtc_rewriter.pipeline import rewrite_request
from rtc_rewriter.plans.reachability import on_cycles
from rtc_rewriter.queries.parameters import bind_parameters
from rtc_rewriter.queries.pushdown import PushdownQuery
from rtc_rewriter.syntax.iris import is_absolute
from rtc_rewriter.syntax.lexer import unescape
from rtc_rewriter.syntax.parser import Request, parse
from rtc_rewriter.syntax.prefixes import undeclared, with_declarations
from rtc_rewriter.syntax.printer import term_text
from rtc_rewriter.syntax.scanned import Scanned
from rtc_rewriter.syntax.splicing import between_operations
from rtc_rewriter.syntax.tree import Dataset, ElementMode, Iri, Term
from rtc_rewriter.syntax.vocabulary import NOTHING
from rtc_rewriter.updates.builder import INCOMING
from rtc_rewriter.updates.default_graph_check import CHECK_PASSED
from rtc_rewriter.updates.documents import checking_default_graph, dropping, into_compounds
from rtc_rewriter.updates.index_maintenance import marking_stale
from rtc_rewriter.workarounds.end_marker import END, EndMarker

__all__ = [
    "BUILDING",
    "CHECK_PASSED",
    "COPIES",
    "DEFAULT_GRAPH",
    "DIRECTORY",
    "ENCODED_TRIPLE",
    "END",
    "END_COLUMN",
    "ENGINES",
    "EXTRA",
    "FINISHED",
    "GUARD_PASSED",
    "HIDDEN_DEFAULT",
    "HIDDEN_TERM",
    "INCOMING",
    "MISSING",
    "NAMES",
    "NOTHING",
    "OWN_NAMES",
    "RESERVED",
    "UNION_DEFAULT_GRAPH",
    "UNION_IS_READ_ONLY",
    "UNKNOWN",
    "Change",
    "CutShort",
    "Dataset",
    "Dialect",
    "Dump",
    "ElementMode",
    "EndMarker",
    "Facts",
    "HiddenCall",
    "IndexRequests",
    "IndexStatus",
    "Iri",
    "Kind",
    "LeaseKind",
    "Missing",
    "Options",
    "Overview",
    "PushdownQuery",
    "Question",
    "Reasoning",
    "RepairRequests",
    "Request",
    "RewriteError",
    "Rows",
    "Scanned",
    "ServerKind",
    "Stamping",
    "Step",
    "Term",
    "ToCompounds",
    "ToGraphs",
    "UndeclaredPrefix",
    "VersionRecord",
    "adding_state",
    "between_operations",
    "bind_parameters",
    "can_be_named",
    "checking_default_graph",
    "copies_of",
    "count_of_same_as",
    "detection",
    "diagnosis",
    "dialect_for",
    "dropping",
    "dropping_if_empty",
    "has_write_limits",
    "hidden_term",
    "home_name",
    "home_of",
    "index_state",
    "into_compounds",
    "is_absolute",
    "is_reserved",
    "marking_stale",
    "may_delete_everywhere",
    "may_have_hidden_term",
    "on_cycles",
    "parse",
    "read_rows",
    "ready",
    "repairing",
    "rewrite_request",
    "stamp_statement",
    "structure",
    "templates",
    "term_text",
    "undeclared",
    "unescape",
    "usage",
    "version_record",
    "with_declarations",
    "without_index",
    "write_refusal",
]
