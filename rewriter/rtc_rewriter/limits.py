"""Sets the sizes past which a request is refused rather than answered in part. docs/limits.md explains them."""

import sys

NESTING = 100
"""This many brackets of any kind may stand one inside another."""

PATH_EDGES = 500_000
"""One `*` or `+` path may read this many steps from the store."""

PATH_ROWS = 200_000
"""This many rows of a path's closure may be written into the final query."""

BLANK_DEPTH = 48
"""A path that starts or ends at a blank node is unrolled to at most this many steps."""

DESCRIBE_DEPTH = 12
"""DESCRIBE follows this many blank nodes, one inside another. A list of any length counts as one."""

SLICED_GRAPHS = 200
"""On a store without LATERAL, a sub-query with LIMIT or OFFSET is repeated for at most this many graphs."""

REWRITTEN_PATTERNS = 50_000
"""A request may have this many patterns. So may its rewriting, in which helper variables count too."""

REWRITTEN_BYTES = 32 * 2**20
"""A rewritten text may be this long."""

# The parser and the passes recurse, some 100 frames for each bracket. Python's limit is only ever raised.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 110 * NESTING))
