"""The sizes past which a request is refused rather than answered in part. docs/limits.md explains them."""

import sys

NESTING = 100
"""Brackets of any kind, one inside another."""

PATH_EDGES = 500_000
"""Steps that one `*` or `+` path may read from the store."""

PATH_ROWS = 200_000
"""Rows of a path's closure that may be written into the final query."""

BLANK_DEPTH = 48
"""Steps to which a path is unrolled where it starts or ends at a blank node."""

DESCRIBE_DEPTH = 12
"""Blank nodes, one inside another, that DESCRIBE follows. A list of any length counts as one."""

SLICED_GRAPHS = 200
"""Graphs that a sub-query with LIMIT or OFFSET is repeated for, on a store without LATERAL."""

REWRITTEN_PATTERNS = 50_000
"""Patterns in a request, and patterns and helper variables in its rewriting, where nesting multiplies them."""

REWRITTEN_BYTES = 32 * 2**20
"""The length of a rewritten text."""

# The parser and the passes recurse, some 90 frames for each bracket. Python's limit is only ever raised.
sys.setrecursionlimit(max(sys.getrecursionlimit(), 1000 + 90 * NESTING))
