"""Rewrites a request once for all those that differ only in some constants, like a prepared statement.

Those constants become parameters, and the request is rewritten with a marker in the place of each. The result
is a template, which is filled in without parsing or rewriting. No pass looks inside a constant that is not of
the vocabulary. So the template holds for any values that are equal to each other just where the markers are,
and for which the catalog gives the same facts.

`parameters.py` chooses the constants, `markers.py` has the kinds of constant with their markers, `counts.py`
follows the numbers of LIMIT and OFFSET through the passes, and `template.py` fills the result in.
"""

from rtc_rewriter.templates.markers import NotParameterizable
from rtc_rewriter.templates.parameters import ParameterizedRequest, fingerprint, parameterize
from rtc_rewriter.templates.template import Filled, Template

__all__ = ["Filled", "NotParameterizable", "ParameterizedRequest", "Template", "fingerprint", "parameterize"]
